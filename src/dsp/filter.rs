//! Streaming filters.

use biquad::{Biquad, Coefficients, DirectForm2Transposed, Q_BUTTERWORTH_F64, ToHertz, Type};

/// A corner closer to half the rate than this share of it makes a poor filter.
const HIGHEST_CORNER: f64 = 0.45;

/// `corner` is in cycles a sample.
fn design(shape: Type<f64>, corner: f64) -> Coefficients<f64> {
    let unchanged = Coefficients {
        a1: 0.0,
        a2: 0.0,
        b0: 1.0,
        b1: 0.0,
        b2: 0.0,
    };
    // `max` and `min` also turn NaN into a corner that the crate accepts.
    let corner = f64::min(corner.max(1e-9), HIGHEST_CORNER);
    Coefficients::from_params(shape, 1.0.hz(), corner.hz(), Q_BUTTERWORTH_F64).unwrap_or(unchanged)
}

/// A second-order Butterworth section.
#[derive(Clone, Copy, Debug)]
pub struct Filter(DirectForm2Transposed<f64>);

impl Filter {
    pub fn low_pass(corner_hz: f64, rate_hz: f64) -> Self {
        Self(DirectForm2Transposed::new(design(
            Type::LowPass,
            corner_hz / rate_hz,
        )))
    }

    pub fn high_pass(corner_hz: f64, rate_hz: f64) -> Self {
        Self(DirectForm2Transposed::new(design(
            Type::HighPass,
            corner_hz / rate_hz,
        )))
    }

    #[inline]
    pub fn run(&mut self, value: f64) -> f64 {
        // The offset keeps a silent input from decaying into subnormals, which are slow.
        self.0.run(value + 1e-30)
    }
}

/// Lowers a rate by a whole factor, giving the mean of each group.
#[derive(Clone, Copy, Debug)]
pub struct Decimator {
    pub factor: usize,
    count: usize,
    sum: f64,
    scale: f64,
}

impl Decimator {
    /// The largest factor that leaves at least `lowest_hz`.
    pub fn factor_for(rate_hz: f64, lowest_hz: f64) -> usize {
        // The slack keeps a rate measured as 99.999 Hz with those of 100 Hz.
        ((rate_hz / lowest_hz + 0.02) as usize).max(1)
    }

    pub fn new(rate_hz: f64, lowest_hz: f64) -> Self {
        let factor = Self::factor_for(rate_hz, lowest_hz);
        Self {
            factor,
            count: 0,
            sum: 0.0,
            scale: 1.0 / factor as f64,
        }
    }

    #[inline]
    pub fn run(&mut self, value: f64) -> Option<f64> {
        self.sum += value;
        self.count += 1;
        (self.count == self.factor).then(|| {
            self.count = 0;
            std::mem::take(&mut self.sum) * self.scale
        })
    }
}

/// A centred moving mean over `reach` values on each side, fewer near the ends.
pub fn smooth(values: &[f32], reach: usize) -> Vec<f32> {
    let count = values.len();
    let mut sum = 0.0;
    let mut sums = vec![0.0; count + 1];
    for (total, &value) in sums[1..].iter_mut().zip(values) {
        sum += f64::from(value);
        *total = sum;
    }
    let near_end = |middle: usize| {
        let reach = middle.min(count - 1 - middle);
        (sums[middle + reach + 1] - sums[middle - reach]) as f32 / (2 * reach + 1) as f32
    };
    let head = reach.min(count);
    let width = 2 * reach + 1;
    let mut means = Vec::with_capacity(count);
    means.extend((0..head).map(near_end));
    means.extend(
        sums.iter()
            .zip(sums.iter().skip(width))
            .map(|(before, after)| (after - before) as f32 / width as f32),
    );
    means.extend((means.len()..count).map(near_end));
    means
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_corner_is_three_decibels_down() {
        for mut filter in [
            Filter::low_pass(10.0, 200.0),
            Filter::high_pass(10.0, 200.0),
        ] {
            let output: Vec<_> = (0..2000)
                .map(|n| filter.run((f64::from(n) * std::f64::consts::TAU / 20.0).sin()))
                .collect();
            let power = output[1000..]
                .iter()
                .map(|value| value * value)
                .sum::<f64>()
                / 1000.0;
            assert!((power - 0.25).abs() < 1e-3, "{power}");
        }
    }

    #[test]
    fn smoothing_leaves_a_ramp_alone() {
        assert_eq!(
            smooth(&[0.0, 1.0, 2.0, 3.0, 4.0], 2),
            [0.0, 1.0, 2.0, 3.0, 4.0]
        );
    }
}
