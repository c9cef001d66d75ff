//! A fall of SpO2.

use serde::Serialize;

/// Absorbs the rounding of a file that stores whole percents in other steps.
pub const SLACK_PCT: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Desaturation {
    pub start_s: f64,
    pub nadir_s: f64,
    pub end_s: f64,
    pub before_pct: f32,
    pub nadir_pct: f32,
    /// Below the level before it.
    pub area_pct_s: f64,
}

impl Desaturation {
    pub fn falls_by(&self, least_pct: f32) -> bool {
        self.before_pct - self.nadir_pct + SLACK_PCT >= least_pct
    }
}
