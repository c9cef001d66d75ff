//! Measures of a series that the features share.

use std::sync::{Arc, LazyLock};

use realfft::{RealFftPlanner, RealToComplex};

use crate::dsp::{Moments, correlation, mean};

pub const FFT_LENGTH: usize = 1024;
/// Keeps logarithms and ratios finite.
pub const TINY: f32 = 1e-9;

pub fn deviation(values: &[f32]) -> f32 {
    values
        .iter()
        .copied()
        .collect::<Moments>()
        .deviation()
        .unwrap_or(0.0) as f32
}

pub fn log(value: f32) -> f32 {
    (value + TINY).ln()
}

pub fn lagged_correlation(values: &[f32], lag: usize) -> f32 {
    correlation(values.iter().copied().zip(values.iter().copied().skip(lag))).unwrap_or(0.0)
}

/// Skewness about zero: whether the large values are the rises or the falls.
pub fn lopsidedness(values: impl Iterator<Item = f32> + Clone) -> f32 {
    let cubes = mean(values.clone().map(|value| value * value * value));
    let squares = mean(values.map(|value| value * value));
    cubes.unwrap_or(0.0) / (squares.unwrap_or(0.0).powf(1.5) + TINY * TINY)
}

pub fn power_spectrum(values: &[f32]) -> Vec<f32> {
    static FFT: LazyLock<Arc<dyn RealToComplex<f64>>> =
        LazyLock::new(|| RealFftPlanner::new().plan_fft_forward(FFT_LENGTH));
    let level = mean(values.iter().copied()).unwrap_or(0.0);
    let half = values.len() as f32 / 2.0;
    // Welch's window: a parabola.
    let mut input: Vec<f64> = (0_u16..)
        .zip(values)
        .map(|(n, value)| (value - level) * (1.0 - (f32::from(n) / half - 1.0).powi(2)))
        .map(f64::from)
        .collect();
    input.resize(FFT_LENGTH, 0.0);
    let mut spectrum = FFT.make_output_vec();
    FFT.process(&mut input, &mut spectrum).map_or_else(
        |_| vec![0.0; spectrum.len()],
        |()| spectrum.iter().map(|bin| bin.norm_sqr() as f32).collect(),
    )
}
