//! Keeps the lowest band of a sound at a lower rate, and leaves nothing above it that could be brought back.

use std::f64::consts::{PI, TAU};

use super::stats::dot;

/// The band is whole up to this share of half the new rate, and gone from there on.
const WHOLE_SHARE: f64 = 0.75;
/// A Blackman window of this many cycles of the transition's width gives over 70 dB beyond it.
const WINDOW_CYCLES: f64 = 5.5;

#[derive(Clone, Debug)]
pub struct LowBand {
    taps: Vec<f32>,
    /// Input samples to one of the output.
    stride: f64,
    unused: Vec<f32>,
    /// Where the next output's window starts in `unused`.
    position: f64,
}

impl LowBand {
    /// `output_hz` must not be above `input_hz`.
    pub fn new(input_hz: f64, output_hz: f64) -> Self {
        let gone = output_hz / 2.0 / input_hz;
        let corner = gone * (1.0 + WHOLE_SHARE) / 2.0;
        let reach = (WINDOW_CYCLES / (gone * (1.0 - WHOLE_SHARE)) / 2.0).ceil() as i32;
        let tap = |offset: i32| {
            let (offset, angle) = (f64::from(offset), PI * f64::from(offset) / f64::from(reach));
            let window = 0.42 + 0.5 * angle.cos() + 0.08 * (2.0 * angle).cos();
            let ideal = if offset == 0.0 {
                2.0 * corner
            } else {
                (TAU * corner * offset).sin() / (PI * offset)
            };
            (window * ideal) as f32
        };
        Self {
            taps: (-reach..=reach).map(tap).collect(),
            stride: input_hz / output_hz,
            unused: vec![0.0; reach as usize],
            position: 0.0,
        }
    }

    pub fn run(&mut self, input: impl IntoIterator<Item = f32>) -> Vec<f32> {
        self.unused.extend(input);
        let mut output = Vec::new();
        while self.position as usize + self.taps.len() < self.unused.len() {
            let start = self.position as usize;
            let [before, after] = [start, start + 1].map(|at| dot(&self.taps, &self.unused[at..]));
            output.push(before + self.position.fract() as f32 * (after - before));
            self.position += self.stride;
        }
        let used = (self.position as usize).min(self.unused.len());
        self.unused.drain(..used);
        self.position -= used as f64;
        output
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The largest output for a tone of height 1, once the filter has settled.
    fn gain(tone_hz: f64, input_hz: f64) -> f32 {
        let tone = Vec::from_iter(
            (0..input_hz as u32).map(|n| (TAU * tone_hz * f64::from(n) / input_hz).sin() as f32),
        );
        let mut band = LowBand::new(input_hz, 800.0);
        let output = Vec::from_iter(
            tone.chunks(333)
                .flat_map(|piece| band.run(piece.iter().copied())),
        );
        assert!((770..=800).contains(&output.len()), "{}", output.len());
        output[100..]
            .iter()
            .fold(0.0, |most, value| value.abs().max(most))
    }

    #[test]
    fn korotkoff_sounds_pass_and_speech_is_gone() {
        for input_hz in [8000.0, 44_100.0] {
            for tone_hz in [51.0, 147.0, 293.0] {
                assert!((gain(tone_hz, input_hz) - 1.0).abs() < 0.02, "{tone_hz}");
            }
            for tone_hz in [410.0, 503.0, 750.0, 1130.0, 2500.0, 3900.0] {
                assert!(gain(tone_hz, input_hz) < 3e-4, "{tone_hz}");
            }
        }
    }
}
