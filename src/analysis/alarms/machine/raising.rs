//! What happens while a condition holds: an alarm is raised, returns, takes a graver name or gets worse.

use super::{Alarms, RECURRENCE_S};
use crate::analysis::alarms::condition::Evidence;
use crate::analysis::alarms::showing::Showing;
use crate::analysis::alarms::table::Cause;
use crate::analysis::alarms::watch::Watch;
use crate::analysis::logbook::Logbook;
use crate::signal::{Change, Ended, Event, EventKind, Side, Span, Vital};

const LOW_SPO2: Cause = Cause::Limit(Vital::Spo2, Side::Low);

impl Alarms {
    pub(super) fn hold(
        &mut self,
        cause: Cause,
        position: Option<usize>,
        evidence: Evidence,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let row = position.map_or_else(
            || cause.row(&self.settings),
            |position| self.watches[position].row,
        );
        let is_covered = self
            .active()
            .any(|other| other.cause.supersedes(cause) && other.row.priority >= row.priority);
        if !row.is_on || is_covered {
            return;
        }
        let mut watch = position.map_or_else(
            || Watch::new(cause, row, now_s),
            |position| self.watches.remove(position),
        );
        let step_s = watch.step_s(now_s);
        watch.see(evidence, step_s);
        match watch.alarm {
            Some(id) => self.follow(id, &watch, now_s, book),
            None if watch.is_due() => watch.alarm = Some(self.begin(&watch, now_s, book)),
            None => self.await_return(&watch, now_s),
        }
        self.watches.push(watch);
    }

    fn resting_position(&self, cause: Cause) -> Option<usize> {
        self.open
            .iter()
            .position(|shown| shown.cause == cause && shown.closes_s.is_some())
    }

    /// A number that keeps leaving its limits is not back for good, even while it is too brief to sound.
    fn await_return(&mut self, watch: &Watch, now_s: f64) {
        if let Some(position) = self.resting_position(watch.cause)
            && matches!(watch.cause, Cause::Limit(..))
            && watch.held_s >= watch.row.delay_s
        {
            self.open[position].closes_s = Some(now_s + RECURRENCE_S);
        }
    }

    /// The delay has passed. Returns the id of the alarm, which is new unless the problem is known.
    fn begin(&mut self, watch: &Watch, now_s: f64, book: &mut Logbook) -> usize {
        let id = if let Some(position) = self.resting_position(watch.cause) {
            self.open[position].reopen(watch, now_s);
            let id = self.open[position].alarm.id;
            let stretch = self.open[position].stretch;
            if let Some(start_s) = stretch.earlier_end_s {
                self.rests.add(
                    id,
                    Span {
                        start_s,
                        end_s: stretch.start_s,
                    },
                );
            }
            book.log(Event::new(
                now_s,
                watch.row.kind,
                watch.priority(),
                &watch.text(),
            ));
            self.raise_priority(position, watch, now_s, book);
            self.open[position].show(watch);
            self.store(position);
            id
        } else if let Some(position) = self.forerunner_of(watch) {
            self.rename(position, watch, now_s, book)
        } else {
            self.raise(watch, now_s, book)
        };
        let is_lesser = |other: &mut Watch| {
            watch.cause.supersedes(other.cause) && watch.row.priority >= other.row.priority
        };
        for lesser in Vec::from_iter(self.watches.extract_if(.., is_lesser)) {
            self.stop(&lesser, Ended::Superseded, now_s, now_s, book);
            let is_unanswered =
                |shown: &Showing| Some(shown.alarm.id) == lesser.alarm && !shown.alarm.silenced;
            if self.open.iter().any(is_unanswered)
                && let Some(position) = self.position_of(id)
            {
                self.take_over_call(position, now_s);
            }
        }
        id
    }

    /// An alarm that was acknowledged has displaced one that nobody has answered, and must sound in its place.
    fn take_over_call(&mut self, position: usize, now_s: f64) {
        if self.open[position].alarm.silenced {
            self.open[position].sound_again();
            self.publish(position, Change::Reminder, now_s);
        }
    }

    fn raise(&mut self, watch: &Watch, now_s: f64, book: &mut Logbook) -> usize {
        let id = self.records.len() + 1;
        let mut shown = Showing::new(id, watch, now_s);
        // A lesser form of a problem that a person has answered, and that may yet return, is no news to them.
        for worse in self
            .open
            .iter()
            .filter(|other| other.cause.supersedes(watch.cause) && other.closes_s.is_some())
        {
            shown.share_answer(worse);
        }
        book.log(Event::new(
            now_s,
            shown.alarm.kind,
            shown.alarm.priority,
            &shown.text,
        ));
        self.records.push(shown.alarm.clone());
        self.open.retain(|other| other.cause != watch.cause);
        self.open.push(shown);
        self.publish(self.open.len() - 1, Change::Raised, now_s);
        id
    }

    /// The alarm that has already called someone for the fall of SpO2 that is now long enough to be hypoxia.
    fn forerunner_of(&self, watch: &Watch) -> Option<usize> {
        self.open.iter().position(|shown| {
            (watch.cause, shown.cause) == (Cause::Hypoxia, LOW_SPO2)
                && shown.is_active()
                && shown.alarm.raised_s >= watch.onset_s
                && watch.row.priority >= shown.alarm.priority
        })
    }

    fn rename(&mut self, position: usize, watch: &Watch, now_s: f64, book: &mut Logbook) -> usize {
        let id = self.open[position].alarm.id;
        let old_cause = self.open[position].cause;
        self.watches.retain(|other| other.cause != old_cause);
        let shown = &mut self.open[position];
        shown.cause = watch.cause;
        shown.row = watch.row;
        shown.alarm.kind = watch.row.kind;
        // The milder fall before it is no part of the length of the hypoxia.
        shown.stretch.start_s = Event::round_time(watch.onset_s);
        shown.alarm.longest_s = 0.0;
        shown.show(watch);
        shown.alarm.text = shown.text.as_str().into();
        shown.alarm.first_raised_s = Some(shown.alarm.raised_s);
        shown.alarm.raised_s = Event::round_time(now_s);
        shown.stretch.logged_s = Event::round_time(now_s);
        book.log(Event::new(
            now_s,
            watch.row.kind,
            watch.priority(),
            &shown.text,
        ));
        if !self.raise_priority(position, watch, now_s, book) {
            self.publish(position, Change::Renamed, now_s);
        }
        // One that is latched from an earlier fall has nothing more to say.
        self.open
            .retain(|other| other.cause != watch.cause || other.alarm.id == id);
        id
    }

    fn follow(&mut self, id: usize, watch: &Watch, now_s: f64, book: &mut Logbook) {
        let Some(position) = self.position_of(id) else {
            return;
        };
        self.open[position].show(watch);
        // Hypoxia is about to say that it is worse, and once is enough.
        let is_forestalled = watch.cause == LOW_SPO2
            && self.watches.iter().any(|other| {
                other.cause == Cause::Hypoxia
                    && other.row.priority >= watch.priority()
                    && other.row.delay_s - other.held_s <= watch.row.escalation_s
            });
        if !is_forestalled {
            self.raise_priority(position, watch, now_s, book);
        }
    }

    /// Returns whether that calls a person.
    fn raise_priority(
        &mut self,
        position: usize,
        watch: &Watch,
        now_s: f64,
        book: &mut Logbook,
    ) -> bool {
        let shown = &mut self.open[position];
        let priority = watch.priority();
        let is_news = shown.is_above_known(priority);
        shown.stretch.priority = shown.stretch.priority.max(priority);
        if is_news {
            shown.show(watch);
            shown.alarm.priority = shown.alarm.priority.max(priority);
            self.escalate(position, now_s, book);
        }
        is_news
    }

    pub(super) fn escalate(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
        let shown = &mut self.open[position];
        shown.sound_again();
        shown.alarm.text = shown.text.as_str().into();
        book.log(Event::new(
            now_s,
            EventKind::Escalated,
            shown.alarm.priority,
            &format!("Worse: {}", shown.text),
        ));
        self.publish(position, Change::Escalated, now_s);
    }
}
