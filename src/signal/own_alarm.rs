//! The alarms that a hospital monitor raises itself, and that are passed on as its own.

use serde::{Deserialize, Serialize};

use super::vital::{Side, Vital};
use super::{EventKind, Priority};

/// What stays the same for as long as one of them lasts.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OwnAlarmKey {
    /// `DeviceAlarm` for what is none of our kinds.
    pub kind: EventKind,
    /// Tells apart two of one kind.
    pub code: u32,
    /// `Info` for what the monitor only notes.
    pub priority: Priority,
    pub is_technical: bool,
    /// Where it is plainly for a number that we hold against limits too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub limit: Option<PassedLimit>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct PassedLimit {
    pub vital: Vital,
    pub side: Side,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct OwnAlarm {
    pub key: OwnAlarmKey,
    pub text: String,
}

/// Every alarm that a monitor has at one time. One that is not listed is over.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnAlarms {
    pub time_s: f64,
    pub port: usize,
    pub alarms: Vec<OwnAlarm>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum OwnAlarmPhase {
    Start,
    Continue,
    End,
}

/// A monitor's word on one alarm. It may be sent only once, and may come late or twice.
#[derive(Clone, Debug, PartialEq)]
pub struct OwnAlarmChange {
    pub time_s: f64,
    pub port: usize,
    pub phase: OwnAlarmPhase,
    pub alarm: OwnAlarm,
    /// Without this, the alarm's priority is only a cautious guess.
    pub has_priority: bool,
    /// The id of this message, and that of the alarm's first message.
    pub id: Option<u32>,
    pub first_id: Option<u32>,
    /// When it happened, on the monitor's own clock.
    pub stamp_s: Option<f64>,
}
