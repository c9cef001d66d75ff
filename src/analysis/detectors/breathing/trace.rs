//! The last half minute of a breathing signal, at a low rate.

use crate::dsp::{Decimator, History};
use crate::signal::Timed;

/// Enough to draw a neonate's breath, and it makes every input rate behave alike.
const LOWEST_TRACE_RATE_HZ: f64 = 25.0;
/// Two breaths of the slowest sleeper, and the smoothing around them.
const TRACE_KEPT_S: f64 = 30.0;
/// Lower than any sample.
const NO_TOP: Timed<f32> = Timed::new(0.0, f32::MIN);

#[derive(Clone, Copy, Debug, Default)]
pub struct Point {
    pub value: f32,
    /// The sum of all values up to this one, which gives any mean at once.
    sum: f64,
    pub time_s: f64,
    /// The highest raw sample that went into this point.
    pub top: Timed<f32>,
}

#[derive(Clone, Debug)]
pub struct Trace {
    pub points: History<Point>,
    pub step_s: f64,
    decimator: Decimator,
    /// How far a point's middle lies behind its last sample.
    lag_s: f64,
    top: Timed<f32>,
    sum: f64,
}

impl Trace {
    pub fn new(sample_step_s: f64) -> Self {
        let decimator = Decimator::new(1.0 / sample_step_s, LOWEST_TRACE_RATE_HZ);
        let step_s = sample_step_s * decimator.factor as f64;
        let points = History::new((TRACE_KEPT_S / step_s) as usize + 2);
        Self {
            points,
            step_s,
            decimator,
            lag_s: (step_s - sample_step_s) / 2.0,
            top: NO_TOP,
            sum: 0.0,
        }
    }

    /// Says whether the sample completed a point.
    #[inline]
    pub fn push(&mut self, time_s: f64, value: f32) -> bool {
        if value >= self.top.value {
            self.top = Timed::new(time_s, value);
        }
        let Some(mean) = self.decimator.run(f64::from(value)) else {
            return false;
        };
        self.sum += mean;
        let top = std::mem::replace(&mut self.top, NO_TOP);
        self.points.push(Point {
            value: mean as f32,
            sum: self.sum,
            time_s: time_s - self.lag_s,
            top,
        });
        true
    }

    pub const fn len(&self) -> usize {
        self.points.count()
    }

    pub fn points_in(&self, duration_s: f64) -> usize {
        (duration_s / self.step_s + 0.5) as usize
    }

    pub fn time_s(&self, number: usize) -> f64 {
        self.points.at(number).time_s
    }

    pub fn values(&self, from: usize, to: usize) -> impl Iterator<Item = f32> + Clone + '_ {
        self.points.span(from, to).map(|point| point.value)
    }

    /// The mean of the points in `from..=to` that are held.
    pub fn mean(&self, from: usize, to: usize) -> f32 {
        let to = to
            .min(self.len().saturating_sub(1))
            .max(self.points.oldest());
        let from = from.clamp(self.points.oldest(), to);
        let first = self.points.at(from);
        ((self.points.at(to).sum - first.sum + f64::from(first.value)) / (to - from + 1) as f64)
            as f32
    }

    pub fn smoothed(&self, number: usize, reach: usize) -> f32 {
        self.mean(number.saturating_sub(reach), number + reach)
    }
}
