//! Streaming detectors, alarms, and the engine that runs them. Nothing here does I/O.

mod alarms;
mod breathing;
mod care_area;
mod circulation;
mod detectors;
mod engine;
mod faults;
mod heart;
mod holes;
mod logbook;
mod machine_counts;
pub mod model_file;
mod oximeters;
mod oxygen;
mod pressure;
mod profile;
mod pulse;
mod results;
mod scope;
mod scored_events;
mod scoring;
mod settings;
pub mod sleep;
#[cfg(test)]
mod sleep_study_tests;
mod stand_ins;
mod stay;
mod tallies;
#[cfg(test)]
mod testing;
#[cfg(test)]
mod tests;
mod track;
mod trends;
#[cfg(test)]
mod ward_tests;

pub use alarms::{
    AlarmSetting, Alarms, Cause, Condition, Evidence, Loosened, RULES, Rule, Showing,
};
pub use breathing::{AhiRule, ApneaType, BreathingSummary, LARGE_LEAK_LPM};
pub use care_area::CareArea;
pub use engine::Engine;
#[cfg(feature = "train-rhythm")]
pub use heart::rhythm::examples as rhythm_examples;
#[cfg(feature = "train")]
pub use heart::rhythm::{features as rhythm_features, model as rhythm_model};
pub use heart::{BeatClass, HeartStatus, HeartSummary, Strip, StripWave};
pub use logbook::Logbook;
pub use machine_counts::MachineCounts;
pub use oxygen::{Episode, OxygenStatus, OxygenSummary};
pub use pressure::{BpMethod, CuffRange, DensitySettings, PressureReading};
pub use profile::Profile;
pub use results::{Status, Summary};
pub use scope::{SCOPE_SPAN_S, Wave};
pub use scoring::review::{Edit, Review, Reviewed, SignedEdit};
pub use scoring::{BreathEvent, EventType, Exclusion, Scoring};
pub use settings::{ApneaRule, Settings};
pub use stay::{Admission, BedUse, Correction, Handover, KeptStay, StayOpening};
pub use tallies::{ArterialSummary, CapnographySummary, TemperatureSummary};

/// An hourly index from less signal than this would mislead.
const LEAST_INDEXED_S: f64 = 600.0;

fn hourly_index(amount: f64, valid_s: f64) -> Option<f64> {
    (valid_s >= LEAST_INDEXED_S).then(|| 3600.0 * amount / valid_s + 0.0)
}
