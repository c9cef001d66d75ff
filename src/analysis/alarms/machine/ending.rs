//! What happens when a condition stops holding, or can no longer be measured.

use super::{Alarms, RECURRENCE_S};
use crate::analysis::alarms::showing::Showing;
use crate::analysis::alarms::table::{Cause, Recurrence};
use crate::analysis::alarms::watch::Watch;
use crate::analysis::logbook::Logbook;
use crate::signal::{Change, Ended, Event};

/// An alarm that nothing has measured for this long leaves the banner to the alarm for its sensor.
const LONGEST_UNKNOWN_S: f64 = 60.0;

impl Alarms {
    /// A number is inside its limits again, perhaps only for a moment.
    pub(super) fn lapse(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
        let watch = &mut self.watches[position];
        let step_s = watch.step_s(now_s);
        match watch.lapse.add_good(now_s, step_s) {
            Some(end_s) => {
                let watch = self.watches.remove(position);
                self.stop(&watch, Ended::Recovered, end_s, now_s, book);
            }
            None => self.fade(position),
        }
    }

    pub(super) fn fade(&mut self, position: usize) {
        self.watches[position].unknown_since_s = None;
        if let Some(position) = self.watches[position]
            .alarm
            .and_then(|id| self.position_of(id))
        {
            let shown = &mut self.open[position];
            shown.value = None;
            shown.is_unknown = false;
            shown.is_fading = true;
        }
    }

    pub(super) fn lose_sight(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
        let watch = &mut self.watches[position];
        let since_s = *watch.unknown_since_s.get_or_insert(now_s);
        let Some(id) = watch.alarm else { return };
        if now_s - since_s >= LONGEST_UNKNOWN_S {
            // The watch stays, so that a condition which is still there sounds again at once.
            let watch = watch.clone();
            self.watches[position].alarm = None;
            self.stop(&watch, Ended::SignalLost, since_s, now_s, book);
        } else if let Some(position) = self.position_of(id) {
            let shown = &mut self.open[position];
            shown.value = None;
            shown.is_unknown = true;
            shown.is_fading = false;
        }
    }

    /// The condition has stopped. Its record closes now, or stays open for a return.
    pub(super) fn stop(
        &mut self,
        watch: &Watch,
        ended: Ended,
        end_s: f64,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let Some(position) = watch.alarm.and_then(|id| self.position_of(id)) else {
            return;
        };
        let may_return = self.may_return(watch, now_s);
        let shown = &mut self.open[position];
        let end_s = end_s.max(shown.stretch.start_s);
        let length_s = end_s - shown.stretch.start_s;
        shown.alarm.end_s = Some(Event::round_time(end_s));
        shown.alarm.ended = Some(ended);
        let was_wrong = ended == Ended::Withdrawn && watch.cause == Cause::Apnea;
        if was_wrong {
            book.withdraw(shown.stretch.logged_s, shown.alarm.kind);
        } else {
            Self::reword(watch, shown, length_s, book);
        }
        if let Some((kind, text)) = watch.cause.ending(&shown.alarm, ended, length_s) {
            book.log(Event::info(now_s, kind, &text));
        }
        if was_wrong && let Some(earlier_end_s) = shown.stretch.earlier_end_s {
            // Only this return was wrong, and the earlier ones stand.
            shown.alarm.end_s = Some(earlier_end_s);
            shown.alarm.ended = Some(Ended::Recovered);
            shown.alarm.recurrences -= 1;
        }
        if may_return
            && matches!(
                shown.alarm.ended,
                Some(Ended::Recovered | Ended::Superseded)
            )
        {
            shown.closes_s = Some(now_s + RECURRENCE_S);
            self.store(position);
        } else {
            self.publish(position, Change::Ended, now_s);
        }
    }

    fn may_return(&mut self, watch: &Watch, now_s: f64) -> bool {
        match watch.row.recurrence {
            Recurrence::SameAlarm => true,
            Recurrence::NewAlarm => false,
            Recurrence::SameAlarmOnceRepeated => {
                let is_recent = |mended_s: f64| watch.onset_s - mended_s < RECURRENCE_S;
                let is_repeat = self
                    .mended
                    .iter()
                    .any(|&(cause, mended_s)| cause == watch.cause && is_recent(mended_s));
                self.mended.retain(|&(cause, _)| cause != watch.cause);
                self.mended.push((watch.cause, now_s));
                is_repeat
            }
        }
    }

    /// The log tells of each stretch, and the record of the longest.
    pub(super) fn reword(watch: &Watch, shown: &mut Showing, length_s: f64, book: &mut Logbook) {
        let alarm = &mut shown.alarm;
        if let Some(text) = watch
            .cause
            .final_text(&watch.evidence, watch.worst, length_s)
        {
            book.reword(shown.stretch.logged_s, alarm.kind, text);
            alarm.longest_s = alarm.longest_s.max(Event::round_time(length_s));
        }
        let told_s = if alarm.recurrences == 0 {
            length_s
        } else {
            alarm.longest_s
        };
        if let Some(text) = watch.cause.final_text(&watch.evidence, alarm.worst, told_s) {
            alarm.text = text.into();
        }
    }
}
