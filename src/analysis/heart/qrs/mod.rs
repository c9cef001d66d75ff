//! Decides which candidates are heartbeats, from their height, their timing and their shape.

mod reference;
mod search_back;

use std::collections::VecDeque;

pub use self::reference::QrsReference;
use super::bigeminy::{Bigeminy, Rise};
use super::front_end::{Candidate, Extremes, FrontEnd, Shape};
use super::lookalikes::{Build, Lookalikes};
use super::noise_tracker::NoiseTracker;
use super::outline::{Outline, Spike};
use crate::dsp::{median, range};

/// On a clean signal a beat must reach this share of the usual height.
const BEAT_SHARE: f32 = 0.3;
/// With this share, and well above the background, it is one however early it comes.
const PLAIN_SHARE: f32 = 0.6;
/// However long the silence, nothing below this share of the long-term height is a beat.
const FLOOR_SHARE: f32 = 0.11;
/// A candidate must exceed recent non-beats by this factor, unless its shape vouches for it.
const NOISE_FACTOR: f32 = 2.2;
/// How fast the level of non-beats rises and falls, for each candidate.
const NOISE_RISE: f32 = 0.4;
const NOISE_FALL: f32 = 0.1;
/// A candidate that is this like the usual beat is trusted more.
const FAMILIAR_CORRELATION: f32 = 0.9;
const FAMILIAR_DISCOUNT: f32 = 0.6;
/// A candidate is early before this share of the usual interval, and the bar rises by up to
/// [`EARLY_PENALTY`] times.
const EARLY_SHARE: f32 = 0.75;
const EARLY_PENALTY: f32 = 1.5;
const NOISY_EARLY_PENALTY: f32 = 2.5;
/// A wide ectopic beat has little in the QRS band: this share of the usual height is enough if
/// it has this share of the usual deflection.
const WIDE_SHARE: f32 = 0.17;
const WIDE_DEFLECTION: f32 = 0.5;
/// Heights beyond this multiple of the long-term one are artefacts or ectopic, and count as this.
const TALLEST_USUAL: f32 = 2.0;
/// A T wave can come this long after its beat, and reach this share of its height.
const T_WAVE_S: f32 = 0.38;
const T_WAVE_SHARE: f32 = 0.6;
/// No T wave is this like the usual beat. The smaller beat of an alternans is.
const ALTERNANS_CORRELATION: f32 = 0.95;
/// The small beats of a bigeminy are sharp, so their candidates reach this share of the tall ones'.
const SMALL_BEAT_SHARE: f32 = 0.12;
/// A beat is overdue at this multiple of the usual interval.
const OVERDUE_INTERVALS: f32 = 1.6;
/// Two beats of one shape are twins when their heights are within this ratio.
const TWIN_HEIGHTS: std::ops::Range<f32> = 0.7..1.4;
/// A pause does not stretch the usual interval beyond this.
const LONGEST_USUAL_S: f32 = 2.5;
/// A candidate is decided within this long, which keeps every report within 2 s.
const LONGEST_DECISION_S: f64 = 1.7;
/// With nothing to go by, a beat must stand this far above the background. Noise does not.
const LEARNING_CONTRAST: f32 = 5.5;
/// Smaller deflections are not beats, by the standard for monitors. Smoothing takes a third off.
const LEAST_DEFLECTION_MV: f32 = 0.1;
/// The same for whole ADC counts, whose last bits flicker.
const LEAST_DEFLECTION_COUNTS: f32 = 8.0;
/// So many whole samples running are ADC counts.
const WHOLE_SAMPLES: usize = 8;
/// In an unknown unit, only the rounding of a flat line is too small.
const LEAST_DEFLECTION: f32 = 1e-20;
/// Beats that set the usual height and interval.
const RECENT_BEATS: usize = 7;
/// With this many of them unlike the usual beat, the signal may be too noisy.
const DOUBTFUL_BEATS: usize = 3;
/// The long-term height and the usual shape move this far towards each good beat.
const LONG_TERM_WEIGHT: f32 = 0.03;
const SHAPE_WEIGHT: f32 = 0.1;
/// Until it is confirmed, the long-term height moves this far.
const LEARNING_WEIGHT: f32 = 0.3;
/// The peak on the other side of the baseline is taken only when it is this much larger.
const POLARITY_BIAS: f32 = 1.8;
/// The short refractory time lasts until beats are this far apart.
const FAST_INTERVAL_S: f32 = 0.26;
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
struct Accepted {
    candidate: Candidate,
    position: f64,
    interval_s: Option<f32>,
    shape: Shape,
    is_usual: bool,
}

#[derive(Clone, Debug)]
pub struct QrsDetector {
    pub front: FrontEnd,
    is_in_millivolts: bool,
    recent: VecDeque<Accepted>,
    /// Candidates since the last beat that a search back may still take.
    passed_over: VecDeque<Candidate>,
    usual_height: Option<f32>,
    usual_interval_s: f32,
    /// The usual interval when the beats were last alike.
    steady_interval_s: f64,
    usual_shape: Option<Shape>,
    long_term_height: Option<f32>,
    usual_deflection: f32,
    noise: f32,
    noise_tracker: NoiseTracker,
    lookalikes: Lookalikes,
    bigeminy: Bigeminy,
    is_fast: bool,
    /// By how much the time of beats that had twins outweighs that of others. It stays once it is enough.
    agreeing_s: f32,
    /// The same for beats that are far taller than the long-term height.
    outsized_s: f32,
    /// Above zero when R waves point up.
    polarity: f32,
    /// The working sample at which to search back.
    wake: usize,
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
        let (taken, candidate) = self.front.run(values, self.wake.min(latest));
        let is_due = self.front.now() >= self.wake;
        if let Some(candidate) = candidate {
            self.watch_for_noise(candidate);
            if self.noise_tracker.due().is_none() {
                self.consider(candidate, found);
            }
        }
        if self
            .noise_tracker
            .due()
            .is_some_and(|due| self.front.now() >= due)
        {
            self.follow_rhythm(found);
        } else if is_due && self.front.now() >= self.next_wake() {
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

    fn samples_in(&self, duration_s: f64) -> usize {
        (duration_s / self.front.step_s) as usize
    }

    fn since_last_s(&self, number: usize) -> Option<f32> {
        self.recent.back().map(|last| {
            (number.saturating_sub(last.candidate.number) as f64 * self.front.step_s) as f32
        })
    }

    fn watch_for_noise(&mut self, candidate: Candidate) {
        let is_doubtful = self.noise_tracker.due().is_some()
            || self.recent.iter().filter(|beat| !beat.is_usual).count() >= DOUBTFUL_BEATS;
        if let Some((height, last)) = self
            .long_term_height
            .zip(self.recent.back())
            .filter(|_| is_doubtful)
        {
            let shape = self
                .noise_tracker
                .is_loud(&self.front, height)
                .then(|| self.front.shape(self.peak(self.front.extremes(candidate))));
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

    fn consider(&mut self, candidate: Candidate, found: &mut Vec<Detection>) {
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

    fn is_beat(&self, candidate: Candidate, usual: f32) -> bool {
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
                && self.front.extremes(candidate).deflection()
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

    fn is_small_beat(&mut self, candidate: Candidate) -> bool {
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
        let position = self.peak(self.front.extremes(candidate));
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

    fn floor(&self) -> f32 {
        FLOOR_SHARE * self.long_term_height.unwrap_or(0.0)
    }

    fn may_be_t_wave(&self, candidate: Candidate) -> bool {
        let is_soon = self
            .since_last_s(candidate.number)
            .is_some_and(|since_s| since_s < T_WAVE_S);
        is_soon
            && self.recent.back().is_some_and(|last| {
                candidate.height
                    < T_WAVE_SHARE
                        * last
                            .candidate
                            .height
                            .min(TALLEST_USUAL * self.usual_height.unwrap_or(f32::MAX))
            })
            && !(candidate.height > BEAT_SHARE * self.usual_height.unwrap_or(f32::MAX)
                && self.is_alternans(candidate))
    }

    fn is_alternans(&self, candidate: Candidate) -> bool {
        let position = self.peak(self.front.extremes(candidate));
        self.recent.back().is_some_and(|last| {
            last.shape.correlation(&self.front.shape(position)) > ALTERNANS_CORRELATION
        }) && Rise::at(&self.front, position).is_sharp()
    }

    fn is_familiar(&self, candidate: Candidate) -> bool {
        self.usual_shape.is_some_and(|usual| {
            usual.correlation(&self.front.shape(self.peak(self.front.extremes(candidate))))
                > FAMILIAR_CORRELATION
        })
    }

    fn spike(&self, candidate: Candidate) -> Option<Spike> {
        Spike::near(
            &self.front,
            self.front.position_of(candidate.number as f64),
            candidate.height,
        )
    }

    fn is_qrs(&self, candidate: Candidate) -> bool {
        let is_p_wave = || {
            let Outline { size, shape } =
                Outline::at(&self.front, self.peak(self.front.extremes(candidate)));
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
        self.is_large_enough(candidate)
            && (self.is_confirmed() || !self.could_be_any_p_wave(candidate))
            && (self
                .lookalikes
                .is_beyond_doubt(candidate.height, candidate.number, &self.front)
                || !is_p_wave())
            && self
                .spike(candidate)
                .is_none_or(|spike| !self.lookalikes.is_ignored(spike))
    }

    /// Shortens the refractory time while beats come faster than it allows.
    fn follow_pace(&mut self, candidate: Candidate, shape: Shape, interval_s: Option<f32>) {
        let is_twin = |twin: Candidate| {
            shape.correlation(&self.front.shape(self.peak(self.front.extremes(twin))))
                > FAMILIAR_CORRELATION
        };
        let is_fast = (self.is_fast
            && interval_s.is_none_or(|interval_s| interval_s < FAST_INTERVAL_S))
            || self.front.hidden_twin(candidate).is_some_and(is_twin);
        if std::mem::replace(&mut self.is_fast, is_fast) != is_fast {
            self.front.set_fast(is_fast);
        }
    }

    fn is_large_enough(&self, candidate: Candidate) -> bool {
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
        candidate.height > least || self.front.extremes(candidate).deflection() > least
    }

    fn peak(&self, Extremes { up, down }: Extremes) -> f64 {
        let bias = match self.polarity {
            0.0 => 1.0,
            ..0.0 => 1.0 / POLARITY_BIAS,
            _ => POLARITY_BIAS,
        };
        if up.0 * bias >= down.0 { up.1 } else { down.1 }
    }

    fn accept(&mut self, candidate: Candidate, found: &mut Vec<Detection>) {
        let extremes = self.front.extremes(candidate);
        let position = self.peak(extremes);
        self.polarity +=
            LONG_TERM_WEIGHT * ((extremes.up.0 - extremes.down.0).signum() - self.polarity);
        let shape = self.front.shape(position);
        let mut correlations = [0.0; RECENT_BEATS];
        for (correlation, beat) in correlations.iter_mut().zip(&self.recent) {
            *correlation = beat.shape.correlation(&shape);
        }
        let correlations = &correlations[..self.recent.len()];
        let recent_correlation = range(correlations.iter().copied()).map_or(1.0, |(_, best)| best);
        let usual_correlation = self.usual_shape.get_or_insert(shape).correlation(&shape);
        let contrast = candidate.height / self.front.background().max(f32::MIN_POSITIVE);
        let last_correlation = correlations.last().copied().unwrap_or(0.0);
        let outline = Outline::at(&self.front, position);
        let has_spike = self.spike(candidate).is_some();
        found.push(Detection {
            position,
            contrast,
            usual_correlation,
            recent_correlation,
            last_correlation,
            height: candidate.height,
            outline,
            has_spike,
            starts_afresh: false,
        });

        let interval_s = self.since_last_s(candidate.number);
        self.follow_pace(candidate, shape, interval_s);
        let is_twin = |(beat, &correlation): (&Accepted, &f32)| {
            TWIN_HEIGHTS.contains(&(beat.candidate.height / candidate.height))
                && correlation > FAMILIAR_CORRELATION
        };
        let twins = self
            .recent
            .iter()
            .zip(correlations)
            .filter(|&pair| is_twin(pair))
            .count();
        self.count_agreement(twins, interval_s);
        if twins > 0 {
            self.lookalikes
                .note_pair(candidate.number, outline.size, &self.front);
        }
        if self.recent.len() == RECENT_BEATS {
            self.recent.pop_front();
        }
        let alike = correlations
            .iter()
            .rev()
            .take(self.recent.len())
            .filter(|&&correlation| correlation > FAMILIAR_CORRELATION)
            .count();
        let may_teach = self.may_teach(candidate, interval_s);
        if may_teach && 2 * alike > self.recent.len() {
            if let Some(usual) = &mut self.usual_shape {
                usual.blend(
                    &shape,
                    if usual_correlation > 0.0 {
                        SHAPE_WEIGHT
                    } else {
                        1.0
                    },
                );
            }
            self.lookalikes.learn(
                Build {
                    size: outline.size,
                    height: candidate.height,
                },
                &outline.shape,
                &self.front,
                position,
                candidate.number,
            );
            let weight = if self.is_confirmed() {
                LONG_TERM_WEIGHT
            } else {
                LEARNING_WEIGHT
            };
            let long_term = self.long_term_height.get_or_insert(candidate.height);
            *long_term += weight * (candidate.height.min(TALLEST_USUAL * *long_term) - *long_term);
            (self.usual_deflection, self.steady_interval_s) =
                (extremes.deflection(), self.usual_interval_s.into());
        }
        self.recent.push_back(Accepted {
            candidate,
            position,
            interval_s,
            shape,
            is_usual: usual_correlation > FAMILIAR_CORRELATION,
        });
        self.passed_over.clear();
        let tallest = self
            .long_term_height
            .map_or(f32::MAX, |height| TALLEST_USUAL * height);
        self.usual_height = median(
            self.recent
                .iter()
                .map(|beat| beat.candidate.height.min(tallest)),
        );
        self.usual_interval_s = median(self.recent.iter().filter_map(|beat| beat.interval_s))
            .map_or(self.usual_interval_s, |interval_s| {
                interval_s.min(LONGEST_USUAL_S)
            });
    }
}
