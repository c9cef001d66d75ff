//! Where the patient is, which decides what is worth waking someone for.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum CareArea {
    /// Every apnea is an alarm
    #[default]
    Ward,
    /// Ordinary apneas and dips are scored, and wake nobody
    #[serde(alias = "sleep_lab")]
    #[value(alias = "sleep_lab")]
    SleepLab,
}

impl CareArea {
    /// As the flag and the settings file have it.
    pub const fn key(self) -> &'static str {
        match self {
            Self::Ward => "ward",
            Self::SleepLab => "sleep-lab",
        }
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Ward => "ward",
            Self::SleepLab => "sleep lab",
        }
    }
}
