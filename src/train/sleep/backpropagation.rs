//! The gradient of the convolutional network's loss on one stretch of a night.

use crate::analysis::sleep::convnet::{
    APNEA_CHANNEL, Activation, CHANNELS, Frame, Layer, RESIDUAL_GAIN, SHAPES, Shape, Swing,
    add_rows, probability,
};

/// The network also learns to tell the dips of SpO2, which place each apnea more exactly than its minute does.
const OXYGEN_CHANNEL: usize = 1;

/// What one output should be, as far as that is known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Target {
    pub is_apnea: Option<bool>,
    pub oxygen: Option<f32>,
}

pub struct Example {
    pub log_intervals: Vec<f32>,
    pub targets: Vec<Target>,
}

/// A layer's input, with its past, and its sums.
type Pass = (Vec<f32>, Vec<Frame>);

pub fn zeros() -> Vec<Layer> {
    let layer = |shape: &Shape| Layer {
        weights: vec![Frame::default(); shape.taps * shape.input_channels],
        ..Layer::default()
    };
    SHAPES.iter().map(layer).collect()
}

fn forward(layers: &[Layer], log_intervals: &[f32]) -> (Vec<Pass>, Vec<f32>) {
    let mut passes = Vec::new();
    let mut values = Swing::default().follow(log_intervals);
    for (shape, layer) in SHAPES.iter().zip(layers) {
        let input = [vec![0.0; shape.past()], values].concat();
        let sums = shape.sums(layer, &input);
        values = shape.activate(&sums, &input);
        passes.push((input, sums));
    }
    (passes, values)
}

/// The loss is the cross-entropy of apnea and the squared error of oxygen, averaged over the outputs.
fn loss_slopes(outputs: &[f32], targets: &[Target]) -> Vec<Frame> {
    let slope = |(output, target): (&[f32], &Target)| {
        let mut slope = Frame::default();
        if let Some(is_apnea) = target.is_apnea {
            slope[APNEA_CHANNEL] = probability(output[APNEA_CHANNEL]) - f32::from(is_apnea);
        }
        if let Some(oxygen) = target.oxygen {
            slope[OXYGEN_CHANNEL] = 2.0 * (output[OXYGEN_CHANNEL] - oxygen);
        }
        slope.map(|slope| slope / targets.len() as f32)
    };
    outputs
        .chunks_exact(CHANNELS)
        .zip(targets)
        .map(slope)
        .collect()
}

pub fn add_gradient(gradient: &mut [Layer], layers: &[Layer], example: &Example) {
    let (passes, outputs) = forward(layers, &example.log_intervals);
    let mut slopes = loss_slopes(&outputs, &example.targets);
    for (position, (input, sums)) in passes.iter().enumerate().rev() {
        let shape = SHAPES[position];
        let sum_slopes = through_activation(shape.activation, &slopes, sums);
        add_layer_gradient(&mut gradient[position], shape, input, &sum_slopes);
        if position > 0 {
            slopes = input_slopes(shape, &layers[position], &slopes, &sum_slopes);
        }
    }
}

fn through_activation(activation: Activation, slopes: &[Frame], sums: &[Frame]) -> Vec<Frame> {
    let (below_zero, above_zero) = match activation {
        Activation::Rectified => (0.0, 1.0),
        Activation::Residual => (0.0, RESIDUAL_GAIN),
        Activation::Linear => (1.0, 1.0),
    };
    let mut through = slopes.to_vec();
    for (slope, &sum) in through
        .as_flattened_mut()
        .iter_mut()
        .zip(sums.as_flattened())
    {
        *slope *= if sum > 0.0 { above_zero } else { below_zero };
    }
    through
}

fn add_layer_gradient(gradient: &mut Layer, shape: Shape, input: &[f32], sum_slopes: &[Frame]) {
    gradient.bias = add_rows(gradient.bias, std::iter::repeat(1.0), sum_slopes);
    for (tap, rows) in gradient
        .weights
        .chunks_exact_mut(shape.input_channels)
        .enumerate()
    {
        for (channel, row) in rows.iter_mut().enumerate() {
            let seen =
                (0..sum_slopes.len()).map(|output| input[shape.offset(output, tap) + channel]);
            *row = add_rows(*row, seen, sum_slopes);
        }
    }
}

fn input_slopes(
    shape: Shape,
    layer: &Layer,
    output_slopes: &[Frame],
    sum_slopes: &[Frame],
) -> Vec<Frame> {
    let past_frames = shape.past() / CHANNELS;
    let mut slopes = vec![Frame::default(); past_frames + shape.stride * sum_slopes.len()];
    if shape.activation == Activation::Residual {
        slopes[past_frames..].copy_from_slice(output_slopes);
    }
    for (tap, rows) in layer.weights.chunks_exact(CHANNELS).enumerate() {
        let transposed: [Frame; CHANNELS] =
            std::array::from_fn(|to| std::array::from_fn(|from| rows[from][to]));
        for (output, sum_slope) in sum_slopes.iter().enumerate() {
            let slope = &mut slopes[shape.offset(output, tap) / CHANNELS];
            *slope = add_rows(*slope, sum_slope.iter().copied(), &transposed);
        }
    }
    slopes.split_off(past_frames)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_is_the_slope_of_the_loss_in_every_layer() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut layers = zeros();
        for layer in &mut layers {
            layer
                .weights
                .as_flattened_mut()
                .fill_with(|| 0.4 * (random.f32() - 0.5));
            layer.bias.fill(0.1);
        }
        let example = Example {
            log_intervals: (0..2400).map(|_| 0.1 * random.f32()).collect(),
            targets: vec![
                Target {
                    is_apnea: Some(true),
                    oxygen: Some(0.5)
                };
                100
            ],
        };
        let loss = |layers: &[Layer]| {
            let each =
                |output: &[f32]| f64::from((output[1] - 0.5).powi(2) - probability(output[0]).ln());
            forward(layers, &example.log_intervals)
                .1
                .chunks(CHANNELS)
                .map(each)
                .sum::<f64>()
                / 100.0
        };
        let mut gradient = zeros();
        add_gradient(&mut gradient, &layers, &example);
        for (position, own) in gradient.iter().enumerate() {
            let slopes = own.weights.as_flattened();
            let length = slopes.iter().map(|slope| slope * slope).sum::<f32>().sqrt();
            let [less, more] = [-1e-3, 1e-3].map(|step| {
                let mut moved = layers.clone();
                for (weight, slope) in moved[position]
                    .weights
                    .as_flattened_mut()
                    .iter_mut()
                    .zip(slopes)
                {
                    *weight += step * slope / length;
                }
                loss(&moved)
            });
            assert!(
                ((more - less) / 2e-3 / f64::from(length) - 1.0).abs() < 0.01,
                "layer {position}"
            );
        }
    }
}
