//! From the samples of any number of leads to one stream of classed beats.
//!
//! The model must be trained again after any change to what its networks are shown.

pub mod classifier;
mod finder;
pub mod inputs;
mod lead;
mod measures;
pub mod model;
pub mod network;
mod pause;
pub mod resample;
mod size;
mod spikes;
mod templates;

pub use self::finder::{BeatFinder, FoundBeat};
pub use self::lead::Lead;
#[cfg(feature = "train")]
pub use self::measures::BeatMeasures;
pub use self::size::LeadReference;
