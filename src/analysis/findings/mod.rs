//! Pure functions from a night's lists to its indices and counts. A review changes the lists, and they run again.

mod agreement;
mod alarm_burden;
mod annotations;
mod breathing;
mod event_burden;
mod heart;
mod hourly;
mod machine_counts;
mod night;
mod oxygen;
mod review;
mod scoring;
mod screening;

pub use self::agreement::Agreement;
pub use self::alarm_burden::AlarmBurden;
pub use self::annotations::Annotations;
pub use self::breathing::{AhiRule, BreathingSoFar, BreathingSummary, LARGE_LEAK_LPM};
#[cfg(test)]
pub use self::heart::Variability;
pub use self::heart::{
    Ectopy, Finding, FindingKind, Grouping, HeartLists, HeartSoFar, HeartSummary, Hour, Rates,
    RhythmAlarm, Withheld,
};
pub use self::hourly::hourly_index;
pub use self::machine_counts::MachineCounts;
pub use self::night::{Findings, NightLists, sleep_so_far};
pub use self::oxygen::OxygenSummary;
pub use self::review::{
    BeatTimes, DipEdit, DipKind, Edit, HeartEdit, Review, ReviewSummary, Reviewed, ReviewedDip,
    SAME_BEAT_S, SignedEdit,
};
#[cfg(feature = "train")]
pub use self::screening::Screening;
#[cfg(test)]
pub use self::screening::{OtherIndices, SleepApnea};
pub use self::screening::{SleepStatus, SleepSummary};
