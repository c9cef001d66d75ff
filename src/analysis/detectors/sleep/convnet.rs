//! A small convolutional network that reads the RR intervals themselves. It sees only the past, so it
//! takes a night a minute at a time. Training and monitoring both use it.

use crate::dsp::convnet::{CHANNELS, Layer, Shape, Stream, fits, probability};

/// The channel of the last layer that holds the log odds of apnea, 150 s before.
pub const APNEA_CHANNEL: usize = 0;
/// A minute's score is the mean of so many of the newest outputs, which lie in its middle.
const SCORED_OUTPUTS: usize = 2;

/// The swing is given against its own recent size, and as it is.
pub const INPUT_NAMES: [&str; 2] = ["intervals.relative_swing", "intervals.swing"];
const INPUT_CHANNELS: usize = INPUT_NAMES.len();
/// Time constants, in samples, of the level that is taken away and of the swing's size: 40 s and 2 minutes.
const LEVEL_SAMPLES: f32 = 80.0;
const SIZE_SAMPLES: f32 = 240.0;
/// Swings as shares of the interval: the recording's own jitter, and an apnea's.
const LEAST_SWING: f32 = 0.003;
const USUAL_SWING: f32 = 0.05;

/// The first layers go from two frames a second to one in 12 s. The next ones reach 12 minutes back.
pub const SHAPES: [Shape; 10] = [
    Shape::strided(INPUT_CHANNELS, 8, 2),
    Shape::strided(CHANNELS, 4, 2),
    Shape::strided(CHANNELS, 4, 2),
    Shape::strided(CHANNELS, 6, 3),
    Shape::looking_back(1),
    Shape::looking_back(2),
    Shape::looking_back(4),
    Shape::looking_back(8),
    Shape::looking_back(16),
    Shape::LINEAR,
];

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
    stream: Stream,
}

impl Default for Memory {
    fn default() -> Self {
        Self {
            swing: Swing::default(),
            stream: Stream::new(&SHAPES),
        }
    }
}

impl Memory {
    /// Takes whole minutes of intervals, and scores the minute that ended 2 minutes before they do.
    pub fn score(&mut self, layers: &[Layer], log_intervals: &[f32]) -> Option<f32> {
        if !fits(layers, &SHAPES) {
            return None;
        }
        let outputs = self.stream.run(layers, &self.swing.follow(log_intervals));
        let newest = outputs.iter().rev().take(SCORED_OUTPUTS);
        crate::dsp::mean(newest.map(|frame| probability(frame[APNEA_CHANNEL])))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_night_scores_the_same_whole_as_by_the_minute() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut frame = || std::array::from_fn(|_| 0.3 * (random.f32() - 0.5));
        let layers = SHAPES.map(|shape| Layer {
            weights: (0..shape.rows()).map(|_| frame()).collect(),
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
