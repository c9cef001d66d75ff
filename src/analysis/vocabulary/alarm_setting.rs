//! What a site may change of an alarm.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ChosenPriority {
    Off,
    Low,
    Medium,
    High,
}

/// One `[alarms.NAME]` table. Recordings store this, so a new field needs a default.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct AlarmSetting {
    pub delay_seconds: Option<f64>,
    pub priority: Option<ChosenPriority>,
    pub latches: Option<bool>,
}
