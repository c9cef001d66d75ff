//! Trains the convolutional network with AdamW.

use std::f32::consts::PI;

use fastrand::Rng;

use super::backpropagation;
use super::examples::Examples;
use super::nights::Night;
use crate::analysis::sleep::convnet::{Activation, Layer, Memory, SHAPES};

const EXAMPLES_PER_STEP: usize = 8;
const LEARNING_RATE: f32 = 0.006;
/// The rate rises over this share of the steps, and then falls to nothing.
const WARM_UP_SHARE: f32 = 0.3;
const WEIGHT_DECAY: f32 = 0.05;
/// Adam's usual constants: how much is kept of the mean slope and of its square, and the least divisor.
const MOMENTUM: f32 = 0.9;
const POWER_MOMENTUM: f32 = 0.999;
const EPSILON: f32 = 1e-8;

fn parameters(layers: &mut [Layer]) -> impl Iterator<Item = &mut f32> {
    layers.iter_mut().flat_map(|layer| {
        layer
            .weights
            .as_flattened_mut()
            .iter_mut()
            .chain(&mut layer.bias)
    })
}

/// He's scale, at which a rectified layer passes on as much power as it gets. The last layer starts at zero.
fn initial(random: &mut Rng) -> Vec<Layer> {
    let mut layers = backpropagation::zeros();
    for (layer, _) in layers
        .iter_mut()
        .zip(SHAPES)
        .filter(|(_, shape)| shape.activation != Activation::Linear)
    {
        let reach = (6.0 / layer.weights.len() as f32).sqrt();
        layer
            .weights
            .as_flattened_mut()
            .fill_with(|| reach * (2.0 * random.f32() - 1.0));
    }
    layers
}

fn learning_rate(done_share: f32) -> f32 {
    let height = (done_share / WARM_UP_SHARE).min((1.0 - done_share) / (1.0 - WARM_UP_SHARE));
    LEARNING_RATE * (1.0 - (PI * height).cos()) / 2.0
}

/// It has no layers if no night has a usable minute.
pub fn fit<'a>(nights: impl Iterator<Item = &'a Night>, steps: usize, seed: u64) -> Vec<Layer> {
    let Some(examples) = Examples::of(nights) else {
        return Vec::new();
    };
    let mut random = Rng::with_seed(seed);
    let mut layers = initial(&mut random);
    let mut moments = vec![(0.0, 0.0); parameters(&mut layers).count()];
    for step in 1..=steps {
        let mut gradient = backpropagation::zeros();
        for _ in 0..EXAMPLES_PER_STEP {
            backpropagation::add_gradient(&mut gradient, &layers, &examples.draw(&mut random));
        }
        let rate = learning_rate(step as f32 / steps as f32);
        let [mean_share, power_share] =
            [MOMENTUM, POWER_MOMENTUM].map(|kept| 1.0 - kept.powf(step as f32));
        for ((weight, &mut slope), (mean, power)) in parameters(&mut layers)
            .zip(parameters(&mut gradient))
            .zip(&mut moments)
        {
            *mean = flushed(MOMENTUM * *mean + (1.0 - MOMENTUM) * slope);
            *power = flushed(POWER_MOMENTUM * *power + (1.0 - POWER_MOMENTUM) * slope * slope);
            *weight -= rate
                * (*mean / mean_share / ((*power / power_share).sqrt() + EPSILON)
                    + WEIGHT_DECAY * *weight);
        }
    }
    layers
}

/// Subnormal numbers are slow, and the moments of a silent channel decay to them.
fn flushed(value: f32) -> f32 {
    if value.is_normal() { value } else { 0.0 }
}

/// The score of each minute, as the monitor would give it.
pub fn scores(layers: &[Layer], night: &Night) -> Vec<Option<f32>> {
    let mut memory = Memory::default();
    night
        .minutes
        .iter()
        .map(|minute| memory.score(layers, minute.features.log_intervals.as_ref()?))
        .collect()
}
