//! What every floor of the analysis speaks of: settings, tracks, conditions, beats and scored events.

mod alarm_setting;
mod beat;
mod breath_event;
mod care_area;
mod cause;
mod condition;
mod desaturation;
mod left_out;
mod limit_rules;
mod logbook;
mod numbers;
mod pressure_settings;
mod profile;
mod series;
mod settings;
mod track;

pub use self::alarm_setting::{AlarmSetting, ChosenPriority};
pub use self::beat::{Beat, LONG_GAP_S, PAUSE_S, TemplateId, Timing};
pub use self::breath_event::{ApneaType, BreathEvent, EventType, Hypopnea, in_order};
pub use self::care_area::CareArea;
pub use self::cause::{ASYSTOLE_S, Cause};
pub use self::condition::{Condition, EitherSensor, Evidence, WaitRequest};
pub use self::desaturation::{Desaturation, SLACK_PCT};
pub use self::left_out::{Exclusion, LeftOut, disjoint, exclusion_at, without};
pub use self::limit_rules::{RULES, Rule};
pub use self::logbook::Logbook;
pub use self::numbers::Numbers;
pub use self::pressure_settings::{
    BpMethod, CuffRange, DensitySettings, INFLATED_MMHG, PressureSettings,
};
pub use self::profile::Profile;
pub use self::series::{Fall, SLACK_S, Series};
pub use self::settings::{ApneaRule, Settings};
pub use self::track::{Excuse, Outage, Track, TrackItem, Use};
