//! What can happen at the input. Recordings store these.

use serde::{Deserialize, Serialize};

use super::hl7::Received;
use crate::signal::Action;

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Whole microseconds since the start, which a recording keeps exactly.
    pub host_us: u64,
    pub what: Happening,
}

impl Entry {
    pub fn new(host_s: f64, what: Happening) -> Self {
        Self {
            host_us: (host_s * 1e6).round() as u64,
            what,
        }
    }
}

/// Recordings store this, so a variant keeps its name and its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Happening {
    /// Time passed with nothing else to tell.
    Tick,
    Bytes {
        port: usize,
        bytes: Vec<u8>,
    },
    /// What the device was sent. No decoder needs it.
    Sent {
        port: usize,
        bytes: Vec<u8>,
    },
    Opened {
        port: usize,
        device: String,
        baud: u32,
        doubt: Option<String>,
    },
    Closed {
        port: usize,
        why: String,
    },
    Overrun {
        port: usize,
        bytes: u64,
    },
    Action(Action),
    /// The recording failed for this reason, or with `None` works again.
    Recorder(Option<String>),
    /// The same for the alarm command.
    Pager(Option<String>),
    /// The same for the link to the broker.
    Broker(Option<String>),
    /// The same for the tones, at the screen with this number or else at the bed.
    Sound {
        screen: Option<usize>,
        failure: Option<String>,
    },
    /// The monitor cannot go on, for this reason.
    Failed(String),
    /// The computer's wall clock was moved by this many seconds.
    ClockSet(f64),
    /// Its zone is now this many seconds ahead of UTC.
    ZoneSet(i32),
    /// The disk has little room left, in these words, or with `None` has enough again.
    DiskLow(Option<String>),
    /// The stay cannot be kept for a restart for this reason, or with `None` can again.
    StayKeeper(Option<String>),
    /// The receiver with this number cannot be charted to, for this reason, or with `None` can again.
    Export {
        receiver: usize,
        failure: Option<String>,
    },
    /// A message of a feed, of which it is not yet known whose it is. The live monitor records it as `Bytes`, or not at all.
    #[serde(skip)]
    Message {
        port: usize,
        message: Box<Received>,
    },
    /// It is not certain who is in the bed, in these words, or with `None` it is again.
    Conflict(Option<String>),
    /// The same for a high alarm of a second patient, who is sent for this bed and left out.
    UrgentConflict(Option<String>),
    /// A feed has beds that nothing watches, in these words.
    Unwatched(String),
    /// Something for the log that changes no number.
    Note(String),
}
