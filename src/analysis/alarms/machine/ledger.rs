//! The lists that outlast an alarm, and that screens, recordings and pagers read.

use crate::analysis::alarms::occurrence::Occurrence;
use crate::analysis::alarms::record::Record;
use crate::analysis::alarms::rests::Rests;
use crate::analysis::alarms::table::{Recurrence, Row};
use crate::analysis::vocabulary::Cause;
use crate::signal::{Alarm, AlarmChange, Change, Event, Log, Priority};

/// A condition that returns within this long is the same problem.
pub const RECURRENCE_S: f64 = 300.0;
/// A broker that has been away may still want this many changes, however old they are.
const KEPT_CHANGES: usize = 4096;

#[derive(Clone, Debug, Default)]
pub struct Ledger {
    /// Every alarm as it stands now, in the order raised.
    pub records: Log<Alarm>,
    pub changes: Log<AlarmChange>,
    pub rests: Rests,
    pub occurrences: Log<Occurrence>,
    pub sound_paused_until_s: Option<f64>,
    /// When each fault of the equipment was last mended.
    mended: Vec<(Cause, f64)>,
}

impl Ledger {
    /// For the next patient. The numbering goes on, since stations and pagers tell alarms apart by it.
    pub(super) fn continued(self) -> Self {
        Self {
            records: Log::starting_at(self.records.len()),
            changes: self.changes,
            occurrences: Log::starting_at(self.occurrences.len()),
            ..Self::default()
        }
    }

    pub(super) fn next_id(&self) -> usize {
        self.records.len() + 1
    }

    pub(super) fn store(&mut self, record: &Record) {
        if let Some(stored) = self.records.get_mut(record.alarm.id - 1) {
            stored.clone_from(&record.alarm);
        }
    }

    pub(super) fn publish(&mut self, record: &mut Record, change: Change, now_s: f64) {
        self.store(record);
        if change.sounds() {
            record.note_call(now_s);
        }
        if !matches!(change, Change::Ended | Change::Renamed) {
            record.changed_s = now_s;
        }
        if matches!(change, Change::Raised | Change::Escalated)
            && record.alarm.priority == Priority::High
        {
            // A pause was granted for what was known then, not for this.
            self.sound_paused_until_s = None;
        }
        self.changes.push(AlarmChange {
            time_s: Event::round_time(now_s),
            change,
            alarm: record.alarm.clone(),
        });
    }

    pub(super) fn remind(&mut self, record: &mut Record, now_s: f64) {
        record.sound_again();
        self.publish(record, Change::Reminder, now_s);
    }

    /// Whether the record of a stretch that began at `onset_s`, and has just ended, stays open for a return.
    pub(super) fn may_return(&mut self, cause: Cause, row: &Row, onset_s: f64, now_s: f64) -> bool {
        match row.recurrence {
            Recurrence::SameAlarm => true,
            Recurrence::NewAlarm => false,
            Recurrence::SameAlarmOnceRepeated => {
                let earlier = self.mended.iter().position(|&(own, _)| own == cause);
                let mended_s = earlier.map(|position| self.mended.remove(position).1);
                self.mended.push((cause, now_s));
                mended_s.is_some_and(|mended_s| onset_s - mended_s < RECURRENCE_S)
            }
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.records.forget(|alarm| alarm.first_called_s() < time_s);
        self.rests.forget_before(time_s);
        self.occurrences.forget(|own| own.raised_s < time_s);
        let recent = self.changes.after(|change| change.time_s < time_s).count();
        self.changes.keep_last(recent.max(KEPT_CHANGES));
    }
}
