//! A small convolutional network that reads the RR intervals themselves. It sees only the past, so it
//! takes a night a minute at a time. Training and monitoring both use it.

use serde::{Deserialize, Serialize};

pub const CHANNELS: usize = 24;
/// A layer's output for one moment.
pub type Frame = [f32; CHANNELS];
/// The channel of the last layer that holds the log odds of apnea, 150 s before.
pub const APNEA_CHANNEL: usize = 0;
/// A minute's score is the mean of so many of the newest outputs, which lie in its middle.
const SCORED_OUTPUTS: usize = 2;
/// Keeps a stack of residual layers from growing.
pub const RESIDUAL_GAIN: f32 = 0.7;

/// The swing is given against its own recent size, and as it is.
pub const INPUT_NAMES: [&str; 2] = ["intervals.relative_swing", "intervals.swing"];
const INPUT_CHANNELS: usize = INPUT_NAMES.len();
/// Time constants, in samples, of the level that is taken away and of the swing's size: 40 s and 2 minutes.
const LEVEL_SAMPLES: f32 = 80.0;
const SIZE_SAMPLES: f32 = 240.0;
/// Swings as shares of the interval: the recording's own jitter, and an apnea's.
const LEAST_SWING: f32 = 0.003;
const USUAL_SWING: f32 = 0.05;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Activation {
    Rectified,
    /// Rectified, and added to its input.
    Residual,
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

const fn strided(input_channels: usize, taps: usize, stride: usize) -> Shape {
    Shape {
        input_channels,
        taps,
        dilation: 1,
        stride,
        activation: Activation::Rectified,
    }
}

const fn dilated(dilation: usize) -> Shape {
    Shape {
        input_channels: CHANNELS,
        taps: 3,
        dilation,
        stride: 1,
        activation: Activation::Residual,
    }
}

/// The first layers go from two frames a second to one in 12 s. The next ones reach 12 minutes back.
pub const SHAPES: [Shape; 10] = [
    strided(INPUT_CHANNELS, 8, 2),
    strided(CHANNELS, 4, 2),
    strided(CHANNELS, 4, 2),
    strided(CHANNELS, 6, 3),
    dilated(1),
    dilated(2),
    dilated(4),
    dilated(8),
    dilated(16),
    Shape {
        activation: Activation::Linear,
        ..strided(CHANNELS, 1, 1)
    },
];

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Layer {
    /// For each tap, the oldest first, a row for each input channel.
    pub weights: Vec<Frame>,
    pub bias: Frame,
}

/// Adds each row, times its factor, to `sum`.
#[inline]
pub fn add_rows(mut sum: Frame, factors: impl Iterator<Item = f32>, rows: &[Frame]) -> Frame {
    for (factor, row) in factors.zip(rows) {
        for channel in 0..CHANNELS {
            sum[channel] += factor * row[channel];
        }
    }
    sum
}

pub fn probability(log_odds: f32) -> f32 {
    1.0 / (1.0 + (-log_odds).exp())
}

impl Shape {
    /// How many earlier values must stand before the new input.
    pub const fn past(self) -> usize {
        ((self.taps - 1) * self.dilation + 1 - self.stride) * self.input_channels
    }

    /// Where a tap's frame starts in the input, past included.
    pub const fn offset(self, output: usize, tap: usize) -> usize {
        (output * self.stride + tap * self.dilation) * self.input_channels
    }

    /// The outputs before their activation.
    pub fn sums(self, layer: &Layer, input: &[f32]) -> Vec<Frame> {
        let sum_at = |output: usize| {
            let mut sum = layer.bias;
            for (tap, rows) in layer.weights.chunks_exact(self.input_channels).enumerate() {
                sum = add_rows(sum, input[self.offset(output, tap)..].iter().copied(), rows);
            }
            sum
        };
        (0..(input.len() - self.past()) / (self.stride * self.input_channels))
            .map(sum_at)
            .collect()
    }

    pub fn activate(self, sums: &[Frame], input: &[f32]) -> Vec<f32> {
        let sums = sums.as_flattened().iter();
        match self.activation {
            Activation::Rectified => sums.map(|sum| sum.max(0.0)).collect(),
            Activation::Residual => sums
                .zip(&input[self.past()..])
                .map(|(sum, own)| own + RESIDUAL_GAIN * sum.max(0.0))
                .collect(),
            Activation::Linear => sums.copied().collect(),
        }
    }
}

/// Turns the logarithms of intervals into the first layer's input.
#[derive(Clone, Copy, Debug, Default)]
pub struct Swing {
    samples: f32,
    level: f32,
    power: f32,
}

impl Swing {
    pub fn follow(&mut self, log_intervals: &[f32]) -> Vec<f32> {
        let compress = |value: f32| value / (1.0 + value.abs()).sqrt();
        let mut input = Vec::with_capacity(INPUT_CHANNELS * log_intervals.len());
        for value in log_intervals {
            self.samples += 1.0;
            self.level += (value - self.level) / self.samples.min(LEVEL_SAMPLES);
            let swing = value - self.level;
            self.power += (swing * swing - self.power) / self.samples.min(SIZE_SAMPLES);
            input.extend(
                [
                    swing / (self.power.sqrt() + LEAST_SWING),
                    swing / USUAL_SWING,
                ]
                .map(compress),
            );
        }
        input
    }
}

/// What the network remembers of one night.
#[derive(Clone, Debug)]
pub struct Memory {
    swing: Swing,
    pasts: [Vec<f32>; SHAPES.len()],
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            swing: Swing::default(),
            pasts: SHAPES.map(|shape| vec![0.0; shape.past()]),
        }
    }
}

impl Memory {
    /// Takes whole minutes of intervals, and scores the minute that ended 2 minutes before they do.
    pub fn score(&mut self, layers: &[Layer], log_intervals: &[f32]) -> Option<f32> {
        if layers.len() != SHAPES.len() {
            return None;
        }
        let mut values = self.swing.follow(log_intervals);
        for ((shape, layer), past) in SHAPES.iter().zip(layers).zip(&mut self.pasts) {
            let input = [&past[..], &values].concat();
            values = shape.activate(&shape.sums(layer, &input), &input);
            past.copy_from_slice(&input[input.len() - shape.past()..]);
        }
        let newest = values.rchunks_exact(CHANNELS).take(SCORED_OUTPUTS);
        crate::dsp::mean(newest.map(|frame| probability(frame[APNEA_CHANNEL])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_dilated_layer_adds_what_its_taps_see_to_its_input() {
        let shape = dilated(2);
        let mut layer = Layer {
            weights: vec![[0.0; CHANNELS]; 3 * CHANNELS],
            ..Layer::default()
        };
        // Channel 0 gets ten times channel 1 of four frames ago, less its own present value.
        (layer.weights[1][0], layer.weights[2 * CHANNELS][0]) = (10.0, -1.0);
        let mut input = [[0.0; CHANNELS]; 6];
        (input[0][1], input[4][0], input[5][0]) = (3.0, 20.0, 5.0);
        let output = shape.activate(
            &shape.sums(&layer, input.as_flattened()),
            input.as_flattened(),
        );
        assert_eq!(
            (output.len(), output[0], output[CHANNELS]),
            (2 * CHANNELS, 20.0 + RESIDUAL_GAIN * 10.0, 5.0)
        );
    }

    #[test]
    fn a_night_scores_the_same_whole_as_by_the_minute() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut frame = || std::array::from_fn(|_| 0.3 * (random.f32() - 0.5));
        let layers = SHAPES.map(|shape| Layer {
            weights: (0..shape.taps * shape.input_channels)
                .map(|_| frame())
                .collect(),
            bias: frame(),
        });
        let night = Vec::from_iter((0..100).flat_map(|_| frame()));
        let mut memory = Memory::default();
        let scores = Vec::from_iter(
            night
                .chunks(120)
                .map(|minute| memory.score(&layers, minute).unwrap()),
        );
        assert_eq!(Memory::default().score(&layers, &night), Some(scores[19]));
        assert_ne!(scores[18], scores[19]);
    }
}
