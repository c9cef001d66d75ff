//! The state of the search for beats in one lead, and its thresholds.

use std::collections::VecDeque;

use crate::analysis::detectors::heart::bigeminy::{Bigeminy, Rise};
use crate::analysis::detectors::heart::front_end::{Candidate, FrontEnd};
use crate::analysis::detectors::heart::lookalikes::Lookalikes;
use crate::analysis::detectors::heart::noise_tracker::NoiseTracker;
use crate::analysis::detectors::heart::outline::Outline;
use crate::analysis::detectors::heart::peaks::Extremes;
use crate::analysis::detectors::heart::shape::Shape;

/// However long the silence, nothing below this share of the long-term height is a beat.
pub const FLOOR_SHARE: f32 = 0.11;
/// A candidate must exceed recent non-beats by this factor, unless its shape vouches for it.
pub const NOISE_FACTOR: f32 = 2.2;
/// How fast the level of non-beats rises and falls, for each candidate.
pub const NOISE_RISE: f32 = 0.4;
const NOISE_FALL: f32 = 0.1;
/// A candidate that is this like the usual beat is trusted more.
pub const FAMILIAR_CORRELATION: f32 = 0.9;
pub const FAMILIAR_DISCOUNT: f32 = 0.6;
/// Heights beyond this multiple of the long-term one are artefacts or ectopic, and count as this.
pub const TALLEST_USUAL: f32 = 2.0;
/// A T wave can come this long after its beat.
pub const T_WAVE_S: f32 = 0.38;
/// A beat is overdue at this multiple of the usual interval.
pub const OVERDUE_INTERVALS: f32 = 1.6;
/// A candidate is decided within this long, which keeps every report within 2 s.
pub const LONGEST_DECISION_S: f64 = 1.7;
/// With nothing to go by, a beat must stand this far above the background. Noise does not.
pub const LEARNING_CONTRAST: f32 = 5.5;
/// With this many of them unlike the usual beat, the signal may be too noisy.
const DOUBTFUL_BEATS: usize = 3;
/// The peak on the other side of the baseline is taken only when it is this much larger.
const POLARITY_BIAS: f32 = 1.8;
/// Assumed until two beats have been seen.
const STARTING_INTERVAL_S: f32 = 1.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct Detection {
    /// The R peak, in raw samples from the start of the stretch.
    pub position: f64,
    /// Height over the background.
    pub contrast: f32,
    /// Correlation to the usual beat, to the most similar of the last few, and to the last.
    pub usual_correlation: f32,
    pub recent_correlation: f32,
    pub last_correlation: f32,
    pub height: f32,
    pub outline: Outline,
    pub has_spike: bool,
    /// Whether all that was learnt before it has been dropped as an artefact.
    pub starts_afresh: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Accepted {
    pub(super) candidate: Candidate,
    pub(super) position: f64,
    pub(super) interval_s: Option<f32>,
    pub(super) shape: Shape,
    pub(super) is_usual: bool,
}

#[derive(Clone, Debug)]
pub struct QrsDetector {
    pub front: FrontEnd,
    pub(super) is_in_millivolts: bool,
    pub(super) recent: VecDeque<Accepted>,
    /// Candidates since the last beat that a search back may still take.
    pub(super) passed_over: VecDeque<Candidate>,
    pub(super) usual_height: Option<f32>,
    pub(super) usual_interval_s: f32,
    /// The usual interval when the beats were last alike.
    pub(super) steady_interval_s: f64,
    pub(super) usual_shape: Option<Shape>,
    pub(super) long_term_height: Option<f32>,
    pub(super) usual_deflection: f32,
    pub(super) noise: f32,
    pub(super) noise_tracker: NoiseTracker,
    pub(super) lookalikes: Lookalikes,
    pub(super) bigeminy: Bigeminy,
    pub(super) is_fast: bool,
    /// By how much the time of beats that had twins outweighs that of others. It stays once it is enough.
    pub(super) agreeing_s: f32,
    /// The same for beats that are far taller than the long-term height.
    pub(super) outsized_s: f32,
    /// Above zero when R waves point up.
    pub(super) polarity: f32,
    /// The working sample at which to search back.
    pub(super) wake: usize,
    /// A search back that found nothing is not repeated before this sample, unless a candidate comes.
    pub(super) rests_until: usize,
}

impl QrsDetector {
    pub fn new(step_s: f64, first: f32, is_in_millivolts: bool) -> Self {
        Self {
            front: FrontEnd::new(step_s, first),
            is_in_millivolts,
            recent: VecDeque::new(),
            passed_over: VecDeque::new(),
            usual_height: None,
            usual_interval_s: STARTING_INTERVAL_S,
            steady_interval_s: STARTING_INTERVAL_S.into(),
            usual_shape: None,
            long_term_height: None,
            usual_deflection: f32::MAX,
            noise: 0.0,
            noise_tracker: NoiseTracker::default(),
            lookalikes: Lookalikes::default(),
            bigeminy: Bigeminy::default(),
            is_fast: false,
            agreeing_s: 0.0,
            outsized_s: 0.0,
            polarity: 0.0,
            wake: usize::MAX,
            rests_until: 0,
        }
    }

    /// Goes on after a hole, with what it has learnt of the beats.
    pub fn resume(&mut self, step_s: f64, first: f32, hole_s: f64) {
        self.front.resume(step_s, first, hole_s);
        self.front.set_fast(self.is_fast);
        self.lookalikes.resume();
        self.recent.clear();
        self.passed_over.clear();
        self.noise_tracker = NoiseTracker::default();
        self.wake = usize::MAX;
        self.rests_until = 0;
        // The last beats before a lead comes off are often artefacts.
        self.usual_height = self.long_term_height.or(self.usual_height);
    }

    /// Forgets what it has learnt of the beats.
    pub fn relearn(&mut self) {
        let fresh = Self::new(self.front.raw_step_s, 0.0, self.is_in_millivolts);
        *self = Self {
            front: self.front.clone(),
            ..fresh
        };
    }

    /// Takes samples up to the next decision, or `most` working samples, and returns how many.
    pub fn run(&mut self, values: &[f32], latest: usize, found: &mut Vec<Detection>) -> usize {
        let wake = self.wake.max(self.rests_until);
        let (taken, candidate) = self.front.run(values, wake.min(latest));
        if candidate.is_some() {
            self.rests_until = 0;
        }
        let is_due = self.front.now() >= self.wake.max(self.rests_until);
        if let Some(candidate) = candidate {
            self.watch_for_noise(candidate);
            if self.noise_tracker.due().is_none() {
                self.consider(candidate, found);
            }
        }
        let now = self.front.now();
        if self.noise_tracker.due().is_some_and(|due| now >= due) {
            self.follow_rhythm(found);
        } else if is_due && now >= self.next_wake() {
            self.search_back(found);
        }
        if is_due || candidate.is_some() {
            self.wake = self.next_wake();
        }
        taken
    }

    pub fn finish(&mut self, found: &mut Vec<Detection>) {
        if let Some(candidate) = self
            .front
            .flush()
            .filter(|candidate| candidate.number + 1 < self.front.now())
        {
            self.consider(candidate, found);
        }
        if self.usual_height.is_none() {
            self.search_back(found);
        }
    }

    /// The usual size of a beat, for telling a flat line from a pinned one.
    pub const fn long_term_height(&self) -> Option<f32> {
        self.long_term_height
    }

    pub fn is_last_beat_narrow(&self) -> bool {
        self.recent
            .back()
            .is_some_and(|last| Rise::at(&self.front, last.position).is_sharp())
    }

    pub(super) fn samples_in(&self, duration_s: f64) -> usize {
        (duration_s / self.front.step_s) as usize
    }

    pub(super) fn since_last_s(&self, number: usize) -> Option<f32> {
        self.recent.back().map(|last| {
            (number.saturating_sub(last.candidate.number) as f64 * self.front.step_s) as f32
        })
    }

    fn watch_for_noise(&mut self, candidate: Candidate) {
        let is_doubtful = self.noise_tracker.due().is_some()
            || self.recent.iter().filter(|beat| !beat.is_usual).count() >= DOUBTFUL_BEATS;
        if is_doubtful
            && let Some(height) = self.long_term_height
            && let Some(last) = self.recent.back()
        {
            let shape = self
                .noise_tracker
                .is_loud(&self.front, height)
                .then(|| self.shape_of(candidate));
            self.noise_tracker.observe(
                shape,
                &self.front,
                last.candidate.number,
                self.steady_interval_s,
            );
        }
    }

    fn follow_rhythm(&mut self, found: &mut Vec<Detection>) {
        self.passed_over.clear();
        let Some((position, number)) = self
            .usual_shape
            .and_then(|usual| self.noise_tracker.pick(&self.front, &usual))
        else {
            return;
        };
        // Its rank is that of a poor beat, so that no number comes from it.
        found.push(Detection {
            position,
            ..Detection::default()
        });
        if let Some(last) = self.recent.back_mut() {
            last.candidate.number = number;
        }
        self.usual_height = self.long_term_height;
        self.usual_interval_s = self.steady_interval_s as f32;
        self.noise = 0.0;
    }

    pub(super) fn consider(&mut self, candidate: Candidate, found: &mut Vec<Detection>) {
        if self
            .usual_height
            .is_some_and(|usual| self.is_beat(candidate, usual))
            && self.is_qrs(candidate)
        {
            // A beat that is plainly missing before this one is sought before it is too late.
            if self
                .since_last_s(candidate.number)
                .is_some_and(|since_s| since_s > OVERDUE_INTERVALS * self.usual_interval_s)
            {
                let latest = candidate
                    .number
                    .saturating_sub(self.samples_in(f64::from(T_WAVE_S)));
                self.passed_over.retain(|earlier| earlier.number < latest);
                self.take_overdue(found);
            }
            self.accept(candidate, found);
        } else if self.is_small_beat(candidate) {
            self.accept(candidate, found);
        } else {
            if self
                .since_last_s(candidate.number)
                .is_none_or(|since_s| since_s > T_WAVE_S)
            {
                let weight = if candidate.height > self.noise {
                    NOISE_RISE
                } else {
                    NOISE_FALL
                };
                self.noise += weight * (candidate.height - self.noise);
            }
            self.passed_over.push_back(candidate);
        }
    }

    pub(super) fn peak(&self, Extremes { up, down }: Extremes) -> f64 {
        let bias = match self.polarity {
            0.0 => 1.0,
            ..0.0 => 1.0 / POLARITY_BIAS,
            _ => POLARITY_BIAS,
        };
        if up.size * bias >= down.size {
            up.position
        } else {
            down.position
        }
    }

    /// The position of a candidate's R peak, in raw samples.
    pub(super) fn r_peak(&self, candidate: Candidate) -> f64 {
        self.peak(Extremes::of(candidate, &self.front))
    }

    pub(super) fn shape_of(&self, candidate: Candidate) -> Shape {
        self.front.shape(self.r_peak(candidate))
    }
}
