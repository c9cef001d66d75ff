//! AdamW, or Muon (Jordan et al. 2024) for the weights of the hidden layers, with one cycle of the learning rate.

use std::convert::Infallible;
use std::f32::consts::PI;

use fastrand::Rng;

use super::backpropagation::{EACH_FRAME, zeros};
use crate::dsp::convnet::{Activation, CHANNELS, Frame, Layer, Shape, add_columns, add_windows};
use crate::dsp::dot;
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
    /// Whether to use Muon.
    pub is_orthogonal: bool,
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

/// The weights, and then the bias.
fn parameters(layer: &mut Layer) -> impl Iterator<Item = &mut f32> {
    let weights = layer.weights.as_flattened_mut();
    weights.iter_mut().chain(&mut layer.bias)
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
    let blank = |layer: &mut Layer| vec![Moments::default(); parameters(layer).count()];
    let mut moments = Vec::from_iter(layers.iter_mut().map(blank));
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
        let mut gradient = zeros(shapes);
        let Ok(()) = workers::in_order(&seeds, part, |_, mut own| {
            let sums = gradient.iter_mut().flat_map(parameters);
            let each = sums.zip(own.iter_mut().flat_map(parameters));
            each.for_each(|(sum, slope)| *sum += *slope);
            Ok::<(), Infallible>(())
        });
        let rate = schedule.learning_rate_at(step);
        for (position, shape) in shapes.iter().enumerate() {
            let is_orthogonal = schedule.is_orthogonal && shape.activation != Activation::Linear;
            let direction = &mut gradient[position];
            steer(direction, &mut moments[position], step, is_orthogonal);
            for (weight, direction) in parameters(&mut layers[position]).zip(parameters(direction))
            {
                *weight -= rate * (*direction + schedule.weight_decay * *weight);
            }
        }
    }
    layers
}

/// Turns a layer's gradient into the direction of its step, in units of the learning rate.
fn steer(gradient: &mut Layer, moments: &mut [Moments], step: usize, is_orthogonal: bool) {
    let filled = Moments::filled_after(step);
    let orthogonal_count = if is_orthogonal {
        gradient.weights.as_flattened().len()
    } else {
        0
    };
    for (position, (slope, own)) in parameters(gradient).zip(moments).enumerate() {
        own.follow(*slope);
        *slope = if position < orthogonal_count {
            MOMENTUM * own.mean + (1.0 - MOMENTUM) * *slope
        } else {
            own.mean / filled.mean / ((own.power / filled.power).sqrt() + EPSILON)
        };
    }
    if is_orthogonal {
        orthogonalise(&mut gradient.weights);
    }
}

/// Gives every direction in a layer's step the same length, by the Newton-Schulz iteration, and the whole the size of a step of Adam's.
fn orthogonalise(rows: &mut [Frame]) {
    const POLYNOMIAL: [f32; 3] = [3.4445, -4.775, 2.0315];
    const ITERATIONS: usize = 5;
    const ADAM_SIZE: f32 = 0.2;
    let product = |left: &[Frame], right: &[Frame]| {
        let mut sums = vec![Frame::default(); left.len()];
        add_windows(&mut sums, left.as_flattened(), EACH_FRAME, right);
        sums
    };
    let scale = |rows: &mut [Frame], by: f32| {
        rows.as_flattened_mut()
            .iter_mut()
            .for_each(|value| *value *= by)
    };
    let length = dot(rows.as_flattened(), rows.as_flattened()).sqrt();
    scale(rows, 1.0 / (length + EPSILON));
    for _ in 0..ITERATIONS {
        let mut gram = [Frame::default(); CHANNELS];
        add_columns(&mut gram, rows.as_flattened(), CHANNELS, rows);
        let square = product(&gram, &gram);
        let factor: [Frame; CHANNELS] = std::array::from_fn(|row| {
            std::array::from_fn(|column| {
                let [constant, linear, quadratic] = POLYNOMIAL;
                constant * f32::from(row == column)
                    + linear * gram[row][column]
                    + quadratic * square[row][column]
            })
        });
        let next = product(rows, &factor);
        rows.copy_from_slice(&next);
    }
    scale(rows, ADAM_SIZE * (rows.len().max(CHANNELS) as f32).sqrt());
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

    fn follow(&mut self, slope: f32) {
        self.mean = flushed(MOMENTUM * self.mean + (1.0 - MOMENTUM) * slope);
        self.power = flushed(POWER_MOMENTUM * self.power + (1.0 - POWER_MOMENTUM) * slope * slope);
    }
}

/// Subnormal numbers are slow, and the moments of a silent channel decay to them.
fn flushed(value: f32) -> f32 {
    if value.is_normal() { value } else { 0.0 }
}
