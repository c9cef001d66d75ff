//! Where a heartbeat began.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BeatClass {
    Normal,
    Supraventricular,
    Ventricular,
    Paced,
    Unknown,
}

impl BeatClass {
    pub const ALL: [Self; 5] = [
        Self::Normal,
        Self::Supraventricular,
        Self::Ventricular,
        Self::Paced,
        Self::Unknown,
    ];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Normal => "Normal",
            Self::Supraventricular => "Supraventricular",
            Self::Ventricular => "Ventricular",
            Self::Paced => "Paced",
            Self::Unknown => "Unknown",
        }
    }

    pub const fn letter(self) -> char {
        match self {
            Self::Normal => 'N',
            Self::Supraventricular => 'S',
            Self::Ventricular => 'V',
            Self::Paced => 'P',
            Self::Unknown => '?',
        }
    }
}
