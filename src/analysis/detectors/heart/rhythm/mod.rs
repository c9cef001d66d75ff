//! The last stage: from beats, waves and pulses to the conditions of the rhythm alarms.

mod atrial;
mod conditions;
mod extremes;
pub mod features;
pub mod model;
mod resample;
mod ventricular;
mod waveform;

pub use self::atrial::Atrial;
pub use self::conditions::{Rhythm, RhythmLimits};
