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

impl Feed {
    pub fn from_broker(broker: Broker, run: String) -> io::Result<Self> {
        let (feed, teller, requests) = Self::new();
        let listen = move || -> Result<(), SendError<News>> {
            loop {
                let started = Instant::now();
                let why = match Connection::open(&broker, &run, None) {
                    Ok(connection) => relay(&broker, &connection, &teller, &requests)?,
                    Err(error) => error.to_string(),
                };
                teller.send(News::Broker(Some(why)))?;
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

/// Returns why the connection ended.
fn relay(
    broker: &Broker,
    connection: &Connection,
    teller: &Sender<News>,
    requests: &Receiver<Request>,
) -> Result<String, SendError<News>> {
    let (probes, mut unanswered, mut is_told) = (tick(PROBE_EVERY), 0, false);
    loop {
        select! {
            recv(connection.events) -> event => match event {
                Ok(LinkEvent::Connected) => {
                    for topic in [Topic::State, Topic::Alarms, Topic::Waves] {
                        connection.subscribe(broker.topic("+", topic));
                    }
                }
                Ok(LinkEvent::Message { bed, topic, payload, is_retained }) => {
                    if let Some(news) = read(&bed, topic, &payload, is_retained) {
                        teller.send(news)?;
                    }
                }
                Ok(LinkEvent::Answered | LinkEvent::Confirmed) => {
                    unanswered = 0;
                    if !std::mem::replace(&mut is_told, true) {
                        teller.send(News::Broker(None))?;
                    }
                }
                Ok(LinkEvent::Refused) => return Ok("its access rules do not let us read the beds".into()),
                Ok(LinkEvent::Lost(why)) => return Ok(why),
                Err(_) => return Ok("the connection has closed".into()),
            },
            recv(requests) -> request => match request {
                Ok(request) => ask(broker, connection, request),
                Err(_) => return Ok("the station has stopped".into()),
            },
            recv(probes) -> _ => {
                unanswered += 1;
                if unanswered > MOST_UNANSWERED {
                    return Ok("it does not answer".into());
                }
                connection.unsubscribe(broker.topic("+", Topic::Acknowledge));
            }
        }
    }
}

fn ask(broker: &Broker, connection: &Connection, request: Request) {
    match request {
        // To subscribe brings what is retained.
        Request::Fetch { bed, sequences } => {
            for sequence in sequences {
                connection.subscribe(broker.topic(&bed, Topic::Log(sequence)));
                connection.unsubscribe(broker.topic(&bed, Topic::Log(sequence)));
            }
        }
        Request::Acknowledge {
            bed,
            acknowledgement,
        } => {
            let payload = serde_json::to_vec(&acknowledgement).unwrap_or_default();
            connection.publish_unconfirmed(broker.topic(&bed, Topic::Acknowledge), payload);
        }
        // Only the bed's own user may clear its state.
        Request::Forget { .. } => {}
    }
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
