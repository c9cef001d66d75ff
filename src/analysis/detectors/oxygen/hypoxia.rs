//! The condition of hypoxia, timed by the oximeter's samples. Unlike a scored episode, it outlasts a hole.

use crate::analysis::vocabulary::{Condition, Evidence};
use crate::signal::{Ended, Slot};

/// The low samples since a tick last saw a good one.
#[derive(Clone, Copy, Debug)]
struct Low {
    onset_s: f64,
    lasted_s: f64,
    value_pct: f32,
    /// Whether a tick has been told of its latest sample.
    is_told: bool,
}

/// One oximeter's.
#[derive(Clone, Debug)]
pub struct Hypoxia {
    threshold_pct: f32,
    low: Option<Low>,
    /// The first of the good samples that go on until now.
    good_since_s: Option<f64>,
    is_measured: bool,
}

impl Hypoxia {
    pub const fn new(threshold_pct: f32) -> Self {
        Self {
            threshold_pct,
            low: None,
            good_since_s: None,
            is_measured: false,
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32]) {
        self.is_measured = true;
        for (position, &value_pct) in values.iter().enumerate() {
            let time_s = start.after(position).time_s();
            if value_pct > self.threshold_pct {
                self.good_since_s.get_or_insert(time_s);
                continue;
            }
            self.good_since_s = None;
            let low = self.low.get_or_insert(Low {
                onset_s: time_s,
                lasted_s: 0.0,
                value_pct,
                is_told: false,
            });
            low.lasted_s += start.grid.step_s;
            low.value_pct = value_pct;
            low.is_told = false;
        }
    }

    pub const fn interrupt(&mut self) {
        self.is_measured = false;
    }

    pub fn condition(&mut self) -> Condition {
        let is_low_now = self.is_measured && self.good_since_s.is_none();
        if let Some(low) = &mut self.low
            && (is_low_now || !low.is_told)
        {
            low.is_told = true;
            return Condition::True(Evidence {
                onset_s: Some(low.onset_s),
                lasted_s: Some(low.lasted_s),
                value: Some(low.value_pct),
                limit: Some(self.threshold_pct),
                ..Evidence::default()
            });
        }
        let has_just_recovered = self.good_since_s.is_some() && self.low.take().is_some();
        match (has_just_recovered, self.is_measured) {
            (true, _) => Condition::False(Ended::Recovered, self.good_since_s),
            (false, true) => Condition::FALSE,
            (false, false) => Condition::Unknown,
        }
    }
}
