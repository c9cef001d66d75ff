//! Reports a candidate as a beat, and learns from it.

use super::detector::{Accepted, Detection, FAMILIAR_CORRELATION, QrsDetector, TALLEST_USUAL};
use crate::analysis::detectors::heart::front_end::Candidate;
use crate::analysis::detectors::heart::lookalikes::Build;
use crate::analysis::detectors::heart::outline::Outline;
use crate::analysis::detectors::heart::peaks::Extremes;
use crate::dsp::{median, range};

/// Two beats of one shape are twins when their heights are within this ratio.
const TWIN_HEIGHTS: std::ops::Range<f32> = 0.7..1.4;
/// A pause does not stretch the usual interval beyond this.
const LONGEST_USUAL_S: f32 = 2.5;
/// Beats that set the usual height and interval.
const RECENT_BEATS: usize = 7;
/// The long-term height and the usual shape move this far towards each good beat.
const LONG_TERM_WEIGHT: f32 = 0.03;
const SHAPE_WEIGHT: f32 = 0.1;
/// Until it is confirmed, the long-term height moves this far.
const LEARNING_WEIGHT: f32 = 0.3;
/// The short refractory time lasts until beats are this far apart.
const FAST_INTERVAL_S: f32 = 0.26;

impl QrsDetector {
    pub(super) fn accept(&mut self, candidate: Candidate, found: &mut Vec<Detection>) {
        let extremes = Extremes::of(candidate, &self.front);
        let position = self.peak(extremes);
        let direction = (extremes.up.size - extremes.down.size).signum();
        self.polarity += LONG_TERM_WEIGHT * (direction - self.polarity);

        let shape = self.front.shape(position);
        let mut correlations = [0.0; RECENT_BEATS];
        for (correlation, beat) in correlations.iter_mut().zip(&self.recent) {
            *correlation = beat.shape.correlation(&shape);
        }
        let correlations = &correlations[..self.recent.len()];
        let detection = Detection {
            position,
            contrast: candidate.height / self.front.background().max(f32::MIN_POSITIVE),
            usual_correlation: self.usual_shape.get_or_insert(shape).correlation(&shape),
            recent_correlation: range(correlations.iter().copied()).map_or(1.0, |(_, best)| best),
            last_correlation: correlations.last().copied().unwrap_or(0.0),
            height: candidate.height,
            outline: Outline::at(&self.front, position),
            has_spike: self.spike(candidate).is_some(),
            starts_afresh: false,
        };
        found.push(detection);

        let beat = Accepted {
            candidate,
            position,
            interval_s: self.since_last_s(candidate.number),
            shape,
            is_usual: detection.usual_correlation > FAMILIAR_CORRELATION,
        };
        self.follow_pace(&beat);
        let twins = self.count_twins(candidate, correlations);
        self.count_agreement(twins, beat.interval_s);
        if twins > 0 {
            self.lookalikes
                .note_pair(candidate.number, detection.outline.size, &self.front);
        }
        if self.may_teach(candidate, beat.interval_s) && is_like_most(correlations) {
            self.learn_from(&beat, &detection);
            self.usual_deflection = extremes.deflection();
        }
        self.remember(beat);
    }

    /// Shortens the refractory period while beats come faster than it allows.
    fn follow_pace(&mut self, beat: &Accepted) {
        let is_twin =
            |twin: Candidate| beat.shape.correlation(&self.shape_of(twin)) > FAMILIAR_CORRELATION;
        let stays_fast = self.is_fast
            && beat
                .interval_s
                .is_none_or(|interval_s| interval_s < FAST_INTERVAL_S);
        let is_fast = stays_fast || self.front.hidden_twin(beat.candidate).is_some_and(is_twin);
        if is_fast != self.is_fast {
            self.is_fast = is_fast;
            self.front.set_fast(is_fast);
        }
    }

    /// The recent beats that have both its shape and its height.
    fn count_twins(&self, candidate: Candidate, correlations: &[f32]) -> usize {
        let is_twin = |(beat, correlation): &(&Accepted, &f32)| {
            TWIN_HEIGHTS.contains(&(beat.candidate.height / candidate.height))
                && **correlation > FAMILIAR_CORRELATION
        };
        self.recent.iter().zip(correlations).filter(is_twin).count()
    }

    /// Moves the usual shape and the long-term height towards a beat.
    fn learn_from(&mut self, beat: &Accepted, detection: &Detection) {
        let Candidate { number, height } = beat.candidate;
        if let Some(usual) = &mut self.usual_shape {
            let is_related = detection.usual_correlation > 0.0;
            let weight = if is_related { SHAPE_WEIGHT } else { 1.0 };
            usual.blend(&beat.shape, weight);
        }
        let Outline { size, shape } = detection.outline;
        self.lookalikes.learn(
            Build { size, height },
            &shape,
            &self.front,
            beat.position,
            number,
        );

        let weight = if self.is_confirmed() {
            LONG_TERM_WEIGHT
        } else {
            LEARNING_WEIGHT
        };
        let long_term = self.long_term_height.get_or_insert(height);
        *long_term += weight * (height.min(TALLEST_USUAL * *long_term) - *long_term);
        self.steady_interval_s = self.usual_interval_s.into();
    }

    /// Makes it the last beat, and takes the usual height and interval anew.
    fn remember(&mut self, beat: Accepted) {
        if self.recent.len() == RECENT_BEATS {
            self.recent.pop_front();
        }
        self.recent.push_back(beat);
        self.passed_over.clear();

        let tallest = self
            .long_term_height
            .map_or(f32::MAX, |height| TALLEST_USUAL * height);
        let heights = self.recent.iter().map(|beat| beat.candidate.height);
        self.usual_height = median(heights.map(|height| height.min(tallest)));
        if let Some(interval_s) = median(self.recent.iter().filter_map(|beat| beat.interval_s)) {
            self.usual_interval_s = interval_s.min(LONGEST_USUAL_S);
        }
    }
}

/// Whether a beat is like most of the recent beats that stay beside it.
fn is_like_most(correlations: &[f32]) -> bool {
    let staying = &correlations[correlations.len().saturating_sub(RECENT_BEATS - 1)..];
    let alike = staying
        .iter()
        .filter(|&&correlation| correlation > FAMILIAR_CORRELATION);
    2 * alike.count() > staying.len()
}
