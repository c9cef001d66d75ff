//! The station's list of what has happened, in the order of its times.

use std::collections::VecDeque;

use crate::network::{AlarmMessage, Notice};
use crate::signal::{Change, Priority};

pub const MOST_LINES: usize = 5000;

#[derive(Clone, Debug, PartialEq)]
pub struct HistoryLine {
    /// By the station's clock. A line of an earlier station has a negative time.
    pub time_s: f64,
    pub bed: Option<String>,
    /// Tells its stay from the bed's others, where the bed has said which it is.
    pub admitted_utc: Option<String>,
    pub priority: Priority,
    pub text: String,
}

#[derive(Clone, Debug, Default)]
pub struct WardLog {
    pub lines: VecDeque<HistoryLine>,
    /// For the station to take away and store.
    pub(super) unstored: Vec<HistoryLine>,
}

impl WardLog {
    pub fn note(&mut self, time_s: f64, bed: Option<&str>, text: String) {
        self.push(HistoryLine {
            time_s,
            bed: bed.map(String::from),
            admitted_utc: None,
            priority: Priority::Info,
            text,
        });
    }

    pub fn add(&mut self, time_s: f64, message: &AlarmMessage) {
        let Notice {
            bed, change, alarm, ..
        } = &message.notice;
        let (priority, words) = match (change, alarm.ended.as_deref()) {
            (Change::Raised, _) => (alarm.priority, ""),
            (Change::Escalated, _) => (alarm.priority, "Worse: "),
            (Change::Renamed, _) => (alarm.priority, "Now: "),
            (Change::Reminder, _) => (alarm.priority, "Still: "),
            (Change::Acknowledged, _) => (Priority::Info, "Acknowledged: "),
            (Change::Ended, Some("signal_lost")) => (Priority::Info, "No longer measured: "),
            (Change::Ended, Some("superseded")) => (Priority::Info, "Gave way to another: "),
            (Change::Ended, Some("withdrawn")) => (Priority::Info, "Withdrawn: "),
            (Change::Ended, _) => (Priority::Info, "Ended: "),
        };
        self.push(HistoryLine {
            time_s,
            bed: bed.clone(),
            admitted_utc: message.admitted_utc.clone(),
            priority,
            text: format!("{words}{}", alarm.text),
        });
    }

    fn push(&mut self, line: HistoryLine) {
        self.unstored.push(line.clone());
        self.insert(line);
    }

    /// A change that a bed could not send at once goes where it belongs.
    pub(super) fn insert(&mut self, line: HistoryLine) {
        let position = self
            .lines
            .partition_point(|other| other.time_s <= line.time_s);
        self.lines.insert(position, line);
        if self.lines.len() > MOST_LINES {
            self.lines.pop_front();
        }
    }
}
