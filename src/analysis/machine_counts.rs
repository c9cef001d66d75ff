//! The events that a CPAP machine scored itself. They are shown beside ours, and never feed detection.

use serde::Serialize;

use super::hourly_index;
use crate::signal::{Event, EventKind, MACHINE_AUTHOR};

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
    pub fn of(events: &[Event], valid_s: Option<f64>) -> Self {
        let mut counts = Self::default();
        for event in events {
            match Self::name_of(event) {
                Some("Obstructive Apnea") => counts.obstructive += 1,
                Some("Central Apnea") => counts.central += 1,
                Some("Apnea") => counts.unclassified += 1,
                Some("Hypopnea") => counts.hypopneas += 1,
                _ => {}
            }
        }
        counts.ahi = valid_s
            .and_then(|valid_s| hourly_index((counts.apneas() + counts.hypopneas) as f64, valid_s));
        counts
    }

    /// From a text such as `Machine: Central Apnea, 12 s`.
    fn name_of(event: &Event) -> Option<&str> {
        if event.kind != EventKind::Annotation {
            return None;
        }
        let text = event.text.strip_prefix(MACHINE_AUTHOR)?;
        text.trim_start_matches([':', ' ']).split(',').next()
    }

    pub const fn apneas(&self) -> usize {
        self.obstructive + self.central + self.unclassified
    }
}
