//! A heart that stops.

use super::signs::Signs;
use super::ventricular::Ventricular;
use crate::analysis::vocabulary::{ASYSTOLE_S, Condition, Evidence, WaitRequest};
use crate::signal::Ended;

/// A heart that stops out of a brisk rhythm, and takes a good pulse with it, is believed this much sooner.
const SUDDEN_STOP_S: f64 = 0.6;
const BRISK_INTERVAL_S: f32 = 2.0;
const GOOD_PULSE_QUALITY: f32 = 0.5;
/// A pulse this close to a beat is that beat's.
const SAME_BEAT_S: f64 = 0.4;
/// A wave that may be fibrillation gets this long to be named, before the pause is an asystole all the same.
const FIBRILLATION_GRACE_S: f64 = 6.0;
/// The end of a pause that can go unseen: a tick, and the wait for a beat to be known.
const LONGEST_UNSEEN_S: f64 = 1.0;

#[derive(Clone, Debug, Default)]
pub struct Asystole {
    /// How much longer the pause that the last tick saw had to last.
    left_s: Option<f64>,
}

impl Asystole {
    pub fn condition(signs: &Signs<'_>, ventricular: &Ventricular) -> Condition {
        let over = |beat_s| Condition::False(Ended::Recovered, Some(beat_s));
        let beat_s = signs.beat_s().max(ventricular.seen_s.unwrap_or(f64::MIN));
        let is_beat_plain = signs.beats().next().is_none_or(|last| last.is_clean);
        if signs.finder.pause.read_since_s(beat_s) < ASYSTOLE_S / 2.0 {
            // What looks like a beat in noise ends no asystole.
            return if is_beat_plain {
                over(beat_s)
            } else {
                Condition::Unknown
            };
        }
        let onset_s = signs.pulsed_s().map_or(beat_s, |time_s| time_s.max(beat_s));
        let lasted_s = signs.finder.pause.read_since_s(onset_s);
        let is_attached = signs.lead.is_attached();
        if lasted_s < ASYSTOLE_S / 2.0 && (is_attached || onset_s > beat_s + 1.0) {
            return over(onset_s);
        }
        if !is_attached {
            return Condition::Unknown;
        }
        Condition::True(Evidence {
            onset_s: Some(onset_s),
            lasted_s: Some(lasted_s),
            wait: wait(signs, lasted_s, ventricular.is_suspected(signs)),
            ..Evidence::default()
        })
    }

    /// A pause that was too short at the last tick, and has ended since at its full length of `least_s`.
    pub fn unseen_pause(
        &mut self,
        signs: &Signs<'_>,
        now: &Condition,
        least_s: f64,
    ) -> Option<Evidence> {
        if let Condition::True(evidence) = now {
            self.left_s = evidence.time_left_s(least_s);
            return None;
        }
        let left_s = self.left_s.take()?;
        let mut beats = signs.beats();
        let after = beats.next()?;
        let before = beats.next()?;
        let lasted_s = f64::from(after.interval_s);
        let was_nearly_due = left_s > 0.0 && left_s <= LONGEST_UNSEEN_S;
        let pulses = signs.pulses_between(before.time_s + SAME_BEAT_S, after.time_s - SAME_BEAT_S);
        (was_nearly_due && lasted_s >= least_s && pulses == 0).then(|| Evidence {
            onset_s: Some(before.time_s),
            lasted_s: Some(lasted_s),
            ..Evidence::default()
        })
    }
}

fn wait(signs: &Signs<'_>, lasted_s: f64, may_fibrillate: bool) -> WaitRequest {
    let last = signs.beats().next();
    let was_brisk = last.is_some_and(|last| last.interval_s < BRISK_INTERVAL_S);
    let mut waves = signs.pulses.running();
    let had_good_pulse = waves.any(|(_, wave)| wave.quality > GOOD_PULSE_QUALITY);
    let sooner_s = if was_brisk && had_good_pulse {
        SUDDEN_STOP_S
    } else {
        0.0
    };
    let longest_s = ASYSTOLE_S - sooner_s + FIBRILLATION_GRACE_S;
    if may_fibrillate && lasted_s < longest_s {
        WaitRequest::AtLeast(longest_s)
    } else {
        WaitRequest::ShorterBy(sooner_s)
    }
}
