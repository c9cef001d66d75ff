//! The age groups, which differ in their limits and in the size of a breath.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Profile {
    #[default]
    Adult,
    Child,
    Neonate,
}

impl Profile {
    /// Such as `adult, paced`.
    pub fn words(self, is_paced: bool) -> String {
        format!("{}{}", self.name(), if is_paced { ", paced" } else { "" })
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Adult => "adult",
            Self::Child => "child",
            Self::Neonate => "neonate",
        }
    }
}
