//! The whole recording's numbers, one point every few seconds.

use crate::analysis::vocabulary::{Beat, PAUSE_S};
use crate::dsp::Moments;
use crate::signal::{Log, Span, Spans, Vital, Vitals};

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

impl TrendPoint {
    fn set(&mut self, vital: Vital, value: Option<f32>) {
        let stored =
            |value: f32| ((value * steps_per_unit(vital)).round() as i16).max(NO_READING + 1);
        if let Some(rank) = vital.trend_rank() {
            self.values[usize::from(rank)] = value.map_or(NO_READING, stored);
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Trends(Log<TrendPoint>);

impl Trends {
    pub fn push(&mut self, time_s: f64, vitals: &Vitals) {
        let mut point = TrendPoint {
            time_s,
            values: [NO_READING; TREND_COUNT],
        };
        for vital in Vital::ALL {
            point.set(vital, vitals[vital].ok());
        }
        if point.values != [NO_READING; TREND_COUNT] {
            self.0.push(point);
        }
    }

    /// Works the heart rate and the interval out again from reviewed beats. Where there is no beat, a pulse may have stood in, and stays.
    pub fn redo_heart(&mut self, beats: &Log<Beat>, unread: &Spans) {
        for index in self.0.forgotten()..self.0.len() {
            let Some(point) = self.0.get_mut(index) else {
                continue;
            };
            let time_s = point.time_s;
            let within = beats
                .after(|beat| beat.time_s <= time_s - TREND_STEP_S)
                .take_while(|beat| beat.time_s <= time_s);
            let intervals_s = within.filter_map(Beat::read_interval_s);
            let mean_s = Moments::from_iter(intervals_s.clone()).mean();
            let longest_s = intervals_s.clone().reduce(f32::max);
            let pause_s = longest_s.filter(|&longest_s| longest_s > PAUSE_S);
            let shown_s = pause_s.or(intervals_s.last());
            point.set(Vital::RrInterval, shown_s.map(|own_s| 1000.0 * own_s));
            if mean_s.is_some() || unread.at(time_s).is_some() {
                point.set(Vital::HeartRate, mean_s.map(|mean_s| 60.0 / mean_s as f32));
            }
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.0.forget(|point| point.time_s < time_s);
    }

    /// The point at that very time.
    pub fn at(&self, vital: Vital, time_s: f64) -> Option<f32> {
        self.means(vital, time_s - 0.01, time_s, 1)[0]
    }

    /// `None` unless there was a number for at least half of the span.
    pub fn median(&self, vital: Vital, span: Span) -> Option<f32> {
        let count = ((span.end_s - span.start_s) / TREND_STEP_S).round() as usize;
        let steps = self.means(vital, span.start_s, span.end_s, count);
        let mut values = Vec::from_iter(steps.into_iter().flatten());
        values.sort_by(f32::total_cmp);
        let middle = values.get(values.len() / 2).copied()?;
        (2 * values.len() >= count).then_some(middle)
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
