//! One pass through a stack of layers, and the gradient of a loss back through it.

use crate::dsp::convnet::{
    Activation, CHANNELS, Frame, Layer, RESIDUAL_GAIN, Shape, Windows, add_columns, add_windows,
};

pub const EACH_FRAME: Windows = Windows {
    step: CHANNELS,
    run_length: CHANNELS,
    run_step: 0,
};

pub fn zeros(shapes: &[Shape]) -> Vec<Layer> {
    let layer = |shape: &Shape| Layer {
        weights: vec![Frame::default(); shape.rows()],
        ..Layer::default()
    };
    shapes.iter().map(layer).collect()
}

/// It gives what a new `Stream` would.
pub struct Pass<'a> {
    shapes: &'a [Shape],
    layers: &'a [Layer],
    /// Each layer's input with its silent past, and then the last one's output.
    values: Vec<Vec<f32>>,
}

impl<'a> Pass<'a> {
    pub fn forward(shapes: &'a [Shape], layers: &'a [Layer], input: &[f32]) -> Self {
        let silence = vec![0.0; past_of(shapes, 0)];
        let mut values = vec![[&silence, input].concat()];
        for (position, (shape, layer)) in shapes.iter().zip(layers).enumerate() {
            let past = past_of(shapes, position + 1);
            let count = shape.output_count(values[position].len());
            let mut output = vec![0.0; past + count * CHANNELS];
            shape.apply(layer, &values[position], output[past..].as_chunks_mut().0);
            values.push(output);
        }
        Self {
            shapes,
            layers,
            values,
        }
    }

    pub fn outputs(&self) -> &[Frame] {
        self.outputs_of(self.shapes.len() - 1)
    }

    fn outputs_of(&self, position: usize) -> &[Frame] {
        let past = past_of(self.shapes, position + 1);
        self.values[position + 1][past..].as_chunks().0
    }

    /// Takes the loss's slope at each output, and adds its slope at each weight to `gradient`.
    /// Returns its slope at each input, if the inputs are frames.
    pub fn backward(&self, mut slopes: Vec<Frame>, gradient: &mut [Layer]) -> Vec<Frame> {
        for (position, &shape) in self.shapes.iter().enumerate().rev() {
            let input = &self.values[position];
            let sum_slopes = through_activation(shape, &slopes, input, self.outputs_of(position));
            add_layer_gradient(&mut gradient[position], shape, input, &sum_slopes);
            if shape.input_channels != CHANNELS {
                return Vec::new();
            }
            slopes = input_slopes(shape, &self.layers[position], &slopes, &sum_slopes);
        }
        slopes
    }
}

fn past_of(shapes: &[Shape], position: usize) -> usize {
    shapes.get(position).map_or(0, |shape| shape.past())
}

fn through_activation(
    shape: Shape,
    slopes: &[Frame],
    input: &[f32],
    outputs: &[Frame],
) -> Vec<Frame> {
    let mut through = slopes.to_vec();
    let each = through
        .as_flattened_mut()
        .iter_mut()
        .zip(outputs.as_flattened());
    match shape.activation {
        Activation::Rectified => {
            each.for_each(|(slope, &output)| *slope *= if output > 0.0 { 1.0 } else { 0.0 });
        }
        Activation::Residual { tap } => {
            for ((slope, output), own) in each.zip(&input[shape.offset(0, tap)..]) {
                *slope *= if output > own { RESIDUAL_GAIN } else { 0.0 };
            }
        }
        Activation::Linear => {}
    }
    through
}

fn add_layer_gradient(gradient: &mut Layer, shape: Shape, input: &[f32], sum_slopes: &[Frame]) {
    for slope in sum_slopes {
        add(&mut gradient.bias, slope);
    }
    let windows = shape.windows();
    let runs = gradient.weights.chunks_exact_mut(windows.run_length);
    for (run, rows) in runs.enumerate() {
        let seen = &input[run * windows.run_step..];
        add_columns(rows, seen, windows.step, sum_slopes);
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
    if let Activation::Residual { tap } = shape.activation {
        slopes[tap * shape.dilation..][..output_slopes.len()].copy_from_slice(output_slopes);
    }
    for (tap, rows) in layer.weights.chunks_exact(CHANNELS).enumerate() {
        let transposed: [Frame; CHANNELS] =
            std::array::from_fn(|to| std::array::from_fn(|from| rows[from][to]));
        let add_tap = |sums: &mut [Frame]| {
            add_windows(sums, sum_slopes.as_flattened(), EACH_FRAME, &transposed);
        };
        let seen = &mut slopes[tap * shape.dilation..];
        if shape.stride == 1 {
            add_tap(&mut seen[..sum_slopes.len()]);
            continue;
        }
        let mut spread = vec![Frame::default(); sum_slopes.len()];
        add_tap(&mut spread);
        for (slope, own) in seen.iter_mut().step_by(shape.stride).zip(&spread) {
            add(slope, own);
        }
    }
    slopes.split_off(past_frames)
}

fn add(sum: &mut Frame, more: &Frame) {
    sum.iter_mut()
        .zip(more)
        .for_each(|(sum, more)| *sum += more);
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_gradient_is_the_slope_of_the_loss_in_every_kind_of_layer() {
        const SHAPES: [Shape; 5] = [
            Shape::strided(3, 7, 2),
            Shape::strided(CHANNELS, 6, 3),
            Shape::looking_around(2),
            Shape::looking_back(4),
            Shape::LINEAR,
        ];
        let mut random = fastrand::Rng::with_seed(1);
        let mut layers = zeros(&SHAPES);
        for layer in &mut layers {
            let weights = layer.weights.as_flattened_mut();
            weights.fill_with(|| 0.4 * (random.f32() - 0.5));
            layer.bias.fill(0.1);
        }
        let input = Vec::from_iter((0..1818).map(|_| random.f32()));
        // Half the sum of the squares, whose slope at an output is that output.
        let loss = |layers: &[Layer]| {
            let pass = Pass::forward(&SHAPES, layers, &input);
            let outputs = pass.outputs().as_flattened().iter();
            outputs.map(|&own| f64::from(own * own)).sum::<f64>() / 2.0
        };
        let mut gradient = zeros(&SHAPES);
        let pass = Pass::forward(&SHAPES, &layers, &input);
        pass.backward(pass.outputs().to_vec(), &mut gradient);
        for (position, own) in gradient.iter().enumerate() {
            let slopes = own.weights.as_flattened();
            let length = slopes.iter().map(|slope| slope * slope).sum::<f32>().sqrt();
            let [less, more] = [-1e-3, 1e-3].map(|step| {
                let mut moved = layers.clone();
                let weights = moved[position].weights.as_flattened_mut();
                for (weight, slope) in weights.iter_mut().zip(slopes) {
                    *weight += step * slope / length;
                }
                loss(&moved)
            });
            let ratio = (more - less) / 2e-3 / f64::from(length);
            assert!((ratio - 1.0).abs() < 0.01, "layer {position}: {ratio}");
        }
    }
}
