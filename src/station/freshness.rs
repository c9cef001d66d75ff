//! How old a message is, without trusting anyone's wall clock.
//!
//! Our clock less the bed's uptime is the same for every message that came without delay. Whatever
//! exceeds the least such offset was spent on the way.

use crate::signal::Timed;

/// Messages whose offsets differ by less came evenly, and so not out of a backlog.
const JITTER_S: f64 = 0.4;
/// The first offset is believed once messages have come evenly for this long.
const SETTLING_S: f64 = 0.7;
/// So is a greater one after this long, as when the bed's clock stood still in a paused virtual machine.
/// It cannot be a slow link, since both ends give up a broker that takes 3 s to answer.
const RESETTLING_S: f64 = 15.0;
/// Five times what two ordinary crystals drift apart in the second between two messages.
const DRIFT_S: f64 = 0.001;

#[derive(Clone, Copy, Debug, Default)]
pub struct Freshness {
    least_offset_s: Option<f64>,
    /// The offset of the messages that have come evenly, and since when.
    even: Option<Timed<f64>>,
}

impl Freshness {
    /// When a message that came now was made, by our clock. `None` while that cannot be told.
    pub fn made_s(&mut self, uptime_s: f64, now_s: f64) -> Option<f64> {
        let offset_s = now_s - uptime_s;
        self.even
            .take_if(|even| (offset_s - even.value).abs() > JITTER_S);
        let even = self.even.get_or_insert(Timed::new(now_s, offset_s));
        let even_s = now_s - even.time_s;
        self.least_offset_s = match self.least_offset_s {
            Some(least_s) if even_s < RESETTLING_S || offset_s < least_s + JITTER_S => {
                Some(offset_s.min(least_s + DRIFT_S))
            }
            None if even_s < SETTLING_S => None,
            _ => Some(offset_s),
        };
        self.least_offset_s.map(|least_s| uptime_s + least_s)
    }
}
