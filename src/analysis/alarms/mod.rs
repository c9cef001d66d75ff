//! Conditions in, alarms out. Detectors only say what they see; nothing else raises or ends an alarm.

mod banner;
mod condition;
mod limits;
mod machine;
mod recorded;
mod reports;
mod rules;
mod sensors;
mod table;
#[cfg(test)]
mod tests;

pub use condition::{Condition, Evidence};
pub use limits::Limits;
pub use machine::{Alarms, Showing};
pub use recorded::{Differences, RecordedAlarms};
pub use reports::Reports;
pub use rules::{RULES, Rule};
pub use sensors::{Use, watch_sensors};
pub use table::{ASYSTOLE_S, Cause};
