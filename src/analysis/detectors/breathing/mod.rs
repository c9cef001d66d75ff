//! Breaths, pauses and leak. Flow, CO2 and the chest are all watched, and the best that is there leads.

mod breath;
mod capnogram;
mod channel;
mod conditions;
mod cycles;
mod detector;
mod effort;
mod excursions;
mod finder;
mod hypopneas;
mod pauses;
mod regularity;
mod ripple;
mod scorer;
mod shallow;
mod status;
mod study;
#[cfg(test)]
mod tests;
mod trace;
mod view;
mod vitals;

pub use self::channel::BreathReference;
pub use self::detector::{Breathing, LOWEST_BREATHING_RATE_HZ};
pub use self::status::{BreathingStatus, MaskLogs};
