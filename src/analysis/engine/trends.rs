//! The whole recording's numbers, one point every few seconds.

use crate::signal::{Log, Vital, Vitals};

pub const TREND_STEP_S: f64 = 4.0;
/// A point keeps each value in 16 bits, since days of them are kept.
const NO_READING: i16 = i16::MIN;

/// One more than the highest rank in the table of vitals.
const TREND_COUNT: usize = {
    let mut taken = 0_u32;
    let mut position = 0;
    while position < Vital::ALL.len() {
        if let Some(rank) = Vital::ALL[position].trend_rank() {
            assert!(taken & (1 << rank) == 0, "two vitals have the same rank");
            taken |= 1 << rank;
        }
        position += 1;
    }
    taken.ilog2() as usize + 1
};

/// Tenths reach 3276, which is too little for the units that count in thousands.
fn steps_per_unit(vital: Vital) -> f32 {
    if matches!(vital.unit(), "ms" | "mL") {
        1.0
    } else {
        10.0
    }
}

#[derive(Clone, Copy, Debug)]
pub struct TrendPoint {
    time_s: f64,
    /// By rank.
    values: [i16; TREND_COUNT],
}

#[derive(Clone, Debug, Default)]
pub struct Trends(Log<TrendPoint>);

impl Trends {
    pub fn push(&mut self, time_s: f64, vitals: &Vitals) {
        let mut values = [NO_READING; TREND_COUNT];
        for vital in Vital::ALL {
            if let Some((rank, value)) = vital.trend_rank().zip(vitals[vital].ok()) {
                values[usize::from(rank)] =
                    ((value * steps_per_unit(vital)).round() as i16).max(NO_READING + 1);
            }
        }
        if values != [NO_READING; TREND_COUNT] {
            self.0.push(TrendPoint { time_s, values });
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.0.forget(|point| point.time_s < time_s);
    }

    pub fn means(&self, vital: Vital, from_s: f64, to_s: f64, count: usize) -> Vec<Option<f32>> {
        self.columns(vital, from_s, to_s, count)
            .into_iter()
            .map(|column| Some(column?[0]))
            .collect()
    }

    /// The mean, lowest and highest value in each of `count` equal parts of a time range.
    pub fn columns(
        &self,
        vital: Vital,
        from_s: f64,
        to_s: f64,
        count: usize,
    ) -> Vec<Option<[f32; 3]>> {
        let mut sums = vec![ColumnSums::EMPTY; count];
        if count > 0
            && to_s > from_s
            && let Some(rank) = vital.trend_rank()
        {
            let steps = steps_per_unit(vital);
            let column = |time_s: f64| {
                (((time_s - from_s) / (to_s - from_s) * count as f64) as usize).min(count - 1)
            };
            // A point stands for the step before it, which may span several narrow columns.
            let within = self
                .0
                .after(|point| point.time_s <= from_s)
                .take_while(|point| point.time_s - TREND_STEP_S < to_s);
            for point in within.filter(|point| point.values[usize::from(rank)] != NO_READING) {
                let value = f32::from(point.values[usize::from(rank)]) / steps;
                for sum in &mut sums
                    [column(point.time_s - TREND_STEP_S + 1e-3)..=column(point.time_s - 1e-3)]
                {
                    sum.add(value);
                }
            }
        }
        sums.into_iter().map(ColumnSums::mean_low_high).collect()
    }
}

/// The values that fall in one column of a plot.
#[derive(Clone, Copy)]
struct ColumnSums {
    count: f32,
    total: f32,
    low: f32,
    high: f32,
}

impl ColumnSums {
    const EMPTY: Self = Self {
        count: 0.0,
        total: 0.0,
        low: f32::MAX,
        high: f32::MIN,
    };

    fn add(&mut self, value: f32) {
        self.count += 1.0;
        self.total += value;
        self.low = self.low.min(value);
        self.high = self.high.max(value);
    }

    fn mean_low_high(self) -> Option<[f32; 3]> {
        (self.count > 0.0).then(|| [self.total / self.count, self.low, self.high])
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_trend_holds_a_long_pause_a_deep_breath_and_a_tenth_of_a_degree() {
        for (vital, value) in [
            (Vital::RrInterval, 3900.0),
            (Vital::TidalVolume, 4500.0),
            (Vital::Temperature, 37.4),
        ] {
            let mut trends = Trends::default();
            let mut vitals = Vitals::default();
            vitals[vital] = Ok(value);
            trends.push(TREND_STEP_S, &vitals);
            assert_eq!(trends.means(vital, 0.0, TREND_STEP_S, 1), [Some(value)]);
        }
    }
}
