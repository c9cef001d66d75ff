//! One thing to be charted, whatever the protocol.

use chrono::{DateTime, FixedOffset};
use serde::{Deserialize, Serialize};

use crate::signal::{Alarm, Change, Entered, Vital};

/// The chart file stores those of alarms, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Entry {
    /// Unique, across restarts too.
    pub id: String,
    pub bed: String,
    /// Tells its stay from the bed's others.
    pub admitted_utc: Option<String>,
    /// `None` for a stay without a label, and where it is not certain whose it is.
    pub patient: Option<String>,
    pub is_simulated: bool,
    pub time: DateTime<FixedOffset>,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Content {
    Numbers(Vec<(Vital, f32)>),
    Cuff {
        systolic_mmhg: f32,
        diastolic_mmhg: f32,
        mean_mmhg: Option<f32>,
    },
    Entered(Entered),
    Alarm(AlarmNews),
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmNews {
    pub alarm: Alarm,
    pub change: Change,
    /// The entry that began this alarm, unless it is this one.
    pub first_id: Option<String>,
    /// Whether its cause has gone, and it waits for a person.
    pub is_latched: bool,
    pub is_technical: bool,
    /// Its vital's present value.
    pub value: Option<f32>,
}

impl AlarmNews {
    /// Whether a receiver takes the alarm as over after this.
    pub const fn closes(&self) -> bool {
        let is_over = match self.change {
            Change::Ended => !self.is_latched,
            Change::Acknowledged => self.alarm.end_s.is_some(),
            _ => false,
        };
        is_over && self.first_id.is_some()
    }
}

impl Entry {
    pub const fn alarm(&self) -> Option<&AlarmNews> {
        match &self.content {
            Content::Alarm(news) => Some(news),
            _ => None,
        }
    }

    pub const fn is_alarm(&self) -> bool {
        self.alarm().is_some()
    }

    /// The id by which a receiver knows its alarm.
    pub fn alarm_id(&self) -> Option<&str> {
        Some(self.alarm()?.first_id.as_ref().unwrap_or(&self.id))
    }
}
