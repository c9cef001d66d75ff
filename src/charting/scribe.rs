//! What is worth charting in each snapshot, whatever the protocol.

use std::collections::BTreeMap;

use chrono::FixedOffset;

use super::codes::MEASURES;
use super::entry::{AlarmNews, Content, Entry};
use crate::analysis::{BedUse, Status};
use crate::monitor::{Live, Owner};
use crate::signal::{Alarm, AlarmChange, Change, Ended, EventKind, Vital};

/// The first numbers go this soon, whatever the interval, so that a technician sees the link work.
const FIRST_NUMBERS_S: f64 = 5.0;
/// A conflict has raised its own alarm within this long.
const CONFLICT_S: f64 = 5.0;

pub struct Scribe {
    bed: String,
    run: String,
    numbers_every_s: f64,
    entries: u64,
    numbers_due_s: Option<f64>,
    cuff_s: f64,
    entered_seen: usize,
    changes_seen: usize,
    /// The last entry of each alarm whose record is open, by the alarm's id.
    begun: BTreeMap<usize, Entry>,
    /// The same as an earlier run left them, until the first snapshot shows which go on.
    inherited: Vec<Entry>,
    /// Whose the last entries were, when that was last certain.
    owner: Owner,
    doubt_since_s: Option<f64>,
}

fn is_open(last: &Entry) -> bool {
    last.alarm().is_some_and(|news| !news.closes())
}

/// An alarm gets a new id from a restart.
fn is_same_alarm(earlier: &Alarm, taken_up: &Alarm) -> bool {
    let has_own_words = earlier.kind == EventKind::DeviceAlarm;
    earlier.kind == taken_up.kind
        && earlier.vital == taken_up.vital
        && earlier.from_device == taken_up.from_device
        && (!has_own_words || earlier.text == taken_up.text)
}

impl Scribe {
    /// `inherited` is what [`Self::open_alarms`] gave in the last run.
    pub fn new(bed: &str, run: &str, numbers_every_s: f64, inherited: Vec<Entry>) -> Self {
        Self {
            bed: bed.into(),
            run: run.into(),
            numbers_every_s,
            entries: 0,
            numbers_due_s: None,
            cuff_s: f64::MIN,
            entered_seen: 0,
            changes_seen: 0,
            begun: BTreeMap::new(),
            inherited,
            owner: Owner::default(),
            doubt_since_s: None,
        }
    }

    /// The last entry of each alarm that a receiver has been told of, and not of its end.
    pub fn open_alarms(&self) -> Vec<Entry> {
        let all = self.begun.values().chain(&self.inherited);
        all.filter(|last| is_open(last)).cloned().collect()
    }

    pub fn entries(&mut self, status: &Status, live: &Live) -> Vec<Entry> {
        let owner = live.owners.present();
        let mut entries = self.take_up_inherited(status, &owner);
        let seen = std::mem::replace(&mut self.changes_seen, status.alarm_changes.len());
        for index in seen..self.changes_seen {
            // A failure to chart cannot be charted.
            if let Some(change) = status.alarm_changes.get(index)
                && change.alarm.kind != EventKind::ExportFailed
            {
                entries.extend(self.alarm(status, change, &live.owners.of_change(index)));
            }
        }
        // An alarm can leave with no change of its own, as a latched one does at a discharge.
        let is_gone = |id: &usize, _: &mut Entry| !status.open_alarm_ids.contains(id);
        let gone = Vec::from_iter(self.begun.extract_if(.., is_gone));
        entries.extend(
            gone.iter()
                .filter_map(|(_, last)| self.end_of(last, status)),
        );
        if status.stay.state == BedUse::Monitoring && !owner.is_in_doubt {
            entries.extend(self.cuff(status, &owner));
            entries.extend(self.numbers(status, &owner));
        } else {
            self.cuff_s = status.now_s;
        }
        entries.extend(self.entered(status, &owner));
        self.doubt_since_s = owner
            .is_in_doubt
            .then(|| self.doubt_since_s.unwrap_or(status.now_s));
        let mut open = status.alarms.iter().chain(&status.resting);
        let is_demonstration =
            open.any(|shown| shown.alarm.kind == EventKind::Demonstration && shown.is_active());
        for entry in entries.iter_mut().chain(self.begun.values_mut()) {
            entry.is_simulated |= live.is_demo || is_demonstration;
        }
        entries
    }

    /// Whether numbers are held back for a doubt about the patient that no alarm tells of.
    pub fn withholds_unseen(&self, status: &Status) -> bool {
        let mut shown = status.alarms.iter();
        self.doubt_since_s
            .is_some_and(|since_s| status.now_s - since_s >= CONFLICT_S)
            && !shown
                .any(|shown| shown.alarm.kind == EventKind::PatientConflict && shown.is_active())
    }

    /// An alarm that the stay has kept goes on under its first id. Returns the ends of the others.
    fn take_up_inherited(&mut self, status: &Status, owner: &Owner) -> Vec<Entry> {
        let opened_s = status
            .alarm_changes
            .get(0)
            .map_or(status.now_s, |first| first.time_s);
        let mut ends = Vec::new();
        for last in std::mem::take(&mut self.inherited) {
            let goes_on = |alarm: &&Alarm| {
                alarm.raised_s < opened_s
                    && !self.begun.contains_key(&alarm.id)
                    && last.admitted_utc == owner.admission.admitted_utc
                    && last
                        .alarm()
                        .is_some_and(|news| is_same_alarm(&news.alarm, alarm))
            };
            match status.alarm_records.iter().find(goes_on) {
                Some(alarm) => _ = self.begun.insert(alarm.id, last),
                None => ends.extend(self.end_of(&last, status)),
            }
        }
        ends
    }

    /// For a monitor that a person has stopped, which may never run again.
    pub fn end_all(&mut self, status: &Status) -> Vec<Entry> {
        let begun = std::mem::take(&mut self.begun);
        begun
            .values()
            .filter_map(|last| self.end_of(last, status))
            .collect()
    }

    /// `None` if the receiver has been told of the end.
    fn end_of(&mut self, last: &Entry, status: &Status) -> Option<Entry> {
        let mut news = last.alarm().filter(|news| !news.closes())?.clone();
        news.alarm.end_s.get_or_insert(status.now_s);
        news.alarm.ended.get_or_insert(Ended::Withdrawn);
        news.first_id = last.alarm_id().map(String::from);
        news.change = Change::Ended;
        news.is_latched = false;
        news.value = None;
        let end = self.entry(
            status,
            status.now_s,
            &Owner::default(),
            Content::Alarm(news),
        )?;
        Some(Entry {
            id: end.id,
            time: end.time,
            content: end.content,
            ..last.clone()
        })
    }

    /// Follows a label that has been given, mended or confirmed. An alarm that goes on is ended under the
    /// earlier one and begun again. `relabel_unsent` mends what has not left yet, and returns the ids of those alarms.
    pub fn follow_label(
        &mut self,
        status: &Status,
        live: &Live,
        relabel_unsent: impl FnOnce(&Owner) -> Vec<String>,
    ) -> Vec<Entry> {
        let owner = live.owners.present();
        let Some(label) = owner.certain_label() else {
            return Vec::new();
        };
        let is_new = self.owner != owner;
        let unsent = if is_new {
            relabel_unsent(&owner)
        } else {
            Vec::new()
        };
        self.owner.clone_from(&owner);
        let is_misplaced = |_: &usize, last: &mut Entry| {
            if last
                .alarm_id()
                .is_some_and(|id| unsent.iter().any(|own| own == id))
            {
                last.patient = Some(label.into());
            }
            let is_patients = last.alarm().is_some_and(|news| !news.is_technical);
            last.admitted_utc == owner.admission.admitted_utc
                && last.patient.as_deref() != Some(label)
                && (last.patient.is_some() || is_patients)
        };
        let mut entries = Vec::new();
        for (id, last) in Vec::from_iter(self.begun.extract_if(.., is_misplaced)) {
            entries.extend(self.end_of(&last, status));
            let Some(shown) = status.alarms.iter().find(|shown| shown.alarm.id == id) else {
                continue;
            };
            let change = AlarmChange {
                time_s: status.now_s,
                change: Change::Raised,
                alarm: shown.alarm.clone(),
            };
            let start = self.alarm(status, &change, &owner);
            entries.extend(start.map(|start| Entry {
                is_simulated: last.is_simulated,
                ..start
            }));
        }
        entries
    }

    fn entry(
        &mut self,
        status: &Status,
        time_s: f64,
        owner: &Owner,
        content: Content,
    ) -> Option<Entry> {
        let zone = FixedOffset::east_opt(status.clock.utc_offset_s?)?;
        let time = status.clock.at(time_s)?.and_local_timezone(zone).single()?;
        self.entries += 1;
        Some(Entry {
            id: format!("{}-{:x}", self.run, self.entries),
            bed: self.bed.clone(),
            admitted_utc: owner.admission.admitted_utc.clone(),
            patient: owner.certain_label().map(String::from),
            is_simulated: false,
            time,
            content,
        })
    }

    fn numbers(&mut self, status: &Status, owner: &Owner) -> Option<Entry> {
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
            owner,
            Content::Numbers(numbers),
        )
    }

    /// A reading of unknown age, or one that is in doubt, is not for the record.
    fn cuff(&mut self, status: &Status, owner: &Owner) -> Option<Entry> {
        let reading = status.pressure_readings().rfind(|own| !own.is_entered)?;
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
        self.entry(status, reading.time_s, owner, content)
    }

    /// The monitor takes no entry while the patient is in doubt, and a status holds those of one stay.
    fn entered(&mut self, status: &Status, owner: &Owner) -> Vec<Entry> {
        let seen = std::mem::replace(&mut self.entered_seen, status.entered.len());
        let new = (seen..self.entered_seen).filter_map(|index| status.entered.get(index));
        new.filter_map(|own| self.entry(status, own.time_s, owner, Content::Entered(own.entered)))
            .collect()
    }

    fn alarm(&mut self, status: &Status, change: &AlarmChange, owner: &Owner) -> Option<Entry> {
        let alarm = &change.alarm;
        let last = self.begun.get(&alarm.id);
        if last.is_none() && alarm.end_s.is_some() && !change.change.sounds() {
            // The receiver has nothing to end.
            return None;
        }
        let shown = status
            .alarms
            .iter()
            .find(|shown| shown.alarm.id == alarm.id);
        let is_technical = shown
            .map(|shown| shown.row.is_technical)
            .or(last.and_then(Entry::alarm).map(|news| news.is_technical));
        // The present numbers are no part of an earlier patient's alarm, nor of one whose patient is in doubt.
        let has_own_numbers = owner.admission.admitted_utc == status.stay.admission.admitted_utc
            && self.doubt_since_s.is_none()
            && !owner.is_in_doubt;
        let value = |vital: Vital| Some(vital.rounded(status.vitals[vital].ok()?));
        let news = AlarmNews {
            alarm: alarm.clone(),
            change: change.change,
            first_id: last.and_then(Entry::alarm_id).map(String::from),
            is_latched: alarm.end_s.is_some() && !alarm.silenced && shown.is_some(),
            is_technical: is_technical.unwrap_or(alarm.vital.is_none()),
            value: if has_own_numbers {
                alarm.vital.and_then(value)
            } else {
                None
            },
        };
        let mut entry = self.entry(status, change.time_s, owner, Content::Alarm(news))?;
        // An alarm stays with the patient that it began with.
        if let Some(last) = self.begun.get(&alarm.id) {
            entry.patient.clone_from(&last.patient);
            entry.admitted_utc.clone_from(&last.admitted_utc);
            entry.is_simulated = last.is_simulated;
        }
        self.begun.insert(alarm.id, entry.clone());
        Some(entry)
    }
}
