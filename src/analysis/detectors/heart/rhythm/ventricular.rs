//! Ventricular tachycardia and fibrillation, as two sets of boosted trees judge them at each tick.

use super::extremes::is_swinging;
use super::{features, model};
use crate::analysis::detectors::heart::lead::{FAST_S, Lead, LeadBeat};
use crate::analysis::detectors::pulse::Pulses;
use crate::dsp::{Forest, mean};

/// The score, in log odds, of a tick on which the trees are not asked, and the least that counts.
const CALM: f32 = -6.0;
const TACHYCARDIA: Rhythm = Rhythm {
    start_score: -2.0,
    end_score: -3.5,
    hold_s: 2.5,
    lag_s: 2.0,
};
const FIBRILLATION: Rhythm = Rhythm {
    start_score: 1.0,
    end_score: -2.0,
    hold_s: 3.0,
    lag_s: 4.0,
};
/// Beside a pulse wave the trees can refute more, so a doubt counts for this much more.
const PULSE_ALLOWANCE: f32 = 1.5;
/// The score for fibrillation is smoothed by this weight for each tick.
const FIBRILLATION_WEIGHT: f32 = 0.25;
/// With no pulse for this long in any wave that should show one, fibrillation scores this much more.
const PULSELESS_RUN_S: f64 = 5.0;
const PULSELESS_ALLOWANCE: f32 = 2.0;
/// It cannot begin unless a lead has had three beats in this long, or swings all the time.
const RACING_S: f64 = 4.0;
/// This many beats that are this alike, and at least this far apart, are a tachycardia and no fibrillation.
const MONOMORPHIC_BEATS: usize = 6;
const MONOMORPHIC_CORRELATION: f32 = 0.98;
const MONOMORPHIC_INTERVAL_S: f32 = 0.28;

/// When a rhythm's score makes an episode.
struct Rhythm {
    start_score: f32,
    end_score: f32,
    /// It outlasts its score by this long, so that a doubtful moment does not end it.
    hold_s: f64,
    /// By the time that it shows, it has lasted about this long.
    lag_s: f64,
}

fn is_monomorphic(lead: &Lead) -> bool {
    let is_twin = |beat: &&LeadBeat| {
        beat.last_correlation > MONOMORPHIC_CORRELATION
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

/// In log odds.
#[derive(Clone, Copy, Debug)]
struct RhythmScores {
    /// Either rhythm against all else.
    ventricular: f32,
    fibrillation: f32,
}

impl RhythmScores {
    const CALM: Self = Self {
        ventricular: CALM,
        fibrillation: CALM,
    };

    /// `None` if no lead has anything to judge.
    fn from_leads(leads: &[Lead], pulses: &Pulses, now_s: f64) -> Option<Self> {
        let rows = features::rows(leads, pulses, now_s);
        let model = model::loaded().as_ref().ok()?;
        let score =
            |forest: &Forest| Some(mean(rows.iter().filter_map(|row| forest.sum(row)))?.max(CALM));
        Some(Self {
            ventricular: score(&model.ventricular)?,
            fibrillation: score(&model.fibrillation)?,
        })
    }

    /// With what the pulse waves add to them.
    fn adjusted_for(self, pulses: &Pulses, is_fibrillating: bool, now_s: f64) -> Self {
        let waves = || pulses.running().map(|(_, wave)| wave);
        if waves().next().is_none() {
            return self;
        }
        let is_pulseless = waves().all(|wave| {
            wave.proven_s
                .is_none_or(|time_s| now_s - time_s > PULSELESS_RUN_S)
        });
        // Chest compressions give a regular pulse too, so one never ends a fibrillation.
        let is_refuted = !is_fibrillating && waves().any(|wave| wave.rate_bpm().is_some());
        let fibrillation = if is_refuted {
            self.fibrillation.min(0.0)
        } else if is_pulseless {
            self.fibrillation + PULSELESS_ALLOWANCE
        } else {
            self.fibrillation
        };
        Self {
            ventricular: self.ventricular + PULSE_ALLOWANCE,
            fibrillation,
        }
    }
}

impl Rhythm {
    /// The episode after a tick with this score.
    fn follow(
        &self,
        episode: Option<RhythmEpisode>,
        score: f32,
        now_s: f64,
    ) -> Option<RhythmEpisode> {
        match episode {
            None => (score > self.start_score).then_some(RhythmEpisode {
                onset_s: now_s - self.lag_s,
                seen_s: now_s,
            }),
            Some(episode) if score > self.end_score => Some(RhythmEpisode {
                seen_s: now_s,
                ..episode
            }),
            Some(episode) => (now_s - episode.seen_s < self.hold_s).then_some(episode),
        }
    }
}

/// One wide beat after a pause can look like the start of a run.
fn has_fast_wide_beats(leads: &[Lead], now_s: f64) -> bool {
    let is_racing = |lead: &Lead| {
        let third_last = lead.beats.iter().rev().nth(2);
        third_last.is_some_and(|beat| now_s - beat.time_s < RACING_S) || is_swinging(lead)
    };
    leads.iter().any(is_racing) && !leads.iter().all(Lead::is_conducted)
}

impl Ventricular {
    pub fn tick(&mut self, leads: &[Lead], pulses: &Pulses, now_s: f64) {
        if !leads.iter().any(Lead::is_attached) {
            return;
        }
        #[cfg(feature = "train-rhythm")]
        if features::is_suspect(leads) {
            let rows = || features::rows(leads, pulses, now_s);
            crate::analysis::detectors::heart::examples::keep_tick(rows, now_s);
        }
        let is_fibrillating = self.fibrillation.is_some();
        let is_tachycardic = self.tachycardia.is_some();
        let is_suspect = is_fibrillating || is_tachycardic || features::is_suspect(leads);
        let judged = if is_suspect {
            RhythmScores::from_leads(leads, pulses, now_s)
        } else {
            None
        };
        let mut scores = judged.map_or(RhythmScores::CALM, |scores| {
            scores.adjusted_for(pulses, is_fibrillating, now_s)
        });
        if is_tachycardic && !is_fibrillating && leads.iter().any(is_monomorphic) {
            scores.fibrillation = scores.fibrillation.min(0.0);
        }
        let starts_tachycardia = !is_tachycardic && scores.ventricular > TACHYCARDIA.start_score;
        if starts_tachycardia && !has_fast_wide_beats(leads, now_s) {
            scores.ventricular = CALM;
        }
        self.fibrillation_score +=
            FIBRILLATION_WEIGHT * (scores.fibrillation - self.fibrillation_score);
        self.tachycardia = TACHYCARDIA.follow(self.tachycardia, scores.ventricular, now_s);
        self.fibrillation = FIBRILLATION.follow(self.fibrillation, self.fibrillation_score, now_s);
    }
}
