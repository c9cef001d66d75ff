//! A cardiac arrest, and the way back from it.

use std::f64::consts::TAU;

use super::ecg::ecg_complex;

/// The script repeats after this long.
pub const CYCLE_S: f64 = 180.0;
/// When each rhythm begins.
const SCRIPT: [(f64, ScriptedRhythm); 7] = [
    (0.0, ScriptedRhythm::Sinus),
    (12.0, ScriptedRhythm::Ectopic),
    (24.0, ScriptedRhythm::Tachycardia),
    (40.0, ScriptedRhythm::Fibrillation),
    (64.0, ScriptedRhythm::Standstill),
    (82.0, ScriptedRhythm::Escape),
    (108.0, ScriptedRhythm::Sinus),
];
/// Every so many beats is ectopic, and comes at this share of the usual interval.
const ECTOPIC_EVERY: u32 = 4;
const ECTOPIC_SHARE: f64 = 0.62;
const TACHYCARDIA_S: f64 = 0.33;
const ESCAPE_S: f64 = 1.9;
/// The atria go on by themselves at this interval.
const ATRIAL_INTERVAL_S: f64 = 0.8;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ScriptedRhythm {
    Sinus,
    Ectopic,
    Tachycardia,
    Fibrillation,
    /// P waves alone.
    Standstill,
    Escape,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    Atria,
    Ventricles,
    /// No beat at all: it only keeps the time.
    Nowhere,
}

impl ScriptedRhythm {
    pub fn at(time_s: f64) -> Self {
        SCRIPT
            .iter()
            .rev()
            .find(|entry| entry.0 <= time_s % CYCLE_S)
            .map_or(Self::Sinus, |entry| entry.1)
    }

    /// The wait for beat `number`, and where it comes from. `usual_s` is the sinus interval.
    pub fn next_beat(self, number: u32, usual_s: f64) -> (f64, Origin) {
        match (self, number % ECTOPIC_EVERY) {
            (Self::Ectopic, 0) => (ECTOPIC_SHARE * usual_s, Origin::Ventricles),
            (Self::Ectopic, 1) => ((2.0 - ECTOPIC_SHARE) * usual_s, Origin::Atria),
            (Self::Sinus | Self::Ectopic, _) => (usual_s, Origin::Atria),
            (Self::Tachycardia, _) => (TACHYCARDIA_S, Origin::Ventricles),
            (Self::Fibrillation | Self::Standstill, _) => (TACHYCARDIA_S, Origin::Nowhere),
            (Self::Escape, _) => (ESCAPE_S, Origin::Atria),
        }
    }

    /// What the ECG shows apart from beats, in mV.
    pub fn background_mv(self, time_s: f64) -> f64 {
        let wave = |hz: f64, sway: f64| (TAU * hz * time_s + 2.0 * (sway * time_s).sin()).sin();
        match self {
            Self::Fibrillation => {
                0.3 * wave(4.9, 2.3) + 0.17 * wave(6.1, 3.1) + 0.12 * wave(3.6, 1.3)
            }
            Self::Standstill => {
                0.12 * (-0.5 * ((time_s % ATRIAL_INTERVAL_S - 0.4) / 0.022).powi(2)).exp()
            }
            _ => 0.0,
        }
    }
}

impl Origin {
    /// The complex in mV, `since_s` after its peak.
    pub fn complex_mv(self, since_s: f64, usual_s: f64) -> f64 {
        let wave = |at_s: f64, width_s: f64, mv: f64| {
            mv * (-0.5 * ((since_s - at_s) / width_s).powi(2)).exp()
        };
        match self {
            Self::Atria => ecg_complex(since_s, usual_s, 0.28),
            Self::Ventricles => {
                wave(0.0, 0.03, 1.4) + wave(0.06, 0.025, -0.3) + wave(0.17, 0.05, -0.55)
            }
            Self::Nowhere => 0.0,
        }
    }

    /// The size of its pulse, as a share of the usual.
    pub const fn stroke(self) -> f64 {
        match self {
            Self::Atria => 1.0,
            Self::Ventricles => 0.2,
            Self::Nowhere => 0.0,
        }
    }
}
