//! Whether one candidate is a beat, and not noise, a P wave, a T wave or a pacing spike.

use super::detector::{
    FAMILIAR_CORRELATION, FAMILIAR_DISCOUNT, FLOOR_SHARE, LEARNING_CONTRAST, LONGEST_DECISION_S,
    NOISE_FACTOR, QrsDetector, T_WAVE_S, TALLEST_USUAL,
};
use crate::analysis::detectors::heart::bigeminy::Rise;
use crate::analysis::detectors::heart::front_end::Candidate;
use crate::analysis::detectors::heart::lookalikes::Build;
use crate::analysis::detectors::heart::outline::{Outline, Spike};
use crate::analysis::detectors::heart::peaks::Extremes;

/// On a clean signal a beat must reach this share of the usual height.
const BEAT_SHARE: f32 = 0.3;
/// With this share, and well above the background, it is one however early it comes.
const PLAIN_SHARE: f32 = 0.6;
/// A candidate is early before this share of the usual interval, and the bar rises by up to
/// [`EARLY_PENALTY`] times.
const EARLY_SHARE: f32 = 0.75;
const EARLY_PENALTY: f32 = 1.5;
const NOISY_EARLY_PENALTY: f32 = 2.5;
/// A wide ectopic beat has little in the QRS band: this share of the usual height is enough if
/// it has this share of the usual deflection.
const WIDE_SHARE: f32 = 0.17;
const WIDE_DEFLECTION: f32 = 0.5;
/// A T wave can reach this share of the height of its beat.
const T_WAVE_SHARE: f32 = 0.6;
/// No T wave is this like the usual beat. The smaller beat of an alternans is.
const ALTERNANS_CORRELATION: f32 = 0.95;
/// The small beats of a bigeminy are sharp, so their candidates reach this share of the tall ones'.
const SMALL_BEAT_SHARE: f32 = 0.12;
/// Smaller deflections are not beats, by the standard for monitors. Smoothing takes a third off.
const LEAST_DEFLECTION_MV: f32 = 0.1;
/// The same for whole ADC counts, whose last bits flicker.
const LEAST_DEFLECTION_COUNTS: f32 = 8.0;
/// So many whole samples running are ADC counts.
const WHOLE_SAMPLES: usize = 8;
/// In an unknown unit, only the rounding of a flat line is too small.
const LEAST_DEFLECTION: f32 = 1e-20;

impl QrsDetector {
    pub(super) fn is_beat(&self, candidate: Candidate, usual: f32) -> bool {
        let since_s = self.since_last_s(candidate.number).unwrap_or(f32::MAX);
        let earliness = (1.0 - since_s / (EARLY_SHARE * self.usual_interval_s)).max(0.0);
        let noise_bar =
            NOISE_FACTOR * self.noise.min(usual) * (1.0 + NOISY_EARLY_PENALTY * earliness);
        let bar = (BEAT_SHARE * usual * (1.0 + EARLY_PENALTY * earliness)).max(noise_bar);
        if candidate.height < self.floor() || self.may_be_t_wave(candidate) {
            return false;
        }
        let is_wide_beat = || {
            candidate.height > (WIDE_SHARE * usual).max(noise_bar)
                && Extremes::of(candidate, &self.front).deflection()
                    > WIDE_DEFLECTION * self.usual_deflection
        };
        candidate.height > bar
            || (candidate.height > FAMILIAR_DISCOUNT * bar && self.is_familiar(candidate))
            || is_wide_beat()
            || self.is_plain_beat(candidate, usual)
    }

    /// A candidate of a beat's height on a quiet ground needs no good timing. Were it passed over, it would count as
    /// noise and double the usual interval, and every other beat would be lost from then on.
    fn is_plain_beat(&self, candidate: Candidate, usual: f32) -> bool {
        if candidate.height < PLAIN_SHARE * usual {
            return false;
        }
        let contrast = candidate.height / self.front.background();
        contrast > LEARNING_CONTRAST
            || (contrast > FAMILIAR_DISCOUNT * LEARNING_CONTRAST && self.is_familiar(candidate))
    }

    pub(super) fn is_small_beat(&mut self, candidate: Candidate) -> bool {
        let (Some(&last), Some(delay_s)) =
            (self.recent.back(), self.since_last_s(candidate.number))
        else {
            return false;
        };
        if !(T_WAVE_S..LONGEST_DECISION_S as f32).contains(&delay_s)
            || candidate.height < SMALL_BEAT_SHARE * last.candidate.height
        {
            return false;
        }
        let position = self.r_peak(candidate);
        let rise = Rise::at(&self.front, position);
        rise.is_sharp()
            && (!self.is_in_millivolts || rise.size > LEAST_DEFLECTION_MV)
            && Rise::at(&self.front, last.position).could_hide(rise)
            && candidate.height > LEARNING_CONTRAST * self.front.background()
            && self.spike(candidate).is_none()
            && self
                .bigeminy
                .confirms(last.candidate.number, delay_s, self.front.shape(position))
    }

    pub(super) fn floor(&self) -> f32 {
        FLOOR_SHARE * self.long_term_height.unwrap_or(0.0)
    }

    fn may_be_t_wave(&self, candidate: Candidate) -> bool {
        let (Some(last), Some(since_s)) = (self.recent.back(), self.since_last_s(candidate.number))
        else {
            return false;
        };
        let usual = self.usual_height.unwrap_or(f32::MAX);
        let last_height = last.candidate.height.min(TALLEST_USUAL * usual);
        let is_soon_and_small = since_s < T_WAVE_S && candidate.height < T_WAVE_SHARE * last_height;
        let is_alternans = || candidate.height > BEAT_SHARE * usual && self.is_alternans(candidate);
        is_soon_and_small && !is_alternans()
    }

    fn is_alternans(&self, candidate: Candidate) -> bool {
        let position = self.r_peak(candidate);
        self.recent.back().is_some_and(|last| {
            last.shape.correlation(&self.front.shape(position)) > ALTERNANS_CORRELATION
        }) && Rise::at(&self.front, position).is_sharp()
    }

    pub(super) fn is_familiar(&self, candidate: Candidate) -> bool {
        self.usual_shape.is_some_and(|usual| {
            usual.correlation(&self.shape_of(candidate)) > FAMILIAR_CORRELATION
        })
    }

    pub(super) fn spike(&self, candidate: Candidate) -> Option<Spike> {
        Spike::near(
            &self.front,
            self.front.position_of(candidate.number as f64),
            candidate.height,
        )
    }

    pub(super) fn is_qrs(&self, candidate: Candidate) -> bool {
        let is_p_wave = || {
            let Outline { size, shape } = Outline::at(&self.front, self.r_peak(candidate));
            self.lookalikes.is_p_wave(
                Build {
                    size,
                    height: candidate.height,
                },
                &shape,
                candidate.number,
                &self.front,
            )
        };
        if !self.is_large_enough(candidate) {
            return false;
        }
        if !self.is_confirmed() && self.could_be_any_p_wave(candidate) {
            return false;
        }
        let is_beyond_doubt =
            self.lookalikes
                .is_beyond_doubt(candidate.height, candidate.number, &self.front);
        if !is_beyond_doubt && is_p_wave() {
            return false;
        }
        self.spike(candidate)
            .is_none_or(|spike| !self.lookalikes.is_ignored(spike))
    }

    pub(super) fn is_large_enough(&self, candidate: Candidate) -> bool {
        let count = self.front.raw.count();
        let latest = self.front.raw.at(count.saturating_sub(1));
        let is_whole = |number: usize| self.front.raw.at(number).fract() == 0.0;
        let least = if self.is_in_millivolts {
            LEAST_DEFLECTION_MV
        } else if latest != 0.0 && (count.saturating_sub(WHOLE_SAMPLES)..count).all(is_whole) {
            LEAST_DEFLECTION_COUNTS
        } else {
            f32::EPSILON * latest.abs() + LEAST_DEFLECTION
        };
        // No candidate is higher than its deflection, which spares most beats the closer look.
        candidate.height > least || Extremes::of(candidate, &self.front).deflection() > least
    }
}
