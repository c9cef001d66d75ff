//! A bed's messages to a broker. The queue is only a place in the monitor's own list of alarm changes.

use std::collections::VecDeque;
use std::time::Duration;

use crossbeam_channel::{never, select};

use super::reporter::Reporter;
use crate::analysis::BedUse;
use crate::devices::Happening;
use crate::monitor::{Command, Subscription};
use crate::network::{Broker, Connection, LOG_SLOTS, LinkEvent, Message, RETRY, Topic};

/// The changes that wait for a broker. Older ones are given up, and the station says how many it missed.
const LONGEST_QUEUE: u64 = 4096;
/// So few that a state never waits long behind them.
const MOST_UNCONFIRMED: usize = 4;
/// A broker that takes longer to confirm is lost. So nothing old lingers on the way to it.
const LONGEST_CONFIRMATION_S: f64 = 3.0;
/// A link that is back within this long raises no alarm.
const RECONNECTION_GRACE_S: f64 = 4.0;
const LOOK: Duration = Duration::from_millis(250);

#[derive(Clone, Copy, PartialEq)]
enum Sent {
    State,
    Change(u64),
    /// Anything under `log`.
    Log,
}

/// What holds for one connection.
struct BrokerLink {
    connection: Connection,
    is_connected: bool,
    /// With the time that each was sent.
    unconfirmed: VecDeque<(Sent, f64)>,
    /// The last changes that were sent, and put in the log.
    sent: u64,
    logged: u64,
    has_said_farewell: bool,
    /// As of the copy of the state that the will does not replace.
    last_alarms: Option<AlarmPicture>,
}

struct Publisher<'a> {
    reporter: Reporter,
    broker: &'a Broker,
    link: Option<BrokerLink>,
    confirmed: u64,
    retry_s: f64,
    /// Since when, and why, the broker is not known to have our state.
    trouble: Option<(f64, String)>,
    /// The reason that the monitor's alarm gives.
    told: Option<String>,
    has_stopped: bool,
    /// What the log has said of the access rules, so that it says it once.
    refusals: Vec<&'static str>,
}

/// Runs until the monitor has stopped. Returns whether the broker has been told all.
pub fn run(reporter: Reporter, subscription: &Subscription, broker: &Broker) -> bool {
    let trouble = Some((reporter.clock.now_s(), "it does not answer".into()));
    let mut own = Publisher {
        reporter,
        broker,
        link: None,
        confirmed: 0,
        retry_s: 0.0,
        trouble,
        told: None,
        has_stopped: false,
        refusals: Vec::new(),
    };
    let mut snapshots = subscription.snapshots.clone();
    loop {
        own.connect();
        let events = own
            .link
            .as_ref()
            .map_or_else(never, |link| link.connection.events.clone());
        select! {
            recv(snapshots) -> snapshot => match snapshot {
                Ok(snapshot) => own.reporter.take(snapshot),
                Err(_) => (snapshots, own.has_stopped) = (never(), true),
            },
            recv(events) -> event => own.on_event(event.unwrap_or(LinkEvent::Lost("the connection has closed".into()))),
            default(LOOK) => {}
        }
        own.has_stopped |= own.reporter.has_hung();
        own.send();
        own.watch();
        if let Some(link) = own
            .link
            .take_if(|link| link.has_said_farewell && link.unconfirmed.is_empty())
        {
            link.connection.close();
            return true;
        }
        if own.has_stopped && own.told.is_some() && own.link.is_none() {
            return false;
        }
    }
}

/// What a copy of the state is renewed for. A return is no change, and has no sequence number.
#[derive(Clone, Default, PartialEq)]
struct AlarmPicture {
    sequence: Option<u64>,
    active_ids: Vec<usize>,
    state: BedUse,
    patient: Option<String>,
}

fn alarms_of(message: &Message) -> AlarmPicture {
    let Message::State(state) = message else {
        return AlarmPicture::default();
    };
    let active = state
        .alarms
        .iter()
        .filter(|alarm| alarm.record.end_s.is_none());
    AlarmPicture {
        sequence: state.sequence,
        active_ids: active.map(|alarm| alarm.record.id).collect(),
        state: state.state,
        patient: state.patient.clone(),
    }
}

impl Publisher<'_> {
    fn now_s(&self) -> f64 {
        self.reporter.clock.now_s()
    }

    fn connect(&mut self) {
        if self.link.is_some() || self.now_s() < self.retry_s {
            return;
        }
        match Connection::open(
            self.broker,
            &self.reporter.identity.run,
            Some(&Message::State(self.reporter.offline())),
        ) {
            // The log is written afresh, since a broker that has restarted may have forgotten it.
            Ok(connection) => {
                let unconfirmed = VecDeque::new();
                self.link = Some(BrokerLink {
                    connection,
                    is_connected: false,
                    unconfirmed,
                    sent: self.confirmed,
                    logged: 0,
                    has_said_farewell: false,
                    last_alarms: None,
                });
            }
            Err(error) => self.lose(error.to_string(), self.now_s()),
        }
    }

    fn lose(&mut self, why: String, since_s: f64) {
        (self.link, self.retry_s) = (None, self.now_s() + RETRY.as_secs_f64());
        self.trouble = Some((
            self.trouble.as_ref().map_or(since_s, |trouble| trouble.0),
            why,
        ));
    }

    /// Only what is refused is given up.
    fn note_refusal(&mut self, what: &'static str) {
        if !self.refusals.contains(&what) {
            self.refusals.push(what);
            self.reporter
                .handle
                .send(Command::Tell(Happening::Note(format!(
                    "The broker's access rules forbid {what}"
                ))));
        }
    }

    fn on_event(&mut self, event: LinkEvent) {
        let Some(link) = &mut self.link else { return };
        let identity = &self.reporter.identity;
        match event {
            LinkEvent::Connected => {
                link.is_connected = true;
                if identity.allows_acknowledge {
                    link.connection.subscribe_with_retain_flag(
                        self.broker.topic(&identity.bed, Topic::Acknowledge),
                    );
                }
                self.reporter.is_deaf = false;
                self.reporter.forget_history();
            }
            LinkEvent::Confirmed => match link.unconfirmed.pop_front() {
                Some((Sent::Change(sequence), _)) => self.confirmed = sequence,
                Some((Sent::State, _)) if self.confirmed >= link.sent => self.trouble = None,
                _ => {}
            },
            LinkEvent::Refused => match link.unconfirmed.pop_front() {
                Some((Sent::Log, _)) => self.note_refusal(
                    "writing under `log`, so a station cannot catch up or show the handover",
                ),
                Some((Sent::Change(sequence), _)) => {
                    self.confirmed = sequence;
                    self.note_refusal(
                        "writing `alarms`, so stations get each change a moment later",
                    );
                }
                _ => self.lose(
                    format!(
                        "its access rules do not let us use the topics of {}",
                        identity.bed
                    ),
                    self.now_s(),
                ),
            },
            LinkEvent::Unreadable { .. } => {
                self.reporter.is_deaf = true;
                self.note_refusal(
                    "reading `acknowledge`, so no station can acknowledge this bed's alarms",
                );
            }
            LinkEvent::Message {
                topic: Topic::Acknowledge,
                payload,
                is_retained: false,
                ..
            } => self.reporter.acknowledge(&payload),
            LinkEvent::Lost(why) => self.lose(why, self.now_s()),
            LinkEvent::Message { .. } | LinkEvent::Answered => {}
        }
    }

    fn send(&mut self) {
        let now_s = self.now_s();
        let latest = self.reporter.sequence();
        let bed = self.reporter.identity.bed.clone();
        let Some(link) = self
            .link
            .as_mut()
            .filter(|link| link.is_connected && !link.has_said_farewell)
        else {
            return;
        };
        let publish =
            |link: &mut BrokerLink, what: Sent, topic: Topic, message: Option<Message>| {
                let is_retained = topic != Topic::Alarms;
                if let Some(message) = message {
                    // One that cannot be sent is never confirmed, which ends the connection.
                    link.connection.publish(
                        self.broker.topic(&bed, topic),
                        message.json(),
                        is_retained,
                    );
                    link.unconfirmed.push_back((what, now_s));
                }
            };
        let is_state_on_its_way = link.unconfirmed.iter().any(|sent| sent.0 == Sent::State);
        if !is_state_on_its_way
            && !self.has_stopped
            && let Some(state) = self.reporter.due_state()
        {
            let alarms = alarms_of(&state);
            let copy =
                (link.last_alarms.replace(alarms.clone()) != Some(alarms)).then(|| state.clone());
            publish(link, Sent::State, Topic::State, Some(state));
            publish(link, Sent::Log, Topic::Last, copy);
            for message in self.reporter.due_history() {
                publish(link, Sent::Log, message.topic(), Some(message));
            }
            if let Some(waves) = self.reporter.new_waves() {
                link.connection
                    .publish_unconfirmed(self.broker.topic(&bed, Topic::Waves), waves.json());
            }
        }
        link.sent = link.sent.max(latest.saturating_sub(LONGEST_QUEUE));
        link.logged = link.logged.max(latest.saturating_sub(LOG_SLOTS));
        while link.unconfirmed.len() < MOST_UNCONFIRMED && link.logged.min(link.sent) < latest {
            if link.sent < latest {
                link.sent += 1;
                publish(
                    link,
                    Sent::Change(link.sent),
                    Topic::Alarms,
                    self.reporter.change(link.sent),
                );
            } else {
                link.logged += 1;
                publish(
                    link,
                    Sent::Log,
                    Topic::Log(link.logged),
                    self.reporter.change(link.logged),
                );
            }
        }
        if self.has_stopped && link.logged.min(link.sent) >= latest {
            link.has_said_farewell = true;
            publish(link, Sent::Log, Topic::Last, Some(self.reporter.farewell()));
            publish(
                link,
                Sent::State,
                Topic::State,
                Some(self.reporter.farewell()),
            );
        }
    }

    /// Gives up a broker that does not confirm, and keeps the monitor's alarm up to date.
    fn watch(&mut self) {
        let now_s = self.now_s();
        if let Some(&(_, sent_s)) = self.link.as_ref().and_then(|link| link.unconfirmed.front())
            && now_s - sent_s > LONGEST_CONFIRMATION_S
        {
            self.lose("it does not answer".into(), sent_s);
        }
        let alarm = self
            .trouble
            .as_ref()
            .filter(|trouble| now_s - trouble.0 >= RECONNECTION_GRACE_S)
            .map(|trouble| trouble.1.clone());
        if alarm.is_some() != self.told.is_some() {
            self.reporter
                .handle
                .send(Command::Tell(Happening::Broker(alarm.clone())));
            self.told = alarm;
        }
    }
}
