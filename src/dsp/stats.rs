//! Summary statistics. Each is `None` where it has no meaning.

use std::collections::BTreeMap;

use wide::{f32x8, i32x8};

/// From this many values on, selecting is faster than comparing each with all.
const FEW: usize = 32;

pub fn mean(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0_u32), |(sum, count), value| {
            (sum + f64::from(value), count + 1)
        });
    (count > 0).then(|| (sum / f64::from(count)) as f32)
}

/// A few values are ranked fastest by counting, which needs no branch. Lanes past `count` are NaN.
fn ranked(values: &[f32; FEW], count: usize, rank: u32) -> f32 {
    let higher = |best: f32x8, &lanes: &[f32; 8]| {
        let own = f32x8::from_array(lanes);
        // A comparison that holds gives all ones, which is -1.
        let add = |below: i32x8, &other: &f32| {
            below - f32x8::splat(other).simd_lt(own).to_bits().cast_signed()
        };
        let below = f32x8::from_i32x8(values[..count].iter().fold(i32x8::ZERO, add));
        (below.simd_le(f32x8::splat(rank as f32)) & own.simd_gt(best)).select(own, best)
    };
    values
        .as_chunks()
        .0
        .iter()
        .take(count.div_ceil(8))
        .fold(f32x8::splat(f32::MIN), higher)
        .reduce_max()
}

/// The value with this share of the others below it.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let mut values = values.into_iter();
    let mut few = [f32::NAN; FEW];
    let count = few
        .iter_mut()
        .zip(&mut values)
        .map(|(slot, value)| *slot = value)
        .count();
    let rank = |count: usize| (count.saturating_sub(1) as f32 * share + 0.5) as u32;
    if count < FEW {
        return (count > 0).then(|| ranked(&few, count, rank(count)));
    }
    let mut all: Vec<f32> = few.into_iter().chain(values).collect();
    let rank = rank(all.len()) as usize;
    Some(*all.select_nth_unstable_by(rank, f32::total_cmp).1)
}

pub fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// The lowest and the highest value, NaN aside.
pub fn range(values: impl IntoIterator<Item = f32>) -> Option<(f32, f32)> {
    // Comparisons are one instruction each, where `min` and `max` are several.
    let widen = |(low, high): (f32, f32), value: f32| {
        (
            if value < low { value } else { low },
            if value > high { value } else { high },
        )
    };
    let (low, high) = values
        .into_iter()
        .fold((f32::INFINITY, f32::NEG_INFINITY), widen);
    (low <= high).then_some((low, high))
}

/// Adds eight at a time, which `Iterator::sum` may not.
pub fn sum(values: &[f32]) -> f32 {
    let (lanes, rest) = values.as_chunks();
    let add = |sum: f32x8, &lane: &[f32; 8]| sum + f32x8::from_array(lane);
    lanes.iter().fold(f32x8::ZERO, add).reduce_add() + rest.iter().sum::<f32>()
}

/// The sum of the products, over the length of the shorter.
pub fn dot(a: &[f32], b: &[f32]) -> f32 {
    let length = a.len().min(b.len());
    let (a_lanes, a_rest) = a[..length].as_chunks();
    let (b_lanes, b_rest) = b[..length].as_chunks();
    let products = a_lanes
        .iter()
        .zip(b_lanes)
        .map(|(&a, &b)| f32x8::from_array(a) * f32x8::from_array(b));
    products
        .fold(f32x8::ZERO, |sum, product| sum + product)
        .reduce_add()
        + a_rest.iter().zip(b_rest).map(|(a, b)| a * b).sum::<f32>()
}

/// Pearson's coefficient.
pub fn correlation(pairs: impl IntoIterator<Item = (f32, f32)>) -> Option<f32> {
    let [mut count, mut x, mut y, mut xx, mut yy, mut xy] = [0.0_f64; 6];
    for (a, b) in pairs {
        let a = f64::from(a);
        let b = f64::from(b);
        [count, x, y, xx, yy, xy] = [
            count + 1.0,
            x + a,
            y + b,
            xx + a * a,
            yy + b * b,
            xy + a * b,
        ];
    }
    let spread_x = count * xx - x * x;
    let spread_y = count * yy - y * y;
    let varies = spread_x > 1e-12 * count * xx && spread_y > 1e-12 * count * yy;
    varies.then(|| ((count * xy - x * y) / (spread_x * spread_y).sqrt()) as f32)
}

/// Where the parabola through three evenly spaced values turns, in steps from the middle one.
pub fn parabola_peak(before: f32, middle: f32, after: f32) -> f32 {
    let curve = before - 2.0 * middle + after;
    if curve == 0.0 {
        0.0
    } else {
        (0.5 * (before - after) / curve).clamp(-0.5, 0.5)
    }
}

/// A running count, mean and standard deviation.
#[derive(Clone, Copy, Debug, Default)]
pub struct Moments {
    pub count: usize,
    sum: f64,
    squares: f64,
}

impl Moments {
    pub fn add(&mut self, value: f64) {
        self.count += 1;
        self.sum += value;
        self.squares += value * value;
    }

    pub fn mean(&self) -> Option<f64> {
        (self.count > 0).then(|| self.sum / self.count as f64)
    }

    pub fn root_mean_square(&self) -> Option<f64> {
        (self.count > 0).then(|| (self.squares / self.count as f64).sqrt())
    }

    pub fn deviation(&self) -> Option<f64> {
        let count = self.count as f64;
        (self.count > 1)
            .then(|| ((self.squares - self.sum * self.sum / count).max(0.0) / (count - 1.0)).sqrt())
    }
}

impl FromIterator<f32> for Moments {
    fn from_iter<I: IntoIterator<Item = f32>>(values: I) -> Self {
        let mut moments = Self::default();
        for value in values {
            moments.add(f64::from(value));
        }
        moments
    }
}

/// Time spent at each value, to a tenth of its unit.
#[derive(Clone, Debug, Default)]
pub struct Histogram(BTreeMap<i32, f64>);

impl Histogram {
    const BINS_PER_UNIT: f64 = 10.0;

    pub fn add(&mut self, value: f32, duration_s: f64) {
        *self
            .0
            .entry((f64::from(value) * Self::BINS_PER_UNIT).round() as i32)
            .or_default() += duration_s;
    }

    fn bins(&self) -> impl Iterator<Item = (f64, f64)> + '_ {
        self.0
            .iter()
            .map(|(&bin, &duration_s)| (f64::from(bin) / Self::BINS_PER_UNIT, duration_s))
    }

    pub fn quantile(&self, share: f64) -> Option<f64> {
        let mut left_s = share * self.0.values().sum::<f64>();
        let mut bins = self.bins();
        bins.find_map(|(value, duration_s)| {
            left_s -= duration_s;
            (left_s <= 1e-9).then_some(value)
        })
    }

    pub fn time_above_s(&self, limit: f64) -> Option<f64> {
        let above = self
            .bins()
            .filter(|bin| bin.0 > limit)
            .fold(0.0, |sum, bin| sum + bin.1);
        (!self.0.is_empty()).then_some(above)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn known_answers() {
        let moments: Moments = [2.0, 4.0, 4.0, 4.0, 6.0].into_iter().collect();
        assert_eq!(
            (moments.mean(), moments.deviation()),
            (Some(4.0), Some(2.0_f64.sqrt()))
        );
        assert_eq!(median([9.0, 1.0, 5.0, 5.0, 0.0]), Some(5.0));
        for count in [8_u8, 9, 31, 32, 33, 201] {
            assert_eq!(
                quantile((0..count).rev().map(f32::from), 0.25),
                Some((f32::from(count - 1) / 4.0).round())
            );
        }
        assert_eq!(
            correlation([(1.0, 6.0), (2.0, 4.0), (3.0, 2.0)]),
            Some(-1.0)
        );
        assert_eq!(correlation([(1.0, 6.0), (2.0, 6.0)]), None);
        assert_eq!(parabola_peak(-1.5625, -0.0625, -0.5625), 0.25);
        assert_eq!((mean([]), range([f32::NAN])), (None, None));
    }

    #[test]
    fn a_histogram_weighs_by_time() {
        let mut histogram = Histogram::default();
        histogram.add(2.0, 90.0);
        histogram.add(30.0, 10.0);
        assert_eq!(
            (histogram.quantile(0.5), histogram.quantile(0.95)),
            (Some(2.0), Some(30.0))
        );
        assert_eq!(histogram.time_above_s(24.0), Some(10.0));
    }
}
