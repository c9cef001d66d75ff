//! The heart's conditions, and whether each lead can tell them.

use super::beats::Lead;
use super::detector::{Heart, Origin};
use super::rhythm::{RhythmLimits, Signs};
use crate::analysis::detectors::pulse::Pulses;
use crate::analysis::vocabulary::{ASYSTOLE_S, Cause, Condition, Evidence, Outage, Use};
use crate::signal::{self, Ended, EventKind, Kind, Reason};

/// Holes that keep the beats from giving a rate for this long are an alarm.
const LONGEST_MEASURING_S: f64 = 3.5;
/// After a single hole, the slowest heart that is no asystole needs this long to show its rate again.
const SLOWEST_MEASURING_S: f64 = 3.0 * ASYSTOLE_S;
/// A pulse shows sooner than its beat is listed, so a lead is not blamed for this long after a lethal rhythm.
const AFTER_LETHAL_S: f64 = 1.25;
/// A lead with no beat for this long, beside a heart that beats, is an alarm. One that another lead stands in for has longer.
const LONGEST_BLANK_S: f64 = 8.0;
const LONGEST_SPARE_BLANK_S: f64 = 30.0;

impl Heart {
    pub fn check(
        &mut self,
        pulses: &Pulses,
        limits: RhythmLimits,
        tell: &mut impl FnMut(Cause, Condition),
    ) {
        // The last check of a recording comes between two ticks.
        self.catch_up(pulses);
        if let Origin::NoModel(cause) = &self.origin {
            let text = format!(
                "The ECG is not watched. Install bedside again: its model does not load, as {cause}"
            );
            let failure = Cause::Reported(EventKind::ModelFailed, signal::Origin::RhythmModel);
            tell(failure, Condition::because(text));
        }
        if let Some(signs) = Signs::of(self.origin.finder(), &self.list, pulses, self.now_s) {
            let shown_bpm = self.ecg_rate_bpm.ok();
            self.rhythm.check(&signs, limits, shown_bpm, tell);
            let noise = match self.ecg_rate_bpm {
                Ok(_) => Condition::FALSE,
                Err(Reason::Noisy) => Condition::because("noisy signal, check the patient"),
                Err(_) => Condition::Unknown,
            };
            tell(Cause::Noise, noise);
        }
        let atrial = &self.list.atrial;
        let fibrillation = match atrial.since_s {
            Some(_) if !atrial.is_current(self.now_s) => Condition::Unknown,
            None if atrial.is_unseen() => Condition::Unknown,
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

    /// Whether holes, and not a slow heart, explain that a lead gives no rate.
    fn is_broken_by_holes(&self, lead: &Lead) -> bool {
        match lead.holes.count_after(self.rated_s - LONGEST_MEASURING_S) {
            0 => false,
            1 => !lead.holes.has_any_after(self.now_s - SLOWEST_MEASURING_S),
            _ => true,
        }
    }

    pub fn use_of(&self, kind: Kind) -> Use {
        let Some(lead) = self.origin.leads().iter().find(|lead| lead.kind == kind) else {
            return Use::Good;
        };
        let is_unrated = self.now_s - self.rated_s > LONGEST_MEASURING_S;
        let has_alarm = self
            .rhythm
            .lethal_s
            .is_some_and(|time_s| self.now_s - time_s < AFTER_LETHAL_S);
        let is_best = self.best_lead() == Some(kind);
        let is_blank = match self.ecg_rate_bpm {
            Err(Reason::Noisy) => false,
            Err(Reason::NoBeats) if is_best => lead.blank_s() > LONGEST_BLANK_S,
            _ => lead.blank_s() > LONGEST_SPARE_BLANK_S,
        };
        match (lead.pinned_since_s, self.ecg_rate_bpm) {
            (Some(since_s), _) => Use::None(Outage {
                since_s,
                reason: Reason::LeadOff,
            }),
            _ if has_alarm => Use::Good,
            _ if is_blank => Use::None(Outage {
                since_s: lead.beat_s,
                reason: Reason::NoBeats,
            }),
            _ if !is_best => Use::Good,
            (_, Ok(_)) => Use::Good,
            (_, Err(Reason::Noisy)) if is_unrated => Use::Good,
            _ if is_unrated && self.is_broken_by_holes(lead) => Use::None(Outage {
                since_s: self.rated_s,
                reason: Reason::Broken,
            }),
            _ => Use::Measuring,
        }
    }
}
