//! The vocabulary that every other module speaks.

mod alarm;
mod block;
mod clock;
mod even_grid;
mod event;
mod kind;
mod log;
pub mod names;
mod own_alarm;
mod packet;
mod rank;
mod row_clock;
mod span;
mod text;
mod timed;
mod vital;

pub use alarm::{Alarm, AlarmChange, Change, Ended};
pub use block::{Block, BlockBuilder, Grid, Slot};
pub use clock::{Clock, DAY_S, TICK_S, format_duration, parse_duration, rough_duration};
pub use event::{Event, EventKind, MACHINE_AUTHOR, Priority};
pub use kind::Kind;
pub use log::Log;
pub use own_alarm::{OwnAlarm, OwnAlarmChange, OwnAlarmKey, OwnAlarmPhase, OwnAlarms};
pub use packet::{Action, CuffReading, Fault, FaultKind, Packet, Report};
pub use rank::Rank;
pub use row_clock::RowClock;
pub use span::Span;
pub use text::{count_of, printable};
pub use timed::Timed;
pub use vital::{Limit, Reading, Reason, Side, Vital, VitalGroup, Vitals};
