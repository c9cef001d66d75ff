//! Puts rows whose stamps are jittered or come in bursts on an even grid, which follows them slowly.

use super::{Grid, Slot};

/// A change of stamp is a gap from this long, and from this many mean steps.
const GAP_S: f64 = 0.5;
const GAP_STEPS: f64 = 8.0;
/// The grid's step is corrected after this many rows, so as to work off their mean error in this long.
const STEERED_ROWS: u32 = 64;
const GRID_SETTLING_S: f64 = 20.0;
/// It stays within this share of the mean step, so that no filter has to start again.
const MOST_STEERING: f64 = 0.04;
/// A grid that is this far off has the wrong rate.
const ASTRAY_S: f64 = 2.0;

#[derive(Clone, Copy, Debug)]
pub struct EvenGrid {
    pub step_s: f64,
    /// The longest change of stamp that is no gap.
    pub longest_change_s: f64,
    /// The start and the rows of the unbroken run.
    run: (f64, u64),
    /// The sum of the errors since the last correction, and their number.
    errors: (f64, u32),
}

impl EvenGrid {
    /// From the changes of stamp between the first rows.
    pub fn fit(changes_s: &[f64]) -> Option<Self> {
        let mean_within = |longest_s: f64| {
            let kept = changes_s
                .iter()
                .filter(|change_s| change_s.abs() <= longest_s);
            kept.clone().sum::<f64>() / kept.count() as f64
        };
        let longest_change_s = GAP_S.max(GAP_STEPS * mean_within(ASTRAY_S)).min(ASTRAY_S);
        let step_s = mean_within(longest_change_s);
        (step_s > 0.0).then_some(Self {
            step_s,
            longest_change_s,
            run: (0.0, 0),
            errors: (0.0, 0),
        })
    }

    /// `next` is the slot after the last row's, and `change_s` the time since that row's stamp.
    pub fn slot_for(&mut self, time_s: f64, change_s: f64, next: Option<Slot>) -> Slot {
        let Some(next) = next else {
            return self.restart(time_s);
        };
        let error_s = time_s - next.time_s();
        self.run.1 += 1;
        if change_s > self.longest_change_s {
            return self.restart(time_s.max(next.time_s()));
        }
        if error_s.abs() > ASTRAY_S && self.run.1 > STEERED_ROWS.into() {
            self.step_s = ((time_s - self.run.0) / self.run.1 as f64).max(self.step_s / 2.0);
            return self.restart(time_s.max(next.time_s()));
        }
        self.errors = (self.errors.0 + error_s, self.errors.1 + 1);
        if self.errors.1 < STEERED_ROWS {
            return next;
        }
        let mean_error_s = std::mem::take(&mut self.errors).0 / f64::from(STEERED_ROWS);
        let steering = (mean_error_s / GRID_SETTLING_S).clamp(-MOST_STEERING, MOST_STEERING);
        Grid {
            origin_s: next.time_s(),
            step_s: self.step_s * (1.0 + steering),
        }
        .slot(0)
    }

    fn restart(&mut self, origin_s: f64) -> Slot {
        self.run = (origin_s, 0);
        self.errors = (0.0, 0);
        Grid {
            origin_s,
            step_s: self.step_s,
        }
        .slot(0)
    }
}
