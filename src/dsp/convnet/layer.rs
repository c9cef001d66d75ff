//! One layer: its shape, which the code fixes, and its weights, which are learnt.

use pulp::{Arch, Simd, WithSimd};
use serde::{Deserialize, Serialize};

use super::kernel::{AddWindows, CHANNELS, Frame, Windows};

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

    /// How many outputs an input of so many values gives, with its past.
    pub const fn output_count(self, input_length: usize) -> usize {
        (input_length - self.past()) / self.offset(1, 0)
    }

    /// Fills `outputs` from an input that begins with its past.
    #[inline]
    pub fn apply(self, layer: &Layer, input: &[f32], outputs: &mut [Frame]) {
        Arch::new().dispatch(Apply {
            shape: self,
            layer,
            input,
            outputs,
        });
    }
}

/// All of a layer's work, so that all of it gets the wide instructions.
struct Apply<'a> {
    shape: Shape,
    layer: &'a Layer,
    input: &'a [f32],
    outputs: &'a mut [Frame],
}

impl WithSimd for Apply<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        for output in self.outputs.iter_mut() {
            *output = self.layer.bias;
        }
        let products = AddWindows {
            sums: self.outputs,
            input: self.input,
            windows: self.shape.windows(),
            rows: &self.layer.weights,
        };
        products.with_simd(simd);
        let sums = self.outputs.as_flattened_mut();
        match self.shape.activation {
            Activation::Rectified => {
                for sum in sums {
                    *sum = rectified(*sum);
                }
            }
            Activation::Residual { tap } => {
                for (sum, own) in sums
                    .iter_mut()
                    .zip(&self.input[self.shape.offset(0, tap)..])
                {
                    *sum = own + RESIDUAL_GAIN * rectified(*sum);
                }
            }
            Activation::Linear => {}
        }
    }
}

/// A comparison here would become a masked store, which is slow.
#[inline(always)]
fn rectified(sum: f32) -> f32 {
    0.5 * (sum + sum.abs())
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
            let mut outputs = [Frame::default(); 2];
            shape.apply(&layer, input.as_flattened(), &mut outputs);
            assert_eq!(outputs.map(|frame| frame[0]), wanted);
        }
    }
}
