//! An alarm as a record, and its changes. Screens, recordings and pagers all read these.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::vital::Side;
use super::{Event, EventKind, Priority, Vital, printable};

/// Recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Alarm {
    /// Counts from 1, in the order raised.
    pub id: usize,
    pub kind: EventKind,
    pub vital: Option<Vital>,
    /// For a `limit`: which of the two was passed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub side: Option<Side>,
    /// The highest that it reached.
    pub priority: Priority,
    /// The condition's onset, which is before the alarm sounded.
    pub start_s: f64,
    pub raised_s: f64,
    /// When it first called someone, if that was under another kind. `raised_s` is then when it was renamed.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub first_raised_s: Option<f64>,
    /// The first acknowledgement.
    pub acknowledged_s: Option<f64>,
    /// When the condition last stopped, whether or not the alarm stays latched.
    pub end_s: Option<f64>,
    pub ended: Option<Ended>,
    /// The vital's most extreme value while the condition lasted.
    pub worst: Option<f32>,
    pub text: Arc<str>,
    /// Whether it is acknowledged, and has not sounded again since.
    pub silenced: bool,
    /// Whether this is a device's own finding.
    pub from_device: bool,
    /// How often the condition came back while the record was open.
    #[serde(default)]
    pub recurrences: u32,
    /// The longest that the condition lasted in one stretch.
    #[serde(default)]
    pub longest_s: f64,
}

impl Alarm {
    /// The first of a night, with high priority, that sounds as its condition begins.
    pub fn new(kind: EventKind, raised_s: f64, text: &str) -> Self {
        Self {
            id: 1,
            kind,
            vital: None,
            side: None,
            priority: Priority::High,
            start_s: Event::round_time(raised_s),
            raised_s: Event::round_time(raised_s),
            first_raised_s: None,
            acknowledged_s: None,
            end_s: None,
            ended: None,
            worst: None,
            text: printable(text).into(),
            silenced: false,
            from_device: false,
            recurrences: 0,
            longest_s: 0.0,
        }
    }

    /// When it first called someone, under any kind. Records are in this order.
    pub fn first_called_s(&self) -> f64 {
        self.first_raised_s.unwrap_or(self.raised_s)
    }

    /// ` (3 times)` for one that has returned, to follow its text.
    pub fn times(&self) -> String {
        match self.recurrences {
            0 => String::new(),
            returns => format!(" ({} times)", u64::from(returns) + 1),
        }
    }

    /// Moves the record to a clock that reads `offset_s + ratio * time`.
    pub fn retime(&mut self, offset_s: f64, ratio: f64) {
        let optional = [
            &mut self.first_raised_s,
            &mut self.acknowledged_s,
            &mut self.end_s,
        ]
        .into_iter()
        .flatten();
        for time_s in [&mut self.start_s, &mut self.raised_s]
            .into_iter()
            .chain(optional)
        {
            *time_s = offset_s + ratio * *time_s;
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Ended {
    Recovered,
    /// Nothing measures the condition any more. It may well go on.
    SignalLost,
    /// Later samples proved it wrong, or its limit was changed.
    Withdrawn,
    /// Another alarm says the same or worse.
    Superseded,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Change {
    Raised,
    Escalated,
    Acknowledged,
    Reminder,
    /// It has turned out to be of another kind, and nobody needs to be called again.
    Renamed,
    Ended,
}

impl Change {
    /// Whether it calls a person.
    pub const fn sounds(self) -> bool {
        matches!(self, Self::Raised | Self::Escalated | Self::Reminder)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmChange {
    pub time_s: f64,
    pub change: Change,
    /// The whole record, as it stood after the change.
    pub alarm: Alarm,
}
