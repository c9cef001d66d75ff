//! A complex as the eye sees it, slow parts and all, and a pacemaker's spike within it.

use wide::f32x16;

use super::front_end::FrontEnd;
use super::shape::{SHAPE_POINTS, Shape, interpolate, places};
use crate::dsp::range;

/// An outline is [`SHAPE_POINTS`] this far apart, with the peak at this one.
const POINT_STEP_S: f64 = 0.02;
const PEAK_POINT: usize = 5;
/// Holds an outline at the highest working rate.
const OUTLINE_SAMPLES: usize = 64;
/// A spike is sought from this long before the middle of a complex to this long after.
const SPIKE_SEARCH_S: (f64, f64) = (0.12, 0.06);
/// Holds that search and a sample on each side, at the highest working rate.
const SPIKE_SEARCH_SAMPLES: usize = 40;
/// It is at most this wide at half its height. A newborn's R wave is 15 ms.
const WIDEST_SPIKE_S: f64 = 0.009;
/// Under 180 Hz a narrow R wave is a single sample too.
const SLOWEST_SPIKE_STEP_S: f64 = 0.0055;
/// It bends the wave this many times more than the height of its candidate, which no R wave does.
const SPIKE_BEND: f32 = 5.0;
/// What the heart did is read over this long after a spike, once the amplifier has settled.
const SPIKE_SETTLING_S: f64 = 0.02;
const RESPONSE_S: f64 = 0.16;

#[derive(Clone, Copy, Debug, Default)]
pub struct Outline {
    /// Without the baseline and its slope.
    pub shape: Shape,
    /// From the lowest to the highest point of the QRS complex, in the ECG's unit.
    pub size: f32,
}

impl Outline {
    /// `position` is the peak, in raw samples.
    pub fn at(front: &FrontEnd, position: f64) -> Self {
        let spacing = POINT_STEP_S / front.step_s;
        let first = front.number_of(position).max(0.0) - PEAK_POINT as f64 * spacing;
        let origin = first.floor();
        let mut wave = [0.0; OUTLINE_SAMPLES];
        let length = ((SHAPE_POINTS - 1) as f64 * spacing) as usize + 3;
        front.copy_wave(origin as isize, &mut wave[..length.min(OUTLINE_SAMPLES)]);
        let points = interpolate(places((first - origin) as f32, spacing as f32), |place| {
            wave[place % OUTLINE_SAMPLES]
        });

        let ramp = places((SHAPE_POINTS - 1) as f32 / -2.0, 1.0);
        let lanes = f32x16::from_array(points);
        let levelled = lanes - lanes.reduce_add() / SHAPE_POINTS as f32;
        let slope = (levelled * ramp).reduce_add() / (ramp * ramp).reduce_add();
        let (low, high) = range(points[..=2 * PEAK_POINT].iter().copied()).unwrap_or_default();
        Self {
            shape: Shape::scaled((levelled - ramp * slope).to_array()),
            size: high - low,
        }
    }
}

/// A pacemaker's spike.
#[derive(Clone, Copy, Debug)]
pub struct Spike {
    pub size: f32,
    /// The size of what follows it.
    pub response: f32,
}

impl Spike {
    /// Looks around a raw position, for a candidate of this height.
    pub fn near(front: &FrontEnd, position: f64, height: f32) -> Option<Self> {
        if front.raw_step_s > SLOWEST_SPIKE_STEP_S {
            return None;
        }
        let middle = front.number_of(position) as isize;
        let samples_in = |duration_s: f64| (duration_s / front.step_s) as isize;
        let from = middle - samples_in(SPIKE_SEARCH_S.0);
        let to = middle + samples_in(SPIKE_SEARCH_S.1);
        let mut room = [0.0; SPIKE_SEARCH_SAMPLES];
        let wave = &mut room[..((to - from) as usize + 2).min(SPIKE_SEARCH_SAMPLES)];
        front.copy_wave(from - 1, wave);
        let bends = wave
            .array_windows()
            .map(|[before, here, after]| (2.0 * here - before - after).abs());
        // Without an early exit, several are compared at once.
        let has_sharp_bend = bends.fold(false, |has, bend| has | (bend >= SPIKE_BEND * height));
        if !has_sharp_bend {
            return None;
        }
        Self::in_raw(front, position)
    }

    #[cold]
    fn in_raw(front: &FrontEnd, position: f64) -> Option<Self> {
        let raw = &front.raw;
        let samples_in = |duration_s: f64| ((duration_s / front.raw_step_s + 0.5) as usize).max(1);
        let reach = samples_in(WIDEST_SPIKE_S);
        let from = (position as usize)
            .saturating_sub(samples_in(SPIKE_SEARCH_S.0))
            .max(raw.oldest() + reach);
        let to = (position as usize + samples_in(SPIKE_SEARCH_S.1))
            .min(raw.count().saturating_sub(reach));
        let over_ground = |number: usize| {
            raw.at(number) - f32::midpoint(raw.at(number - reach), raw.at(number + reach))
        };
        let tip =
            (from..to).max_by(|&a, &b| over_ground(a).abs().total_cmp(&over_ground(b).abs()))?;
        let ground = raw.at(tip
            .saturating_sub(samples_in(SPIKE_SETTLING_S))
            .max(raw.oldest()));
        let height = raw.at(tip) - ground;
        let is_high = |value: &f32| (value - ground) / height > 0.4;
        let width = raw
            .span(tip.saturating_sub(2 * reach), tip)
            .rev()
            .take_while(is_high)
            .count()
            + raw.span(tip, tip + 2 * reach).take_while(is_high).count();
        let (low, high) = range(raw.span(
            tip + samples_in(SPIKE_SETTLING_S),
            tip + samples_in(RESPONSE_S),
        ))
        .unwrap_or_default();
        (width as f64 * front.raw_step_s <= WIDEST_SPIKE_S
            && height.abs() > 0.5 * over_ground(tip).abs())
        .then_some(Self {
            size: height.abs(),
            response: high - low,
        })
    }
}
