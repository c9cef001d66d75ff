//! Takes out the ramps that resampling makes between an SpO2 and the 0 that stands for no reading.

use std::collections::VecDeque;

use crate::signal::Block;

/// An oximeter gives a number a second, so slower samples were not resampled.
const SLOWEST_RESAMPLED_STEP_S: f64 = 0.6;
/// No saturation changes by more than this within this long.
const STEEPEST_PCT: f32 = 2.5;
/// Anything lower is no reading.
const LOWEST_PCT: f32 = 1.0;
const SLIDE_WINDOW_S: f64 = 0.25;
/// A filter rings around 0, so a value this low must have been steady for this long.
const RINGING_PCT: f32 = 50.0;
const RINGING_S: f64 = 1.0;
/// A ramp is over by then, and the last value is too old.
const LONGEST_HOLD_S: f64 = 3.0;

#[derive(Clone, Debug, Default)]
pub struct Slides {
    recent: VecDeque<f32>,
    /// The last value that was steady, and its time.
    steady: Option<(f32, f64)>,
    slid_s: Option<f64>,
}

impl Slides {
    /// A ramp is given the value from before it.
    pub fn flatten(&mut self, block: &mut Block) {
        if block.step_s() > SLOWEST_RESAMPLED_STEP_S {
            return;
        }
        let window = (SLIDE_WINDOW_S / block.step_s()).ceil() as usize;
        for position in 0..block.values.len() {
            let time_s = block.time_s(position);
            let pct = block.values[position];
            let has_slid = |&before: &f32| {
                (pct - before).abs() > STEEPEST_PCT || (before < LOWEST_PCT && pct >= LOWEST_PCT)
            };
            if self.recent.front().is_some_and(has_slid) {
                self.slid_s = Some(time_s);
            }
            self.recent.push_back(pct);
            self.recent
                .drain(..self.recent.len().saturating_sub(window));
            let wait_s = if pct < RINGING_PCT { RINGING_S } else { 0.0 };
            let is_sliding = self.slid_s.is_some_and(|slid_s| time_s - slid_s <= wait_s);
            block.values[position] = match self.steady {
                Some((steady_pct, since_s)) if is_sliding && pct >= LOWEST_PCT => {
                    if time_s - since_s <= LONGEST_HOLD_S {
                        steady_pct
                    } else {
                        f32::NAN
                    }
                }
                _ => self.steady.insert((pct, time_s)).0,
            };
        }
    }
}
