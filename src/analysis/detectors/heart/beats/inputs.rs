//! What the network is shown of one lead: the wave without wander and mains, beside its recent and its usual size.

use std::collections::VecDeque;

use crate::dsp::{extent, median};

/// A high-pass at 0.7 Hz keeps this share of its level from sample to sample.
const HIGH_PASS_KEPT: f32 = 0.966;
/// It is symmetric. Nothing passes at 50 and 60 Hz, and two thirds at 25 Hz.
const MAINS_FILTER: [f32; 7] = [-0.032, 0.0229, 0.2812, 0.456, 0.2812, 0.0229, -0.032];
pub const MAINS_DELAY_SAMPLES: usize = MAINS_FILTER.len() / 2;
/// The recent size is the median of the peaks of so many stretches of so many samples, which are 2 s.
const PEAKS: usize = 8;
const PEAK_SAMPLES: usize = 256;
/// The recent size is at least this share of the usual one, so that a flat line is not blown up into a wave.
const LEAST_SIZE_SHARE: f32 = 0.08;
/// Until that is known, it is at least this share of the latest peak, so that the first beats after a flat line can be read.
const LEAST_PEAK_SHARE: f32 = 0.4;
/// It is also at least this share of the wave's level, since even a level line has rounding in it.
const ROUNDING_SHARE: f32 = 1e-4;

#[derive(Clone, Debug)]
pub struct Inputs {
    /// The last sample, which is NaN in a hole.
    last: f32,
    /// The high-passed wave, from as far back as the mains filter reaches.
    levels: Vec<f32>,
    peaks: VecDeque<f32>,
    median_peak: Option<f32>,
    /// Of the stretch that is under way.
    peak: f32,
    peak_samples: usize,
    /// Of the last samples that were given.
    pub filtered: Vec<f32>,
}

impl Default for Inputs {
    fn default() -> Self {
        Self {
            last: f32::NAN,
            levels: vec![0.0; MAINS_FILTER.len() - 1],
            peaks: VecDeque::new(),
            median_peak: None,
            peak: 0.0,
            peak_samples: 0,
            filtered: Vec::new(),
        }
    }
}

impl Inputs {
    /// As after a long time with beats of this size.
    #[cfg(feature = "train")]
    pub fn settled_at(size: f32) -> Self {
        Self {
            peaks: [size; PEAKS].into(),
            median_peak: Some(size),
            ..Self::default()
        }
    }

    /// About the height of the last beats, or of whatever has taken their place.
    pub fn recent_size(&self) -> f32 {
        self.median_peak.unwrap_or(self.peak)
    }

    /// Appends two values for each sample of `wave`, which is NaN in a hole.
    pub fn follow(&mut self, wave: &[f32], usual_size: Option<f32>, input: &mut Vec<f32>) {
        self.measure(wave);
        let latest_peak = self.peak.max(self.peaks.back().copied().unwrap_or(0.0));
        let least = match usual_size {
            Some(size) => LEAST_SIZE_SHARE * size,
            None => (LEAST_PEAK_SHARE * latest_peak).max(f32::MIN_POSITIVE),
        };
        let recent_size = self
            .recent_size()
            .max(least)
            .max(ROUNDING_SHARE * self.last.abs());
        let gains = [recent_size, usual_size.unwrap_or(recent_size)].map(|size| 2.0 / size);
        let start = input.len();
        input.resize(start + 2 * wave.len(), 0.0);
        let (pairs, _) = input[start..].as_chunks_mut();
        // With the widest instructions, since roots and divisions are slow.
        pulp::Arch::new().dispatch(
            #[inline(always)]
            || {
                for (pair, value) in pairs.iter_mut().zip(&self.filtered) {
                    *pair = [compressed(value * gains[0]), compressed(value * gains[1])];
                }
            },
        );
    }

    /// Filters the next samples, and follows their size.
    pub fn measure(&mut self, wave: &[f32]) {
        self.filter(wave);
        if wave.last().is_some_and(|last| !last.is_nan()) {
            self.follow_peaks();
        }
    }

    fn filter(&mut self, wave: &[f32]) {
        let mut level = self.levels.last().copied().unwrap_or(0.0);
        // Subnormal numbers are slow, and the level of a flat line decays to them.
        if level.abs() < 1e-20 {
            level = 0.0;
        }
        let mut last = self.last;
        self.levels.extend(wave.iter().map(|&value| {
            let step = value - std::mem::replace(&mut last, value);
            level = HIGH_PASS_KEPT * level + if step.is_nan() { 0.0 } else { step };
            level
        }));
        self.last = last;
        self.filtered.resize(wave.len(), 0.0);
        let [outer, far, near, middle, ..] = MAINS_FILTER;
        for (filtered, [a, b, c, d, e, f, g]) in
            self.filtered.iter_mut().zip(self.levels.array_windows())
        {
            *filtered = outer * (a + g) + far * (b + f) + near * (c + e) + middle * d;
        }
        self.levels.drain(..wave.len());
    }

    fn follow_peaks(&mut self) {
        let (low, high) = extent(&self.filtered).unwrap_or_default();
        self.peak = self.peak.max(high).max(-low);
        self.peak_samples += self.filtered.len();
        if self.peak_samples >= PEAK_SAMPLES {
            if self.peaks.len() == PEAKS {
                self.peaks.pop_front();
            }
            self.peaks.push_back(std::mem::take(&mut self.peak));
            self.peak_samples = 0;
            self.median_peak = median(self.peaks.iter().copied());
        }
    }
}

/// Small values pass as they are, and an artefact of any size stays within a few beats' heights.
#[inline(always)]
fn compressed(value: f32) -> f32 {
    const LARGEST: f32 = 40.0;
    let value = value.clamp(-LARGEST, LARGEST);
    value / (1.0 + value.abs()).sqrt()
}

#[cfg(test)]
mod tests {
    use std::f32::consts::TAU;

    use super::*;

    #[test]
    fn mains_and_wander_are_taken_out_and_a_qrs_complex_passes() {
        for (hz, wanted) in [
            (0.1, 0.0..0.16),
            (10.0, 0.9..1.05),
            (50.0, 0.0..0.01),
            (60.0, 0.0..0.01),
        ] {
            let tone = (0..5120).map(|sample| (TAU * hz * sample as f32 / 128.0).sin());
            let mut inputs = Inputs::default();
            inputs.follow(&Vec::from_iter(tone), None, &mut Vec::new());
            let (_, gain) = extent(&inputs.filtered[2560..]).unwrap();
            assert!(wanted.contains(&gain), "{gain} at {hz} Hz");
        }
    }
}
