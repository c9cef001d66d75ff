//! What is worth charting in each snapshot, whatever the protocol.

use std::collections::BTreeMap;

use chrono::{DateTime, FixedOffset};

use super::codes::MEASURES;
use crate::analysis::{BedUse, Status};
use crate::signal::{Alarm, AlarmChange, Change, EventKind, Vital};

/// The first numbers go this soon, whatever the interval, so that a technician sees the link work.
const FIRST_NUMBERS_S: f64 = 5.0;
/// More alarms than can be open at once.
const MOST_REMEMBERED: usize = 256;

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Unique, across restarts too.
    pub id: String,
    pub bed: String,
    pub patient: Option<String>,
    pub is_simulated: bool,
    pub time: DateTime<FixedOffset>,
    pub content: Content,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content {
    Numbers(Vec<(Vital, f32)>),
    Cuff {
        systolic_mmhg: f32,
        diastolic_mmhg: f32,
        mean_mmhg: Option<f32>,
    },
    Alarm(AlarmNews),
}

#[derive(Clone, Debug, PartialEq)]
pub struct AlarmNews {
    pub alarm: Alarm,
    pub change: Change,
    /// The entry that began this alarm, unless it is this one.
    pub first_id: Option<String>,
    /// Whether its cause has gone, and it waits for a person.
    pub is_latched: bool,
    pub is_technical: bool,
    /// Its vital's present value.
    pub value: Option<f32>,
}

impl Entry {
    pub const fn is_alarm(&self) -> bool {
        matches!(self.content, Content::Alarm(_))
    }
}

/// An alarm stays with the patient that it began with.
struct BegunAlarm {
    entry_id: String,
    patient: Option<String>,
    is_technical: bool,
}

pub struct Scribe {
    bed: String,
    run: String,
    numbers_every_s: f64,
    entries: u64,
    numbers_due_s: Option<f64>,
    cuff_s: f64,
    changes_seen: usize,
    begun: BTreeMap<usize, BegunAlarm>,
}

impl Scribe {
    pub fn new(bed: &str, run: &str, numbers_every_s: f64) -> Self {
        Self {
            bed: bed.into(),
            run: run.into(),
            numbers_every_s,
            entries: 0,
            numbers_due_s: None,
            cuff_s: f64::MIN,
            changes_seen: 0,
            begun: BTreeMap::new(),
        }
    }

    pub fn entries(&mut self, status: &Status, is_demo: bool) -> Vec<Entry> {
        let mut entries = Vec::new();
        let seen = std::mem::replace(&mut self.changes_seen, status.alarm_changes.len());
        // A failure to chart cannot be charted.
        for change in status
            .alarm_changes
            .iter_from(seen)
            .filter(|change| change.alarm.kind != EventKind::ExportFailed)
        {
            entries.extend(self.alarm(status, change));
        }
        if status.stay.state == BedUse::Monitoring {
            entries.extend(self.cuff(status));
            entries.extend(self.numbers(status));
        } else {
            self.cuff_s = status.now_s;
        }
        let mut open = status.alarms.iter().chain(&status.resting);
        let is_demonstration =
            open.any(|shown| shown.alarm.kind == EventKind::Demonstration && shown.is_active());
        for entry in &mut entries {
            entry.is_simulated = is_demo || is_demonstration;
        }
        entries
    }

    fn entry(&mut self, status: &Status, time_s: f64, content: Content) -> Option<Entry> {
        let zone = FixedOffset::east_opt(status.clock.utc_offset_s?)?;
        let time = status.clock.at(time_s)?.and_local_timezone(zone).single()?;
        self.entries += 1;
        let patient = if status.stay.state == BedUse::Empty {
            None
        } else {
            status.stay.admission.patient.clone()
        };
        Some(Entry {
            id: format!("{}-{:x}", self.run, self.entries),
            bed: self.bed.clone(),
            patient,
            is_simulated: false,
            time,
            content,
        })
    }

    fn numbers(&mut self, status: &Status) -> Option<Entry> {
        let due_s = *self
            .numbers_due_s
            .get_or_insert(status.now_s + FIRST_NUMBERS_S.min(self.numbers_every_s));
        if status.now_s < due_s {
            return None;
        }
        let number = |vital: Vital| Some((vital, vital.rounded(status.vitals[vital].ok()?)));
        let numbers: Vec<(Vital, f32)> = MEASURES
            .iter()
            .filter_map(|measure| number(measure.vital))
            .collect();
        if numbers.is_empty() {
            return None;
        }
        // It keeps its pace, unless numbers have been away for an interval.
        let next_s = due_s + self.numbers_every_s;
        self.numbers_due_s = Some(if next_s > status.now_s {
            next_s
        } else {
            status.now_s + self.numbers_every_s
        });
        self.entry(
            status,
            status.now_s - status.numbers_age_s.unwrap_or(0.0),
            Content::Numbers(numbers),
        )
    }

    /// A reading of unknown age, or one that is in doubt, is not for the record.
    fn cuff(&mut self, status: &Status) -> Option<Entry> {
        let reading = status.pressure.as_ref()?.readings.last()?;
        if reading.time_s <= self.cuff_s {
            return None;
        }
        self.cuff_s = reading.time_s;
        if reading.age_unknown || reading.quality == Some("poor") {
            return None;
        }
        let pressures = reading.pressures;
        let content = Content::Cuff {
            systolic_mmhg: pressures.systolic_mmhg?,
            diastolic_mmhg: pressures.diastolic_mmhg?,
            mean_mmhg: pressures.mean_mmhg,
        };
        self.entry(status, reading.time_s, content)
    }

    fn alarm(&mut self, status: &Status, change: &AlarmChange) -> Option<Entry> {
        let alarm = &change.alarm;
        let shown = status
            .alarms
            .iter()
            .find(|shown| shown.alarm.id == alarm.id);
        let begun = self.begun.get(&alarm.id);
        let is_technical = shown
            .map(|shown| shown.row.is_technical)
            .or(begun.map(|begun| begun.is_technical));
        let news = AlarmNews {
            alarm: alarm.clone(),
            change: change.change,
            first_id: begun.map(|begun| begun.entry_id.clone()),
            is_latched: alarm.end_s.is_some() && !alarm.silenced && shown.is_some(),
            is_technical: is_technical.unwrap_or(alarm.vital.is_none()),
            value: alarm
                .vital
                .and_then(|vital| Some(vital.rounded(status.vitals[vital].ok()?))),
        };
        let is_technical = news.is_technical;
        let mut entry = self.entry(status, change.time_s, Content::Alarm(news))?;
        let begun = self.begun.entry(alarm.id).or_insert_with(|| BegunAlarm {
            entry_id: entry.id.clone(),
            patient: entry.patient.clone(),
            is_technical,
        });
        entry.patient.clone_from(&begun.patient);
        if self.begun.len() > MOST_REMEMBERED {
            self.begun.pop_first();
        }
        Some(entry)
    }
}
