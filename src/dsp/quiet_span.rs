//! How long a signal has stayed within a band.

use std::collections::VecDeque;

/// Finds the longest stretch up to now whose peak-to-peak size is within a bound.
#[derive(Clone, Debug)]
pub struct QuietSpan {
    since_s: f64,
    /// Times and values that may yet be the stretch's extreme, the current one first.
    highs: VecDeque<(f64, f32)>,
    lows: VecDeque<(f64, f32)>,
}

/// Bounds memory under a steady drift. The extremes of older samples no longer matter.
const MOST_EXTREMES: usize = 4096;

impl QuietSpan {
    pub const fn new(since_s: f64) -> Self {
        Self {
            since_s,
            highs: VecDeque::new(),
            lows: VecDeque::new(),
        }
    }

    /// Adds a sample and returns when the stretch began.
    pub fn push(&mut self, time_s: f64, value: f32, bound: f32) -> f64 {
        for (extremes, sign) in [(&mut self.highs, 1.0), (&mut self.lows, -1.0)] {
            while extremes
                .back()
                .is_some_and(|last| sign * last.1 <= sign * value)
            {
                extremes.pop_back();
            }
            if extremes.len() == MOST_EXTREMES {
                extremes.pop_front();
            }
            extremes.push_back((time_s, value));
        }
        while let (Some(&high), Some(&low)) = (self.highs.front(), self.lows.front())
            && high.1 - low.1 > bound
        {
            self.since_s = high.0.min(low.0);
            if high.0 < low.0 {
                &mut self.highs
            } else {
                &mut self.lows
            }
            .pop_front();
        }
        self.since_s
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_stretch_starts_at_the_last_sample_outside_the_band() {
        let mut span = QuietSpan::new(0.0);
        let values = [0.0, 5.0, -5.0, 0.2, 0.0, 0.9, 1.1];
        let starts: Vec<_> = (0..)
            .zip(values)
            .map(|(n, value)| span.push(f64::from(n), value, 1.0))
            .collect();
        assert_eq!(starts, [0.0, 0.0, 1.0, 2.0, 2.0, 2.0, 4.0]);
    }
}
