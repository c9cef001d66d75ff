//! Whether the sensors can have moved to someone else since the last reading.

use crate::devices::hl7::received::Received;

/// Nobody takes another's place in a bed with less time than this between their readings.
const SHORTEST_CHANGE_S: f64 = 20.0;
/// A sender has stopped after so many of its steps.
pub const STOPPED_STEPS: f64 = 2.5;
/// A stamp up to this far behind the latest is a late message's. One further back is from a clock that was set.
const LATEST_STRAGGLER_S: f64 = 300.0;

#[derive(Clone, Copy, Debug, Default)]
pub struct LastReading {
    arrival_s: Option<f64>,
    /// A late message makes a break look shorter than it was, and the stamps still show it.
    stamp_s: Option<f64>,
}

fn is_break(gap_s: f64, step_s: f64) -> bool {
    gap_s > SHORTEST_CHANGE_S.max(STOPPED_STEPS * step_s)
}

impl LastReading {
    pub fn note(&mut self, message: &Received, now_s: f64) {
        if !message.has_reading {
            return;
        }
        self.arrival_s = Some(now_s);
        let is_straggler = self
            .stamp_s
            .zip(message.stamp_s)
            .is_some_and(|(latest_s, own_s)| {
                (0.0..LATEST_STRAGGLER_S).contains(&(latest_s - own_s))
            });
        if !is_straggler {
            self.stamp_s = message.stamp_s;
        }
    }

    /// `step_s` is the time between the sender's numbers.
    pub fn is_old(&self, step_s: f64, now_s: f64) -> bool {
        self.arrival_s
            .is_none_or(|then_s| is_break(now_s - then_s, step_s))
    }

    /// Whether there has been a break before this message.
    pub fn is_broken_before(&self, message: &Received, step_s: f64, now_s: f64) -> bool {
        let stamps_s = self.stamp_s.zip(message.stamp_s);
        self.is_old(step_s, now_s)
            || stamps_s.is_some_and(|(then_s, own_s)| is_break(own_s - then_s, step_s))
    }
}
