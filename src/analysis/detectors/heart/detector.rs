//! Takes the leads or annotated beats, keeps the list, and gives the rate.

use super::beat_list::BeatList;
use super::beats::{BeatFinder, FoundBeat, Lead, LeadReference, model};
use super::rhythm::{Rhythm, Signs};
use super::strip::Strips;
use crate::analysis::detectors::pulse::Pulses;
use crate::analysis::vocabulary::{ASYSTOLE_S, Beat};
use crate::signal::{BeatClass, Kind, Log, Reading, Reason, Slot, Vital, Vitals};

/// Below this rate a QRS complex falls between samples.
pub const LOWEST_ECG_RATE_HZ: f64 = 50.0;

/// Where the beats come from.
#[derive(Clone, Debug)]
pub(super) enum Origin {
    Annotations,
    Ecg(Box<BeatFinder>),
    /// There is an ECG, and the model does not load for this cause.
    NoModel(String),
}

#[derive(Clone, Debug)]
pub struct Heart {
    pub(super) origin: Origin,
    /// Whether a person has said that the patient has a pacemaker.
    pub(super) has_pacemaker: bool,
    found: Vec<FoundBeat>,
    pub(super) list: BeatList,
    pub(super) rhythm: Rhythm,
    pub strips: Strips,
    pub(super) now_s: f64,
    /// The rate by the ECG alone, and the signal that the shown rate comes from.
    pub(super) ecg_rate_bpm: Reading,
    pub(super) source: Option<Kind>,
    /// When there last was a rate, or plainly none.
    pub(super) rated_s: f64,
}

impl Origin {
    pub(super) fn finder(&self) -> Option<&BeatFinder> {
        match self {
            Self::Ecg(finder) => Some(finder),
            Self::Annotations | Self::NoModel(_) => None,
        }
    }

    pub(super) fn leads(&self) -> &[Lead] {
        self.finder().map_or(&[], |finder| &finder.leads)
    }
}

impl Heart {
    pub fn new(origin_s: f64, has_pacemaker: bool) -> Self {
        Self {
            origin: Origin::Annotations,
            has_pacemaker,
            found: Vec::new(),
            list: BeatList::default(),
            rhythm: Rhythm::default(),
            strips: Strips::default(),
            now_s: origin_s,
            ecg_rate_bpm: Err(Reason::Measuring),
            source: None,
            rated_s: origin_s,
        }
    }

    /// `kept` gives what an earlier run had learnt of a lead that is new to this one.
    pub fn push(
        &mut self,
        kind: Kind,
        start: Slot,
        values: &[f32],
        is_patch: bool,
        kept: impl FnOnce() -> Option<LeadReference>,
    ) {
        if matches!(self.origin, Origin::Annotations) {
            self.origin = match model::loaded() {
                Ok(model) => Origin::Ecg(Box::new(BeatFinder::new(model, start.time_s()))),
                Err(cause) => Origin::NoModel(cause),
            };
        }
        if let Origin::Ecg(finder) = &mut self.origin {
            finder.push(kind, start, values, is_patch, kept);
        }
    }

    pub fn push_annotated_beat(&mut self, time_s: f64, class: Option<BeatClass>) {
        if !self.has_leads() {
            self.list.push_annotated(time_s, class);
        }
    }

    pub fn interrupt(&mut self, kind: Kind) {
        if let Origin::Ecg(finder) = &mut self.origin {
            finder.interrupt(kind);
        }
    }

    pub fn relearn(&mut self) {
        if let Origin::Ecg(finder) = &mut self.origin {
            finder.relearn();
        }
    }

    pub const fn set_pacemaker(&mut self, has_pacemaker: bool) {
        self.has_pacemaker = has_pacemaker;
    }

    pub fn references(&self) -> impl Iterator<Item = (Kind, LeadReference)> {
        let leads = self.origin.leads().iter();
        leads.filter_map(|lead| Some((lead.kind, lead.reference()?)))
    }

    /// The time until now was no part of the watch, so a rate is not overdue.
    pub fn watch_from(&mut self, now_s: f64) {
        self.rated_s = now_s;
        self.rhythm = Rhythm::default();
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.list.log.forget(|beat| beat.time_s < time_s);
        let episodes = &mut self.list.atrial.episodes;
        episodes.forget(|episode| episode.end_s < time_s);
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.strips.is_idle() && self.is_beatless()
    }

    fn is_beatless(&self) -> bool {
        let last = self.list.log.last();
        last.is_none_or(|last| self.now_s - last.time_s > ASYSTOLE_S)
    }

    fn list_found_beats(&mut self) {
        #[cfg(feature = "train-rhythm")]
        super::rows::keep(&self.found);
        for beat in self.found.drain(..) {
            self.list.push_found(beat);
        }
    }

    /// Reads the samples that have come since it last did, if any have.
    pub(super) fn catch_up(&mut self, pulses: &Pulses) {
        if let Origin::Ecg(finder) = &mut self.origin {
            finder.has_pacemaker = self.has_pacemaker;
            finder.advance(self.now_s, &mut self.found);
        }
        self.list_found_beats();
        if let Some(signs) = Signs::of(self.origin.finder(), &self.list, pulses, self.now_s) {
            self.rhythm.tick(&signs);
        }
        if self.rhythm.is_under_way() {
            self.list
                .note_ventricular_rhythm(self.now_s - ASYSTOLE_S, self.now_s);
        }
    }

    /// `missing` gives the reason why a lead has no samples.
    pub fn tick(
        &mut self,
        now_s: f64,
        missing: impl Fn(Option<Kind>) -> Reason,
        pulses: &Pulses,
        vitals: &mut Vitals,
    ) {
        self.now_s = now_s;
        self.catch_up(pulses);
        self.measure_rate(missing, pulses);
        self.read(pulses, vitals);
    }

    fn measure_rate(&mut self, missing: impl Fn(Option<Kind>) -> Reason, pulses: &Pulses) {
        let doubt = match Signs::of(self.origin.finder(), &self.list, pulses, self.now_s) {
            None => self.is_beatless().then(|| missing(None)),
            Some(signs) if !signs.lead.is_running() => Some(missing(Some(signs.lead.kind))),
            Some(signs) if !signs.lead.is_attached() => Some(Reason::LeadOff),
            Some(_) if self.rhythm.is_fibrillating() => Some(Reason::Fibrillation),
            // A flutter has waves, and no beats to count.
            Some(signs) if signs.pause_s() >= ASYSTOLE_S && self.rhythm.is_under_way() => {
                Some(Reason::Fibrillation)
            }
            Some(signs) if signs.pause_s() >= ASYSTOLE_S => Some(Reason::NoBeats),
            Some(signs) => signs.is_noisy().then_some(Reason::Noisy),
        };
        let is_plainly_none = matches!(
            doubt,
            Some(Reason::NoBeats | Reason::LeadOff | Reason::Fibrillation)
        );
        if is_plainly_none {
            self.list.forget_rate();
        }
        // Noise that comes and goes can break every interval, and must then be named too.
        let noise_s = self.origin.finder().and_then(|finder| finder.pause.noise_s);
        let had_noise = noise_s.is_some_and(|time_s| self.now_s - time_s < ASYSTOLE_S);
        let explain = |reason| if had_noise { Reason::Noisy } else { reason };
        self.ecg_rate_bpm =
            doubt.map_or_else(|| self.list.rate_bpm(self.now_s).map_err(explain), Err);
        if self.ecg_rate_bpm.is_ok() || is_plainly_none {
            self.rated_s = self.now_s;
        }
    }

    fn read(&mut self, pulses: &Pulses, vitals: &mut Vitals) {
        let stand_in = match self.ecg_rate_bpm {
            Ok(_) | Err(Reason::Fibrillation) => None,
            Err(_) => pulses.rate_bpm(),
        };
        self.source = match stand_in {
            Some((kind, _)) => Some(kind),
            None if self.ecg_rate_bpm.is_ok() => self.best_lead(),
            None => None,
        };
        vitals[Vital::HeartRate] = stand_in.map_or(self.ecg_rate_bpm, |(_, rate_bpm)| Ok(rate_bpm));
        let interval_s = self.list.log.last().and_then(Beat::interval_s);
        let interval_s = self.ecg_rate_bpm.and(interval_s.ok_or(Reason::Measuring));
        vitals[Vital::RrInterval] = interval_s.map(|interval_s| 1000.0 * interval_s);
        let ventricular_count = self.list.ventricular_count(self.now_s);
        if self.has_leads() {
            vitals[Vital::VentricularBeats] = self.ecg_rate_bpm.and(Ok(ventricular_count as f32));
        }
    }

    /// The lead that the beats are timed in.
    pub(super) fn best_lead(&self) -> Option<Kind> {
        Some(self.origin.finder()?.best_lead()?.kind)
    }

    /// The longest since the last call.
    pub const fn take_pause_s(&mut self) -> Option<f32> {
        self.list.untrended_pause_s.take()
    }

    pub const fn beats(&self) -> &Log<Beat> {
        &self.list.log
    }

    /// Since when the intervals have not been the sinus node's, and so say nothing of sleep.
    pub fn without_sinus_rhythm_since_s(&self) -> Option<f64> {
        let is_paced = self.has_pacemaker || self.list.is_paced();
        self.list.atrial.since_s.or(is_paced.then_some(self.now_s))
    }

    /// The leads whose size is not yet confirmed.
    pub fn learning(&self) -> impl Iterator<Item = Kind> {
        let leads = self.origin.leads().iter();
        let learning = leads.filter(|lead| lead.is_attached() && !lead.is_confirmed());
        learning.map(|lead| lead.kind)
    }

    /// Whether it reads an ECG, and not only a list of beats.
    pub fn has_leads(&self) -> bool {
        self.origin.finder().is_some()
    }

    /// The rate by the ECG alone.
    pub fn ecg_rate_bpm(&self) -> Option<f32> {
        self.ecg_rate_bpm.ok()
    }

    pub fn update_strips(&mut self, pulses: &Pulses) {
        let beats = |from_s: f64| {
            let within = self.list.log.after(|beat| beat.time_s < from_s);
            within.map(|beat| (beat.time_s, beat.class)).collect()
        };
        self.strips
            .update(self.origin.leads(), pulses, beats, self.now_s);
    }

    pub fn finish(&mut self, last_s: f64) {
        self.now_s = last_s;
        if let Origin::Ecg(finder) = &mut self.origin {
            finder.finish(&mut self.found);
            self.list_found_beats();
            self.list.settle_found(None);
        }
    }
}
