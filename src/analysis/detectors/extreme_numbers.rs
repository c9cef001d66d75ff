//! Bradycardia and tachycardia from a number, where no ECG shows the beats.

use crate::analysis::vocabulary::{Condition, EitherSensor, Evidence, WaitRequest};
use crate::signal::{Ended, Side};

/// An oximeter's rate jumps with movement, so one that is just beyond the limit must last this long.
const NEAR_WAIT_S: f64 = 10.0;
/// From this far beyond it, the wait is no longer than that of the heart rate's own limits.
const FAR_BPM: f32 = 10.0;
const FAR_WAIT_S: f64 = 3.0;

/// One of the two.
#[derive(Clone, Debug, Default)]
pub struct ExtremeNumber(EitherSensor);

impl ExtremeNumber {
    /// `rates_bpm` has one for each sensor.
    pub fn check(
        &mut self,
        rates_bpm: [Option<f32>; 2],
        side: Side,
        limit: Option<f32>,
    ) -> Condition {
        let Some(limit) = limit else {
            *self = Self::default();
            return Condition::False(Ended::Withdrawn, None);
        };
        let each = rates_bpm.map(|rate_bpm| match rate_bpm {
            Some(rate_bpm) => compare(rate_bpm.round(), side, limit),
            None => Condition::Unknown,
        });
        self.0.join(each, side)
    }
}

fn compare(rate_bpm: f32, side: Side, limit: f32) -> Condition {
    let excess = side.excess(rate_bpm, limit);
    if excess <= 0.0 {
        return Condition::FALSE;
    }
    Condition::True(Evidence {
        value: Some(rate_bpm),
        limit: Some(limit),
        wait: WaitRequest::Graded(if excess >= FAR_BPM {
            FAR_WAIT_S
        } else {
            NEAR_WAIT_S
        }),
        ..Evidence::default()
    })
}
