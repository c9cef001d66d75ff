//! Where a complex has its highest and its lowest point, between the raw samples.

use std::hint::select_unpredictable;

use super::front_end::{Candidate, FrontEnd};
use crate::dsp::parabola_peak;

/// The R peak is sought this far from the middle of the candidate.
const PEAK_REACH_S: f64 = 0.07;
/// The peak is read from a mean this long, which steadies it against noise and mains.
const PEAK_SMOOTHING_S: f64 = 0.018;

#[derive(Clone, Copy, Debug)]
pub struct Peak {
    /// From the baseline.
    pub size: f32,
    /// In raw samples.
    pub position: f64,
}

/// The highest and the lowest point of a complex.
#[derive(Clone, Copy, Debug)]
pub struct Extremes {
    pub up: Peak,
    pub down: Peak,
}

impl Extremes {
    pub fn of(candidate: Candidate, front: &FrontEnd) -> Self {
        let middle = front.position_of(candidate.number as f64) as usize;
        let reach = (PEAK_REACH_S / front.raw_step_s) as usize;
        let width = ((PEAK_SMOOTHING_S / front.raw_step_s + 0.5) as usize).max(1);
        let to = (middle + reach).min(front.raw.count().saturating_sub(width + 1));
        let from = middle.saturating_sub(reach + width / 2).max(1).min(to);
        // With a sample on each side, for the parabola.
        let origin = from.saturating_sub(1);
        let raw = front.raw.slice(origin, to + width + 1 - origin);

        // The sum of `width` samples moves along, and counts from what it is at first.
        let mut sum = 0.0;
        let mut high = 0.0;
        let mut low = 0.0;
        let mut high_at = from - origin;
        let mut low_at = from - origin;
        let leaving = &raw[from - origin..to - origin];
        let entering = &raw[from - origin + width..];
        for (start, (leaves, enters)) in (from - origin + 1..).zip(leaving.iter().zip(entering)) {
            sum += f64::from(enters - leaves);
            high_at = select_unpredictable(sum > high, start, high_at);
            low_at = select_unpredictable(sum < low, start, low_at);
            high = if sum > high { sum } else { high };
            low = if sum < low { sum } else { low };
        }

        let baseline = sum / 2.0;
        let peak = |sum: f64, start: usize| {
            let one_earlier = raw[start.saturating_sub(1)] - raw[start + width - 1];
            let one_later = raw[start + width] - raw[start];
            let offset = f64::from(parabola_peak(one_earlier, 0.0, one_later));
            Peak {
                size: ((sum - baseline).abs() / width as f64) as f32,
                position: (origin + start) as f64 + (width - 1) as f64 / 2.0 + offset,
            }
        };
        Self {
            up: peak(high, high_at),
            down: peak(low, low_at),
        }
    }

    pub fn deflection(self) -> f32 {
        self.up.size + self.down.size
    }
}
