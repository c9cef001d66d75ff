//! From samples to alarms and findings, in five floors. Nothing here does I/O.

mod alarms;
mod detectors;
mod engine;
mod findings;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod vocabulary;

pub use self::alarms::{Alarms, Loosened, Occurrence, Showing};
#[cfg(feature = "train")]
pub use self::detectors::heart::beats;
#[cfg(feature = "train-rhythm")]
pub use self::detectors::heart::rows as beat_rows;
pub use self::detectors::heart::{HeartStatus, Strip, StripWave};
pub use self::detectors::{
    Bin, DEFLATION_SHOWN_S, Deflation, Episode, OxygenStatus, Pace, PressureReading,
    PressureStatus, RIGHT_PACE_MMHG_PER_S, SCOPE_SPAN_S, Scope, Wave,
};
#[cfg(feature = "train")]
pub use self::detectors::{model_file, sleep};
pub use self::engine::{
    Admission, ArterialSummary, BedUse, CapnographySummary, Correction, Engine, Excursion,
    Handover, HandoverRow, KeptStay, Status, StayOpening, Summary, TemperatureSummary,
};
#[cfg(feature = "train")]
pub use self::findings::Screening;
pub use self::findings::{
    AhiRule, BeatTimes, BreathingSummary, DipEdit, DipKind, Ectopy, Edit, Finding, FindingKind,
    Grouping, HeartEdit, HeartSoFar, HeartSummary, Hour, LARGE_LEAK_LPM, MachineCounts, NightLists,
    OxygenSummary, Rates, Review, Reviewed, ReviewedDip, SAME_BEAT_S, SignedEdit, SleepStatus,
    Withheld,
};
pub use self::vocabulary::{
    AlarmSetting, ApneaRule, ApneaType, Beat, BpMethod, BreathEvent, CareArea, Cause, Condition,
    CuffRange, DensitySettings, EventType, Evidence, Exclusion, Logbook, Profile, RULES, Rule,
    Settings,
};
