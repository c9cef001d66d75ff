//! Bradycardia and tachycardia from a number, where no ECG shows the beats.

use crate::analysis::vocabulary::{Condition, EitherSensor, Evidence, Lapse};
use crate::signal::{Ended, Side, TICK_S};

/// An oximeter's rate jumps with movement, so one that is just beyond the limit must last this long.
const NEAR_WAIT_S: f64 = 10.0;
/// From this far beyond it, the wait is no longer than that of the heart rate's own limits.
const FAR_BPM: f32 = 10.0;
const FAR_WAIT_S: f64 = 3.0;

/// One of the two.
#[derive(Clone, Debug, Default)]
pub struct ExtremeNumber {
    either: EitherSensor,
    /// While the rate is mostly beyond the limit.
    stretch: Option<Lapse>,
}

impl ExtremeNumber {
    /// `rates_bpm` has one for each sensor.
    pub fn check(
        &mut self,
        rates_bpm: [Option<f32>; 2],
        side: Side,
        limit: Option<f32>,
        now_s: f64,
    ) -> Condition {
        let Some(limit) = limit else {
            *self = Self::default();
            return Condition::False(Ended::Withdrawn, None);
        };
        let of_sensor = |sensor: usize| match rates_bpm[sensor] {
            Some(rate_bpm) => compare(rate_bpm.round(), side, limit),
            None => Condition::Unknown,
        };
        let each = [of_sensor(0), of_sensor(1)];
        match (self.either.join(each, side), &mut self.stretch) {
            (condition @ Condition::True(_), stretch) => {
                stretch.get_or_insert_default().add_bad(TICK_S);
                condition
            }
            (Condition::False(..), Some(lapse)) => match lapse.add_good(now_s, TICK_S) {
                Some(end_s) => {
                    self.stretch = None;
                    Condition::False(Ended::Recovered, Some(end_s))
                }
                None => Condition::Fading,
            },
            (condition, _) => condition,
        }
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
        wait_s: Some(if excess >= FAR_BPM {
            FAR_WAIT_S
        } else {
            NEAR_WAIT_S
        }),
        ..Evidence::default()
    })
}
