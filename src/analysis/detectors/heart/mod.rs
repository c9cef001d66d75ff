//! The heart, in stages: `beats` finds and classes the beats of all leads, `beat_list` keeps them,
//! and `rhythm` turns them into conditions.

mod atrial;
mod beat_list;
pub mod beats;
mod conditions;
mod detector;
mod rhythm;
#[cfg(feature = "train-rhythm")]
pub mod rows;
mod status;
mod strip;
#[cfg(test)]
mod tests;

pub use self::beats::LeadReference;
pub use self::detector::{Heart, LOWEST_ECG_RATE_HZ};
pub use self::rhythm::RhythmLimits;
pub use self::status::{FibrillationTime, HeartStatus};
pub use self::strip::{Strip, StripWave};
