//! The last stage: from beats, the network's scores and pulses to the conditions of the rhythm alarms.

mod asystole;
mod conditions;
mod extremes;
mod signs;
mod ventricular;

pub use self::conditions::{Rhythm, RhythmLimits};
pub use self::signs::Signs;
