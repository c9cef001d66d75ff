//! What every detector is told, and asked, in the same way.

use super::breathing::Breathing;
use super::heart::{Heart, RhythmLimits};
use super::oxygen::Oxygen;
use super::pressure::Pressure;
use super::pulse::Pulses;
use super::references::References;
use super::set::Detectors;
use super::sleep;
use super::sleep::Minutes;
use super::totals::Totals;
use crate::analysis::vocabulary::{Cause, Condition, Logbook, Track};
use crate::signal::{EventKind, Kind, Origin, Reason, Vitals};

/// What a detector may read and write at a tick.
pub struct Turn<'a> {
    pub now_s: f64,
    pub tracks: &'a [Track],
    pub pulses: &'a Pulses,
    pub oxygen: Option<&'a Oxygen>,
    pub vitals: &'a mut Vitals,
    pub book: &'a mut Logbook,
}

/// From where a condition is of interest, where the user can set that.
#[derive(Clone, Copy, Debug)]
pub struct Thresholds {
    pub rhythm: RhythmLimits,
    pub apnea_s: f64,
}

/// What a detector may read to judge its conditions.
pub struct Checking<'a> {
    pub pulses: &'a Pulses,
    pub thresholds: Thresholds,
}

pub type Tell<'a> = &'a mut dyn FnMut(Cause, Condition);

pub trait Detector {
    /// Brings its vitals and its events up to date.
    fn tick(&mut self, _turn: &mut Turn<'_>) {}

    /// Says, after each tick, whether the condition of each of its alarms holds.
    fn check(&mut self, _checking: &Checking<'_>, _tell: Tell<'_>) {}

    /// The data ends here.
    fn finish(&mut self, _turn: &mut Turn<'_>) {}

    /// This signal stops, for a while or for good.
    fn interrupt(&mut self, _kind: Kind, _book: &mut Logbook) {}

    /// A person has said that the signal is normal as it is now.
    fn relearn(&mut self) {}

    /// Whether ticks would change nothing while no samples come.
    fn is_idle(&self) -> bool {
        true
    }

    /// The signals that have no confirmed reference yet.
    fn learning(&self) -> Vec<Kind> {
        Vec::new()
    }

    /// Adds what it has learnt of the patient, for the next run.
    fn add_references(&self, _references: &mut References) {}

    /// Adds its counts, for a handover.
    fn add_totals(&self, _totals: &mut Totals) {}

    fn forget_before(&mut self, _time_s: f64) {}
}

pub(super) struct Roster<'a> {
    /// In the order in which they tell the alarms.
    pub in_turn: [Option<&'a mut dyn Detector>; 4],
    /// These two work as their samples come, and the others read them at each tick.
    pub oxygen: Option<&'a mut Oxygen>,
    pub pulses: &'a mut Pulses,
    second_oxygen: Option<&'a mut Oxygen>,
}

impl Detectors {
    pub(super) fn roster(&mut self) -> Roster<'_> {
        Roster {
            in_turn: [
                self.breathing.as_mut().map(|own| own as _),
                self.heart.as_mut().map(|own| own as _),
                self.pressure.as_mut().map(|own| own as _),
                self.minutes.as_mut().map(|own| own as _),
            ],
            oxygen: self.oxygen.as_mut(),
            pulses: &mut self.pulses,
            second_oxygen: self.second_oxygen.as_mut(),
        }
    }

    pub(super) fn each_mut(&mut self) -> impl Iterator<Item = &mut dyn Detector> {
        let roster = self.roster();
        let others: [Option<&mut dyn Detector>; 3] = [
            roster.oxygen.map(|own| own as _),
            roster.second_oxygen.map(|own| own as _),
            Some(roster.pulses),
        ];
        roster.in_turn.into_iter().chain(others).flatten()
    }

    pub(super) fn each(&self) -> impl Iterator<Item = &dyn Detector> {
        let all: [Option<&dyn Detector>; 7] = [
            self.heart.as_ref().map(|own| own as _),
            self.breathing.as_ref().map(|own| own as _),
            self.pressure.as_ref().map(|own| own as _),
            self.oxygen.as_ref().map(|own| own as _),
            self.second_oxygen.as_ref().map(|own| own as _),
            self.minutes.as_ref().map(|own| own as _),
            Some(&self.pulses),
        ];
        all.into_iter().flatten()
    }
}

fn why_missing(tracks: &[Track], kind: Option<Kind>) -> Reason {
    let track = tracks.iter().find(|track| Some(track.kind) == kind);
    track.map_or(Reason::NoSignal, |track| track.missing)
}

impl Detector for Heart {
    fn tick(&mut self, turn: &mut Turn<'_>) {
        let missing = |kind| why_missing(turn.tracks, kind);
        self.tick(turn.now_s, missing, turn.pulses, turn.vitals);
    }

    fn check(&mut self, checking: &Checking<'_>, mut tell: Tell<'_>) {
        self.check(checking.pulses, checking.thresholds.rhythm, &mut tell);
    }

    fn finish(&mut self, turn: &mut Turn<'_>) {
        self.finish(turn.now_s);
    }

    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        self.interrupt(kind);
    }

    fn relearn(&mut self) {
        self.relearn();
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn learning(&self) -> Vec<Kind> {
        self.learning().collect()
    }

    fn add_references(&self, references: &mut References) {
        references.leads.extend(self.references());
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Breathing {
    fn tick(&mut self, turn: &mut Turn<'_>) {
        self.tick(turn.now_s, turn.oxygen, turn.book);
        self.read(why_missing(turn.tracks, Some(self.kind())), turn.vitals);
    }

    fn check(&mut self, checking: &Checking<'_>, tell: Tell<'_>) {
        tell(Cause::Apnea, self.apnea(checking.thresholds.apnea_s));
    }

    fn finish(&mut self, turn: &mut Turn<'_>) {
        self.finish(turn.now_s, turn.oxygen, turn.book);
    }

    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        self.interrupt(kind);
    }

    fn relearn(&mut self) {
        self.relearn();
    }

    fn is_idle(&self) -> bool {
        self.is_idle()
    }

    fn learning(&self) -> Vec<Kind> {
        self.learning().collect()
    }

    fn add_references(&self, references: &mut References) {
        references.breathing.extend(self.references());
    }

    fn add_totals(&self, totals: &mut Totals) {
        totals.apneas = self.apneas().len();
        totals.hypopneas = self.hypopnea_count();
        totals.breathing_s = self.valid_s();
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Pressure {
    fn tick(&mut self, turn: &mut Turn<'_>) {
        self.tick(turn.now_s, turn.vitals, turn.book);
    }

    fn check(&mut self, _: &Checking<'_>, tell: Tell<'_>) {
        tell(Cause::CuffFailed, self.failure());
    }

    fn finish(&mut self, turn: &mut Turn<'_>) {
        self.finish(turn.now_s, turn.vitals, turn.book);
    }

    fn interrupt(&mut self, kind: Kind, book: &mut Logbook) {
        self.interrupt(kind, book);
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

/// It is interrupted by the oximeter that is being scored, which only `Detectors` knows.
impl Detector for Oxygen {
    fn add_totals(&self, totals: &mut Totals) {
        totals.desaturations = self.desaturations().len();
        totals.spo2_s = self.valid_s();
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

/// They are judged from the heart's beats, so `Detectors` advances them once the heart has had its turn.
impl Detector for Minutes {
    fn check(&mut self, _: &Checking<'_>, tell: Tell<'_>) {
        if let Err(cause) = sleep::model::loaded() {
            let text = format!(
                "Apnea minutes are not scored. Install bedside again: its model does not load, as {cause}"
            );
            tell(
                Cause::Reported(EventKind::ModelFailed, Origin::SleepModel),
                Condition::because(text),
            );
        }
    }

    fn forget_before(&mut self, time_s: f64) {
        self.forget_before(time_s);
    }
}

impl Detector for Pulses {
    fn interrupt(&mut self, kind: Kind, _: &mut Logbook) {
        match kind {
            Kind::Pleth => self.pleth.interrupt(),
            Kind::Abp => self.arterial.interrupt(),
            _ => {}
        }
    }

    fn relearn(&mut self) {
        self.pleth.relearn();
        self.arterial.relearn();
    }

    fn learning(&self) -> Vec<Kind> {
        let unconfirmed = self.running().filter(|(_, wave)| !wave.is_confirmed());
        unconfirmed.map(|(kind, _)| kind).collect()
    }

    fn add_references(&self, references: &mut References) {
        for (kind, wave) in [(Kind::Abp, &self.arterial), (Kind::Pleth, &self.pleth)] {
            references
                .pulses
                .extend(wave.reference().map(|reference| (kind, reference)));
        }
    }
}
