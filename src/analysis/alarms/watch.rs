//! One stretch of a condition: how much of its wait has passed, and how bad it is.

use super::table::Row;
use crate::analysis::vocabulary::{Evidence, Lapse};
use crate::signal::{Priority, TICK_S};

/// Absorbs rounding in sums of sample steps.
const SLACK: f64 = 1e-6;

#[derive(Clone, Debug)]
pub struct Watch {
    pub evidence: Evidence,
    pub onset_s: f64,
    /// For how long it has been seen to hold, and to be severe.
    pub held_s: f64,
    severe_s: f64,
    /// The share of its delay that has passed.
    waited: f64,
    pub worst: Option<f32>,
    pub lapse: Lapse,
    /// Whether the value is back, too briefly so far to end anything.
    pub is_fading: bool,
    pub told_s: f64,
}

impl Watch {
    pub fn new(now_s: f64) -> Self {
        Self {
            evidence: Evidence::default(),
            onset_s: now_s,
            held_s: 0.0,
            severe_s: 0.0,
            waited: 0.0,
            worst: None,
            lapse: Lapse::default(),
            is_fading: false,
            told_s: now_s - TICK_S,
        }
    }

    /// The time that this word on the condition stands for. A station looks more often than a bed ticks.
    pub fn step_s(&mut self, now_s: f64) -> f64 {
        (now_s - std::mem::replace(&mut self.told_s, now_s)).clamp(0.0, TICK_S)
    }

    pub fn see(&mut self, evidence: Evidence, row: &Row, now_s: f64) {
        let step_s = self.step_s(now_s);
        let wait_s = match evidence.wait_s {
            Some(wait_s) if !row.is_delay_fixed => wait_s,
            _ => row.delay_s,
        };
        self.held_s = evidence.lasted_s.unwrap_or(self.held_s + step_s);
        self.waited = match evidence.lasted_s {
            _ if wait_s <= 0.0 => 1.0,
            Some(lasted_s) => lasted_s / wait_s,
            None => self.waited + step_s / wait_s,
        };
        self.severe_s = if evidence.is_severe {
            self.severe_s + step_s
        } else {
            0.0
        };
        self.worst = row.worse.worst(self.worst, evidence.value);
        self.lapse.add_bad(step_s);
        self.evidence = evidence;
        self.is_fading = false;
    }

    pub fn shift(&mut self, by_s: f64) {
        self.onset_s += by_s;
        self.told_s += by_s;
    }

    pub fn is_due(&self) -> bool {
        self.waited + SLACK >= 1.0
    }

    /// The value as it is now.
    pub const fn value(&self) -> Option<f32> {
        if self.is_fading {
            None
        } else {
            self.evidence.value
        }
    }

    /// What is severe when it first sounds has the higher priority at once, and so calls only once.
    pub const fn first_priority(&self, row: &Row) -> Priority {
        if self.evidence.is_severe {
            row.priority.one_higher()
        } else {
            row.priority
        }
    }

    /// Of an alarm that already sounds.
    pub fn priority(&self, row: &Row) -> Priority {
        if self.severe_s >= row.escalation_s {
            self.first_priority(row)
        } else {
            row.priority
        }
    }
}
