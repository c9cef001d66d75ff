//! A stretch of time.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Span {
    pub start_s: f64,
    pub end_s: f64,
}

impl Span {
    pub const ALL_TIME: Self = Self::new(f64::MIN, f64::MAX);

    pub const fn new(start_s: f64, end_s: f64) -> Self {
        Self { start_s, end_s }
    }

    pub fn around(middle_s: f64, duration_s: f64) -> Self {
        Self::new(middle_s - duration_s / 2.0, middle_s + duration_s / 2.0)
    }

    /// Longer by this much at each end.
    pub fn widened(self, by_s: f64) -> Self {
        Self::new(self.start_s - by_s, self.end_s + by_s)
    }

    /// The part that lies within another, if there is one.
    pub fn within(self, other: Self) -> Option<Self> {
        let common = Self::new(self.start_s.max(other.start_s), self.end_s.min(other.end_s));
        self.overlaps(other).then_some(common)
    }

    pub fn duration_s(self) -> f64 {
        self.end_s - self.start_s
    }

    pub const fn middle_s(self) -> f64 {
        f64::midpoint(self.start_s, self.end_s)
    }

    pub fn contains(self, time_s: f64) -> bool {
        (self.start_s..self.end_s).contains(&time_s)
    }

    /// How long the two have in common.
    pub fn overlap_s(self, other: Self) -> f64 {
        (self.end_s.min(other.end_s) - self.start_s.max(other.start_s)).max(0.0)
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start_s < other.end_s && other.start_s < self.end_s
    }
}
