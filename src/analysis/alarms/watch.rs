//! A condition from its onset: how much of its delay has passed, and how bad it is.

use super::condition::Evidence;
use super::lapse::Lapse;
use super::table::{Cause, Row};
use crate::signal::{Priority, TICK_S, printable};

/// Absorbs rounding in sums of sample steps.
const SLACK: f64 = 1e-6;

/// A condition that was true when it was last known.
#[derive(Clone, Debug)]
pub struct Watch {
    pub cause: Cause,
    pub row: Row,
    pub evidence: Evidence,
    pub onset_s: f64,
    /// For how long it has been seen to hold, and to be severe.
    pub held_s: f64,
    severe_s: f64,
    /// The share of its delay that has passed.
    waited: f64,
    pub worst: Option<f32>,
    pub lapse: Lapse,
    pub unknown_since_s: Option<f64>,
    /// The id of its alarm, once the delay has passed.
    pub alarm: Option<usize>,
    pub told_s: f64,
    /// For one that an earlier run left: how much longer a detector that has only just started may not end it.
    pub benefit_s: Option<f64>,
}

impl Watch {
    pub fn new(cause: Cause, row: Row, now_s: f64) -> Self {
        Self {
            cause,
            row,
            evidence: Evidence::default(),
            onset_s: now_s,
            held_s: 0.0,
            severe_s: 0.0,
            waited: 0.0,
            worst: None,
            lapse: Lapse::default(),
            unknown_since_s: None,
            alarm: None,
            told_s: now_s - TICK_S,
            benefit_s: None,
        }
    }

    /// The time that this word on the condition stands for. A station looks more often than a bed ticks.
    pub fn step_s(&mut self, now_s: f64) -> f64 {
        (now_s - std::mem::replace(&mut self.told_s, now_s)).clamp(0.0, TICK_S)
    }

    pub fn see(&mut self, evidence: Evidence, step_s: f64) {
        let wait_s = match evidence.wait_s {
            Some(wait_s) if !self.row.is_delay_fixed => wait_s,
            _ => self.row.delay_s,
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
        if self.alarm.is_none() {
            self.onset_s = evidence.onset_s.unwrap_or(self.onset_s);
        }
        self.worst = self.row.worse.worst(self.worst, evidence.value);
        self.lapse.add_bad(step_s);
        self.evidence = evidence;
        self.unknown_since_s = None;
        self.benefit_s = None;
    }

    pub fn is_due(&self) -> bool {
        self.waited + SLACK >= 1.0
    }

    pub fn priority(&self) -> Priority {
        // What is severe when it first sounds has the higher priority at once, and so calls only once.
        let is_lasting = self.alarm.is_none() || self.severe_s >= self.row.escalation_s;
        if self.evidence.is_severe && is_lasting {
            self.row.priority.one_higher()
        } else {
            self.row.priority
        }
    }

    pub fn text(&self) -> String {
        printable(&self.cause.text(&self.row, &self.evidence))
    }
}
