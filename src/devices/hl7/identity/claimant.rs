//! Messages for a bed that are not plainly its patient's. They wait until it is clear whether that patient is still there.

use crate::devices::hl7::beds::Bed;
use crate::devices::hl7::patient::PatientIdentity;
use crate::devices::hl7::received::{ConnectionId, Content, Received};
use crate::signal::{Priority, Span};

use super::kept::Likeness;

/// More alarm changes than a monitor has within one wait.
const MOST_HELD: usize = 64;
/// The last messages of one patient and the first of the next may cross by this much.
const CROSSING_S: f64 = 1.5;

/// What a claimant's messages have in common with the patient's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Source {
    /// The device, and the connection unless that has closed.
    Same,
    /// The device's address and its name for itself, on a second connection.
    SecondConnection,
    OtherDevice,
    /// The feed has another name for its bed.
    OtherBed,
}

pub struct Claimant {
    pub identity: PatientIdentity,
    pub likeness: Likeness,
    pub source: Source,
    pub bed: Bed,
    pub application: u32,
    pub connection: ConnectionId,
    pub first_s: f64,
    pub last_s: f64,
    pub usual_step_s: f64,
    /// When the patient was first heard after this one had begun.
    overheard_s: Option<f64>,
    /// Whether they were heard again later. One message alone may only be late.
    is_side_by_side: bool,
    /// Whether this one has gone on even so.
    pub is_rival: bool,
    /// Whether it is a patient who has been discharged from this bed.
    pub is_former: bool,
    /// When it first told of an alarm.
    pub alarm_s: Option<f64>,
    /// From the first to the last time that it told of an urgent one.
    pub urgent: Option<Span>,
    /// Whether its last alarm message was of an urgent one, which then goes on though it is not sent again.
    awaits_urgent_end: bool,
    /// Its changes, and the newest of each sort of message that runs.
    pub held: Vec<Received>,
}

impl Claimant {
    pub fn new(
        identity: PatientIdentity,
        likeness: Likeness,
        source: Source,
        message: &Received,
        now_s: f64,
    ) -> Self {
        Self {
            identity,
            likeness,
            source,
            bed: message.bed.clone(),
            application: message.application,
            connection: message.connection.clone(),
            first_s: now_s,
            last_s: now_s,
            usual_step_s: message.usual_step_s,
            overheard_s: None,
            is_side_by_side: false,
            is_rival: false,
            is_former: false,
            alarm_s: None,
            urgent: None,
            awaits_urgent_end: false,
            held: Vec::new(),
        }
    }

    /// Whether only its connection tells it from the patient.
    pub fn is_twin(&self) -> bool {
        self.likeness == Likeness::Consistent && self.source == Source::SecondConnection
    }

    pub fn has_sent(&self, identity: PatientIdentity, message: &Received) -> bool {
        let is_alike = self.identity == identity && self.bed == message.bed;
        is_alike && (!self.is_twin() || self.connection == message.connection)
    }

    pub fn hear(&mut self, message: Received, now_s: f64) {
        let content = message.content;
        self.last_s = now_s;
        self.connection = message.connection.clone();
        self.is_rival |= self.is_side_by_side && content.is_running();
        let is_urgent = message.alarm_priority == Some(Priority::High);
        if content == Content::Alarm {
            self.alarm_s.get_or_insert(now_s);
            self.awaits_urgent_end = is_urgent;
        }
        if is_urgent || self.awaits_urgent_end {
            let start_s = self.urgent.map_or(now_s, |span| span.start_s);
            self.urgent = Some(Span {
                start_s,
                end_s: now_s,
            });
        }
        self.held
            .retain(|held| !content.is_running() || held.content != content);
        if self.held.len() >= MOST_HELD {
            self.held.remove(0);
        }
        self.held.push(message);
    }

    /// The patient's own numbers or waves have come.
    pub fn overhear(&mut self, is_steady: bool, now_s: f64) {
        if now_s - self.first_s > CROSSING_S {
            let first_s = *self.overheard_s.get_or_insert(now_s);
            self.is_side_by_side |= is_steady && now_s - first_s > CROSSING_S;
        }
    }

    pub const fn is_overheard(&self) -> bool {
        self.overheard_s.is_some()
    }
}
