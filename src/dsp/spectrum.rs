//! Work in the frequency domain.

use std::f64::consts::TAU;
use std::ops::Range;
use std::sync::Arc;

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};

use super::median;

fn hann(length: usize) -> Vec<f64> {
    (0..length)
        .map(|n| 0.5 - 0.5 * (TAU * n as f64 / length as f64).cos())
        .collect()
}

/// Welch's mean of the power spectra of segments, each without its mean and under a Hann window.
pub struct Welch {
    transform: Arc<dyn RealToComplex<f64>>,
    window: Vec<f64>,
    sums: Vec<f64>,
    segments: usize,
}

impl Welch {
    pub fn new(segment_samples: usize) -> Self {
        Self {
            transform: RealFftPlanner::new().plan_fft_forward(segment_samples),
            window: hann(segment_samples),
            sums: vec![0.0; segment_samples / 2 + 1],
            segments: 0,
        }
    }

    pub fn add(&mut self, mut segment: Vec<f64>) {
        let mean = segment.iter().sum::<f64>() / segment.len() as f64;
        for (value, weight) in segment.iter_mut().zip(&self.window) {
            *value = (*value - mean) * weight;
        }
        let mut spectrum = self.transform.make_output_vec();
        if self.transform.process(&mut segment, &mut spectrum).is_ok() {
            for (sum, bin) in self.sums.iter_mut().zip(spectrum) {
                *sum += bin.norm_sqr();
            }
            self.segments += 1;
        }
    }

    /// The variance that lies in a band. `None` without a segment.
    pub fn power(&self, cycles_per_sample: Range<f64>) -> Option<f64> {
        let length = self.window.len() as f64;
        // Keeps a bin that lies on the edge of a band from changing sides through rounding.
        let first_bin = |frequency: f64| (frequency * length - 1e-6).ceil() as usize;
        let bins = first_bin(cycles_per_sample.start)..first_bin(cycles_per_sample.end);
        let total: f64 = self.sums.get(bins)?.iter().sum();
        let window_power: f64 = self.window.iter().map(|weight| weight * weight).sum();
        (self.segments > 0).then(|| 2.0 * total / (length * window_power * self.segments as f64))
    }
}

/// The amplitude of the sine at `cycles_per_sample` in `values`, whose mean must be zero.
pub fn tone_amplitude(values: &[f32], cycles_per_sample: f64) -> f32 {
    // Goertzel's recurrence.
    let twice_cosine = 2.0 * (TAU * cycles_per_sample).cos();
    let (last, before) = values.iter().fold((0.0, 0.0), |(last, before), &value| {
        (f64::from(value) + twice_cosine * last - before, last)
    });
    let power: f64 = last * last + before * before - twice_cosine * last * before;
    (2.0 * power.max(0.0).sqrt() / values.len().max(1) as f64) as f32
}

/// Pearson's coefficient for every way of sliding `moving` along `fixed`, NaN values aside. Entry
/// `k` has the last of `moving` on `fixed[k]`. It is NaN where fewer than `least_overlap` pairs meet.
pub fn sliding_correlation(fixed: &[f32], moving: &[f32], least_overlap: f64) -> Vec<f32> {
    let count = (fixed.len() + moving.len()).saturating_sub(1);
    let mut planner = RealFftPlanner::<f64>::new();
    let length = count.max(2).next_power_of_two();
    let forward = planner.plan_fft_forward(length);
    let inverse = planner.plan_fft_inverse(length);
    // The spectra of where a signal is valid, of its values and of their squares.
    let spectra = |values: Vec<f32>| {
        [0, 1, 2].map(|power| {
            let mut input: Vec<f64> = values
                .iter()
                .map(|&value| {
                    if value.is_nan() {
                        0.0
                    } else {
                        f64::from(value).powi(power)
                    }
                })
                .collect();
            input.resize(length, 0.0);
            let mut spectrum = forward.make_output_vec();
            forward
                .process(&mut input, &mut spectrum)
                .map(|()| spectrum)
                .unwrap_or_default()
        })
    };
    let fixed = spectra(fixed.into());
    let moving = spectra(moving.iter().rev().copied().collect());
    let [pairs, x, y, xx, yy, xy] =
        [(0, 0), (1, 0), (0, 1), (2, 0), (0, 2), (1, 1)].map(|(of_fixed, of_moving)| {
            let mut product: Vec<Complex<f64>> = fixed[of_fixed]
                .iter()
                .zip(&moving[of_moving])
                .map(|(a, b)| a * b / length as f64)
                .collect();
            let mut sums = inverse.make_output_vec();
            inverse
                .process(&mut product, &mut sums)
                .map_or_else(|_| vec![0.0; length], |()| sums)
        });
    let coefficient = |k: usize| {
        let spread =
            (xx[k] - x[k] * x[k] / pairs[k]).max(0.0) * (yy[k] - y[k] * y[k] / pairs[k]).max(0.0);
        if pairs[k] + 0.5 < least_overlap || spread < 1e-6 {
            f32::NAN
        } else {
            ((xy[k] - x[k] * y[k] / pairs[k]) / spread.sqrt()) as f32
        }
    };
    (0..count).map(coefficient).collect()
}

/// Median-filter separation: keeps what is brief and broad in the spectrogram, and drops what is
/// steady and narrow. `frame` is in samples; `kernel` is in frames and in bins.
pub fn percussive_part(sound: &[f32], frame: usize, kernel: usize) -> Vec<f32> {
    let frame = frame.max(8).next_multiple_of(4);
    let hop = frame / 4;
    let window = hann(frame);
    let mut planner = RealFftPlanner::<f64>::new();
    let forward = planner.plan_fft_forward(frame);
    let inverse = planner.plan_fft_inverse(frame);
    let padded = [&vec![0.0; frame], sound, &vec![0.0; frame]].concat();
    let spectra: Vec<Vec<Complex<f64>>> = padded
        .windows(frame)
        .step_by(hop)
        .filter_map(|piece| {
            let mut input: Vec<f64> = piece
                .iter()
                .zip(&window)
                .map(|(&value, weight)| f64::from(value) * weight)
                .collect();
            let mut spectrum = forward.make_output_vec();
            forward
                .process(&mut input, &mut spectrum)
                .ok()
                .map(|()| spectrum)
        })
        .collect();
    let sizes: Vec<Vec<f32>> = spectra
        .iter()
        .map(|spectrum| spectrum.iter().map(|bin| bin.norm() as f32).collect())
        .collect();
    let around = |middle: usize, length: usize| {
        middle.saturating_sub(kernel / 2)..(middle + kernel / 2 + 1).min(length)
    };
    let mut output = vec![0.0; padded.len()];
    for (time, mut spectrum) in spectra.into_iter().enumerate() {
        for (bin, value) in spectrum.iter_mut().enumerate() {
            let steady = median(sizes[around(time, sizes.len())].iter().map(|row| row[bin]))
                .unwrap_or(0.0)
                .powi(2);
            let brief = median(sizes[time][around(bin, sizes[time].len())].iter().copied())
                .unwrap_or(0.0)
                .powi(2);
            *value *= f64::from(brief / (brief + steady).max(f32::MIN_POSITIVE));
        }
        let mut piece = inverse.make_output_vec();
        if inverse.process(&mut spectrum, &mut piece).is_ok() {
            // Squared Hann windows a quarter frame apart sum to 1.5.
            let scale = 1.0 / (1.5 * frame as f64);
            for ((sum, value), weight) in output[time * hop..].iter_mut().zip(piece).zip(&window) {
                *sum += (value * weight * scale) as f32;
            }
        }
    }
    output[frame..frame + sound.len()].to_vec()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn sine(length: usize) -> Vec<f32> {
        (0..length)
            .map(|n| 3.0 * (TAU * n as f64 / 20.0).sin() as f32)
            .collect()
    }

    #[test]
    fn a_tone_is_found_at_its_own_frequency_only() {
        assert!((tone_amplitude(&sine(400), 0.05) - 3.0).abs() < 1e-3);
        assert!(tone_amplitude(&sine(400), 0.1) < 1e-3);
    }

    #[test]
    fn a_click_outlives_a_hum() {
        let mut sound = sine(4000);
        sound[2000] += 10.0;
        let kept = percussive_part(&sound, 128, 31);
        assert!(kept[2000] > 8.0 && kept[1000..1800].iter().all(|value| value.abs() < 0.05));
    }
}
