//! The events that a CPAP machine scored itself. They are shown beside ours, and never feed detection.

use serde::Serialize;

use super::hourly::hourly_index;
use crate::analysis::vocabulary::EventType;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct MachineCounts {
    pub obstructive: usize,
    pub central: usize,
    pub unclassified: usize,
    pub hypopneas: usize,
    /// Over the same hours as ours.
    pub ahi: Option<f64>,
}

impl MachineCounts {
    pub const fn add(&mut self, event_type: EventType) {
        match event_type {
            EventType::Obstructive => self.obstructive += 1,
            EventType::Central => self.central += 1,
            EventType::Mixed | EventType::Apnea => self.unclassified += 1,
            EventType::Hypopnea => self.hypopneas += 1,
        }
    }

    /// With the AHI over this much breathing.
    pub fn over(self, valid_s: Option<f64>) -> Self {
        let events = (self.apneas() + self.hypopneas) as f64;
        Self {
            ahi: valid_s.and_then(|valid_s| hourly_index(events, valid_s)),
            ..self
        }
    }

    pub const fn apneas(&self) -> usize {
        self.obstructive + self.central + self.unclassified
    }
}
