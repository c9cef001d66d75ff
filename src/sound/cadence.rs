//! When an alarm is heard again. It is told the time.

use std::time::Duration;

use crate::signal::{Priority, Sounding};

pub struct Cadence {
    /// For high, medium and low alarms.
    periods_s: [u64; 3],
    last: Option<Heard>,
}

#[derive(Clone, Copy)]
struct Heard {
    at: Duration,
    sounding: Sounding,
}

impl Cadence {
    /// A bell has one sound, so only its pace tells the priority.
    pub const BELL: Self = Self {
        periods_s: [2, 10, 30],
        last: None,
    };
    /// As hospital monitors repeat their patterns.
    pub const TONES: Self = Self {
        periods_s: [10, 25, 30],
        last: None,
    };

    pub fn is_due(&self, sounding: Sounding, now: Duration) -> bool {
        let [high_s, medium_s, low_s] = self.periods_s;
        let period = Duration::from_secs(match sounding.priority {
            Priority::High => high_s,
            Priority::Medium => medium_s,
            Priority::Low | Priority::Info => low_s,
        });
        self.last
            .is_none_or(|last| sounding.is_news_after(last.sounding) || now - last.at >= period)
    }

    /// Whether to sound now. If so, that counts as done.
    pub fn take_turn(&mut self, sounding: Option<Sounding>, now: Duration) -> bool {
        let Some(sounding) = sounding else {
            self.last = None;
            return false;
        };
        let is_due = self.is_due(sounding, now);
        if is_due {
            self.last = Some(Heard { at: now, sounding });
        }
        is_due
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn tones_repeat_at_their_priority_s_pace_and_at_once_for_a_new_alarm() {
        let sounding = |second: u64| {
            let (priority, changed_s) = match second {
                ..31 => (Priority::Low, 0.0),
                31..60 => (Priority::Medium, 31.0),
                60..75 => (Priority::High, 60.0),
                75..78 => (Priority::High, 75.0),
                _ => return None,
            };
            Some(Sounding {
                priority,
                changed_s,
            })
        };
        let mut cadence = Cadence::TONES;
        let heard = (0..200).filter(|&s| cadence.take_turn(sounding(s), Duration::from_secs(s)));
        assert_eq!(Vec::from_iter(heard), [0, 30, 31, 56, 60, 70, 75]);
    }
}
