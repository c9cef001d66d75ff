//! One layer: its shape, which the code fixes, and its weights, which are learnt.

use serde::{Deserialize, Serialize};

use super::kernel::{CHANNELS, Frame, Windows, add_windows};

/// Keeps a stack of residual layers from growing.
pub const RESIDUAL_GAIN: f32 = 0.7;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    Rectified,
    /// Rectified, and added to the frame that this tap sees. The later taps are that frame's future.
    Residual {
        tap: usize,
    },
    Linear,
}

#[derive(Clone, Copy, Debug)]
pub struct Shape {
    pub input_channels: usize,
    pub taps: usize,
    /// Input frames from one tap to the next, and from one output to the next.
    pub dilation: usize,
    pub stride: usize,
    pub activation: Activation,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// For each tap, the oldest first, a row for each input channel.
    pub weights: Vec<Frame>,
    pub bias: Frame,
}

/// Whether these are the weights of a network of these shapes.
pub fn fits(layers: &[Layer], shapes: &[Shape]) -> bool {
    let sizes = layers.iter().map(|layer| layer.weights.len());
    sizes.eq(shapes.iter().map(|shape| shape.rows()))
}

impl Shape {
    /// Weighs each frame's channels into outputs.
    pub const LINEAR: Self = Self {
        activation: Activation::Linear,
        ..Self::strided(CHANNELS, 1, 1)
    };

    pub const fn strided(input_channels: usize, taps: usize, stride: usize) -> Self {
        Self {
            input_channels,
            taps,
            dilation: 1,
            stride,
            activation: Activation::Rectified,
        }
    }

    /// A residual layer that looks twice the dilation back.
    pub const fn looking_back(dilation: usize) -> Self {
        Self {
            dilation,
            activation: Activation::Residual { tap: 2 },
            ..Self::strided(CHANNELS, 3, 1)
        }
    }

    /// One that looks as far ahead as back, and so answers late by its dilation.
    pub const fn looking_around(dilation: usize) -> Self {
        Self {
            activation: Activation::Residual { tap: 1 },
            ..Self::looking_back(dilation)
        }
    }

    pub const fn rows(self) -> usize {
        self.taps * self.input_channels
    }

    /// How many earlier values must stand before the new input.
    pub const fn past(self) -> usize {
        ((self.taps - 1) * self.dilation + 1 - self.stride) * self.input_channels
    }

    /// Where a tap's frame starts in the input, past included.
    pub const fn offset(self, output: usize, tap: usize) -> usize {
        (output * self.stride + tap * self.dilation) * self.input_channels
    }

    pub const fn windows(self) -> Windows {
        Windows {
            step: self.offset(1, 0),
            run_length: if self.dilation == 1 {
                self.rows()
            } else {
                self.input_channels
            },
            run_step: self.offset(0, 1),
        }
    }

    /// Appends the outputs for an input that begins with its past. Returns how many values it has used up.
    pub fn apply(self, layer: &Layer, input: &[f32], output: &mut Vec<f32>) -> usize {
        let count = (input.len() - self.past()) / self.offset(1, 0);
        let start = output.len();
        for _ in 0..count {
            output.extend_from_slice(&layer.bias);
        }
        let sums = &mut output[start..];
        add_windows(
            sums.as_chunks_mut().0,
            input,
            self.windows(),
            &layer.weights,
        );
        match self.activation {
            Activation::Rectified => sums.iter_mut().for_each(|sum| *sum = rectified(*sum)),
            Activation::Residual { tap } => {
                for (sum, own) in sums.iter_mut().zip(&input[self.offset(0, tap)..]) {
                    *sum = own + RESIDUAL_GAIN * rectified(*sum);
                }
            }
            Activation::Linear => {}
        }
        self.offset(count, 0)
    }
}

/// One instruction, which `f32::max` is not.
fn rectified(sum: f32) -> f32 {
    if sum > 0.0 { sum } else { 0.0 }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_residual_layer_adds_what_its_taps_see_to_its_own_frame() {
        let mut layer = Layer {
            weights: vec![[0.0; CHANNELS]; 3 * CHANNELS],
            ..Layer::default()
        };
        // Channel 0 gets ten times channel 1 of four frames ago, less its own newest value.
        layer.weights[1][0] = 10.0;
        layer.weights[2 * CHANNELS][0] = -1.0;
        let mut input = [[0.0; CHANNELS]; 6];
        input[0][1] = 3.0;
        for (frame, value) in [(2, 1.0), (3, 2.0), (4, 20.0), (5, 5.0)] {
            input[frame][0] = value;
        }
        let added = RESIDUAL_GAIN * 10.0;
        for (shape, wanted) in [
            (Shape::looking_back(2), [20.0 + added, 5.0]),
            (Shape::looking_around(2), [1.0 + added, 2.0]),
        ] {
            let mut output = Vec::new();
            shape.apply(&layer, input.as_flattened(), &mut output);
            assert_eq!(output.len(), 2 * CHANNELS);
            assert_eq!([output[0], output[CHANNELS]], wanted);
        }
    }
}
