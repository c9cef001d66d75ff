//! A synthetic patient whose true values are known, and the devices attached to it.

mod arrest;
mod body;
mod cuff;
mod demo_bed;
mod player;

#[cfg(test)]
pub use body::ecg_complex;
pub use body::{Patient, Scenario};
#[cfg(test)]
pub use cuff::Cuff;
pub use demo_bed::DemoBed;
pub use player::{Fault, Player};
