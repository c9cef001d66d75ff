//! AdamW, with one cycle of the learning rate.

use std::convert::Infallible;
use std::f32::consts::PI;

use fastrand::Rng;

use super::backpropagation::zeros;
use crate::dsp::convnet::{Activation, Layer, Shape};
use crate::workers;

/// The rate rises over this share of the steps, and then falls to nothing.
const WARM_UP_SHARE: f32 = 0.3;
/// Adam's usual constants: how much is kept of the mean slope and of its square, and the least divisor.
const MOMENTUM: f32 = 0.9;
const POWER_MOMENTUM: f32 = 0.999;
const EPSILON: f32 = 1e-8;

#[derive(Clone, Copy, Debug)]
pub struct Schedule {
    pub steps: usize,
    /// A step's examples come in so many parts, which cores can share. The result does not depend on how many there are.
    pub parts: usize,
    pub examples_per_part: usize,
    pub learning_rate: f32,
    pub weight_decay: f32,
}

impl Schedule {
    fn learning_rate_at(self, step: usize) -> f32 {
        let done_share = step as f32 / self.steps as f32;
        let height = (done_share / WARM_UP_SHARE).min((1.0 - done_share) / (1.0 - WARM_UP_SHARE));
        self.learning_rate * (1.0 - (PI * height).cos()) / 2.0
    }
}

fn parameters(layers: &mut [Layer]) -> impl Iterator<Item = &mut f32> {
    layers.iter_mut().flat_map(|layer| {
        let weights = layer.weights.as_flattened_mut();
        weights.iter_mut().chain(&mut layer.bias)
    })
}

/// He's scale, at which a rectified layer passes on as much power as it gets. Outputs start at zero.
fn initial(shapes: &[Shape], random: &mut Rng) -> Vec<Layer> {
    let mut layers = zeros(shapes);
    for (layer, shape) in layers.iter_mut().zip(shapes) {
        if shape.activation != Activation::Linear {
            let reach = (6.0 / shape.rows() as f32).sqrt();
            let weights = layer.weights.as_flattened_mut();
            weights.fill_with(|| reach * (2.0 * random.f32() - 1.0));
        }
    }
    layers
}

/// `add_example` draws one example, and adds the gradient of its loss at these layers to its last argument.
pub fn fit(
    shapes: &[Shape],
    schedule: Schedule,
    seed: u64,
    add_example: impl Fn(&[Layer], &mut Rng, &mut [Layer]) + Sync,
) -> Vec<Layer> {
    let mut random = Rng::with_seed(seed);
    let mut layers = initial(shapes, &mut random);
    let mut moments = vec![Moments::default(); parameters(&mut layers).count()];
    for step in 1..=schedule.steps {
        let part = |&seed: &u64| {
            let mut own_random = Rng::with_seed(seed);
            let mut gradient = zeros(shapes);
            for _ in 0..schedule.examples_per_part {
                add_example(&layers, &mut own_random, &mut gradient);
            }
            gradient
        };
        let seeds = Vec::from_iter((0..schedule.parts).map(|_| random.u64(..)));
        let mut slopes = vec![0.0; moments.len()];
        let Ok(()) = workers::in_order(&seeds, part, |_, mut gradient| {
            let each = slopes.iter_mut().zip(parameters(&mut gradient));
            each.for_each(|(sum, slope)| *sum += *slope);
            Ok::<(), Infallible>(())
        });
        let rate = schedule.learning_rate_at(step);
        let filled = Moments::filled_after(step);
        for ((weight, slope), own) in parameters(&mut layers).zip(slopes).zip(&mut moments) {
            *weight -= rate * (own.follow(slope, filled) + schedule.weight_decay * *weight);
        }
    }
    layers
}

/// The running mean of one weight's slope, and of its square.
#[derive(Clone, Copy, Default)]
struct Moments {
    mean: f32,
    power: f32,
}

impl Moments {
    /// Both start at zero, and have reached these shares of their true size.
    fn filled_after(steps: usize) -> Self {
        Self {
            mean: 1.0 - MOMENTUM.powf(steps as f32),
            power: 1.0 - POWER_MOMENTUM.powf(steps as f32),
        }
    }

    /// Returns the direction of the step, in units of the learning rate.
    fn follow(&mut self, slope: f32, filled: Self) -> f32 {
        self.mean = flushed(MOMENTUM * self.mean + (1.0 - MOMENTUM) * slope);
        self.power = flushed(POWER_MOMENTUM * self.power + (1.0 - POWER_MOMENTUM) * slope * slope);
        self.mean / filled.mean / ((self.power / filled.power).sqrt() + EPSILON)
    }
}

/// Subnormal numbers are slow, and the moments of a silent channel decay to them.
fn flushed(value: f32) -> f32 {
    if value.is_normal() { value } else { 0.0 }
}
