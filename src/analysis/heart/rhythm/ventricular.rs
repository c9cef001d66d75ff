//! Ventricular tachycardia and fibrillation, as two sets of boosted trees judge them at each tick.

use super::extremes::is_swinging;
use super::features;
use super::model::{self, Model};
use crate::analysis::heart::lead::{FAST_S, Lead, LeadBeat};
use crate::analysis::pulse::Pulses;
use crate::dsp::{Forest, mean};

/// The score, in log odds, of a tick on which the trees are not asked, and the least that counts.
const CALM: f32 = -6.0;
/// A ventricular rhythm begins at a score above the first, and goes on while it is above the second.
const TACHYCARDIA_SCORES: (f32, f32) = (-2.0, -3.5);
/// Beside a pulse wave the trees can refute more, so a doubt counts for this much more.
const PULSE_ALLOWANCE: f32 = 1.5;
/// The scores for fibrillation, whose score is smoothed by this weight for each tick.
const FIBRILLATION_SCORES: (f32, f32) = (1.0, -2.0);
const FIBRILLATION_WEIGHT: f32 = 0.25;
/// With no pulse for this long in any wave that should show one, fibrillation scores this much more.
const PULSELESS_S: f64 = 5.0;
const PULSELESS_ALLOWANCE: f32 = 2.0;
/// It cannot begin unless a lead has had three beats in this long, or swings all the time.
const RACING_S: f64 = 4.0;
/// This many beats that are this alike, and at least this far apart, are a tachycardia and no fibrillation.
const MONOMORPHIC_BEATS: usize = 6;
const MONOMORPHIC_LIKENESS: f32 = 0.98;
const MONOMORPHIC_INTERVAL_S: f32 = 0.28;
/// Each outlasts its score by this long, so that a doubtful moment does not end it.
const TACHYCARDIA_HOLD_S: f64 = 2.5;
const FIBRILLATION_HOLD_S: f64 = 3.0;
/// By the time that they show, they have lasted about this long.
const TACHYCARDIA_LAG_S: f64 = 2.0;
const FIBRILLATION_LAG_S: f64 = 4.0;

fn is_monomorphic(lead: &Lead) -> bool {
    let is_twin = |beat: &&LeadBeat| {
        beat.last_likeness > MONOMORPHIC_LIKENESS
            && (MONOMORPHIC_INTERVAL_S..FAST_S).contains(&beat.interval_s)
    };
    lead.pause_s() < f64::from(FAST_S)
        && lead.beats.iter().rev().take_while(is_twin).count() >= MONOMORPHIC_BEATS
}

/// A rhythm that is under way.
#[derive(Clone, Copy, Debug)]
pub struct RhythmEpisode {
    pub onset_s: f64,
    /// When its score last bore it out.
    pub seen_s: f64,
}

#[derive(Clone, Debug)]
pub struct Ventricular {
    pub tachycardia: Option<RhythmEpisode>,
    pub fibrillation: Option<RhythmEpisode>,
    fibrillation_score: f32,
}

impl Default for Ventricular {
    fn default() -> Self {
        Self {
            tachycardia: None,
            fibrillation: None,
            fibrillation_score: CALM,
        }
    }
}

impl Ventricular {
    pub fn tick(&mut self, leads: &[Lead], pulses: &Pulses, now_s: f64) {
        if !leads.iter().any(Lead::is_attached) {
            return;
        }
        let is_under_way = self.tachycardia.is_some() || self.fibrillation.is_some();
        let is_suspect = is_under_way || features::is_suspect(leads);
        let rows = if is_suspect {
            features::rows(leads, pulses, now_s)
        } else {
            Vec::new()
        };
        #[cfg(feature = "train-rhythm")]
        super::examples::keep(leads, pulses, now_s);
        let score = |pick: fn(&Model) -> &Forest| {
            mean(
                rows.iter()
                    .filter_map(|row| pick(model::loaded().as_ref().ok()?).sum(row)),
            )
            .map_or(CALM, |score| score.max(CALM))
        };
        let (ventricular, fibrillation) = (
            score(|model| &model.ventricular),
            score(|model| &model.fibrillation),
        );
        let (ventricular, fibrillation) = if rows.is_empty() {
            (CALM, CALM)
        } else {
            self.with_pulse(ventricular, fibrillation, pulses, now_s)
        };
        let is_monomorphic = self.fibrillation.is_none()
            && self.tachycardia.is_some()
            && leads.iter().any(is_monomorphic);
        let fibrillation = if is_monomorphic {
            fibrillation.min(0.0)
        } else {
            fibrillation
        };
        self.fibrillation_score += FIBRILLATION_WEIGHT * (fibrillation - self.fibrillation_score);
        let follow = |episode: Option<RhythmEpisode>,
                      score: f32,
                      (begins, lasts): (f32, f32),
                      hold_s: f64,
                      lag_s: f64| {
            match episode {
                None => (score > begins).then_some(RhythmEpisode {
                    onset_s: now_s - lag_s,
                    seen_s: now_s,
                }),
                Some(episode) if score > lasts => Some(RhythmEpisode {
                    seen_s: now_s,
                    ..episode
                }),
                Some(episode) => (now_s - episode.seen_s < hold_s).then_some(episode),
            }
        };
        // One wide beat after a pause can look like the start of a run.
        let is_racing = |lead: &Lead| {
            lead.beats
                .iter()
                .rev()
                .nth(2)
                .is_some_and(|third| now_s - third.time_s < RACING_S)
                || is_swinging(lead)
        };
        let may_begin = || {
            self.tachycardia.is_some()
                || (leads.iter().any(is_racing) && !leads.iter().all(Lead::is_conducted))
        };
        let ventricular = if ventricular > TACHYCARDIA_SCORES.0 && !may_begin() {
            CALM
        } else {
            ventricular
        };
        self.tachycardia = follow(
            self.tachycardia,
            ventricular,
            TACHYCARDIA_SCORES,
            TACHYCARDIA_HOLD_S,
            TACHYCARDIA_LAG_S,
        );
        self.fibrillation = follow(
            self.fibrillation,
            self.fibrillation_score,
            FIBRILLATION_SCORES,
            FIBRILLATION_HOLD_S,
            FIBRILLATION_LAG_S,
        );
    }

    /// The two scores, with what the pulse waves add to them.
    fn with_pulse(
        &self,
        ventricular: f32,
        fibrillation: f32,
        pulses: &Pulses,
        now_s: f64,
    ) -> (f32, f32) {
        let waves = || pulses.running().map(|(_, wave)| wave);
        if waves().next().is_none() {
            return (ventricular, fibrillation);
        }
        let is_pulseless = waves().all(|wave| {
            wave.proven_s
                .is_none_or(|time_s| now_s - time_s > PULSELESS_S)
        });
        // Chest compressions give a regular pulse too, so one never ends a fibrillation.
        let is_refuted =
            self.fibrillation.is_none() && waves().any(|wave| wave.rate_bpm().is_some());
        let fibrillation = match () {
            () if is_refuted => fibrillation.min(0.0),
            () if is_pulseless => fibrillation + PULSELESS_ALLOWANCE,
            () => fibrillation,
        };
        (ventricular + PULSE_ALLOWANCE, fibrillation)
    }
}
