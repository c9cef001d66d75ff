//! Conditions in, alarms out. Detectors only say what they see; nothing else raises or ends an alarm.

mod announced;
mod banner;
mod kinship;
mod known;
mod limits;
mod machine;
mod occurrence;
mod policy;
mod record;
mod recorded;
mod relayed;
mod reports;
mod rests;
mod sensors;
mod table;
#[cfg(test)]
mod tests;
mod wait;
mod watch;
mod wording;

pub use self::banner::Showing;
pub use self::limits::Limits;
pub use self::machine::{Alarms, KeptAlarm, Restart};
pub use self::occurrence::Occurrence;
pub use self::policy::{Loosened, PauseDelays};
pub use self::recorded::{Differences, RecordedAlarms};
pub use self::relayed::Relayed;
pub use self::reports::Reports;
pub use self::rests::Rests;
pub use self::sensors::{is_watched, watch_sensors};
pub use self::table::Row;
