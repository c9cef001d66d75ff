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
    pub const fn words(self) -> &'static str {
        match self {
            Self::Rival => {
                "A second patient is sent for this bed, and is not watched. Check the bed's name at each monitor"
            }
            Self::RivalInDanger => {
                "A second patient for this bed has a HIGH ALARM, and is not watched. Find their monitor"
            }
            Self::Blank => {
                "The feed no longer names this patient. See who is in the bed, then correct or discharge"
            }
            Self::Renamed => {
                "The feed has another name for this patient. See who is in the bed, then correct or discharge"
            }
            Self::FormerNumber => {
                "The feed still names the last patient. Change that at the monitor, or confirm with correct"
            }
            Self::FormerLeftOut => {
                "Nobody is watched: the feed still sends the last patient. Change that at the monitor, or confirm with correct"
            }
            Self::Bed(Ambiguity::Namesake) => {
                "Two monitors name this bed, and this is the second. Give it a bed of its own"
            }
            Self::Bed(Ambiguity::Unplaced) => {
                "These messages name no bed, and could be another bed's. Set the bed at the monitor"
            }
        }
    }
}
