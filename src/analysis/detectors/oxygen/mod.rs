//! SpO2 statistics and hypoxic episodes, with brain oxygen beside them.

mod desaturation;
mod detector;
mod episode;
mod frozen;
mod hypoxia;
mod status;
mod strays;
#[cfg(test)]
mod tests;

pub use self::detector::{DEEP_FALL_PCT, LOW_SPO2_PCT, Oxygen};
pub use self::episode::Episode;
pub use self::frozen::FrozenWatch;
pub use self::hypoxia::Hypoxia;
pub use self::status::OxygenStatus;
