//! A condition that only its source can know of.

use serde::{Deserialize, Serialize};

use super::EventKind;

/// It holds until the next report of the same kind and origin.
#[derive(Clone, Debug, PartialEq)]
pub struct Report {
    pub time_s: f64,
    pub kind: EventKind,
    pub origin: Origin,
    /// `None` when the source cannot tell.
    pub holds: Option<bool>,
    pub text: String,
}

/// Where a condition comes from. Stays store these names.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Origin {
    /// The monitor or the station as a whole.
    Program,
    Port(usize),
    /// A system that is charted to.
    Receiver(usize),
    /// A bed, by the key that a station has given it.
    Bed(usize),
    /// A site, by its position among those that a station watches.
    Site(usize),
    /// A screen that is attached to the monitor, by its number.
    Screen(usize),
    /// The opening of a stay. What it finds is already over, and a person must still see it.
    StayOpening,
    /// A high alarm of a second patient who is sent for this bed.
    SecondPatient,
    RhythmModel,
    SleepModel,
}
