//! The one state machine that every alarm goes through: pending, active, back for now, and ended.

mod answers;
mod stay;

use super::condition::{Condition, Evidence};
use super::showing::{Recall, Showing};
use super::table::{Cause, Recurrence};
use super::watch::Watch;
use crate::analysis::logbook::Logbook;
use crate::analysis::settings::Settings;
use crate::signal::{
    Alarm, AlarmChange, Change, Ended, Event, EventKind, Log, Priority, Side, TICK_S, Vital,
};

/// A condition that returns within this long is the same problem.
const RECURRENCE_S: f64 = 300.0;
/// An alarm that nothing has measured for this long leaves the banner to the alarm for its sensor.
const LONGEST_UNKNOWN_S: f64 = 60.0;

const LOW_SPO2: Cause = Cause::Limit(Vital::Spo2, Side::Low);

#[derive(Clone, Debug)]
pub struct Alarms {
    settings: Settings,
    watches: Vec<Watch>,
    /// Those on the banner, and those whose condition may still return. The most dangerous first.
    open: Vec<Showing>,
    /// When each fault of the equipment was last mended.
    mended: Vec<(Cause, f64)>,
    settled_s: f64,
    /// The last time that an alarm said that no blood moves.
    pulseless_s: f64,
    /// Every alarm as it stands now, in the order raised.
    pub records: Log<Alarm>,
    pub changes: Log<AlarmChange>,
    pub sound_paused_until_s: Option<f64>,
}

impl Alarms {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            watches: Vec::new(),
            open: Vec::new(),
            mended: Vec::new(),
            settled_s: f64::MIN,
            pulseless_s: f64::MIN,
            records: Log::default(),
            changes: Log::default(),
            sound_paused_until_s: None,
        }
    }

    pub fn open(&self) -> &[Showing] {
        &self.open
    }

    /// The alarms on the banner, the most dangerous first.
    pub fn showing(&self) -> impl Iterator<Item = &Showing> + Clone {
        self.open
            .iter()
            .filter(|shown| shown.is_on_banner(self.settled_s))
    }

    /// Those that are back for now, and ask for nobody.
    pub fn resting(&self) -> impl Iterator<Item = &Showing> + Clone {
        self.open.iter().filter(|shown| {
            !shown.is_on_banner(self.settled_s) && shown.alarm.ended == Some(Ended::Recovered)
        })
    }

    /// The causes whose conditions held when they were last known.
    pub fn watched(&self) -> impl Iterator<Item = Cause> {
        self.watches.iter().map(|watch| watch.cause)
    }

    fn active(&self) -> impl Iterator<Item = &Showing> {
        self.open.iter().filter(|shown| shown.is_active())
    }

    pub fn is_active(&self, cause: Cause) -> bool {
        self.active().any(|shown| shown.cause == cause)
    }

    /// Whether a patient alarm on this vital is sounding or pending.
    pub fn is_in_danger(&self, vital: Vital) -> bool {
        self.watches
            .iter()
            .any(|watch| !watch.row.is_technical && watch.row.vital == Some(vital))
    }

    /// Whether a patient alarm on this vital has been raised and goes on.
    pub fn is_sounding(&self, vital: Vital) -> bool {
        self.active()
            .any(|shown| !shown.row.is_technical && shown.row.vital == Some(vital))
    }

    /// Whether an alarm says that no blood moves, or did within `grace_s`.
    pub fn is_pulseless(&self, now_s: f64, grace_s: f64) -> bool {
        let causes = [
            Cause::NoPulse,
            Cause::Asystole,
            Cause::VentricularFibrillation,
        ];
        now_s - self.pulseless_s < grace_s || causes.into_iter().any(|cause| self.is_active(cause))
    }

    pub fn is_urgent(&self, cause: Cause) -> bool {
        self.active()
            .any(|shown| shown.cause == cause && shown.stretch.priority == Priority::High)
    }

    /// Whether time alone would change nothing.
    pub fn is_idle(&self) -> bool {
        let is_counting = |watch: &Watch| watch.alarm.is_none() && watch.unknown_since_s.is_none();
        let is_timed = |shown: &Showing| {
            shown.closes_s.is_some()
                || (shown.is_active() && (shown.is_unknown || shown.alarm.silenced))
        };
        !self.watches.iter().any(is_counting) && !self.open.iter().any(is_timed)
    }

    /// Takes one tick's word on one cause.
    #[inline]
    pub fn update(&mut self, cause: Cause, condition: Condition, now_s: f64, book: &mut Logbook) {
        let position = self.watches.iter().position(|watch| watch.cause == cause);
        match (condition, position) {
            (Condition::True(evidence), _) => self.hold(cause, position, evidence, now_s, book),
            (Condition::False(Ended::Recovered, _), Some(position))
                if self.watches[position].benefit_s > Some(0.0) =>
            {
                let watch = &mut self.watches[position];
                watch.told_s = now_s;
                watch.benefit_s = watch.benefit_s.map(|left_s| left_s - TICK_S);
            }
            (Condition::False(Ended::Recovered, None), Some(position))
                if matches!(cause, Cause::Limit(..)) =>
            {
                self.lapse(position, now_s, book)
            }
            (Condition::False(ended, end_s), Some(position)) => {
                let watch = self.watches.remove(position);
                self.stop(&watch, ended, end_s.unwrap_or(now_s), now_s, book);
            }
            (Condition::Unknown, Some(position)) => self.lose_sight(position, now_s, book),
            (Condition::Fading, Some(position)) => self.fade(position),
            (_, None) => {}
        }
    }

    fn hold(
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
            if let Some(position) = self
                .position_of(id)
                .filter(|_| self.open.iter().any(is_unanswered))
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

    fn escalate(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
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

    /// A number is inside its limits again, perhaps only for a moment.
    fn lapse(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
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

    fn fade(&mut self, position: usize) {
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

    fn lose_sight(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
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
    fn stop(&mut self, watch: &Watch, ended: Ended, end_s: f64, now_s: f64, book: &mut Logbook) {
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
        if let Some(earlier_end_s) = shown.stretch.earlier_end_s.filter(|_| was_wrong) {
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
    fn reword(watch: &Watch, shown: &mut Showing, length_s: f64, book: &mut Logbook) {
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

    fn position_of(&self, id: usize) -> Option<usize> {
        self.open.iter().position(|shown| shown.alarm.id == id)
    }

    fn store(&mut self, position: usize) {
        let alarm = &self.open[position].alarm;
        if let Some(record) = self.records.get_mut(alarm.id - 1) {
            record.clone_from(alarm);
        }
    }

    fn publish(&mut self, position: usize, change: Change, now_s: f64) {
        self.store(position);
        let shown = &mut self.open[position];
        if !matches!(change, Change::Ended | Change::Renamed) {
            shown.changed_s = now_s;
        }
        if matches!(change, Change::Raised | Change::Escalated)
            && shown.alarm.priority == Priority::High
        {
            // A pause was granted for what was known then, not for this.
            self.sound_paused_until_s = None;
        }
        self.changes.push(AlarmChange {
            time_s: Event::round_time(now_s),
            change,
            alarm: shown.alarm.clone(),
        });
    }

    /// Brings back what was acknowledged and has lasted or worsened, closes what has not returned, and sorts the banner.
    pub fn settle(&mut self, now_s: f64, book: &mut Logbook) {
        let step_s = (now_s - std::mem::replace(&mut self.settled_s, now_s)).clamp(0.0, TICK_S);
        self.sound_paused_until_s
            .take_if(|until_s| now_s >= *until_s);
        self.lose_sight_of_untold(now_s, book);
        if self.is_pulseless(now_s, 0.0) {
            self.pulseless_s = now_s;
        }
        for position in 0..self.open.len() {
            let shown = &mut self.open[position];
            if shown.is_active() {
                match shown.recall(step_s.min(now_s - shown.changed_s)) {
                    Some(Recall::Worse) => self.escalate(position, now_s, book),
                    Some(Recall::Reminder) => {
                        shown.sound_again();
                        self.publish(position, Change::Reminder, now_s);
                    }
                    None => {}
                }
            } else if shown
                .closes_s
                .take_if(|closes_s| now_s >= *closes_s)
                .is_some()
            {
                self.publish(position, Change::Ended, now_s);
            } else {
                shown.is_returning = self.watches.iter().any(|watch| {
                    watch.cause == shown.cause
                        && watch.lapse.since_s.is_none()
                        && watch.unknown_since_s.is_none()
                });
            }
        }
        self.open
            .retain(|shown| shown.closes_s.is_some() || shown.is_on_banner(now_s));
        self.open.sort_by_key(|shown| {
            (
                shown.rank(),
                shown.alarm.silenced,
                shown.row.is_technical,
                shown.row.vital.is_none(),
            )
        });
    }

    /// The data ends here. Active alarms stay open with their records up to date, and the others close.
    pub fn finish(&mut self, now_s: f64, book: &mut Logbook) {
        for watch in std::mem::take(&mut self.watches) {
            let Some(position) = watch.alarm.and_then(|id| self.position_of(id)) else {
                continue;
            };
            if let Some(end_s) = watch.lapse.since_s {
                self.stop(&watch, Ended::Recovered, end_s, now_s, book);
                continue;
            }
            let shown = &mut self.open[position];
            let length_s = watch.unknown_since_s.unwrap_or(now_s) - shown.stretch.start_s;
            Self::reword(&watch, shown, length_s, book);
            self.store(position);
        }
        for position in 0..self.open.len() {
            if self.open[position].closes_s.take().is_some() {
                self.publish(position, Change::Ended, now_s);
            }
        }
    }
}
