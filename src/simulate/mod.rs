//! A synthetic patient whose true values are known, and the devices attached to it.

mod arrest;
mod body;
mod cuff;
mod demo_bed;
mod ecg;
mod player;

pub use body::{Patient, Scenario};
#[cfg(test)]
pub use cuff::{Artery, Cuff};
pub use demo_bed::DemoBed;
#[cfg(test)]
pub use ecg::ecg_complex;
pub use player::{InjectedFault, Player};
