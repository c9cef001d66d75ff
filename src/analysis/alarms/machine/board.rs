//! All the causes of one bed, and what they do to each other.

use super::case::Case;
use super::ledger::Ledger;
use super::phase::Active;
use super::step::{Kin, Passing};
use super::transitions::Input;
use crate::analysis::alarms::banner::Showing;
use crate::analysis::alarms::kinship::{is_echo, is_same_finding, successor, supersedes};
use crate::analysis::alarms::known::Known;
use crate::analysis::alarms::record::Record;
use crate::analysis::alarms::table::{Recurrence, Row};
use crate::analysis::alarms::wait::Wait;
use crate::analysis::vocabulary::{Cause, Condition, Evidence, Logbook, Settings};
use crate::signal::{Ended, Priority, TICK_S, Vital};

#[derive(Clone, Debug)]
pub struct Alarms {
    pub(super) settings: Settings,
    /// One for each cause that is not blank, in the order of the banner.
    pub(super) cases: Vec<Case>,
    pub(super) settled_s: f64,
    /// The last time that an alarm said that no blood moves.
    pulseless_s: f64,
    pub ledger: Ledger,
}

impl Alarms {
    pub fn new(settings: Settings) -> Self {
        Self {
            settings,
            cases: Vec::new(),
            settled_s: f64::MIN,
            pulseless_s: f64::MIN,
            ledger: Ledger::default(),
        }
    }

    /// Those on the banner, and those whose condition may still return. The most dangerous first.
    pub fn open(&self) -> impl Iterator<Item = Showing> {
        self.cases.iter().filter_map(Case::showing)
    }

    pub fn open_records(&self) -> impl Iterator<Item = &Record> {
        self.cases.iter().filter_map(|case| case.phase.record())
    }

    /// The alarms on the banner, the most dangerous first.
    pub fn showing(&self) -> impl Iterator<Item = Showing> {
        let on_banner = self
            .cases
            .iter()
            .filter(|case| case.is_on_banner(self.settled_s));
        on_banner.filter_map(Case::showing)
    }

    /// Those whose condition has ended and may return. They ask for nobody.
    pub fn resting(&self) -> impl Iterator<Item = Showing> {
        let others = self
            .cases
            .iter()
            .filter(|case| !case.is_on_banner(self.settled_s));
        others
            .filter_map(Case::showing)
            .filter(|shown| shown.alarm.ended == Some(Ended::Recovered))
    }

    fn holding(&self) -> impl Iterator<Item = &Case> {
        self.cases
            .iter()
            .filter(|case| case.phase.watch().is_some())
    }

    fn active(&self) -> impl Iterator<Item = &Case> {
        self.cases.iter().filter(|case| case.is_active())
    }

    /// The causes whose conditions held when they were last known.
    pub fn watched(&self) -> impl Iterator<Item = Cause> {
        self.holding().map(|case| case.cause)
    }

    pub(super) fn position_of(&self, cause: Cause) -> Option<usize> {
        self.cases.iter().position(|case| case.cause == cause)
    }

    /// The record of the alarm for this cause, if it has been raised and goes on.
    pub fn active_record(&self, cause: Cause) -> Option<&Record> {
        let active = self.cases[self.position_of(cause)?].phase.active()?;
        Some(&active.record)
    }

    pub fn is_active(&self, cause: Cause) -> bool {
        self.active_record(cause).is_some()
    }

    pub fn is_urgent(&self, cause: Cause) -> bool {
        self.active_record(cause)
            .is_some_and(|record| record.stretch.priority == Priority::High)
    }

    /// Whether a patient alarm on this vital is sounding or pending.
    pub fn is_in_danger(&self, vital: Vital) -> bool {
        self.holding().any(|case| case.row.is_about_patients(vital))
    }

    /// Whether one of those has lost the sensor that saw it.
    pub fn is_danger_unmeasured(&self, vital: Vital) -> bool {
        self.holding()
            .any(|case| case.row.is_about_patients(vital) && case.is_unmeasured())
    }

    /// Whether a patient alarm on this vital has been raised and goes on.
    pub fn is_sounding(&self, vital: Vital) -> bool {
        self.active().any(|case| case.row.is_about_patients(vital))
    }

    /// Whether an alarm says that no blood moves, or did within `grace_s`.
    pub fn is_pulseless(&self, now_s: f64, grace_s: f64) -> bool {
        now_s - self.pulseless_s < grace_s || self.active().any(|case| case.row.means_no_pulse)
    }

    /// Whether time alone would change nothing.
    pub fn is_idle(&self) -> bool {
        self.cases.iter().all(Case::is_idle)
    }

    pub(super) fn give(&mut self, position: usize, input: Input, now_s: f64, book: &mut Logbook) {
        self.cases[position].take(input, now_s, &mut self.ledger, book);
    }

    /// Takes one tick's word on one cause.
    #[inline]
    pub fn update(&mut self, cause: Cause, condition: Condition, now_s: f64, book: &mut Logbook) {
        let input = match condition {
            Condition::True(evidence) => return self.hold(cause, evidence, now_s, book),
            Condition::False(ended, end_s) => Input::Stops(ended, end_s),
            Condition::Fading => Input::Fades,
            Condition::Unknown => Input::Unknown,
        };
        if let Some(position) = self.position_of(cause) {
            if matches!(input, Input::Stops(..)) {
                self.cases[position].covered_s = None;
            }
            self.give(position, input, now_s, book);
        }
    }

    fn hold(&mut self, cause: Cause, evidence: Evidence, now_s: f64, book: &mut Logbook) {
        let known = self.position_of(cause);
        let row = match known {
            Some(position) => self.cases[position].row,
            None => Row::of(cause, &self.settings),
        };
        if !row.is_on {
            return;
        }
        let position = known.unwrap_or_else(|| {
            self.cases.push(Case::new(cause, row));
            self.cases.len() - 1
        });
        if self
            .cases
            .iter()
            .any(|other| other.covers(&self.cases[position]))
        {
            self.cases[position].covered_s = Some(now_s);
            return;
        }
        if self.cases[position].is_lagging(now_s) {
            return;
        }
        let forestalled_up_to = self.imminent_successor(cause, &row);
        self.give(
            position,
            Input::Holds {
                evidence,
                forestalled_up_to,
            },
            now_s,
            book,
        );
        if self.cases[position].is_due() {
            self.begin(position, now_s, book);
        }
    }

    /// The priority of an alarm that is about to take this one's name, and to say that it is worse.
    fn imminent_successor(&self, cause: Cause, row: &Row) -> Option<Priority> {
        let next = &self.cases[self.position_of(successor(cause)?)?];
        let is_near = next.wait.is_full_within(row.escalation_s, next.row.delay_s);
        (next.phase.watch().is_some() && is_near).then_some(next.row.priority)
    }

    /// A reminder for such an alarm would be followed within seconds by one for its successor.
    fn is_about_to_be_displaced(&self, position: usize) -> bool {
        let case = &self.cases[position];
        let next = successor(case.cause).and_then(|cause| self.position_of(cause));
        case.is_active()
            && next.is_some_and(|next| self.cases[next].is_filling_wait())
            && self.imminent_successor(case.cause, &case.row) >= Some(case.row.priority)
    }

    fn begin(&mut self, mut position: usize, now_s: f64, book: &mut Logbook) {
        let mut kin = Kin::default();
        if self.cases[position].phase.resting().is_none() {
            kin.forerunner = self.take_forerunner(position);
            kin.answers = self.graver_answers(position);
            // Of equals, the newest alarm is shown last.
            self.cases[position..].rotate_left(1);
            position = self.cases.len() - 1;
        }
        self.give(position, Input::Due(kin), now_s, book);
        self.displace_lesser(position, now_s, book);
    }

    /// Takes the record of the alarm that has already called someone for the trouble that is due at `position`.
    fn take_forerunner(&mut self, position: usize) -> Option<Box<Record>> {
        let due = &self.cases[position];
        let since_s = due.wait.since_s()?;
        let is_forerunner = |other: &Case| {
            let Some(Active { record, .. }) = other.phase.active() else {
                return false;
            };
            let is_same_fall = successor(other.cause) == Some(due.cause)
                && record.alarm.raised_s >= since_s
                && record.alarm.priority <= due.row.priority;
            // An arrest calls each time, whoever has found it before.
            let is_found_twice = is_same_finding(other.cause, due.cause)
                && due.row.recurrence != Recurrence::NewAlarm;
            is_same_fall || is_found_twice
        };
        let forerunner = self.cases.iter().position(is_forerunner)?;
        self.cases[forerunner].wait = Wait::default();
        let phase = std::mem::take(&mut self.cases[forerunner].phase);
        phase.record().cloned().map(Box::new)
    }

    fn graver_answers(&self, position: usize) -> Vec<Known> {
        let own = &self.cases[position];
        let is_graver = |other: &&Case| {
            (supersedes(other.cause, own.cause) || is_echo(own.cause, other.cause))
                && other.row.worse == own.row.worse
        };
        let graver = self.cases.iter().filter(is_graver);
        graver
            .filter_map(|other| other.phase.resting()?.record.answer)
            .collect()
    }

    fn displace_lesser(&mut self, position: usize, now_s: f64, book: &mut Logbook) {
        for lesser in 0..self.cases.len() {
            let other = &self.cases[lesser];
            if !self.cases[position].covers(other) {
                continue;
            }
            let was_calling = other
                .phase
                .active()
                .is_some_and(|active| !active.record.alarm.silenced);
            self.give(lesser, Input::Stops(Ended::Superseded, None), now_s, book);
            // An acknowledged alarm that displaces one which nobody has answered must sound in its place.
            if let Some(record) = self.cases[position].phase.record_mut()
                && was_calling
                && record.alarm.silenced
            {
                self.ledger.remind(record, now_s);
            }
        }
    }

    /// Lets time pass for every cause, and sorts the banner.
    pub fn settle(&mut self, now_s: f64, book: &mut Logbook) {
        let passed_s = (now_s - self.settled_s).clamp(0.0, TICK_S);
        self.settled_s = now_s;
        self.ledger
            .sound_paused_until_s
            .take_if(|until_s| now_s >= *until_s);
        for position in 0..self.cases.len() {
            if self.cases[position].is_untold(now_s) {
                self.give(position, Input::Unknown, now_s, book);
            }
            let passing = Passing {
                passed_s,
                may_remind: !self.is_about_to_be_displaced(position),
            };
            self.give(position, Input::Time(passing), now_s, book);
        }
        if self.is_pulseless(now_s, 0.0) {
            self.pulseless_s = now_s;
        }
        self.cases.retain(|case| !case.is_blank(now_s));
        self.cases.sort_by_key(Case::place);
    }

    /// The data ends here. Active alarms stay open with their records up to date, and the others close.
    pub fn finish(&mut self, now_s: f64, book: &mut Logbook) {
        for position in 0..self.cases.len() {
            self.give(position, Input::DataEnds, now_s, book);
        }
    }
}
