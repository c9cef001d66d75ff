//! The station's list of what has happened, in the order of its times.

use std::collections::VecDeque;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

use crate::network::{AlarmMessage, Notice, OccurrencesMessage, StripMessage, ThinnedStrip};
use crate::signal::{Change, Priority};

pub const MOST_LINES: usize = 5000;
/// Older lines lose theirs. Each takes about 3 kB.
const MOST_STRIPS: usize = 500;

/// The moment of an alarm that a line tells of. Every station names it alike, however it has heard of it.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Moment {
    /// By the bed's clock.
    time_ms: i64,
    alarm_id: usize,
    step: Step,
    run: String,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Step {
    /// It was raised, came back, got worse or changed its name.
    Call,
    Acknowledgement,
    End,
}

impl Moment {
    fn new(run: &str, alarm_id: usize, time_s: f64, step: Step) -> Self {
        Self {
            time_ms: (1000.0 * time_s).round() as i64,
            alarm_id,
            step,
            run: run.into(),
        }
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct HistoryLine {
    /// By the station's clock. A line of an earlier station has a negative time.
    pub time_s: f64,
    pub entry: HistoryEntry,
}

/// The history's file stores this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct HistoryEntry {
    pub bed: Option<String>,
    /// Tells its stay from the bed's others, where the bed has said which it is.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub admitted_utc: Option<String>,
    pub priority: Priority,
    pub text: String,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    moment: Option<Moment>,
    /// Once it is known. The text then gives it too.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    length_s: Option<f64>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub strip: Option<Arc<ThinnedStrip>>,
}

impl HistoryEntry {
    const fn new(bed: Option<String>, priority: Priority, text: String) -> Self {
        Self {
            bed,
            admitted_utc: None,
            priority,
            text,
            moment: None,
            length_s: None,
            strip: None,
        }
    }

    /// Takes what another word of the same moment adds. Returns whether that is anything.
    fn complete(&mut self, other: Self) -> bool {
        let has_new_length = other.length_s.is_some() && other.length_s != self.length_s;
        let has_new_strip = other.strip.is_some() && self.strip.is_none();
        if has_new_length {
            self.length_s = other.length_s;
            self.text = other.text;
            self.priority = self.priority.max(other.priority);
        }
        if has_new_strip {
            self.strip = other.strip;
        }
        has_new_length || has_new_strip
    }
}

#[derive(Clone, Debug, Default)]
pub struct WardLog {
    pub lines: VecDeque<HistoryLine>,
    /// For the station to take away and store.
    pub(super) unstored: Vec<HistoryLine>,
}

impl WardLog {
    pub fn note(&mut self, time_s: f64, bed: Option<&str>, text: String) {
        self.push(
            time_s,
            HistoryEntry::new(bed.map(String::from), Priority::Info, text),
        );
    }

    pub fn add(&mut self, time_s: f64, message: &AlarmMessage) {
        let Notice {
            bed, change, alarm, ..
        } = &message.notice;
        let (step, words) = match (change, alarm.ended.as_deref()) {
            (Change::Raised, _) => (Step::Call, ""),
            (Change::Escalated, _) => (Step::Call, "Worse: "),
            (Change::Renamed, _) => (Step::Call, "Now: "),
            (Change::Reminder, _) => (Step::Call, "Still: "),
            (Change::Acknowledged, _) => (Step::Acknowledgement, "Acknowledged: "),
            (Change::Ended, Some("signal_lost")) => (Step::End, "No longer measured: "),
            (Change::Ended, Some("superseded")) => (Step::End, "Gave way to another: "),
            (Change::Ended, Some("withdrawn")) => (Step::End, "Withdrawn: "),
            (Change::Ended, _) => (Step::End, "Ended: "),
        };
        let priority = if step == Step::Call {
            alarm.priority
        } else {
            Priority::Info
        };
        let entry = HistoryEntry {
            admitted_utc: message.admitted_utc.clone(),
            moment: Some(Moment::new(&message.run, alarm.id, message.time_s, step)),
            ..HistoryEntry::new(bed.clone(), priority, format!("{words}{}", alarm.text))
        };
        self.push(time_s, entry);
    }

    /// `station_time_s` gives a time of the bed by the station's clock.
    pub(super) fn add_occurrences(
        &mut self,
        message: OccurrencesMessage,
        station_time_s: impl Fn(f64) -> f64,
    ) {
        for occurrence in message.occurrences {
            let words = if occurrence.is_return { "Again: " } else { "" };
            let text = format!("{words}{}", occurrence.text);
            let entry = HistoryEntry {
                admitted_utc: message.admitted_utc.clone(),
                moment: Some(Moment::new(
                    &message.run,
                    occurrence.alarm_id,
                    occurrence.raised_s,
                    Step::Call,
                )),
                length_s: occurrence.length_s,
                ..HistoryEntry::new(Some(message.bed.clone()), occurrence.priority, text)
            };
            self.push(station_time_s(occurrence.raised_s), entry);
        }
    }

    pub(super) fn add_strip(&mut self, message: StripMessage, station_time_s: impl Fn(f64) -> f64) {
        let raised_s = message.strip.raised_s;
        let entry = HistoryEntry {
            admitted_utc: message.admitted_utc,
            moment: Some(Moment::new(
                &message.run,
                message.alarm_id,
                raised_s,
                Step::Call,
            )),
            strip: Some(message.strip.into()),
            ..HistoryEntry::new(Some(message.bed), message.priority, message.text)
        };
        self.push(station_time_s(raised_s), entry);
    }

    fn push(&mut self, time_s: f64, entry: HistoryEntry) {
        let changed = self.insert(HistoryLine { time_s, entry });
        self.unstored.extend(changed);
    }

    /// A change that a bed could not send at once goes where it belongs. Returns the line, unless it was known whole.
    pub(super) fn insert(&mut self, line: HistoryLine) -> Option<HistoryLine> {
        let has_strip = line.entry.strip.is_some();
        let is_same = |known: &&mut HistoryLine| {
            line.entry.moment.is_some() && known.entry.moment == line.entry.moment
        };
        let changed = match self.lines.iter_mut().rev().find(is_same) {
            Some(known) => known.entry.complete(line.entry).then(|| known.clone()),
            None => {
                let position = self
                    .lines
                    .partition_point(|other| other.time_s <= line.time_s);
                self.lines.insert(position, line.clone());
                Some(line)
            }
        };
        if self.lines.len() > MOST_LINES {
            self.lines.pop_front();
        }
        if has_strip {
            let with_strips = self
                .lines
                .iter_mut()
                .rev()
                .filter(|own| own.entry.strip.is_some());
            with_strips
                .skip(MOST_STRIPS)
                .for_each(|old| old.entry.strip = None);
        }
        changed
    }
}
