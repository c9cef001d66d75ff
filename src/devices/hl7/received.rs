//! A message of a live feed, with all that tells whose it is.

use std::sync::{Arc, Weak};

use serde::{Deserialize, Serialize};

use super::beds::Bed;
use super::frame;
use super::patient::PatientIdentity;
use crate::signal::Priority;

/// The segment that we add, with the seconds at which the message was taken as current.
pub const ARRIVAL: &str = "ZAT";

/// What a message mainly holds. A monitor may send each sort on a connection of its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Numbers,
    Waves,
    /// A change of an alarm.
    Alarm,
    /// Such as a cuff reading.
    Other,
}

impl Content {
    /// Whether the next message of this sort takes this one's place.
    pub const fn is_running(self) -> bool {
        matches!(self, Self::Numbers | Self::Waves)
    }
}

/// Tells one connection from another, and whether it is still there.
#[derive(Clone, Debug)]
pub struct ConnectionId(Weak<()>);

impl ConnectionId {
    pub(super) fn of(life: &Arc<()>) -> Self {
        Self(Arc::downgrade(life))
    }

    pub fn is_open(&self) -> bool {
        self.0.strong_count() > 0
    }
}

impl PartialEq for ConnectionId {
    fn eq(&self, other: &Self) -> bool {
        self.0.ptr_eq(&other.0)
    }
}

/// Why a message that has a monitor of its own could also be another bed's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ambiguity {
    /// Another address sends a bed of the same name.
    Namesake,
    /// It names no bed, and other messages from its address do.
    Unplaced,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Received {
    pub bed: Bed,
    pub ambiguity: Option<Ambiguity>,
    pub patient: PatientIdentity,
    /// False where the dialect names the patient only now and then, and has not yet done so.
    pub could_name_patient: bool,
    /// A checksum of the sender's name for itself.
    pub application: u32,
    pub connection: ConnectionId,
    pub content: Content,
    /// Whether it has a number that shows a sensor on someone.
    pub has_reading: bool,
    /// Of the most urgent patient alarm that it says is going on.
    pub alarm_priority: Option<Priority>,
    pub stamp_s: Option<f64>,
    /// How often such a sender usually reports.
    pub usual_step_s: f64,
    /// Without anything that names the patient or the bed.
    pub(super) anonymous: Vec<u8>,
}

impl Received {
    /// The frame for the decoder and the recording.
    pub fn framed(mut self, arrival_s: f64) -> Vec<u8> {
        let separator = char::from(self.anonymous[3]);
        self.anonymous
            .extend(format!("{ARRIVAL}{separator}{arrival_s:.3}\r").as_bytes());
        frame(&self.anonymous)
    }
}
