//! Cuff blood pressure. Each deflation is gathered whole, then measured.

mod bell;
mod density;
mod detector;
mod excerpt;
mod korotkoff;
mod listening;
mod measure;
mod oscillometry;
mod reading;
#[cfg(test)]
mod tests;

pub use self::detector::{LOWEST_SOUND_RATE_HZ, Pressure, PressureStatus};
pub use self::listening::{Deflation, Pace, RIGHT_PACE_MMHG_PER_S, SHOWN_S as DEFLATION_SHOWN_S};
pub use self::reading::PressureReading;

/// Pulse periods sought in the sounds and in the cuff, from 200 down to 35 a minute.
const PERIODS_S: (f64, f64) = (0.3, 1.7);
