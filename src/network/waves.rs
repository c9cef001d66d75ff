//! Waves in a few hundred bytes a second: the lowest and the highest of each moment, a character each.

use serde::{Deserialize, Serialize};

use super::text::tidy;
use crate::dsp::range;

/// The 64 levels from `low` to `high`.
const LEVELS: &[u8; 64] = b"ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
const TOP_LEVEL: f32 = 63.0;
const NO_SAMPLE: &str = "..";
pub const MOST_WAVES: usize = 6;
const LONGEST_WAVE_LABEL: usize = 16;
const STEPS_S: std::ops::RangeInclusive<f64> = 0.01..=1.0;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct WaveMessage {
    pub bed: String,
    pub run: String,
    pub waves: Vec<ThinnedWave>,
}

impl WaveMessage {
    pub(super) fn tidy(&mut self) {
        [&mut self.bed, &mut self.run].into_iter().for_each(tidy);
        tidy_waves(&mut self.waves);
    }
}

pub(super) fn tidy_waves(waves: &mut Vec<ThinnedWave>) {
    waves.retain(|wave| STEPS_S.contains(&wave.step_s) && (wave.high - wave.low).is_finite());
    waves.truncate(MOST_WAVES);
    for wave in waves {
        tidy(&mut wave.label);
        wave.label
            .truncate(wave.label.floor_char_boundary(LONGEST_WAVE_LABEL));
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct ThinnedWave {
    pub label: String,
    pub start_s: f64,
    pub step_s: f64,
    low: f32,
    high: f32,
    levels: String,
}

/// The extremes of a wave in one step of the bed's time.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct WaveBin {
    pub time_s: f64,
    pub low: f32,
    pub high: f32,
}

impl ThinnedWave {
    /// `None` where no bin has a sample.
    pub fn new(
        label: &str,
        start_s: f64,
        step_s: f64,
        bins: &[Option<(f32, f32)>],
    ) -> Option<Self> {
        let (low, high) = range(bins.iter().flatten().flat_map(|bin| [bin.0, bin.1]))?;
        let low = (low * 1000.0).floor() / 1000.0;
        let high = (high * 1000.0).ceil() / 1000.0;
        let level = |value: f32| {
            char::from(
                LEVELS[(((value - low) / (high - low) * TOP_LEVEL).round() as usize)
                    .min(LEVELS.len() - 1)],
            )
        };
        let pair = |bin: &Option<(f32, f32)>| {
            bin.map_or(NO_SAMPLE.into(), |bin| {
                String::from_iter([level(bin.0), level(bin.1)])
            })
        };
        Some(Self {
            label: label.into(),
            start_s,
            step_s,
            low,
            high,
            levels: bins.iter().map(pair).collect(),
        })
    }

    /// The time, the lowest and the highest value of each bin that has samples.
    pub fn bins(&self) -> impl Iterator<Item = WaveBin> + '_ {
        let value = |level: u8| {
            let position = LEVELS.iter().position(|&known| known == level)?;
            Some(self.low + (self.high - self.low) * (position as f32 / TOP_LEVEL))
        };
        let pairs = (0_u32..).zip(self.levels.as_bytes().as_chunks().0);
        pairs.filter_map(move |(count, &[low, high])| {
            Some(WaveBin {
                time_s: self.start_s + f64::from(count) * self.step_s,
                low: value(low)?,
                high: value(high)?,
            })
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn peaks_and_holes_survive() {
        let wave = ThinnedWave::new(
            "ECG",
            2.0,
            0.5,
            &[Some((0.0, 63.0)), None, Some((7.0, 7.0))],
        )
        .unwrap();
        assert_eq!(wave.levels, "A/..HH");
        assert_eq!(
            wave.bins()
                .map(|bin| (bin.time_s, bin.low.round(), bin.high.round()))
                .collect::<Vec<_>>(),
            [(2.0, 0.0, 63.0), (3.0, 7.0, 7.0)]
        );
    }
}
