//! The numbers that are held against limits, from each sensor that gives them.

use crate::signal::{Vital, Vitals};

pub struct Numbers<'a> {
    pub vitals: &'a Vitals,
    /// Those that the second oximeter gives in place of the first.
    pub from_second: &'a [Vital],
    /// Whether the pulse is far slower than the heart rate.
    pub has_pulse_deficit: bool,
}

impl Numbers<'_> {
    /// The value from each sensor that can give it.
    pub fn of(&self, vital: Vital) -> [Option<f32>; 2] {
        let first = if self.from_second.contains(&vital) {
            None
        } else {
            self.vitals[vital].ok()
        };
        [
            first,
            vital.second().and_then(|second| self.vitals[second].ok()),
        ]
    }
}
