//! The signals that have too few samples a second for their detectors.

use std::collections::BTreeMap;

use super::breathing::LOWEST_BREATHING_RATE_HZ;
use super::heart::LOWEST_ECG_RATE_HZ;
use super::pressure::LOWEST_SOUND_RATE_HZ;
use super::pulse::LOWEST_PULSE_RATE_HZ;
use crate::signal::{Kind, Slot};

#[derive(Clone, Debug, Default)]
pub struct SlowSignals {
    /// Those that are too slow now.
    since_s: BTreeMap<Kind, f64>,
    /// The warning for each that ever was.
    pub warnings: BTreeMap<Kind, String>,
}

impl SlowSignals {
    pub fn since_s(&self, kind: Kind) -> Option<f64> {
        self.since_s.get(&kind).copied()
    }

    /// Whether these samples are too slow. A new warning is added to `notes`.
    pub fn refuses(&mut self, kind: Kind, start: Slot, notes: &mut Vec<String>) -> bool {
        let lowest_hz = match kind {
            _ if kind.is_breathing() => LOWEST_BREATHING_RATE_HZ,
            _ if kind.is_ecg() => LOWEST_ECG_RATE_HZ,
            Kind::Pleth | Kind::Abp => LOWEST_PULSE_RATE_HZ,
            Kind::Sound => LOWEST_SOUND_RATE_HZ,
            _ => return false,
        };
        if lowest_hz * start.grid.step_s <= 1.0 + 1e-9 {
            self.since_s.remove(&kind);
            return false;
        }
        self.since_s.entry(kind).or_insert(start.time_s());
        // A slow pleth is still drawn, and nothing else needs it.
        if kind != Kind::Pleth && !self.warnings.contains_key(&kind) {
            let rate_hz = 1.0 / start.grid.step_s;
            let warning = format!(
                "{} is not analysed: it has {rate_hz:.3} samples a second and needs {lowest_hz}; check --rate",
                kind.label()
            );
            notes.push(warning.clone());
            self.warnings.insert(kind, warning);
        }
        true
    }
}
