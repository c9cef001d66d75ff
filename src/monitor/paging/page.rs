//! What an alarm command reads: the keys of an event, and then the notice.

use serde::Serialize;

use crate::network::Notice;
use crate::signal::{Alarm, AlarmChange, Change, Clock, EventKind, Priority};

/// Tells one alarm from all others: the run that raised it, and its id there.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct AlarmKey {
    run: String,
    id: usize,
}

#[derive(Clone, Debug, Serialize)]
pub struct Page {
    time_s: f64,
    kind: String,
    pub priority: Priority,
    pub text: String,
    #[serde(flatten)]
    pub notice: Notice,
    /// For how long nobody has answered, in a page that is repeated for that reason.
    #[serde(skip_serializing_if = "Option::is_none")]
    unanswered_s: Option<f64>,
    #[serde(skip)]
    pub key: AlarmKey,
}

impl Page {
    /// `run` is that of the bed or the station whose alarm it is.
    pub fn new(time_s: f64, notice: Notice, run: &str) -> Self {
        let alarm = &notice.alarm;
        Self {
            time_s,
            kind: alarm.kind.clone(),
            priority: alarm.priority,
            text: alarm.text.clone(),
            key: AlarmKey {
                run: run.into(),
                id: alarm.id,
            },
            unanswered_s: None,
            notice,
        }
    }

    pub fn of_bed(bed: &str, clock: Clock, change: &AlarmChange) -> Self {
        Self::new(change.time_s, Notice::new(Some(bed), clock, change), "")
    }

    /// It has the shape of any other, with an id that no alarm has.
    pub fn test(bed: Option<&str>, clock: Clock, time_s: f64) -> Self {
        let alarm = Alarm {
            id: 0,
            priority: Priority::Low,
            ..Alarm::new(
                EventKind::TestPage,
                time_s,
                "This is a test page. Nobody needs to come",
            )
        };
        let change = AlarmChange {
            time_s: alarm.raised_s,
            change: Change::Raised,
            alarm,
        };
        Self::new(change.time_s, Notice::new(bed, clock, &change), "")
    }

    pub fn repeated(&self, unanswered_s: f64) -> Self {
        let notice = Notice {
            change: Change::Reminder,
            ..self.notice.clone()
        };
        Self {
            notice,
            unanswered_s: Some(unanswered_s.round()),
            ..self.clone()
        }
    }

    pub const fn is_active(&self) -> bool {
        self.notice.alarm.end_s.is_none()
    }

    pub const fn is_answered(&self) -> bool {
        self.notice.alarm.silenced
    }
}
