//! The heart's conditions, and whether each lead can tell them.

use super::detector::Heart;
use super::fusion::Witnesses;
use super::lead::Lead;
use super::rhythm::RhythmLimits;
use crate::analysis::detectors::pulse::Pulses;
use crate::analysis::vocabulary::{ASYSTOLE_S, Cause, Condition, Evidence, Outage, Use};
use crate::signal::{Ended, Kind, Reason};

/// Holes that keep the beats from giving a rate for this long are an alarm.
const LONGEST_MEASURING_S: f64 = 4.0;
/// After a single hole, the slowest heart that is no asystole needs this long to show its rate again.
const SLOWEST_MEASURING_S: f64 = 3.0 * ASYSTOLE_S;
/// A rate that has come for this long from beats that never agree is an alarm: they may be an artefact's.
const LONGEST_UNCONFIRMED_S: f64 = 60.0;
/// A lead with no beat for this long, beside a heart that beats, is an alarm. The second
/// figure is for a lead that another stands in for.
const LONGEST_BLANK_S: (f64, f64) = (8.0, 30.0);

impl Heart {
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

    /// Whether holes, and not a slow heart, explain that a lead gives no rate.
    fn is_broken_by_holes(&self, lead: &Lead) -> bool {
        match lead.holes.count_after(self.rated_s - LONGEST_MEASURING_S) {
            0 => false,
            1 => !lead.holes.has_any_after(self.now_s - SLOWEST_MEASURING_S),
            _ => true,
        }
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
            _ if is_unrated && self.is_broken_by_holes(lead) => Use::None(Outage {
                since_s: self.rated_s,
                reason: Reason::Broken,
            }),
            _ => Use::Measuring,
        }
    }
}
