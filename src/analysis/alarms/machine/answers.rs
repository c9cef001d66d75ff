//! What a person does about the alarms: acknowledging them, and pausing their sound.

use super::board::Alarms;
use super::case::Case;
use crate::analysis::alarms::kinship::is_same_finding;
use crate::analysis::vocabulary::{Cause, Logbook};
use crate::signal::{AlarmChange, Change, Event, EventKind};

const SOUND_PAUSE_S: f64 = 120.0;

impl Alarms {
    /// Acknowledges what the banner shows: every alarm, or with none the first that is resting.
    pub fn acknowledge(&mut self, now_s: f64, book: &mut Logbook) {
        let mut shown: Vec<usize> = self.showing().map(|shown| shown.alarm.id).collect();
        if shown.is_empty() {
            shown.extend(self.resting().next().map(|resting| resting.alarm.id));
        }
        for id in shown {
            self.silence(id, "Acknowledged", now_s, book);
        }
    }

    /// Acknowledges one alarm, unless it has sounded again since the first `seen` changes, or else since it was raised.
    pub fn acknowledge_one(
        &mut self,
        (id, seen): (usize, Option<u64>),
        by: &str,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let sounds_again = |change: &AlarmChange| {
            change.alarm.id == id && matches!(change.change, Change::Escalated | Change::Reminder)
        };
        let has_sounded_again = self
            .ledger
            .changes
            .iter_from(seen.unwrap_or(0) as usize)
            .any(sounds_again);
        let is_from_the_future = seen > Some(self.ledger.changes.len() as u64);
        if !has_sounded_again && !is_from_the_future {
            self.silence(id, &format!("Acknowledged by {by}"), now_s, book);
        }
    }

    /// When the alarm for this cause was acknowledged, if it goes on and has been quiet since.
    pub fn answered_s(&self, cause: Cause) -> Option<f64> {
        let record = self.active_record(cause)?;
        record.alarm.silenced.then_some(record.changed_s)
    }

    fn silence(&mut self, id: usize, words: &str, now_s: f64, book: &mut Logbook) {
        let is_meant = |case: &Case| {
            case.phase
                .record()
                .is_some_and(|record| record.alarm.id == id)
        };
        let Some(position) = self.cases.iter().position(is_meant) else {
            return;
        };
        let value = self.value_on_screen(&self.cases[position]);
        if let Some(record) = self.cases[position].phase.record_mut()
            && !record.alarm.silenced
        {
            record.acknowledge(value, now_s);
            let text = format!("{words}: {}", record.alarm.text);
            book.log(Event::info(now_s, EventKind::Acknowledged, &text));
            self.ledger.publish(record, Change::Acknowledged, now_s);
        }
    }

    /// A monitor's alarm has no value, so it takes that of ours, which is still waiting.
    fn value_on_screen(&self, case: &Case) -> Option<f32> {
        let mut ours = self
            .cases
            .iter()
            .filter(|own| is_same_finding(case.cause, own.cause));
        case.course()
            .value()
            .or_else(|| ours.find_map(|own| own.phase.watch()?.value()))
    }

    pub fn toggle_sound_pause(&mut self, now_s: f64, book: &mut Logbook) {
        let was_paused = self.ledger.sound_paused_until_s.take().is_some();
        self.ledger.sound_paused_until_s = (!was_paused).then_some(now_s + SOUND_PAUSE_S);
        let text = if was_paused {
            "Alarm sound resumed"
        } else {
            "Alarm sound paused for 2 min"
        };
        book.log(Event::info(now_s, EventKind::SoundPaused, text));
    }
}
