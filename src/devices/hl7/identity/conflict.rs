//! The reasons for the alarm `patient_conflict`, and their words.

use crate::devices::hl7::received::Ambiguity;

/// Why it is not certain that the stay gets its patient's messages, and no others.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Conflict {
    Rival,
    /// The rival has an alarm of high priority.
    RivalInDanger,
    Blank,
    Renamed,
    FormerNumber,
    FormerLeftOut,
    Bed(Ambiguity),
}

impl Conflict {
    /// Each fits a banner of 80 columns, with its remedy.
    pub const fn words(self) -> &'static str {
        match self {
            Self::Rival => "Second patient not watched. Check each monitor's bed name",
            Self::RivalInDanger => "Second patient in HIGH ALARM, not watched. Find their monitor",
            Self::Blank => "The feed names no patient. Look, then correct or discharge",
            Self::Renamed => "The feed has a new name. Look, then correct or discharge",
            Self::FormerNumber => "The feed names the last patient. Change that at the monitor",
            Self::FormerLeftOut => "Not watched: the feed names the last patient. See the monitor",
            Self::Bed(Ambiguity::Namesake) => {
                "A second monitor names this bed. Give it a bed of its own"
            }
            Self::Bed(Ambiguity::Unplaced) => "The feed names no bed. Set the bed at the monitor",
        }
    }
}
