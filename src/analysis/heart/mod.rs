//! The heart, in stages: beats in each lead (`lead`), one list from all leads (`fusion`, `beats`),
//! then the rhythm (`rhythm`).

mod beats;
mod bigeminy;
mod class;
pub mod ectopy;
mod front_end;
mod fusion;
mod lead;
mod lookalikes;
mod noise_tracker;
mod outline;
mod peaks;
mod qrs;
mod quality;
mod results;
pub mod rhythm;
mod shape;
mod strip;
mod templates;
#[cfg(test)]
mod tests;

use self::beats::Beats;
pub use self::beats::{Beat, Variability};
pub use self::class::BeatClass;
use self::fusion::Witnesses;
pub use self::lead::LeadReference;
use self::lead::{Lead, LeadBeat};
pub use self::results::{HeartStatus, HeartSummary};
pub use self::rhythm::RhythmLimits;

use self::rhythm::{Atrial, Rhythm};
use self::strip::Strips;
pub use self::strip::{Strip, StripWave};
use super::alarms::{ASYSTOLE_S, Cause, Condition, Evidence, Use};
use super::pulse::Pulses;
use super::track::Outage;
use crate::signal::{Ended, Kind, Log, Reading, Reason, Slot, TICK_S, Vital, Vitals};

/// Below this rate a QRS complex falls between samples.
pub const LOWEST_ECG_RATE_HZ: f64 = 50.0;
/// Holes that keep the beats from giving a rate for this long are an alarm.
const LONGEST_MEASURING_S: f64 = 4.0;
/// A rate that has come for this long from beats that never agree is an alarm: they may be an artefact's.
const LONGEST_UNCONFIRMED_S: f64 = 60.0;
/// A lead with no beat for this long, beside a heart that beats, is an alarm. The second
/// figure is for a lead that another stands in for.
const LONGEST_BLANK_S: (f64, f64) = (8.0, 30.0);
/// Annotated beats further apart than this have a gap between them, not an interval.
const LONGEST_ANNOTATED_INTERVAL_S: f64 = 4.0;
/// Two leads' marks that are closer than this are one beat.
const SAME_BEAT_S: f64 = 0.22;

#[derive(Clone, Debug)]
pub struct Heart {
    /// The first lead first. There is none when the beats come from annotations.
    leads: Vec<Lead>,
    /// The lead that the beats are listed from.
    listed: Option<Kind>,
    list: BeatList,
    rhythm: Rhythm,
    pub strips: Strips,
    now_s: f64,
    /// The rate by the ECG alone, and the signal that the shown rate comes from.
    ecg_rate_bpm: Reading,
    source: Option<Kind>,
    /// When there last was a rate, or plainly none.
    rated_s: f64,
    /// For how long a rate has come from a lead that is still learning.
    unconfirmed_s: f64,
}

/// The one list of beats, and what follows from each.
#[derive(Clone, Debug, Default)]
struct BeatList {
    beats: Beats,
    atrial: Atrial,
    /// Fibrillation has waves, and no beats.
    is_closed: bool,
    /// Beats up to this time are listed from another lead.
    taken_until_s: Option<f64>,
}

impl BeatList {
    fn take(&mut self, beat: &LeadBeat) {
        if self.is_closed
            || self
                .taken_until_s
                .is_some_and(|until_s| beat.time_s < until_s)
        {
            return;
        }
        if !beat.follows {
            self.beats.cut();
        }
        let class = beat.evidence.class();
        self.push(beat.time_s, beat.is_clean, beat.has_usual_shape, class);
    }

    fn push(&mut self, time_s: f64, is_clean: bool, has_usual_shape: bool, class: BeatClass) {
        let follows_ventricular = self
            .beats
            .log
            .last()
            .is_some_and(|last| last.class == BeatClass::Ventricular);
        // No interval of a fibrillating atrium or of a ventricular rhythm is a normal one.
        let is_sinus = self.atrial.since_s.is_none() && class != BeatClass::Ventricular;
        self.beats
            .push(time_s, is_clean, has_usual_shape && is_sinus, class);
        let is_conducted = class != BeatClass::Ventricular && !follows_ventricular;
        if is_conducted && let Some(interval_s) = self.beats.log.last().and_then(Beat::interval_s) {
            let was_fibrillating = self.atrial.since_s.is_some();
            self.atrial.push(time_s, interval_s);
            if !was_fibrillating && let Some(since_s) = self.atrial.since_s {
                self.beats.withhold_from(since_s);
            }
        }
    }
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

    fn listed_position(&self) -> usize {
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

    pub fn check(
        &mut self,
        pulses: &Pulses,
        limits: RhythmLimits,
        tell: &mut impl FnMut(Cause, Condition),
    ) {
        if !self.leads.is_empty() {
            let witnesses = Witnesses {
                leads: &self.leads,
                listed: self.listed_position(),
                pulses,
            };
            let shown_bpm = self.ecg_rate_bpm.ok();
            self.rhythm
                .check(&witnesses, limits, shown_bpm, self.now_s, tell);
            self.list.is_closed = self.rhythm.is_fibrillating();
            if self.rhythm.is_under_way() {
                self.list.beats.withhold_from(self.now_s - ASYSTOLE_S);
            }
            let noise = match self.ecg_rate_bpm {
                Ok(_) if self.unconfirmed_s > LONGEST_UNCONFIRMED_S => {
                    Condition::because("still learning the beats, check the electrodes")
                }
                Ok(_) => Condition::FALSE,
                Err(Reason::Noisy) => Condition::because("noisy signal, check the patient"),
                Err(_) => Condition::Unknown,
            };
            tell(Cause::Noise, noise);
        }
        let atrial = &self.list.atrial;
        let fibrillation = match atrial.since_s {
            Some(_) if !atrial.is_current(self.now_s) => Condition::Unknown,
            Some(since_s) => Condition::True(Evidence {
                onset_s: Some(since_s),
                ..Evidence::default()
            }),
            None => Condition::False(
                Ended::Recovered,
                atrial.episodes.last().map(|last| last.end_s),
            ),
        };
        tell(Cause::AtrialFibrillation, fibrillation);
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

    pub fn use_of(&self, kind: Kind) -> Use {
        let Some(lead) = self.leads.iter().find(|lead| lead.kind == kind) else {
            return Use::Good;
        };
        let is_unrated = self.now_s - self.rated_s > LONGEST_MEASURING_S;
        let has_alarm = self.rhythm.is_asystole || self.rhythm.is_under_way();
        match (lead.pinned_since_s, self.ecg_rate_bpm) {
            (Some(since_s), _) => Use::None(Outage {
                since_s,
                reason: Reason::LeadOff,
            }),
            _ if has_alarm => Use::Good,
            _ if lead.pause_s()
                > if self.listed == Some(kind) {
                    LONGEST_BLANK_S.0
                } else {
                    LONGEST_BLANK_S.1
                } =>
            {
                Use::None(Outage {
                    since_s: lead.beat_s,
                    reason: Reason::NoBeats,
                })
            }
            _ if self.listed != Some(kind) => Use::Good,
            (_, Ok(_)) => Use::Good,
            (_, Err(Reason::Noisy)) if is_unrated => Use::Good,
            _ if is_unrated && lead.holes.has_any_after(self.rated_s - LONGEST_MEASURING_S) => {
                Use::None(Outage {
                    since_s: self.rated_s,
                    reason: Reason::Broken,
                })
            }
            _ => Use::Measuring,
        }
    }

    pub fn finish(&mut self, last_s: f64) {
        self.choose_lead();
        self.now_s = last_s;
    }
}
