//! What a person has acknowledged, and when that no longer stands.

use serde::{Deserialize, Serialize};

use super::table::Row;
use crate::signal::{Alarm, Priority};

/// An acknowledged alarm sounds again once its condition has lasted this much longer, in all.
const REMINDER_S: f64 = 120.0;
/// A value must be clearly worse for this long, so that one wild sample wakes nobody.
const WORSE_S: f64 = 3.0;
/// A return with no value, such as an apnea, is clearly worse once it has lasted this many times as long.
const WORSE_LENGTH: f64 = 1.5;

/// How bad it was when a person acknowledged it. Stays store this.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Answer {
    pub priority: Priority,
    value: Option<f32>,
    longest_s: f64,
    recurrences: u32,
    /// For how long the condition has gone on since, and been clearly worse.
    lasted_s: f64,
    worse_s: f64,
}

/// The condition at one tick.
#[derive(Clone, Copy, Debug)]
pub struct Present {
    pub value: Option<f32>,
    /// Whether it is severe, and its priority is about to rise for that.
    pub is_escalating: bool,
    pub step_s: f64,
}

/// Why an alarm must sound again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recall {
    Worse,
    Reminder,
}

impl Answer {
    pub const fn new(alarm: &Alarm, priority: Priority, value: Option<f32>) -> Self {
        Self {
            priority,
            value,
            longest_s: alarm.longest_s,
            recurrences: alarm.recurrences,
            lasted_s: 0.0,
            worse_s: 0.0,
        }
    }

    pub fn add_trouble(&mut self, duration_s: f64) {
        self.lasted_s += duration_s;
    }

    /// The same answer for a lesser alarm, unless that is itself worse than what was answered.
    pub fn shared_with(self, priority: Priority, value: Option<f32>, row: &Row) -> Option<Self> {
        let is_worse = value
            .zip(self.value)
            .is_some_and(|(value, answered)| row.worse.excess(value, answered) > 0.0);
        (self.priority >= priority && !is_worse).then_some(Self {
            worse_s: 0.0,
            ..self
        })
    }

    /// Counts a tick of the condition against the answer.
    pub fn recall(&mut self, alarm: &Alarm, row: &Row, present: Present) -> Option<Recall> {
        self.lasted_s += present.step_s;
        // A rhythm may have had no rate yet when it was acknowledged.
        self.value = self.value.or(present.value);
        if let (Some(value), Some(answered), Some(worse_by)) =
            (present.value, self.value, row.worse_by())
        {
            let is_worse = row.worse.excess(value, answered) >= worse_by;
            let change_s = if is_worse {
                present.step_s
            } else {
                -present.step_s
            };
            self.worse_s = (self.worse_s + change_s).max(0.0);
        }
        // An escalation is about to say the same, and once is enough.
        let patience_s = if present.is_escalating {
            WORSE_S + row.escalation_s
        } else {
            WORSE_S
        };
        let has_returned = alarm.recurrences > self.recurrences;
        let clearly_longer_s = (WORSE_LENGTH * self.longest_s).max(self.longest_s + WORSE_S);
        let is_longer = row.worsens_by_length && has_returned && alarm.longest_s > clearly_longer_s;
        if self.worse_s >= patience_s || is_longer {
            Some(Recall::Worse)
        } else {
            (self.lasted_s >= REMINDER_S).then_some(Recall::Reminder)
        }
    }
}
