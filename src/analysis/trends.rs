//! The whole recording's numbers, one point every few seconds.

use crate::signal::{Log, Vital, Vitals};

pub const TREND_STEP_S: f64 = 4.0;
pub const TRENDED: [Vital; 15] = [
    Vital::BreathRate,
    Vital::HeartRate,
    Vital::Pulse,
    Vital::Spo2,
    Vital::Rso2,
    Vital::SecondRso2,
    Vital::AbpSystolic,
    Vital::AbpMean,
    Vital::Etco2,
    Vital::Leak,
    Vital::Temperature,
    Vital::AbpDiastolic,
    Vital::RrInterval,
    Vital::TidalVolume,
    Vital::MaskPressure,
];

#[derive(Clone, Copy, Debug)]
pub struct TrendPoint {
    time_s: f64,
    /// In the order of [`TRENDED`], with NaN for no reading.
    values: [f32; TRENDED.len()],
}

#[derive(Clone, Debug, Default)]
pub struct Trends(Log<TrendPoint>);

impl Trends {
    pub fn push(&mut self, time_s: f64, vitals: &Vitals) {
        let values = TRENDED.map(|vital| vitals[vital].unwrap_or(f32::NAN));
        if values.iter().any(|value| !value.is_nan()) {
            self.0.push(TrendPoint { time_s, values });
        }
    }

    pub fn means(&self, vital: Vital, from_s: f64, to_s: f64, count: usize) -> Vec<Option<f32>> {
        self.columns(vital, from_s, to_s, count).into_iter().map(|column| Some(column?[0])).collect()
    }

    /// The mean, lowest and highest value in each of `count` equal parts of a time range.
    pub fn columns(&self, vital: Vital, from_s: f64, to_s: f64, count: usize) -> Vec<Option<[f32; 3]>> {
        let mut sums = vec![(0.0, 0.0, f32::MAX, f32::MIN); count];
        if let Some(position) =
            TRENDED.iter().position(|&trended| trended == vital).filter(|_| count > 0 && to_s > from_s)
        {
            let column = |time_s: f64| (((time_s - from_s) / (to_s - from_s) * count as f64) as usize).min(count - 1);
            for point in self.0.after(|point| point.time_s <= from_s).take_while(|point| point.time_s <= to_s) {
                let value = point.values[position];
                // A point stands for the step before it, which may span several narrow columns.
                let covered = column(point.time_s - TREND_STEP_S + 1e-3)..=column(point.time_s - 1e-3);
                for sum in sums[covered].iter_mut().filter(|_| !value.is_nan()) {
                    *sum = (sum.0 + 1.0, sum.1 + value, sum.2.min(value), sum.3.max(value));
                }
            }
        }
        sums.into_iter().map(|(count, sum, low, high)| (count > 0.0).then(|| [sum / count, low, high])).collect()
    }
}
