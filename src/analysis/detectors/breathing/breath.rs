//! One breath as it was found.

use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Breath {
    pub time_s: f64,
    /// The point at which inhalation got under way.
    pub onset: usize,
    pub swing: f32,
    pub width_s: f64,
}

impl Breath {
    /// As it counts in what is usual.
    pub fn capped(self, largest_swing: f32) -> Self {
        Self {
            swing: self.swing.min(largest_swing),
            ..self
        }
    }
}
