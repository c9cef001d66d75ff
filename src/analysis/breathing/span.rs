//! A stretch of time in the breathing.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Span {
    pub start_s: f64,
    pub end_s: f64,
}

impl Span {
    pub fn duration_s(self) -> f64 {
        self.end_s - self.start_s
    }

    pub fn overlaps(self, other: Self) -> bool {
        self.start_s < other.end_s && other.start_s < self.end_s
    }
}
