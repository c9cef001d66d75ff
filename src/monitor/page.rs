//! What an alarm command reads: the keys of an event, and then the notice.

use serde::Serialize;

use crate::network::Notice;
use crate::signal::{AlarmChange, Clock, Priority};

#[derive(Clone, Debug, Serialize)]
pub struct Page {
    time_s: f64,
    kind: String,
    pub priority: Priority,
    pub text: String,
    #[serde(flatten)]
    pub notice: Notice,
}

impl Page {
    pub fn new(time_s: f64, notice: Notice) -> Self {
        let alarm = &notice.alarm;
        Self {
            time_s,
            kind: alarm.kind.clone(),
            priority: alarm.priority,
            text: alarm.text.clone(),
            notice,
        }
    }

    pub fn of_bed(bed: &str, clock: Clock, change: &AlarmChange) -> Self {
        Self::new(change.time_s, Notice::new(Some(bed), clock, change))
    }
}
