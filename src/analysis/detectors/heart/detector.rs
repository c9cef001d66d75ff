//! Takes the leads, chooses the one that the beats are listed from, and gives the rate.

use super::beat_list::BeatList;
use super::fusion;
use super::lead::{Lead, LeadReference};
use super::rhythm::Rhythm;
use super::strip::Strips;
use crate::analysis::detectors::pulse::Pulses;
use crate::analysis::vocabulary::{ASYSTOLE_S, Beat, BeatClass};
use crate::signal::{Kind, Log, Reading, Reason, Slot, TICK_S, Vital, Vitals};

/// Below this rate a QRS complex falls between samples.
pub const LOWEST_ECG_RATE_HZ: f64 = 50.0;
/// Annotated beats further apart than this have a gap between them, not an interval.
const LONGEST_ANNOTATED_INTERVAL_S: f64 = 4.0;
/// Two leads' marks that are closer than this are one beat.
const SAME_BEAT_S: f64 = 0.22;

#[derive(Clone, Debug)]
pub struct Heart {
    /// The first lead first. There is none when the beats come from annotations.
    pub(super) leads: Vec<Lead>,
    /// The lead that the beats are listed from.
    pub(super) listed: Option<Kind>,
    pub(super) list: BeatList,
    pub(super) rhythm: Rhythm,
    pub strips: Strips,
    pub(super) now_s: f64,
    /// The rate by the ECG alone, and the signal that the shown rate comes from.
    pub(super) ecg_rate_bpm: Reading,
    pub(super) source: Option<Kind>,
    /// When there last was a rate, or plainly none.
    pub(super) rated_s: f64,
    /// For how long a rate has come from a lead that is still learning.
    pub(super) unconfirmed_s: f64,
}

impl Heart {
    pub fn new(origin_s: f64) -> Self {
        Self {
            leads: Vec::new(),
            listed: None,
            list: BeatList::default(),
            rhythm: Rhythm::default(),
            strips: Strips::default(),
            now_s: origin_s,
            ecg_rate_bpm: Err(Reason::Measuring),
            source: None,
            rated_s: origin_s,
            unconfirmed_s: 0.0,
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
        let position = self.leads.partition_point(|lead| lead.kind < kind);
        if self
            .leads
            .get(position)
            .is_none_or(|lead| lead.kind != kind)
        {
            let mut lead = Lead::new(kind, start, values[0]);
            if let Some(reference) = kept() {
                lead.take_reference(reference);
            }
            self.leads.insert(position, lead);
        }
        let mut list = (self.listed == Some(kind)).then_some(&mut self.list);
        self.leads[position].push(start, values, is_patch, &mut |beat| {
            if let Some(list) = &mut list {
                list.take(beat);
            }
        });
    }

    pub fn push_annotated_beat(&mut self, time_s: f64) {
        match self.list.beats.log.last().map(|last| time_s - last.time_s) {
            // Files with several channels may mark one beat twice.
            Some(interval_s) if interval_s <= 0.0 => return,
            Some(interval_s) if interval_s > LONGEST_ANNOTATED_INTERVAL_S => self.list.beats.cut(),
            _ => {}
        }
        self.list.push(time_s, true, true, BeatClass::Unknown);
    }

    pub fn interrupt(&mut self, kind: Kind) {
        let mut list = (self.listed == Some(kind)).then_some(&mut self.list);
        if let Some(lead) = self.leads.iter_mut().find(|lead| lead.kind == kind) {
            lead.interrupt(&mut |beat| {
                if let Some(list) = &mut list {
                    list.take(beat);
                }
            });
        }
    }

    pub fn relearn(&mut self) {
        for lead in &mut self.leads {
            lead.relearn();
        }
    }

    pub fn references(&self) -> impl Iterator<Item = (Kind, LeadReference)> {
        self.leads
            .iter()
            .filter_map(|lead| Some((lead.kind, lead.reference()?)))
    }

    /// The time until now was no part of the watch, so a rate is not overdue.
    pub fn watch_from(&mut self, now_s: f64) {
        self.rated_s = now_s;
        self.rhythm = Rhythm::default();
        self.unconfirmed_s = 0.0;
        self.list.is_closed = false;
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.list.beats.log.forget(|beat| beat.time_s < time_s);
        self.list
            .atrial
            .episodes
            .forget(|episode| episode.end_s < time_s);
    }

    pub(super) fn listed_position(&self) -> usize {
        self.leads
            .iter()
            .position(|lead| Some(lead.kind) == self.listed)
            .unwrap_or(0)
    }

    fn listed_lead(&self) -> Option<&Lead> {
        self.leads.get(self.listed_position())
    }

    /// Whether ticks would change nothing while no samples come.
    pub fn is_idle(&self) -> bool {
        self.strips.is_idle() && self.is_beatless()
    }

    fn is_beatless(&self) -> bool {
        self.list
            .beats
            .log
            .last()
            .is_none_or(|last| self.now_s - last.time_s > LONGEST_ANNOTATED_INTERVAL_S)
    }

    fn choose_lead(&mut self) {
        let Some(best) = self
            .leads
            .get(fusion::best_lead(&self.leads, self.listed_position()))
        else {
            return;
        };
        if self.listed.replace(best.kind) != Some(best.kind) {
            self.list.beats.change_lead();
            self.list.taken_until_s = self
                .list
                .beats
                .log
                .last()
                .map(|last| last.time_s + SAME_BEAT_S);
            for beat in &best.beats {
                self.list.take(beat);
            }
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
        self.choose_lead();
        let doubt = match self.listed_lead() {
            None => self.is_beatless().then(|| missing(None)),
            Some(lead) if !lead.is_running => Some(missing(Some(lead.kind))),
            Some(lead) if lead.pinned_since_s.is_some() => Some(Reason::LeadOff),
            Some(_) if self.rhythm.is_fibrillating() => Some(Reason::Fibrillation),
            Some(lead) if lead.pause_s() >= ASYSTOLE_S => Some(Reason::NoBeats),
            Some(lead) => lead.quality.is_noisy.then_some(Reason::Noisy),
        };
        let is_plainly_none = matches!(
            doubt,
            Some(Reason::NoBeats | Reason::LeadOff | Reason::Fibrillation)
        );
        if is_plainly_none {
            self.list.beats.forget_rate();
        }
        self.ecg_rate_bpm = doubt.map_or_else(|| self.list.beats.rate_bpm(now_s), Err);
        if self.ecg_rate_bpm.is_ok() || is_plainly_none {
            self.rated_s = now_s;
        }
        if self.listed_lead().is_none_or(Lead::is_confirmed) {
            self.unconfirmed_s = 0.0;
        } else if self.ecg_rate_bpm.is_ok() {
            self.unconfirmed_s += TICK_S;
        }
        let stand_in = self
            .ecg_rate_bpm
            .err()
            .filter(|&reason| reason != Reason::Fibrillation)
            .and_then(|_| pulses.rate_bpm());
        self.source = match stand_in {
            Some((kind, _)) => Some(kind),
            None if self.ecg_rate_bpm.is_ok() => self.listed,
            None => None,
        };
        vitals[Vital::HeartRate] = stand_in.map_or(self.ecg_rate_bpm, |(_, rate_bpm)| Ok(rate_bpm));
        let interval_s = self
            .list
            .beats
            .log
            .last()
            .and_then(Beat::interval_s)
            .ok_or(Reason::Measuring);
        vitals[Vital::RrInterval] = self
            .ecg_rate_bpm
            .and(interval_s)
            .map(|interval_s| 1000.0 * interval_s);
        if !self.leads.is_empty() {
            vitals[Vital::VentricularBeats] =
                self.ecg_rate_bpm
                    .and(Ok(self.list.beats.ventricular_count(now_s) as f32));
        }
    }

    pub const fn beats(&self) -> &Log<Beat> {
        &self.list.beats.log
    }

    pub const fn atrial_fibrillation_since_s(&self) -> Option<f64> {
        self.list.atrial.since_s
    }

    /// The leads whose reference is not yet confirmed.
    pub fn learning(&self) -> impl Iterator<Item = Kind> {
        self.leads
            .iter()
            .filter(|lead| lead.is_attached() && !lead.is_confirmed())
            .map(|lead| lead.kind)
    }

    /// Whether it has an ECG, and not only a list of beats.
    pub fn has_leads(&self) -> bool {
        !self.leads.is_empty()
    }

    /// The rate by the ECG alone.
    pub fn ecg_rate_bpm(&self) -> Option<f32> {
        self.ecg_rate_bpm.ok()
    }

    pub fn update_strips(&mut self, pulses: &Pulses) {
        let beats = |from_s: f64| {
            self.list
                .beats
                .log
                .after(|beat| beat.time_s < from_s)
                .map(|beat| (beat.time_s, beat.class))
                .collect()
        };
        self.strips.update(&self.leads, pulses, beats, self.now_s);
    }

    pub fn finish(&mut self, last_s: f64) {
        self.choose_lead();
        self.now_s = last_s;
    }
}
