//! Looks again at the candidates that were passed over: for a beat that is overdue, or for a scale to start from.

use std::cell::LazyCell;

use super::detector::{
    Detection, FAMILIAR_DISCOUNT, FLOOR_SHARE, LEARNING_CONTRAST, LONGEST_DECISION_S, NOISE_FACTOR,
    NOISE_RISE, OVERDUE_INTERVALS, QrsDetector, T_WAVE_S,
};
use crate::analysis::detectors::heart::bigeminy::Rise;
use crate::analysis::detectors::heart::front_end::Candidate;

/// A search back, for a beat that is overdue, makes do with this share.
const SEARCH_SHARE: f32 = 0.14;
/// Far past its time, a beat must reach this share of the long-term height. A P wave does not.
const LATE_SHARE: f32 = 0.22;
/// A candidate is whole this long after its beat.
const CANDIDATE_DELAY_S: f64 = 0.2;
/// An overdue beat lies at least this many usual intervals after the last, and past its T wave,
/// which at a fast rate ends at the second share.
const EARLIEST_INTERVALS: f32 = 0.5;
const T_WAVE_INTERVALS: f32 = 0.7;
/// From this many on, a beat is no more likely here than anywhere.
const FAR_PAST_INTERVALS: f32 = 2.5;
/// Height earns merit up to this multiple of the usual one, so that an artefact does not win by size.
const TALLEST_MERIT: f32 = 1.5;
/// A candidate that is a whole interval off its time has a third of the merit.
const MISTIMING_COST: f32 = 2.0;
/// An overdue beat need stand only this far above the background, since its timing is evidence too.
const SEARCH_CONTRAST: f32 = 2.5;
/// An artefact lifts the background for some seconds, so the beats after it stand only this far above.
const AFRESH_CONTRAST: f32 = 4.0;
/// Only the background changes between candidates, and slowly, so a search is repeated no sooner than this.
const SEARCH_REST_S: f64 = 0.1;

impl QrsDetector {
    pub(super) fn next_wake(&self) -> usize {
        if let Some(due) = self.noise_tracker.due() {
            return due;
        }
        let Some(oldest) = self.passed_over.front() else {
            return usize::MAX;
        };
        let expiry = oldest.number + self.samples_in(LONGEST_DECISION_S);
        let overdue = self.recent.back().map(|last| {
            last.candidate.number
                + self.samples_in(
                    f64::from(OVERDUE_INTERVALS * self.usual_interval_s) + CANDIDATE_DELAY_S,
                )
        });
        overdue
            .filter(|&overdue| overdue >= self.wake.min(self.front.now()))
            .map_or(expiry, |overdue| overdue.min(expiry))
    }

    pub(super) fn search_back(&mut self, found: &mut Vec<Detection>) {
        if !self.take_overdue(found) {
            self.learn(found);
        }
        let now = self.front.now();
        self.rests_until = now + self.samples_in(SEARCH_REST_S);
        let wait = self.samples_in(LONGEST_DECISION_S);
        self.passed_over
            .retain(|candidate| candidate.number + wait > now);
    }

    pub(super) fn take_overdue(&mut self, found: &mut Vec<Detection>) -> bool {
        let Some(usual) = self.usual_height else {
            return false;
        };
        let background = LazyCell::new(|| self.front.background());
        let merited = self.passed_over.iter().filter_map(|&candidate| {
            Some((self.merit(candidate, usual, || *background)?, candidate))
        });
        let Some((_, best)) = merited.max_by(|a, b| a.0.total_cmp(&b.0)) else {
            return false;
        };
        self.accept_and_review(best, found);
        true
    }

    /// How well a candidate would do as the overdue beat: the taller and the nearer its due time, the better.
    fn merit(&self, candidate: Candidate, usual: f32, background: impl Fn() -> f32) -> Option<f32> {
        let intervals = self.since_last_s(candidate.number)? / self.usual_interval_s;
        let (contrast, floor) = if intervals < FAR_PAST_INTERVALS {
            (SEARCH_CONTRAST, self.floor())
        } else {
            (LEARNING_CONTRAST, self.floor() * LATE_SHARE / FLOOR_SHARE)
        };
        let bar = SEARCH_SHARE * usual;
        let is_past_t_wave = intervals * self.usual_interval_s
            > T_WAVE_S.min(T_WAVE_INTERVALS * self.usual_interval_s);
        let is_possible = is_past_t_wave
            && intervals > EARLIEST_INTERVALS
            && candidate.height > floor.max(FAMILIAR_DISCOUNT * bar);
        if !is_possible {
            return None;
        }
        let bar = bar.max(contrast * background());
        // Its shape is costly to judge, so only if that could matter.
        let familiar_height = candidate.height / FAMILIAR_DISCOUNT;
        if familiar_height <= bar {
            return None;
        }
        let height = if self.is_familiar(candidate) {
            familiar_height
        } else {
            candidate.height
        };
        let is_beat = height > bar && self.is_qrs(candidate);
        let mistiming = (intervals - 1.0).abs().min(1.0);
        is_beat.then(|| height.min(TALLEST_MERIT * usual) / (1.0 + MISTIMING_COST * mistiming))
    }

    /// Takes its scale from the signal: at the start, and when an artefact has left it too high.
    fn learn(&mut self, found: &mut Vec<Detection>) {
        let is_lost = self
            .since_last_s(self.front.now())
            .is_none_or(|since_s| f64::from(since_s) > LONGEST_DECISION_S + f64::from(T_WAVE_S));
        if !is_lost {
            return;
        }
        let candidates = self.passed_over.iter().copied();
        let Some(highest) = candidates.max_by(|a, b| a.height.total_cmp(&b.height)) else {
            return;
        };
        if !self.is_confirmed() && self.usual_height.is_some() && self.is_plain_qrs(highest) {
            return self.start_afresh(highest, found);
        }
        let bar = (LEARNING_CONTRAST * self.front.background()).max(
            self.long_term_height
                .map_or(0.0, |height| LATE_SHARE * height),
        );
        if highest.height > bar && self.is_qrs(highest) {
            self.take_scale(highest, found);
        }
    }

    /// Whether a candidate is a QRS complex by its own looks, whatever came before it.
    fn is_plain_qrs(&self, candidate: Candidate) -> bool {
        candidate.height > AFRESH_CONTRAST * self.front.background()
            && self.is_large_enough(candidate)
            && !self.could_be_any_p_wave(candidate)
            && self.spike(candidate).is_none()
            && (self.is_in_millivolts || Rise::at(&self.front, self.r_peak(candidate)).is_sharp())
    }

    fn start_afresh(&mut self, highest: Candidate, found: &mut Vec<Detection>) {
        let passed_over = std::mem::take(&mut self.passed_over);
        let first = found.len();
        self.relearn();
        self.passed_over = passed_over;
        self.take_scale(highest, found);
        if let Some(beat) = found.get_mut(first) {
            beat.starts_afresh = true;
        }
    }

    fn take_scale(&mut self, highest: Candidate, found: &mut Vec<Detection>) {
        self.recent.clear();
        self.usual_height = Some(highest.height);
        self.noise = 0.0;
        for candidate in std::mem::take(&mut self.passed_over) {
            if candidate.number <= highest.number {
                self.usual_height = Some(highest.height);
            }
            self.consider(candidate, found);
        }
    }

    fn accept_and_review(&mut self, candidate: Candidate, found: &mut Vec<Detection>) {
        let later: Vec<Candidate> = self
            .passed_over
            .iter()
            .copied()
            .filter(|other| other.number > candidate.number)
            .collect();
        self.noise = self
            .noise
            .min(candidate.height / NOISE_FACTOR)
            .max(self.noise * (1.0 - NOISE_RISE));
        self.accept(candidate, found);
        for candidate in later {
            self.consider(candidate, found);
        }
    }
}
