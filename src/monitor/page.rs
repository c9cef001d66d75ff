//! An alarm's change as other programs are given it.

use serde::Serialize;

use crate::signal::{Alarm, AlarmChange, Change, Clock, EventKind, Priority};

/// Which bed and when, with the change.
#[derive(Clone, Debug, Serialize)]
pub struct Notice {
    pub bed: String,
    pub utc: Option<String>,
    pub change: Change,
    pub alarm: Alarm,
}

impl Notice {
    pub fn new(bed: &str, clock: Clock, change: &AlarmChange) -> Self {
        Self { bed: bed.into(), utc: clock.utc(change.time_s), change: change.change, alarm: change.alarm.clone() }
    }
}

/// What an alarm command reads: the keys of an event, and then the notice.
#[derive(Clone, Debug, Serialize)]
pub struct Page {
    time_s: f64,
    kind: EventKind,
    pub priority: Priority,
    pub text: String,
    #[serde(flatten)]
    pub notice: Notice,
}

impl Page {
    pub fn new(bed: &str, clock: Clock, change: &AlarmChange) -> Self {
        let Alarm { kind, priority, ref text, .. } = change.alarm;
        Self { time_s: change.time_s, kind, priority, text: text.clone(), notice: Notice::new(bed, clock, change) }
    }
}
