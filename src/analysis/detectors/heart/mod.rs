//! The heart, in stages: beats in each lead (`lead`), one list from all leads (`fusion`, `beats`),
//! then the rhythm (`rhythm`).

mod beat_list;
mod beats;
mod bigeminy;
mod class;
mod conditions;
mod detector;
pub mod ectopy;
#[cfg(feature = "train-rhythm")]
pub mod examples;
mod front_end;
mod fusion;
mod lead;
mod lookalikes;
mod noise_tracker;
mod outline;
mod peaks;
mod qrs;
mod quality;
pub mod rhythm;
mod shape;
mod status;
mod strip;
mod templates;
#[cfg(test)]
mod tests;

pub use self::detector::{Heart, LOWEST_ECG_RATE_HZ};
pub use self::lead::LeadReference;
pub use self::rhythm::RhythmLimits;
pub use self::status::{FibrillationTime, HeartStatus};
pub use self::strip::{Strip, StripWave};
