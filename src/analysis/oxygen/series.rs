//! SpO2 or rSO2 over the whole recording.

use crate::signal::Log;

/// A faster signal is thinned to its lowest value in each such span.
const FINEST_STEP_S: f64 = 0.95;
/// Absorbs rounding where a sample lies on the edge of a range.
pub const SLACK_S: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time_s: f64,
    pub value: f32,
    /// False after a hole, which a plot must not draw over.
    pub joined: bool,
}

/// A sample in eight bytes, since days of them are kept. From the top: the time, which reaches a
/// century either way, the percentage, and whether it is joined.
#[derive(Clone, Copy, Debug)]
struct Packed(i64);

impl Packed {
    const STEPS_PER_S: f64 = 1e4;
    const STEPS_PER_PCT: f32 = 1e3;
    const VALUE_BITS: u32 = 17;
    const LARGEST_VALUE: i64 = (1 << Self::VALUE_BITS) - 1;
    const LATEST: i64 = i64::MAX >> (Self::VALUE_BITS + 1);

    fn new(sample: Sample) -> Self {
        let time = ((sample.time_s * Self::STEPS_PER_S).round() as i64).clamp(-Self::LATEST, Self::LATEST);
        let value = ((sample.value * Self::STEPS_PER_PCT).round() as i64).clamp(0, Self::LARGEST_VALUE);
        Self((time << Self::VALUE_BITS | value) << 1 | i64::from(sample.joined))
    }

    fn sample(self) -> Sample {
        Sample {
            time_s: (self.0 >> (Self::VALUE_BITS + 1)) as f64 / Self::STEPS_PER_S,
            value: (self.0 >> 1 & Self::LARGEST_VALUE) as f32 / Self::STEPS_PER_PCT,
            joined: self.0 & 1 == 1,
        }
    }
}

/// The valid samples of a slow signal.
#[derive(Clone, Debug, Default)]
pub struct Series(Log<Packed>);

impl Series {
    pub fn push(&mut self, time_s: f64, value: f32, step_s: f64) {
        let since_s = self.last_s().map_or(f64::MAX, |last_s| time_s - last_s);
        match self.0.last_mut() {
            Some(last) if since_s < FINEST_STEP_S => {
                *last = Packed::new(Sample { value: last.sample().value.min(value), ..last.sample() });
            }
            _ => self.0.push(Packed::new(Sample { time_s, value, joined: since_s < 1.9 * step_s.max(1.0) })),
        }
    }

    pub fn last_s(&self) -> Option<f64> {
        self.0.last().map(|packed| packed.sample().time_s)
    }

    /// How much of a time range lies between joined samples.
    pub fn covered_s(&self, from_s: f64, to_s: f64) -> f64 {
        let samples = self.between(from_s, to_s);
        samples
            .clone()
            .zip(samples.skip(1))
            .filter(|(_, next)| next.joined)
            .map(|(last, next)| next.time_s - last.time_s)
            .sum()
    }

    pub fn between(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = Sample> + Clone {
        self.0
            .after(move |packed| packed.sample().time_s < from_s - SLACK_S)
            .map(|packed| packed.sample())
            .take_while(move |sample| sample.time_s <= to_s + SLACK_S)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_sample_survives_packing() {
        for (time_s, value, joined) in [(0.0, 0.0, false), (-17_999.25, 100.0, true), (1.8e9, 63.275, true)] {
            let sample = Sample { time_s, value, joined };
            assert_eq!(Packed::new(sample).sample(), sample);
        }
    }
}
