//! What the detectors have counted so far, for a handover.

use serde::{Deserialize, Serialize};

/// What the indices are made of.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Totals {
    pub apneas: usize,
    pub hypopneas: usize,
    pub breathing_s: f64,
    pub desaturations: usize,
    pub spo2_s: f64,
}

impl Totals {
    /// Adds what has come between two running totals.
    pub fn add(&mut self, earlier: Self, later: Self) {
        self.apneas += later.apneas.saturating_sub(earlier.apneas);
        self.hypopneas += later.hypopneas.saturating_sub(earlier.hypopneas);
        self.breathing_s += (later.breathing_s - earlier.breathing_s).max(0.0);
        self.desaturations += later.desaturations.saturating_sub(earlier.desaturations);
        self.spo2_s += (later.spo2_s - earlier.spo2_s).max(0.0);
    }
}
