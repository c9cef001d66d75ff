//! The condition for the hypoxia alarm. Unlike a scored episode, it outlasts a hole or a few better samples.

use crate::analysis::vocabulary::{Condition, Evidence, Lapse};
use crate::signal::{Ended, Slot};

#[derive(Clone, Copy, Debug)]
struct Low {
    onset_s: f64,
    lasted_s: f64,
    value_pct: f32,
    lapse: Lapse,
    /// Whether a tick has been told of its latest sample.
    is_told: bool,
}

/// One oximeter's.
#[derive(Clone, Debug)]
pub struct Hypoxia {
    threshold_pct: f32,
    low: Option<Low>,
    /// The end of a low stretch that no tick has been told of.
    recovered_s: Option<f64>,
    is_measured: bool,
}

impl Hypoxia {
    pub const fn new(threshold_pct: f32) -> Self {
        Self {
            threshold_pct,
            low: None,
            recovered_s: None,
            is_measured: false,
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32]) {
        self.is_measured = true;
        let step_s = start.grid.step_s;
        for (position, &value_pct) in values.iter().enumerate() {
            let time_s = start.after(position).time_s();
            if value_pct <= self.threshold_pct {
                let first = Low {
                    onset_s: time_s,
                    lasted_s: 0.0,
                    value_pct,
                    lapse: Lapse::default(),
                    is_told: false,
                };
                let low = self.low.get_or_insert(first);
                low.value_pct = value_pct;
                low.is_told = false;
                low.lasted_s += step_s;
                low.lapse.add_bad(step_s);
            } else if let Some(end_s) = self
                .low
                .as_mut()
                .and_then(|low| low.lapse.add_good(time_s, step_s))
            {
                self.low = None;
                self.recovered_s = Some(end_s);
            }
        }
    }

    pub const fn interrupt(&mut self) {
        self.is_measured = false;
    }

    /// No more samples will show whether a recovery that has begun lasts.
    pub fn finish(&mut self) {
        if let Some(low) = self
            .low
            .take_if(|low| low.is_told && low.lapse.since_s.is_some())
        {
            self.recovered_s = low.lapse.since_s;
        }
    }

    pub fn condition(&mut self) -> Condition {
        if let Some(end_s) = self.recovered_s.take() {
            return Condition::False(Ended::Recovered, Some(end_s));
        }
        match &mut self.low {
            Some(low) if !low.is_told || (self.is_measured && low.lapse.since_s.is_none()) => {
                low.is_told = true;
                Condition::True(Evidence {
                    onset_s: Some(low.onset_s),
                    lasted_s: Some(low.lasted_s),
                    value: Some(low.value_pct),
                    limit: Some(self.threshold_pct),
                    ..Evidence::default()
                })
            }
            _ if !self.is_measured => Condition::Unknown,
            Some(_) => Condition::Fading,
            None => Condition::FALSE,
        }
    }
}
