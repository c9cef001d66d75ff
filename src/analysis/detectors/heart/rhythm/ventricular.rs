//! Ventricular tachycardia and fibrillation, from the network's scores, the list of beats and the pulse.

use super::signs::Signs;
use crate::dsp::mean;
use crate::signal::{BeatClass, TICK_S};

/// The network's scores, in log odds, are kept within these, so that no one moment outweighs the rest.
const CALM: f32 = -6.0;
const MOST_SCORE: f32 = 4.0;
/// The lasting scores follow them by these weights at each tick.
const VENTRICULAR_WEIGHT: f32 = 0.2;
const FIBRILLATION_WEIGHT: f32 = 0.35;
const TACHYCARDIA: Thresholds = Thresholds {
    start_score: 1.0,
    end_score: -1.5,
    hold_s: 2.5,
    lag_s: 2.5,
};
const FIBRILLATION: Thresholds = Thresholds {
    start_score: 0.5,
    end_score: -2.0,
    hold_s: 3.0,
    lag_s: 4.0,
};
/// A tachycardia is so many ventricular beats at 100 a minute, with a little room.
const RUN_BEATS: usize = 5;
pub const RUN_INTERVAL_S: f32 = 0.62;
/// A moment scores this much more when the list has such a run, or all but its last beat, which the network can already see.
/// With neither, it cannot begin a tachycardia by itself.
const WHOLE_RUN_ALLOWANCE: f32 = 2.0;
const NEAR_RUN_ALLOWANCE: f32 = 0.5;
const NO_RUN_ALLOWANCE: f32 = TACHYCARDIA.start_score - MOST_SCORE;
/// A wave that goes on with no beat for this long counts as a near run, so that a fibrillation calls before it can be named.
const BEATLESS_S: f64 = 1.6;
/// A pulse wave that has lost its regular pulse bears a doubtful tachycardia out by this much.
const FALTERING_ALLOWANCE: f32 = 2.5;
/// Above this lasting score a wave without beats may yet be named fibrillation.
const SUSPECT_SCORE: f32 = -2.0;
/// Hands on the electrodes can look just like a ventricular tachycardia, so none begins this soon in an ECG that is new.
const SETTLING_S: f64 = 8.0;

/// When a rhythm's score makes an episode.
struct Thresholds {
    start_score: f32,
    end_score: f32,
    /// It outlasts its score by this long, so that a doubtful moment does not end it.
    hold_s: f64,
    /// By the time that it shows, it has lasted about this long.
    lag_s: f64,
}

/// A rhythm that is under way.
#[derive(Clone, Copy, Debug)]
pub struct RhythmEpisode {
    pub onset_s: f64,
    /// When its score last bore it out.
    pub seen_s: f64,
}

impl Thresholds {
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

#[derive(Clone, Debug)]
pub struct Ventricular {
    pub tachycardia: Option<RhythmEpisode>,
    pub fibrillation: Option<RhythmEpisode>,
    /// When either was last seen. The heart had not stopped then, though it may have had no beats.
    pub seen_s: Option<f64>,
    ventricular_score: f32,
    fibrillation_score: f32,
}

impl Default for Ventricular {
    fn default() -> Self {
        Self {
            tachycardia: None,
            fibrillation: None,
            seen_s: None,
            ventricular_score: CALM,
            fibrillation_score: CALM,
        }
    }
}

/// What the list of beats adds to the score of one moment.
fn run_allowance(signs: &Signs<'_>) -> f32 {
    let run = signs
        .beats()
        .take(RUN_BEATS)
        .take_while(|beat| beat.class == BeatClass::Ventricular);
    let count = run.clone().count();
    let within = run.take(count.saturating_sub(1));
    let is_fast =
        mean(within.map(|beat| beat.interval_s)).is_some_and(|mean_s| mean_s < RUN_INTERVAL_S);
    let is_current = signs.pause_s() < 2.0 * f64::from(RUN_INTERVAL_S);
    let is_swinging = signs.now_s - signs.beat_s() > BEATLESS_S && !signs.finder.is_flat();
    match RUN_BEATS - count {
        0 if is_fast && is_current => WHOLE_RUN_ALLOWANCE,
        1 if is_fast && is_current => NEAR_RUN_ALLOWANCE,
        _ if is_swinging => NEAR_RUN_ALLOWANCE,
        _ => NO_RUN_ALLOWANCE,
    }
}

impl Ventricular {
    pub fn tick(&mut self, signs: &Signs<'_>) {
        if !signs.lead.is_attached() {
            *self = Self {
                seen_s: self.seen_s,
                ..Self::default()
            };
            return;
        }
        let Some(scores) = signs.finder.scores else {
            return;
        };
        let ventricular = scores.ventricular.clamp(CALM, MOST_SCORE);
        let has_regular_pulse = signs.pulses.rate_bpm().is_some();
        // A regular pulse keeps a fibrillation from beginning. Chest compressions give one too, so it never ends one.
        let is_refuted = has_regular_pulse && self.fibrillation.is_none();
        let most = if is_refuted { 0.0 } else { MOST_SCORE };
        let fibrillation = scores.fibrillation.clamp(CALM, most);
        self.ventricular_score += VENTRICULAR_WEIGHT * (ventricular - self.ventricular_score);
        self.fibrillation_score += FIBRILLATION_WEIGHT * (fibrillation - self.fibrillation_score);

        let is_settling =
            !signs.lead.is_confirmed() && signs.now_s - signs.finder.start_s < SETTLING_S;
        let score = if is_settling {
            CALM
        } else if self.tachycardia.is_some() {
            ventricular
        } else {
            let is_faltering = signs.pulses.running().next().is_some() && !has_regular_pulse;
            let by_pulse = if is_faltering {
                FALTERING_ALLOWANCE
            } else {
                0.0
            };
            self.ventricular_score
                .max(ventricular + run_allowance(signs))
                + by_pulse
        };
        self.tachycardia = TACHYCARDIA.follow(self.tachycardia, score, signs.now_s);
        self.fibrillation =
            FIBRILLATION.follow(self.fibrillation, self.fibrillation_score, signs.now_s);
        let is_borne_out = ventricular > TACHYCARDIA.end_score && !signs.finder.is_flat();
        if self.tachycardia.or(self.fibrillation).is_some() && is_borne_out {
            self.seen_s = Some(signs.now_s - TICK_S);
        }
    }

    /// Whether the wave is anything like a ventricular rhythm, and so no flat line.
    pub fn is_suspected(&self, signs: &Signs<'_>) -> bool {
        !signs.finder.is_flat()
            && (self.fibrillation.is_some() || self.ventricular_score > SUSPECT_SCORE)
    }
}
