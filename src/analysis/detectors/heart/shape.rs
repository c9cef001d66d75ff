//! A few points of a signal around a beat, for comparing it with other beats.

use serde::{Deserialize, Serialize};
use wide::f32x16;

/// As many as one vector holds.
pub const SHAPE_POINTS: usize = 16;

/// A signal around a beat, scaled to length 1.
#[derive(Clone, Copy, Debug, Default, Serialize, Deserialize)]
pub struct Shape([f32; SHAPE_POINTS]);

impl Shape {
    pub fn scaled(points: [f32; SHAPE_POINTS]) -> Self {
        let length = Self(points).correlation(&Self(points)).sqrt();
        let scale = 1.0 / length.max(f32::MIN_POSITIVE);
        Self((f32x16::from_array(points) * scale).to_array())
    }

    /// 1 for the same shape, 0 for an unrelated one.
    pub fn correlation(&self, other: &Self) -> f32 {
        (f32x16::from_array(self.0) * f32x16::from_array(other.0)).reduce_add()
    }

    pub fn blend(&mut self, other: &Self, weight: f32) {
        let own = f32x16::from_array(self.0);
        let blended = own + (f32x16::from_array(other.0) - own) * weight;
        *self = Self::scaled(blended.to_array());
    }
}

/// A signal at [`SHAPE_POINTS`] places, which may lie between its samples. None is negative.
#[inline(always)]
pub fn interpolate(places: f32x16, sample: impl Fn(usize) -> f32) -> [f32; SHAPE_POINTS] {
    let wholes = places.fast_trunc_int();
    let mut before = [0.0; SHAPE_POINTS];
    let mut after = [0.0; SHAPE_POINTS];
    for (point, &whole) in wholes.to_array().iter().enumerate() {
        before[point] = sample(whole as usize);
        after[point] = sample(whole as usize + 1);
    }
    let before = f32x16::from_array(before);
    let fractions = places - wholes.round_float();
    (before + (f32x16::from_array(after) - before) * fractions).to_array()
}

/// [`SHAPE_POINTS`] evenly spaced places.
#[inline]
pub fn places(first: f32, spacing: f32) -> f32x16 {
    f32x16::from_array(std::array::from_fn(|point| point as f32)) * spacing + first
}
