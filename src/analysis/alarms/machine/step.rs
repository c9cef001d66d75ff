//! What is written to the record and the log as a cause moves from one phase to the next.

use super::ledger::{Ledger, RECURRENCE_S};
use super::phase::{Active, Earlier, Pending, Resting};
use crate::analysis::alarms::known::{Known, Present, Recall};
use crate::analysis::alarms::occurrence::Occurrence;
use crate::analysis::alarms::record::Record;
use crate::analysis::alarms::table::{Recovery, Row};
use crate::analysis::alarms::wait::Wait;
use crate::analysis::alarms::watch::Watch;
use crate::analysis::alarms::wording;
use crate::analysis::vocabulary::{Cause, Evidence, Logbook};
use crate::signal::{Change, Ended, Event, EventKind, Priority, Span, printable};

/// One cause at one moment, and the books that it writes to.
pub struct Step<'a> {
    pub cause: Cause,
    pub row: &'a Row,
    pub wait: &'a mut Wait,
    pub now_s: f64,
    pub ledger: &'a mut Ledger,
    pub book: &'a mut Logbook,
}

/// What other alarms for the same problem leave to one that begins.
#[derive(Clone, Debug, Default)]
pub struct Kin {
    /// The alarm that has already called someone, and takes the new name.
    pub forerunner: Option<Box<Record>>,
    /// The acknowledgements of graver alarms that may yet return.
    pub answers: Vec<Known>,
}

/// The time since the last tick.
#[derive(Clone, Copy, Debug)]
pub struct Passing {
    pub passed_s: f64,
    /// False while its successor is about to call.
    pub may_remind: bool,
}

impl Step<'_> {
    fn text(&self, watch: &Watch) -> String {
        printable(&wording::text(
            self.cause,
            self.row,
            &watch.evidence,
            watch.is_on_and_off,
        ))
    }

    pub fn new_watch(&self, evidence: &Evidence) -> Watch {
        let mut watch = Watch::new(evidence.onset_s.unwrap_or(self.now_s), self.now_s);
        watch.is_on_and_off = self.wait.since_s().is_some();
        watch
    }

    fn publish(&mut self, record: &mut Record, change: Change) {
        self.ledger.publish(record, change, self.now_s);
    }

    /// A number that keeps leaving its limits is not back for good, even while it is too brief to sound.
    pub fn await_return(&self, resting: &mut Resting, watch: &Watch) {
        if self.row.is_kept_open_by_dips && !self.wait.is_full() && watch.held_s >= self.row.delay_s
        {
            resting.closes_s = self.now_s + RECURRENCE_S;
        }
    }

    /// The wait has passed. The alarm is new unless the problem is known.
    pub fn begin(&mut self, pending: Pending, kin: Kin) -> Active {
        let watch = pending.watch;
        let record = match (pending.earlier, kin.forerunner) {
            (Earlier::Resting(resting), _) => self.reopen(resting.record, &watch),
            (_, Some(forerunner)) => self.rename(*forerunner, &watch),
            (_, None) => self.raise(&watch, &kin.answers),
        };
        Active { watch, record }
    }

    fn raise(&mut self, watch: &Watch, answers: &[Known]) -> Record {
        let id = self.ledger.next_id();
        let mut record = Record::new(id, watch, self.row, self.text(watch), self.now_s);
        let priority = record.alarm.priority;
        // A lesser form of a problem that a person has answered is no news to them.
        let share = |answer: &Known| answer.shared_with(priority, watch.value(), self.row);
        record.answer = answers.iter().rev().find_map(share);
        record.alarm.silenced = record.answer.is_some();
        record.log_stretch(priority, self.now_s, self.book);
        self.ledger.records.push(record.alarm.clone());
        self.publish(&mut record, Change::Raised);
        record
    }

    fn reopen(&mut self, mut record: Record, watch: &Watch) -> Record {
        record.reopen(watch, self.row, self.now_s);
        record.follow(watch, self.row, self.text(watch));
        if let Some(start_s) = record.stretch.earlier_end_s {
            let rest = Span {
                start_s,
                end_s: record.stretch.start_s,
            };
            self.ledger.rests.add(record.alarm.id, rest, self.now_s);
        }
        let priority = watch.first_priority(self.row);
        record.log_stretch(priority, self.now_s, self.book);
        self.raise_priority(&mut record, priority);
        self.ledger.store(&record);
        self.note_occurrence(&record, None, record.text.clone());
        record
    }

    fn note_occurrence(&mut self, record: &Record, length_s: Option<f64>, text: String) {
        if self.row.is_technical {
            return;
        }
        self.ledger.occurrences.push(Occurrence {
            alarm_id: record.alarm.id,
            raised_s: record.stretch.logged_s,
            is_return: record.stretch.earlier_end_s.is_some(),
            priority: record.stretch.priority,
            length_s: length_s.map(Event::round_time),
            text,
        });
    }

    fn rename(&mut self, mut record: Record, watch: &Watch) -> Record {
        if let Some(answer) = &mut record.answer {
            // A monitor's alarm that was answered without a value was still within our limit.
            answer.assume_value(watch.evidence.limit);
        }
        record.alarm.kind = self.row.kind;
        record.alarm.vital = self.row.vital;
        record.alarm.side = self.row.passed_side();
        record.alarm.from_device = self.row.is_from_device;
        // What came before it under the other name is no part of its length.
        record.stretch.start_s = Event::round_time(watch.onset_s);
        record.alarm.start_s = record.alarm.start_s.min(record.stretch.start_s);
        record.alarm.longest_s = 0.0;
        record.follow(watch, self.row, self.text(watch));
        record.alarm.text = record.text.as_str().into();
        record.alarm.first_raised_s = Some(record.alarm.first_called_s());
        record.alarm.raised_s = Event::round_time(self.now_s);
        let priority = watch.first_priority(self.row);
        record.log_stretch(priority, self.now_s, self.book);
        if !self.raise_priority(&mut record, priority) {
            self.publish(&mut record, Change::Renamed);
        }
        record
    }

    pub fn follow(
        &mut self,
        active: &mut Active,
        evidence: Evidence,
        forestalled_up_to: Option<Priority>,
    ) {
        let Active { watch, record } = active;
        watch.see(evidence, self.row, self.wait, self.now_s);
        record.follow(watch, self.row, self.text(watch));
        let priority = watch.priority(self.row);
        if Some(priority) > forestalled_up_to {
            self.raise_priority(record, priority);
        }
    }

    /// Returns whether that calls a person.
    fn raise_priority(&mut self, record: &mut Record, priority: Priority) -> bool {
        let is_news = record.is_above_known(priority);
        record.stretch.priority = record.stretch.priority.max(priority);
        record.alarm.priority = record.alarm.priority.max(priority);
        if is_news {
            self.escalate(record);
        }
        is_news
    }

    fn escalate(&mut self, record: &mut Record) {
        record.sound_again();
        record.alarm.text = record.text.as_str().into();
        let text = format!("Worse: {}", record.text);
        let priority = record.alarm.priority;
        self.book.log(Event::new(
            self.now_s,
            EventKind::Escalated,
            priority,
            &text,
        ));
        self.publish(record, Change::Escalated);
    }

    /// Calls again for what has lasted or worsened since a person last knew of it.
    pub fn recall(&mut self, active: &mut Active, value: Option<f32>, passing: Passing) {
        let Active { watch, record } = active;
        let priority = record.stretch.priority;
        let present = Present {
            now_s: self.now_s,
            step_s: passing.passed_s.min(self.now_s - record.changed_s),
            value,
            priority,
            is_escalating: watch.evidence.is_severe && watch.first_priority(self.row) > priority,
        };
        match record.recall(self.row, present) {
            Some(Recall::Worse) => {
                // Its length is what is worse, and its usual text has only that of the wait.
                if self.row.worsens_by_length
                    && let Some(text) =
                        wording::final_text(self.cause, &watch.evidence, watch.worst, watch.held_s)
                {
                    record.text = printable(&text);
                }
                self.escalate(record);
            }
            Some(Recall::Reminder) if passing.may_remind => self.ledger.remind(record, self.now_s),
            _ => {}
        }
    }

    /// Counts time in which the condition did not hold against its wait.
    pub fn drain_wait(&mut self, ended: Ended, good_s: f64) {
        match (ended, self.row.recovery) {
            (Ended::Recovered, Recovery::Gradual { .. }) => self.wait.drain(good_s),
            _ => *self.wait = Wait::default(),
        }
    }

    /// When a condition that does not hold has ended. `None` while it may be only for a moment.
    pub fn end_of(&self, watch: &mut Watch, ended: Ended, end_s: Option<f64>) -> Option<f64> {
        let end_s = end_s.unwrap_or(self.now_s);
        if let (Ended::Recovered, Recovery::Gradual { hold_s }) = (ended, self.row.recovery) {
            return watch.see_good(end_s, hold_s, self.now_s);
        }
        watch.regain_sight(self.now_s);
        Some(end_s)
    }

    /// For how long the condition was seen in its latest stretch. The gaps go into the ledger.
    fn measure(&mut self, watch: &Watch, record: &Record, end_s: f64) -> f64 {
        let stretch = Span {
            start_s: record.stretch.start_s,
            end_s,
        };
        let mut seen_s = stretch.duration_s();
        for gap in watch.gaps_within(stretch) {
            seen_s -= gap.duration_s();
            self.ledger.rests.add(record.alarm.id, gap, self.now_s);
        }
        seen_s
    }

    /// The condition has stopped. Its record closes now, or stays open for a return.
    pub fn end(&mut self, active: Active, ended: Ended, end_s: f64) -> Earlier {
        let Active { watch, mut record } = active;
        let may_return = self
            .ledger
            .may_return(self.cause, self.row, watch.onset_s, self.now_s);
        let end_s = end_s.max(record.stretch.start_s);
        let length_s = self.measure(&watch, &record, end_s);
        record.alarm.end_s = Some(Event::round_time(end_s));
        record.alarm.ended = Some(ended);
        if ended == Ended::Withdrawn && self.row.is_disproved_by_withdrawal {
            self.note_occurrence(&record, Some(0.0), format!("{} (withdrawn)", record.text));
            self.disprove(&mut record);
        } else {
            let text = wording::with_length(self.cause, &watch, &record.text, ended, length_s);
            self.note_occurrence(&record, Some(length_s), text);
            self.tell_length(&watch, &mut record, length_s);
        }
        if let Some((kind, text)) = wording::ending(self.cause, &record.alarm, ended, length_s) {
            self.book.log(Event::info(self.now_s, kind, &text));
        }
        if may_return
            && matches!(
                record.alarm.ended,
                Some(Ended::Recovered | Ended::Superseded)
            )
        {
            self.ledger.store(&record);
            Earlier::Resting(Resting {
                record,
                closes_s: self.now_s + RECURRENCE_S,
            })
        } else {
            Earlier::Latched(self.close(record))
        }
    }

    /// Only the last stretch was wrong, and any earlier ones stand.
    fn disprove(&mut self, record: &mut Record) {
        if let Some(entry) = record.stretch.entry {
            self.book.withdraw(entry);
        }
        if let Some(earlier_end_s) = record.stretch.earlier_end_s {
            record.alarm.end_s = Some(earlier_end_s);
            record.alarm.ended = Some(Ended::Recovered);
            record.alarm.recurrences = record.alarm.recurrences.saturating_sub(1);
        }
    }

    /// The log tells of each stretch, and the record of the longest.
    fn tell_length(&mut self, watch: &Watch, record: &mut Record, length_s: f64) {
        let alarm = &mut record.alarm;
        let words =
            |worst, length_s| wording::final_text(self.cause, &watch.evidence, worst, length_s);
        if let Some(text) = words(watch.worst, length_s) {
            if let Some(entry) = record.stretch.entry {
                self.book.reword(entry, text);
            }
            alarm.longest_s = alarm.longest_s.max(Event::round_time(length_s));
        }
        let told_s = if alarm.recurrences == 0 {
            length_s
        } else {
            alarm.longest_s
        };
        if let Some(text) = words(alarm.worst, told_s) {
            alarm.text = text.into();
        }
    }

    /// The data ends while the alarm goes on. It was last seen at `seen_until_s`.
    pub fn leave_open(&mut self, active: &mut Active, seen_until_s: f64) {
        let length_s = self.measure(&active.watch, &active.record, seen_until_s);
        self.tell_length(&active.watch, &mut active.record, length_s);
        self.ledger.store(&active.record);
    }

    /// Closes what has not returned, and drops what need no longer be shown.
    pub fn age(&mut self, earlier: Earlier) -> Earlier {
        let record = match earlier {
            Earlier::Resting(resting) if self.now_s >= resting.closes_s => {
                self.close(resting.record)
            }
            Earlier::Latched(record) => record,
            unchanged => return unchanged,
        };
        if record.is_on_banner(self.row, self.now_s) {
            Earlier::Latched(record)
        } else {
            Earlier::Nothing
        }
    }

    pub fn close(&mut self, mut record: Record) -> Record {
        self.publish(&mut record, Change::Ended);
        record
    }

    pub fn withdraw(&mut self, mut record: Record) {
        record.alarm.end_s = Some(Event::round_time(self.now_s));
        record.alarm.ended = Some(Ended::Withdrawn);
        let text = format!("No longer watched: {}", record.text);
        self.book
            .log(Event::info(self.now_s, EventKind::AlarmCleared, &text));
        self.close(record);
    }
}
