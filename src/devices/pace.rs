//! The rate of a device that does not state it, from the times at which its frames were read.
//!
//! Every later heart rate rests on this, and on a busy computer any one read can be late.

use crate::dsp::median;

/// The two halves of a measurement agree this well when no read was late.
const STEADY_SHARE: f64 = 0.03;
/// Otherwise it goes on for this long.
const UNEVEN_MEASURING_S: f64 = 5.0;

/// One read: its time, and the frames so far.
#[derive(Clone, Copy, Debug)]
pub struct Read {
    pub host_s: f64,
    pub frames: u64,
}

impl Read {
    pub fn rate_since_hz(self, earlier: Self) -> f64 {
        self.frames.saturating_sub(earlier.frames) as f64 / (self.host_s - earlier.host_s)
    }
}

/// `None` while it is worth waiting for more reads.
pub fn settled_hz(reads: &[Read]) -> Option<f64> {
    let (&first, &last) = reads.first().zip(reads.last())?;
    let whole_hz = last.rate_since_hz(first);
    let (early, late) = reads.split_at(reads.len() / 2);
    let middle = late[0];
    let disagreement = (middle.rate_since_hz(first) / last.rate_since_hz(middle) - 1.0).abs();
    if disagreement <= STEADY_SHARE {
        return Some(whole_hz);
    }
    if last.host_s - first.host_s < UNEVEN_MEASURING_S {
        return None;
    }
    // The median of many spans is not moved by the few that begin or end with a late read.
    let rates_hz = late
        .iter()
        .zip(early)
        .map(|(later, &earlier)| later.rate_since_hz(earlier) as f32);
    let usable_hz = rates_hz.filter(|rate_hz| rate_hz.is_finite() && *rate_hz > 0.0);
    Some(median(usable_hz).map_or(whole_hz, f64::from))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_late_read_at_either_end_does_not_change_the_rate() {
        for late in [None, Some(0), Some(100)] {
            // 250 frames a second. A read that is late holds up those after it.
            let read = |number: u64| {
                let due_s = number as f64 / 50.0;
                let held_until_s = late
                    .filter(|&late| number >= late)
                    .map_or(0.0, |late| late as f64 / 50.0 + 0.3);
                Read {
                    host_s: due_s.max(held_until_s),
                    frames: 5 * number,
                }
            };
            let reads = Vec::from_iter((0..500).map(read));
            let is_long_enough = |count: &usize| reads[count - 1].host_s - reads[0].host_s >= 2.0;
            let settled = (2..=reads.len())
                .filter(is_long_enough)
                .find_map(|count| settled_hz(&reads[..count]));
            assert!(
                (settled.unwrap() / 250.0 - 1.0).abs() < 0.02,
                "{late:?}: {settled:?}"
            );
        }
    }
}
