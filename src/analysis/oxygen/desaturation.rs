//! Counts falls of 3 % and 4 % for the desaturation indices.

use std::collections::VecDeque;

const FALLS_PCT: [f64; 2] = [3.0, 4.0];
/// A fall is measured from the mean over this long before it, of which this much must be valid.
const BASELINE_S: f64 = 120.0;
const LEAST_BASELINE_S: f64 = 30.0;
const LEAST_FALL_S: f64 = 10.0;
/// After this long the low level is the new baseline.
const LONGEST_FALL_S: f64 = 120.0;

#[derive(Clone, Copy, Debug)]
struct Fall {
    start_s: f64,
    ceiling_pct: f64,
    is_counted: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Desaturations {
    window: VecDeque<(f64, f32)>,
    sum: f64,
    falls: [Option<Fall>; 2],
    counts: [usize; 2],
}

impl Desaturations {
    pub fn push(&mut self, time_s: f64, value: f32, step_s: f64) {
        while let Some((_, old)) = self.window.pop_front_if(|sample| sample.0 < time_s - BASELINE_S) {
            self.sum -= f64::from(old);
        }
        let has_baseline = self.window.len() as f64 * step_s >= LEAST_BASELINE_S;
        let (baseline, level) = (self.sum / self.window.len().max(1) as f64, f64::from(value));
        for ((fall, count), size) in self.falls.iter_mut().zip(&mut self.counts).zip(FALLS_PCT) {
            // Oximeters give whole numbers, so the baseline is rounded like them.
            let ceiling_pct = baseline.round() - size;
            fall.take_if(|fall| {
                level > if time_s - fall.start_s < LONGEST_FALL_S { fall.ceiling_pct } else { ceiling_pct }
            });
            if has_baseline && level <= ceiling_pct {
                fall.get_or_insert(Fall { start_s: time_s, ceiling_pct, is_counted: false });
            }
            if let Some(fall) =
                fall.as_mut().filter(|fall| !fall.is_counted && time_s + step_s - fall.start_s >= LEAST_FALL_S)
            {
                fall.is_counted = true;
                *count += 1;
            }
        }
        self.window.push_back((time_s, value));
        self.sum += level;
    }

    /// A fall that is not yet counted cannot be timed across a hole.
    pub fn interrupt(&mut self) {
        self.falls = self.falls.map(|fall| fall.filter(|fall| fall.is_counted));
    }

    pub const fn counts(&self) -> [usize; 2] {
        self.counts
    }
}
