//! Where a heartbeat began.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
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
