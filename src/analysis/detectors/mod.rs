//! Heart, pulse, breathing, oxygen, cuff and sleep. They measure, and know nothing of alarms or of a night's indices.

mod breathing;
mod circulation;
mod extreme_numbers;
mod feed;
pub mod heart;
mod holes;
mod interface;
pub mod model_file;
mod oximeters;
mod oxygen;
mod pressure;
mod pulse;
mod references;
mod scope;
mod set;
pub mod sleep;
mod stand_ins;
mod stay;
mod totals;
mod turns;
mod unusable_rates;

pub use self::breathing::{Breathing, BreathingStatus, MaskLogs};
pub use self::interface::Thresholds;
pub use self::oxygen::{DEEP_FALL_PCT, Episode, LOW_SPO2_PCT, Oxygen, OxygenStatus};
pub use self::pressure::{
    DEFLATION_SHOWN_S, Deflation, Pace, PressureReading, PressureStatus, RIGHT_PACE_MMHG_PER_S,
};
pub use self::references::References;
pub use self::scope::{Bin, SCOPE_SPAN_S, Scope, Wave};
pub use self::set::Detectors;
pub use self::stand_ins::{is_relied_on, slow_numbers_age_s};
pub use self::totals::Totals;
