//! Tells whether each dangerous rhythm holds.

use super::asystole::Asystole;
use super::extremes::Extreme;
use super::signs::Signs;
use super::ventricular::{RUN_INTERVAL_S, RhythmEpisode, Ventricular};
use crate::analysis::vocabulary::{ASYSTOLE_S, Cause, Condition, Evidence};
use crate::dsp::mean;
use crate::signal::{Ended, Limit, Side};

/// What the alarms are set to.
#[derive(Clone, Copy, Debug)]
pub struct RhythmLimits {
    /// Of bradycardia and tachycardia.
    pub extremes: Limit,
    /// Whether each is under way, and so needs a margin to end.
    pub is_slow: bool,
    pub is_fast: bool,
    pub asystole_s: f64,
    pub is_asystole_on: bool,
}

impl RhythmLimits {
    /// The pause that is sure to have raised an asystole alarm: twice its delay, since a wave that may be fibrillation holds it back.
    fn alarmed_pause_s(self) -> f64 {
        if self.is_asystole_on {
            2.0 * self.asystole_s
        } else {
            f64::INFINITY
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Rhythm {
    ventricular: Ventricular,
    /// The last episodes, which go on as unknown until something else shows.
    last_tachycardia: Option<RhythmEpisode>,
    last_fibrillation: Option<RhythmEpisode>,
    is_asystole: bool,
    /// When an asystole or a ventricular rhythm last held.
    pub lethal_s: Option<f64>,
    asystole: Asystole,
}

impl Rhythm {
    pub const fn is_fibrillating(&self) -> bool {
        self.ventricular.fibrillation.is_some()
    }

    pub const fn is_under_way(&self) -> bool {
        self.is_fibrillating() || self.ventricular.tachycardia.is_some()
    }

    pub fn tick(&mut self, signs: &Signs<'_>) {
        self.ventricular.tick(signs);
    }

    /// Tells the conditions, the worst first, so that a lesser alarm never sounds for one tick.
    pub fn check(
        &mut self,
        signs: &Signs<'_>,
        limits: RhythmLimits,
        shown_bpm: Option<f32>,
        tell: &mut impl FnMut(Cause, Condition),
    ) {
        let asystole = Asystole::condition(signs, &self.ventricular);
        let left_s = match &asystole {
            Condition::True(evidence) => evidence.time_left_s(ASYSTOLE_S),
            _ => None,
        };
        self.is_asystole = left_s.is_some_and(|left_s| left_s <= 0.0);
        if self.is_asystole || self.is_under_way() {
            self.lethal_s = Some(signs.now_s);
        }
        self.tell_ventricular(signs, left_s.is_some(), tell);

        if let Some(pause) = self
            .asystole
            .unseen_pause(signs, &asystole, limits.asystole_s)
        {
            tell(Cause::Asystole, Condition::True(pause));
        }
        tell(Cause::Asystole, asystole);

        let extreme = |side, limit_bpm: Option<f32>, is_active| {
            limit_bpm.map(|limit_bpm| Extreme {
                side,
                limit_bpm,
                is_active,
                shown_bpm,
            })
        };
        let slow = extreme(Side::Low, limits.extremes.low, limits.is_slow)
            .map(|slow| slow.bradycardia(signs, limits.alarmed_pause_s()));
        let fast = extreme(Side::High, limits.extremes.high, limits.is_fast)
            .map(|fast| fast.tachycardia(signs));
        const OFF: Condition = Condition::False(Ended::Withdrawn, None);
        tell(Cause::Bradycardia, slow.unwrap_or(OFF));
        tell(Cause::Tachycardia, fast.unwrap_or(OFF));
    }

    fn tell_ventricular(
        &mut self,
        signs: &Signs<'_>,
        is_pausing: bool,
        tell: &mut impl FnMut(Cause, Condition),
    ) {
        let Ventricular {
            tachycardia,
            fibrillation,
            ..
        } = self.ventricular;
        let is_racing = tachycardia.is_some_and(|episode| episode.seen_s >= signs.now_s);
        // What follows a ventricular rhythm is a recovery only if it is beats.
        let aftermath = match (self.is_asystole, signs.is_sound() && !is_pausing) {
            (true, _) => Some(Ended::Superseded),
            (_, true) if is_racing => Some(Ended::Superseded),
            (_, true) => Some(Ended::Recovered),
            (_, false) => None,
        };
        let condition = follow(fibrillation, &mut self.last_fibrillation, aftermath, None);
        tell(Cause::VentricularFibrillation, condition);

        let rate_bpm = tachycardia.and_then(|_| run_rate_bpm(signs));
        let condition = match follow(tachycardia, &mut self.last_tachycardia, aftermath, rate_bpm) {
            // What lingers of a fibrillation that has just ended is no new rhythm.
            Condition::True(_) if !is_racing => Condition::Fading,
            condition => condition,
        };
        tell(Cause::VentricularTachycardia, condition);
    }
}

/// `aftermath` is how the last episode ended, once that is plain.
fn follow(
    episode: Option<RhythmEpisode>,
    last: &mut Option<RhythmEpisode>,
    aftermath: Option<Ended>,
    rate_bpm: Option<f32>,
) -> Condition {
    match (episode, *last, aftermath) {
        (Some(episode), ..) => {
            *last = Some(episode);
            Condition::True(Evidence {
                onset_s: Some(episode.onset_s),
                value: rate_bpm,
                ..Evidence::default()
            })
        }
        (None, Some(over), Some(ended)) => {
            *last = None;
            Condition::False(ended, Some(over.seen_s))
        }
        (None, Some(_), None) => Condition::Unknown,
        (None, None, _) => Condition::FALSE,
    }
}

/// The rate of the last few beats, if they are all of a run.
fn run_rate_bpm(signs: &Signs<'_>) -> Option<f32> {
    let run = signs.beats().take(3);
    let is_whole = run
        .clone()
        .all(|beat| beat.follows && beat.interval_s < RUN_INTERVAL_S);
    let interval_s = mean(run.map(|beat| beat.interval_s))?;
    is_whole.then(|| (60.0 / interval_s).round())
}
