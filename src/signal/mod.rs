//! The vocabulary that every other module speaks.

mod alarm;
mod annotation;
mod beat_class;
mod block;
mod clock;
mod entered;
mod even_grid;
mod event;
mod kind;
mod log;
pub mod names;
mod own_alarm;
mod packet;
mod pinned;
mod rank;
mod report;
mod row_clock;
mod sounding;
mod span;
mod spans;
mod text;
mod timed;
mod vital;

pub use self::alarm::{Alarm, AlarmChange, Change, Ended};
pub use self::annotation::{Annotation, Author};
pub use self::beat_class::BeatClass;
pub use self::block::{Block, BlockBuilder, Grid, HIGHEST_RATE_HZ, Slot};
pub use self::clock::{
    Clock, DAY_S, TICK_S, duration_words, format_duration, parse_duration, rough_duration,
};
pub use self::entered::{BloodPressure, Entered, EnteredNumbers};
pub use self::event::{Event, EventId, EventKind, Priority};
pub use self::kind::Kind;
pub use self::log::Log;
pub use self::own_alarm::{
    OwnAlarm, OwnAlarmChange, OwnAlarmKey, OwnAlarmPhase, OwnAlarms, PassedLimit,
};
pub use self::packet::{Action, CuffReading, Fault, FaultKind, Packet};
pub use self::pinned::Pinned;
pub use self::rank::Rank;
pub use self::report::{Origin, Report};
pub use self::row_clock::RowClock;
pub use self::sounding::Sounding;
pub use self::span::Span;
pub use self::spans::Spans;
pub use self::text::{count_of, printable};
pub use self::timed::Timed;
pub use self::vital::{
    Limit, Reading, Reason, SPOT_CHECK_CURRENT_S, Side, Vital, VitalGroup, Vitals,
};
