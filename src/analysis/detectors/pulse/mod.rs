//! Pulses in a pleth or an arterial wave, found by their upstrokes.
//!
//! The upstroke measure is the slope sum of Zong et al. (Computers in Cardiology 2003;30:259). Here
//! a pulse is a peak of that sum and not a crossing, and its shape says whether to trust it.

mod arterial;
mod loss;
mod polarity;
#[cfg(test)]
mod tests;
mod wave;
mod waves;

pub use self::arterial::ArterialPressure;
pub use self::loss::{Circulation, PulseLoss};
pub use self::wave::{LOWEST_PULSE_RATE_HZ, PulseReference};
pub use self::waves::Pulses;
