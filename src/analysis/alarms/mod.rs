//! Conditions in, alarms out. Detectors only say what they see; nothing else raises or ends an alarm.

mod announced;
mod banner;
mod burden;
mod condition;
mod extreme_numbers;
mod lapse;
mod limits;
mod machine;
mod policy;
mod recorded;
mod relayed;
mod reports;
mod rests;
mod rules;
mod sensors;
mod showing;
mod table;
#[cfg(test)]
mod tests;
mod watch;

pub use burden::AlarmBurden;
pub use condition::{Condition, EitherSensor, Evidence};
pub use extreme_numbers::ExtremeNumber;
pub use lapse::Lapse;
pub use limits::{Limits, Numbers};
pub use machine::Alarms;
pub use policy::{AlarmSetting, Loosened};
pub use recorded::{Differences, RecordedAlarms};
pub use relayed::Relayed;
pub use reports::Reports;
pub use rests::Rests;
pub use rules::{RULES, Rule};
pub use sensors::{Use, is_watched, watch_sensors};
pub use showing::{KeptAlarm, Showing};
pub use table::{ASYSTOLE_S, Cause, SLEEP_MODEL};
