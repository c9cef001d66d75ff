//! Tells whether each dangerous rhythm holds.

use super::ventricular::{RhythmEpisode, Ventricular};
use super::{extremes, model};
use crate::analysis::detectors::heart::fusion::{Witnesses, is_sound};
use crate::analysis::detectors::heart::lead::{FAST_S, Lead};
use crate::analysis::vocabulary::{ASYSTOLE_S, Cause, Condition, Evidence};
use crate::dsp::mean;
use crate::signal::{Ended, EventKind, Limit, Origin};

/// The end of a pause that can go unseen: a tick, and the wait for a beat to be known.
const LONGEST_UNSEEN_S: f64 = 1.0;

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
    /// The pause that is sure to have raised an asystole alarm: twice its delay, since a swinging trace holds it back.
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
    pub is_asystole: bool,
    /// How much longer the pause that the last tick saw had to last.
    pause_left_s: Option<f64>,
}

impl Rhythm {
    pub const fn is_fibrillating(&self) -> bool {
        self.ventricular.fibrillation.is_some()
    }

    pub const fn is_under_way(&self) -> bool {
        self.is_fibrillating() || self.ventricular.tachycardia.is_some()
    }

    /// Tells the conditions, the worst first, so that a lesser alarm never sounds for one tick.
    pub fn check(
        &mut self,
        witnesses: &Witnesses<'_>,
        limits: RhythmLimits,
        shown_bpm: Option<f32>,
        now_s: f64,
        tell: &mut impl FnMut(Cause, Condition),
    ) {
        if let Err(cause) = model::loaded() {
            let text = format!(
                "Ventricular rhythms are not watched. Install bedside again: its model does not load, as {cause}"
            );
            tell(
                Cause::Reported(EventKind::ModelFailed, Origin::RhythmModel),
                Condition::because(text),
            );
        }
        let listed = witnesses.leads.get(witnesses.listed);
        let attached = listed.filter(|lead| lead.is_attached());
        self.ventricular
            .tick(witnesses.leads, witnesses.pulses, now_s);
        let asystole = listed.map_or(Condition::Unknown, |lead| {
            extremes::asystole(lead, witnesses)
        });
        let is_pausing = matches!(asystole, Condition::True(_));
        let left_s = match &asystole {
            Condition::True(evidence) => evidence.time_left_s(ASYSTOLE_S),
            _ => None,
        };
        self.is_asystole = left_s.is_some_and(|left_s| left_s <= 0.0);
        let is_organised = attached.is_some_and(is_sound) && !is_pausing;
        // What follows a ventricular rhythm is a recovery only if it is beats.
        let aftermath = match (self.is_asystole, is_organised, self.ventricular.tachycardia) {
            (true, ..) => Some(Ended::Superseded),
            (_, true, Some(episode)) if episode.seen_s >= now_s => Some(Ended::Superseded),
            (_, true, _) => Some(Ended::Recovered),
            _ => None,
        };
        let fibrillation = if attached.is_some() {
            self.ventricular.fibrillation
        } else {
            None
        };
        tell(
            Cause::VentricularFibrillation,
            follow(fibrillation, &mut self.last_fibrillation, aftermath, None),
        );
        let tachycardia = if attached.is_some() {
            self.ventricular.tachycardia
        } else {
            None
        };
        let rate_bpm = tachycardia.and_then(|_| attached.and_then(run_rate_bpm));
        let aftermath =
            aftermath.or((attached.is_some() && !is_pausing).then_some(Ended::Recovered));
        let condition = match follow(tachycardia, &mut self.last_tachycardia, aftermath, rate_bpm) {
            // What lingers of a fibrillation that has just ended is no new rhythm.
            Condition::True(_) if tachycardia.is_some_and(|episode| episode.seen_s < now_s) => {
                Condition::Fading
            }
            condition => condition,
        };
        tell(Cause::VentricularTachycardia, condition);
        if let Some(pause) = attached
            .and_then(|lead| self.unseen_pause(lead, witnesses, &asystole, limits.asystole_s))
        {
            tell(Cause::Asystole, Condition::True(pause));
        }
        tell(Cause::Asystole, asystole);
        let off = || Condition::False(Ended::Withdrawn, None);
        let slow = limits.extremes.low.map_or_else(off, |limit| {
            extremes::bradycardia(
                attached,
                witnesses,
                limit,
                limits.alarmed_pause_s(),
                shown_bpm,
                limits.is_slow,
            )
        });
        let fast = limits.extremes.high.map_or_else(off, |limit| {
            extremes::tachycardia(attached, witnesses, limit, shown_bpm, limits.is_fast)
        });
        tell(Cause::Bradycardia, slow);
        tell(Cause::Tachycardia, fast);
    }

    /// A pause that was too short at the last tick, and has ended since at its full length.
    fn unseen_pause(
        &mut self,
        lead: &Lead,
        witnesses: &Witnesses<'_>,
        asystole: &Condition,
        least_s: f64,
    ) -> Option<Evidence> {
        if let Condition::True(evidence) = asystole {
            self.pause_left_s = evidence.time_left_s(least_s);
            return None;
        }
        let left_s = self.pause_left_s.take()?;
        let has_just_ended = lead.pause_s() < ASYSTOLE_S / 2.0;
        if left_s <= 0.0 || left_s > LONGEST_UNSEEN_S || !has_just_ended {
            return None;
        }
        extremes::finished_pause(lead, witnesses, least_s)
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

/// The rate of the last few beats, if they are all fast and clear.
fn run_rate_bpm(lead: &Lead) -> Option<f32> {
    let run = lead.beats.iter().rev().take(3);
    let is_clear = run
        .clone()
        .all(|beat| beat.interval_s < FAST_S && beat.follows && beat.contrast > 0.0);
    let interval_s = mean(run.map(|beat| beat.interval_s))?;
    is_clear.then(|| (60.0 / interval_s).round())
}
