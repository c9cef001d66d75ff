//! Sleep apnea minute by minute, from the swings of heart rate and of SpO2 that each apnea brings.

pub mod context;
pub mod convnet;
mod features;
pub mod intervals;
mod minutes;
pub mod model;
mod oxygen_features;

pub use self::features::Signals;
#[cfg(feature = "train")]
pub use self::features::{Extractor, Features};
pub use self::minutes::{MinuteList, Minutes};
