//! Rate, volume and leak over the latest whole breaths.

use std::collections::VecDeque;

use super::breath::Breath;
use super::trace::Trace;
use crate::signal::{Reading, Reason};

/// Current values cover this long, but at least two breaths.
pub const RECENT_BREATHS_S: f64 = 24.0;
/// A longer cycle holds a pause, in which leak cannot be told from breath.
const LONGEST_CYCLE_S: f64 = 15.0;
const SECONDS_PER_MINUTE: f64 = 60.0;

/// From the onset of one inhalation to the next.
#[derive(Clone, Copy, Debug)]
struct Cycle {
    duration_s: f64,
    /// Air that went in and never came out, and air that did.
    litres: Option<(f64, f64)>,
}

#[derive(Clone, Debug)]
pub struct Cycles {
    onset: Option<usize>,
    recent: VecDeque<Cycle>,
    pub rate_bpm: Reading,
    pub tidal_ml: Reading,
    pub ventilation_lpm: Reading,
    pub leak_lpm: Reading,
}

impl Default for Cycles {
    fn default() -> Self {
        let unknown = Err(Reason::Measuring);
        Self {
            onset: None,
            recent: VecDeque::new(),
            rate_bpm: unknown,
            tidal_ml: unknown,
            ventilation_lpm: unknown,
            leak_lpm: unknown,
        }
    }
}

impl Cycles {
    /// No cycle may span this moment.
    pub const fn cut(&mut self) {
        self.onset = None;
    }

    pub fn on_breath(&mut self, breath: &Breath, trace: &Trace) {
        let Some(from) = self
            .onset
            .replace(breath.onset)
            .filter(|&from| from > 0 && from < breath.onset)
        else {
            return;
        };
        let duration_s = (breath.onset - from) as f64 * trace.step_s;
        let litres = (duration_s <= LONGEST_CYCLE_S).then(|| {
            // Lungs give back what they take, so over a whole cycle the mean flow is the leak.
            let leak_lps = trace.mean(from, breath.onset - 1);
            let moved: f32 = trace
                .values(from, breath.onset)
                .map(|flow| (flow - leak_lps).abs())
                .sum();
            (
                f64::from(leak_lps) * duration_s,
                f64::from(moved) * trace.step_s / 2.0,
            )
        });
        self.recent.push_back(Cycle { duration_s, litres });
        let total_s =
            |cycles: &VecDeque<Cycle>| cycles.iter().map(|cycle| cycle.duration_s).sum::<f64>();
        while self.recent.len() > 2 && total_s(&self.recent) > RECENT_BREATHS_S {
            self.recent.pop_front();
        }
        let rate_bpm = SECONDS_PER_MINUTE * self.recent.len() as f64 / total_s(&self.recent);
        self.rate_bpm = Ok(rate_bpm as f32);
        let [mut count, mut measured_s, mut leaked_l, mut breathed_l] = [0.0; 4];
        for (duration_s, (leaked, breathed)) in self
            .recent
            .iter()
            .filter_map(|cycle| Some((cycle.duration_s, cycle.litres?)))
        {
            [count, measured_s, leaked_l, breathed_l] = [
                count + 1.0,
                measured_s + duration_s,
                leaked_l + leaked,
                breathed_l + breathed,
            ];
        }
        let known = |value: f64| {
            if count > 0.0 {
                Ok(value.max(0.0) as f32)
            } else {
                Err(Reason::Measuring)
            }
        };
        self.tidal_ml = known(1000.0 * breathed_l / count);
        self.ventilation_lpm = known(rate_bpm * breathed_l / count);
        self.leak_lpm = known(SECONDS_PER_MINUTE * leaked_l / measured_s);
    }
}
