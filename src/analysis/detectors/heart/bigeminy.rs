//! Normal beats so small, between tall ventricular ones, that no bar by height can find them.
//!
//! They are far sharper than their neighbours and than a P wave, and each follows its tall beat by
//! the same time. The P waves of a heart block do not.

use super::front_end::FrontEnd;
use super::shape::Shape;
use crate::dsp::range;

/// A complex is read this far on each side of its peak.
const REACH_S: f64 = 0.08;
/// At its steepest, a narrow complex would cover its size within the first, and a wide one not within the second.
const SHARP_RISE_S: f32 = 0.025;
const WIDE_RISE_S: f32 = 0.035;
/// The small beat has at least this share of the tall one's size.
const LEAST_SHARE: f32 = 0.05;
const BIGEMINY_CORRELATION: f32 = 0.9;
const SAME_DELAY: std::ops::Range<f32> = 0.88..1.14;

/// A complex's size, and the time that its steepest slope would take to cover that.
#[derive(Clone, Copy, Debug)]
pub struct Rise {
    pub size: f32,
    time_s: f32,
}

impl Rise {
    /// `position` is the peak, in raw samples.
    pub fn at(front: &FrontEnd, position: f64) -> Self {
        let peak = front.number_of(position) as isize;
        let reach = (REACH_S / front.step_s) as isize;
        let numbers = peak - reach..peak + reach;
        let (low, high) =
            range(numbers.clone().map(|number| front.wave_at(number))).unwrap_or_default();
        let steepest = numbers
            .map(|number| (front.wave_at(number + 1) - front.wave_at(number)).abs())
            .fold(0.0, f32::max);
        Self {
            size: high - low,
            time_s: (high - low) / steepest * front.step_s as f32,
        }
    }

    pub fn is_sharp(self) -> bool {
        self.time_s < SHARP_RISE_S
    }

    pub fn could_hide(self, small: Self) -> bool {
        self.time_s > WIDE_RISE_S && small.size > LEAST_SHARE * self.size
    }
}

/// The last candidate: the working sample of the tall beat before it, the time since that, and its shape.
#[derive(Clone, Copy, Debug, Default)]
pub struct Bigeminy(Option<(usize, f32, Shape)>);

impl Bigeminy {
    /// Whether a candidate repeats the one that followed the tall beat before.
    pub fn confirms(&mut self, tall_number: usize, delay_s: f32, shape: Shape) -> bool {
        self.0.replace((tall_number, delay_s, shape)).is_some_and(
            |(then_number, then_s, then_shape)| {
                then_number != tall_number
                    && SAME_DELAY.contains(&(delay_s / then_s))
                    && then_shape.correlation(&shape) > BIGEMINY_CORRELATION
            },
        )
    }
}
