//! What a person knows of an alarm, and when that is out of date.

use serde::{Deserialize, Serialize};

use super::table::Row;
use crate::signal::{Alarm, Priority};

/// An alarm calls again once its condition has lasted this much longer in all. For a high one, the clock counts.
const REMINDER_S: f64 = 120.0;
/// A value must be clearly worse for this long, so that one wild sample wakes nobody.
const WORSE_S: f64 = 3.0;
/// A return with no value, such as an apnea, is clearly worse once it has lasted this many times as long.
const WORSE_LENGTH: f64 = 1.5;

/// How bad it was when a person was called, or acknowledged it. Stays store this.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Known {
    pub priority: Priority,
    /// `None` in a stay of 0.3.0.
    #[serde(default)]
    time_s: Option<f64>,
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
    pub now_s: f64,
    pub priority: Priority,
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

impl Known {
    pub const fn new(alarm: &Alarm, priority: Priority, value: Option<f32>, now_s: f64) -> Self {
        Self {
            time_s: Some(now_s),
            priority,
            value,
            longest_s: alarm.longest_s,
            recurrences: alarm.recurrences,
            lasted_s: 0.0,
            worse_s: 0.0,
        }
    }

    pub fn shift(&mut self, by_s: f64) {
        self.time_s = self.time_s.map(|time_s| time_s + by_s);
    }

    pub const fn has_returned(&self, alarm: &Alarm) -> bool {
        alarm.recurrences > self.recurrences
    }

    /// A call stands for the whole of the stretch in which it was made.
    pub const fn follow_length(&mut self, alarm: &Alarm) {
        self.longest_s = alarm.longest_s;
    }

    /// For one that has had no value so far.
    pub fn assume_value(&mut self, value: Option<f32>) {
        self.value = self.value.or(value);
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

    /// Counts a tick of the condition against what is known.
    pub fn recall(&mut self, alarm: &Alarm, row: &Row, present: Present) -> Option<Recall> {
        self.lasted_s += present.step_s;
        // A rhythm may have had no rate yet when it was acknowledged.
        self.assume_value(present.value);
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
        let clearly_longer_s = (WORSE_LENGTH * self.longest_s).max(self.longest_s + WORSE_S);
        let is_longer =
            row.worsens_by_length && self.has_returned(alarm) && alarm.longest_s > clearly_longer_s;
        let passed_s = present.now_s - *self.time_s.get_or_insert(present.now_s);
        let counted_s = if present.priority == Priority::High {
            passed_s
        } else {
            self.lasted_s
        };
        if self.worse_s >= patience_s || is_longer {
            Some(Recall::Worse)
        } else {
            (counted_s >= REMINDER_S).then_some(Recall::Reminder)
        }
    }
}
