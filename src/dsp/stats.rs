//! Summary statistics. Each is `None` where it has no meaning.

use std::collections::BTreeMap;

use wide::f32x8;

pub fn mean(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    let (sum, count) = values
        .into_iter()
        .fold((0.0, 0_u32), |(sum, count), value| {
            (sum + f64::from(value), count + 1)
        });
    (count > 0).then(|| (sum / f64::from(count)) as f32)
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

/// The same, eight at a time, for values that are never NaN.
pub fn extent(values: &[f32]) -> Option<(f32, f32)> {
    let (lanes, rest) = values.as_chunks();
    let mut low = f32x8::splat(*values.first()?);
    let mut high = low;
    for &lane in lanes {
        low = low.fast_min(f32x8::from_array(lane));
        high = high.fast_max(f32x8::from_array(lane));
    }
    let ends = [low.reduce_min(), high.reduce_max()];
    range(ends.into_iter().chain(rest.iter().copied()))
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
        assert_eq!(
            correlation([(1.0, 6.0), (2.0, 4.0), (3.0, 2.0)]),
            Some(-1.0)
        );
        assert_eq!(correlation([(1.0, 6.0), (2.0, 6.0)]), None);
        assert_eq!(parabola_peak(-1.5625, -0.0625, -0.5625), 0.25);
        assert_eq!((mean([]), range([f32::NAN])), (None, None));
    }

    #[test]
    fn an_extent_has_its_ends_wherever_they_lie() {
        assert_eq!(extent(&[]), None);
        for count in [2, 8, 9, 19] {
            for place in 0..count {
                let mut values = vec![1.0; count];
                values[place] = 4.0;
                values[(place + 1) % count] = -2.0;
                assert_eq!(extent(&values), Some((-2.0, 4.0)));
            }
        }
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
