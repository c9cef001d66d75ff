//! Hears the beds at a broker.

use std::io;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, SendError, Sender, select, tick};

use super::feed::{Feed, News, Request};
use crate::network::{Broker, Connection, LinkEvent, Message, RETRY, Topic, check_bed_name};
use crate::signal::printable;

/// The broker is asked something this often, and is lost when it has left so many unanswered.
/// They are counted and not timed, so that a stall of the station is not blamed on it.
const PROBE_EVERY: Duration = Duration::from_millis(500);
const MOST_UNANSWERED: u32 = 6;
const LONGEST_SHOWN_NAME: usize = 64;

/// The broker is a station's only source.
const fn broker_news(trouble: Option<String>) -> News {
    News::Link { source: 0, trouble }
}

impl Feed {
    pub fn from_broker(broker: Broker, run: String, expected: Vec<String>) -> io::Result<Self> {
        let (feed, teller, requests) = Self::new();
        let listen = move || -> Result<(), SendError<News>> {
            let mut told = Vec::new();
            loop {
                let started = Instant::now();
                let why = match Connection::open(&broker, &run, None) {
                    Ok(connection) => {
                        Listener::new(&broker, connection, &expected, &teller, &mut told)
                            .relay(&requests)?
                    }
                    Err(error) => error.to_string(),
                };
                teller.send(broker_news(Some(why)))?;
                thread::sleep(RETRY.saturating_sub(started.elapsed()));
                // An acknowledgement must not arrive long after it was given.
                requests.try_iter().for_each(drop);
            }
        };
        thread::Builder::new()
            .name("feed".into())
            .spawn(listen)
            .map(|_| feed)
    }
}

/// One connection of a station.
struct Listener<'a> {
    broker: &'a Broker,
    connection: Connection,
    expected: &'a [String],
    teller: &'a Sender<News>,
    /// The refusals that the history has, so that it has each once.
    told: &'a mut Vec<&'static str>,
    is_connected: bool,
    unanswered: u32,
    /// Whether the station knows that the broker is there, and whether the broker keeps every state from it.
    is_announced: bool,
    is_shut_out: bool,
}

impl<'a> Listener<'a> {
    const fn new(
        broker: &'a Broker,
        connection: Connection,
        expected: &'a [String],
        teller: &'a Sender<News>,
        told: &'a mut Vec<&'static str>,
    ) -> Self {
        Self {
            broker,
            connection,
            expected,
            teller,
            told,
            is_connected: false,
            unanswered: 0,
            is_announced: false,
            is_shut_out: false,
        }
    }

    /// Returns why the connection ended.
    fn relay(mut self, requests: &Receiver<Request>) -> Result<String, SendError<News>> {
        let probes = tick(PROBE_EVERY);
        loop {
            let ending = select! {
                recv(self.connection.events) -> event => match event {
                    Ok(event) => self.on_event(event)?,
                    Err(_) => Some("the connection has closed".into()),
                },
                recv(requests) -> request => request.map(|request| self.ask(request)).err().map(|_| "the station has stopped".into()),
                recv(probes) -> _ => self.probe()?,
            };
            if let Some(why) = ending {
                return Ok(why);
            }
        }
    }

    fn probe(&mut self) -> Result<Option<String>, SendError<News>> {
        const SILENT: &str = "it does not answer";
        self.unanswered += 1;
        match (self.is_connected, self.unanswered > MOST_UNANSWERED) {
            (true, true) => return Ok(Some(SILENT.into())),
            // A connection that is slow to come is an alarm meanwhile, and is still waited for.
            (false, true) => self.teller.send(broker_news(Some(SILENT.into())))?,
            (true, false) => self
                .connection
                .unsubscribe(self.broker.topic("+", Topic::Acknowledge)),
            (false, false) => {}
        }
        Ok(None)
    }

    fn on_event(&mut self, event: LinkEvent) -> Result<Option<String>, SendError<News>> {
        match event {
            LinkEvent::Connected => {
                self.is_connected = true;
                self.unanswered = 0;
                for topic in [
                    Topic::State,
                    Topic::Alarms,
                    Topic::Waves,
                    Topic::Handover,
                    Topic::Occurrences,
                    Topic::Strip,
                ] {
                    self.connection.subscribe(self.broker.topic("+", topic));
                }
                // Some brokers send what is retained only to its exact topic.
                for bed in self.expected {
                    self.connection.fetch(self.broker.topic(bed, Topic::State));
                    self.connection
                        .fetch(self.broker.topic(bed, Topic::Handover));
                }
            }
            LinkEvent::Message {
                bed,
                topic,
                payload,
                is_retained,
            } => {
                let news = read(&bed, topic, &payload, is_retained);
                if is_retained && news.as_ref().is_some_and(is_will) {
                    self.connection.fetch(self.broker.topic(&bed, Topic::Last));
                }
                news.map(|news| self.teller.send(news)).transpose()?;
            }
            LinkEvent::Answered | LinkEvent::Confirmed | LinkEvent::Refused => {
                self.unanswered = 0;
                if self.is_shut_out {
                    return Ok(Some("its access rules do not let us read the beds".into()));
                }
                if !std::mem::replace(&mut self.is_announced, true) {
                    self.teller.send(broker_news(None))?;
                }
            }
            LinkEvent::Unreadable { bed, topic } => self.on_refusal(&bed, topic)?,
            LinkEvent::Lost(why) => return Ok(Some(why)),
        }
        Ok(None)
    }

    /// Only what is refused is given up.
    fn on_refusal(&mut self, bed: &str, topic: Topic) -> Result<(), SendError<News>> {
        self.unanswered = 0;
        let what = match topic {
            Topic::State if bed == "+" && self.expected.is_empty() => {
                self.is_shut_out = true;
                return Ok(());
            }
            Topic::State if bed == "+" => {
                "every bed's `state`, so only the expected beds are watched"
            }
            Topic::State => "the `state` of an expected bed by its own name",
            Topic::Alarms => "`alarms`, so each change comes a moment later",
            Topic::Waves => "`waves`, so none are shown",
            Topic::Handover => "`log/handover`, so no handover is shown",
            Topic::Occurrences | Topic::Strip => {
                "`log/occurrences` or `log/strip`, so the history lacks returns or strips"
            }
            Topic::Log(_) | Topic::Last | Topic::Acknowledge | Topic::Screen => {
                "`log`, so changes that were missed cannot be fetched"
            }
        };
        if bed == "+" {
            for bed in self.expected {
                // After the fetch of the same topic, so that this subscription stays.
                self.connection.subscribe(self.broker.topic(bed, topic));
            }
        }
        if !self.told.contains(&what) {
            self.told.push(what);
            self.teller.send(News::Note(format!(
                "The broker's access rules forbid reading {what}"
            )))?;
        }
        Ok(())
    }

    fn ask(&self, request: Request) {
        match request {
            Request::Fetch { bed, sequences } => {
                sequences.for_each(|sequence| {
                    self.connection
                        .fetch(self.broker.topic(&bed, Topic::Log(sequence)))
                });
            }
            Request::Acknowledge {
                bed,
                acknowledgement,
            } => {
                let payload = serde_json::to_vec(&acknowledgement).unwrap_or_default();
                self.connection
                    .publish_unconfirmed(self.broker.topic(&bed, Topic::Acknowledge), payload);
            }
            // Only the bed's own user may clear its state, or open its screen.
            Request::Forget { .. } | Request::Screen { .. } => {}
        }
    }
}

/// Whether it is the broker's word that a bed's connection broke, which holds nothing of the patient.
fn is_will(news: &News) -> bool {
    matches!(news, News::Message { message, .. } if matches!(&**message, Message::State(state) if !state.online && state.sequence.is_none()))
}

/// The topic says whose a message is, because that is what the broker's access rules guard.
fn read(bed: &str, topic: Topic, payload: &[u8], is_retained: bool) -> Option<News> {
    // A bed never retains these, so they are someone's old copy.
    if is_retained && matches!(topic, Topic::Alarms | Topic::Waves) {
        return None;
    }
    if payload.is_empty() {
        return (topic == Topic::State).then(|| News::Cleared { bed: bed.into() });
    }
    let why = match check_bed_name(bed).and_then(|()| Message::parse(topic, payload)) {
        Ok(Message::State(state)) if topic == Topic::Last && state.bed == bed => {
            return Some(News::Last(state.into()));
        }
        Ok(message) if message.sender().0 == bed => {
            return Some(News::Message {
                message: message.into(),
                is_retained,
            });
        }
        Ok(_) => "it names another bed than its topic does".into(),
        Err(why) => why,
    };
    Some(News::Malformed {
        bed: printable(bed).chars().take(LONGEST_SHOWN_NAME).collect(),
        why,
    })
}
