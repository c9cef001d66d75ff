//! The signals that have too few samples a second for their detectors, or more than any sensor gives.

use std::collections::BTreeMap;

use super::breathing::LOWEST_BREATHING_RATE_HZ;
use super::heart::LOWEST_ECG_RATE_HZ;
use super::pressure::LOWEST_SOUND_RATE_HZ;
use super::pulse::LOWEST_PULSE_RATE_HZ;
use crate::analysis::vocabulary::Outage;
use crate::signal::{HIGHEST_RATE_HZ, Kind, Reason, Slot};

/// Absorbs the rounding of a step.
const SLACK: f64 = 1e-9;

#[derive(Clone, Debug, Default)]
pub struct UnusableRates {
    /// Those that are refused now.
    outages: BTreeMap<Kind, Outage>,
    /// The warning for each that ever was.
    pub warnings: BTreeMap<Kind, String>,
}

fn lowest_rate_hz(kind: Kind) -> f64 {
    match kind {
        _ if kind.is_breathing() => LOWEST_BREATHING_RATE_HZ,
        _ if kind.is_ecg() => LOWEST_ECG_RATE_HZ,
        Kind::Pleth | Kind::Abp => LOWEST_PULSE_RATE_HZ,
        Kind::Sound => LOWEST_SOUND_RATE_HZ,
        _ => 0.0,
    }
}

impl UnusableRates {
    pub fn outage(&self, kind: Kind) -> Option<Outage> {
        self.outages.get(&kind).copied()
    }

    /// Whether these samples cannot be analysed. A new warning is added to `notes`.
    pub fn refuses(&mut self, kind: Kind, start: Slot, notes: &mut Vec<String>) -> bool {
        let step_s = start.grid.step_s;
        let lowest_hz = lowest_rate_hz(kind);
        let reason = if lowest_hz * step_s > 1.0 + SLACK {
            Reason::TooSlow
        } else if HIGHEST_RATE_HZ * step_s < 1.0 - SLACK {
            Reason::TooFast
        } else {
            self.outages.remove(&kind);
            return false;
        };
        let since_s = start.time_s();
        self.outages
            .entry(kind)
            .or_insert(Outage { since_s, reason });
        // A pleth is still drawn, and nothing else needs it.
        if kind != Kind::Pleth && !self.warnings.contains_key(&kind) {
            let rate_hz = 1.0 / step_s;
            let why = match reason {
                Reason::TooSlow => {
                    format!("{rate_hz:.3} samples a second and needs {lowest_hz}; check --rate")
                }
                _ => {
                    format!("{rate_hz:.0} samples a second, which no sensor gives; check its times")
                }
            };
            let warning = format!("{} is not analysed: it has {why}", kind.label());
            notes.push(warning.clone());
            self.warnings.insert(kind, warning);
        }
        true
    }
}
