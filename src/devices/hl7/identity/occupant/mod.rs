//! Holds each message against the patient who is in the bed.

mod judging;
mod succession;

use std::collections::BTreeMap;

use super::claimant::Claimant;
use super::conflict::Conflict;
use super::kept::KnownPatient;
use super::last_reading::{LastReading, STOPPED_STEPS};
use crate::devices::blocks::Cadence;
use crate::devices::hl7::beds::Bed;
use crate::devices::hl7::patient::PatientIdentity;
use crate::devices::hl7::received::{Ambiguity, ConnectionId, Content, Received};

/// A conflict lasts until its sender has stopped, and at least this long.
const SHORTEST_CONFLICT_S: f64 = 15.0;

/// Another patient has taken the bed.
pub struct Newcomer {
    /// Whether the monitor that was being read has named them, as it does at any change of patient.
    pub is_expected: bool,
    pub(super) messages: Vec<Received>,
}

/// What the gate knows of a message.
#[derive(Clone, Copy)]
pub struct Context {
    /// Its patient, salted.
    pub named: PatientIdentity,
    /// Whether that is someone who has been discharged from this bed.
    pub is_former: bool,
    /// A late message does not show that its patient is still there.
    pub is_late: bool,
}

pub enum Verdict {
    /// The message is the stay's, as are those that were held before it.
    Take(Vec<Received>),
    Hold,
    Replace(Newcomer),
}

/// The patient's own device has changed what it says of them. Its messages are taken, and nobody knows whose they are.
#[derive(Clone, Copy)]
struct Doubt {
    conflict: Conflict,
    identity: PatientIdentity,
    /// False while they are only empty reports, as after a discharge at the monitor. The lost signal calls for that.
    shows_someone: bool,
}

pub struct Occupant {
    pub known: KnownPatient,
    pub bed: Bed,
    /// The connections that their numbers and waves last came on, in this run.
    connections: BTreeMap<Content, ConnectionId>,
    /// When those last came.
    heard_s: Option<f64>,
    pub reading: LastReading,
    cadence: Cadence,
    paced_s: f64,
    steps_heard: u64,
    /// When a rival was last heard, or else the patient first.
    contested_s: Option<f64>,
    ambiguity: Option<Ambiguity>,
    doubt: Option<Doubt>,
    claimants: Vec<Claimant>,
}

/// How long a conflict outlasts the message that showed it.
pub fn conflict_s(step_s: f64) -> f64 {
    SHORTEST_CONFLICT_S.max(STOPPED_STEPS * step_s)
}
