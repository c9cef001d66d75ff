//! What a station keeps of a bed's waves and numbers, in a fixed amount of memory.

use std::collections::VecDeque;

use crate::dsp::range;
use crate::network::{MOST_WAVES, ThinnedWave, WaveBin};
use crate::signal::{Timed, Vital};

/// 16 s of an ECG, and more of a slower wave.
const MOST_BINS: usize = 800;
/// For each message, which comes once a second. It halves in about six minutes.
const SWING_KEPT: f32 = 0.998;
pub const TREND_SPAN_S: f64 = 7200.0;
const STATION_TREND_STEP_S: f64 = 10.0;
const TRENDED: [Vital; 4] = [
    Vital::HeartRate,
    Vital::Pulse,
    Vital::Spo2,
    Vital::BreathRate,
];

/// The last seconds of a wave.
#[derive(Clone, Debug)]
pub struct WaveTail {
    pub label: String,
    pub step_s: f64,
    pub bins: VecDeque<WaveBin>,
    /// The widest that it has lately swung. It fades slowly.
    pub recent_swing: f32,
}

#[derive(Clone, Debug, Default)]
pub struct Traces {
    /// The most telling first.
    pub waves: Vec<WaveTail>,
    /// The station's time, and the values of [`TRENDED`] with NaN for none.
    trends: VecDeque<Timed<[f32; TRENDED.len()]>>,
}

impl Traces {
    pub fn add_wave(&mut self, position: usize, new: &ThinnedWave) {
        if self.waves.iter().all(|wave| wave.label != new.label) {
            self.waves.truncate(MOST_WAVES - 1);
            let tail = WaveTail {
                label: new.label.clone(),
                step_s: new.step_s,
                bins: VecDeque::new(),
                recent_swing: 0.0,
            };
            self.waves.insert(position.min(self.waves.len()), tail);
        }
        let Some(wave) = self.waves.iter_mut().find(|wave| wave.label == new.label) else {
            return;
        };
        wave.step_s = new.step_s;
        while wave
            .bins
            .pop_back_if(|last| last.time_s >= new.start_s)
            .is_some()
        {}
        for bin in new.bins().take(MOST_BINS) {
            if wave.bins.len() == MOST_BINS {
                wave.bins.pop_front();
            }
            wave.bins.push_back(bin);
        }
        let swing = range(new.bins().flat_map(|bin| [bin.low, bin.high]))
            .map_or(0.0, |(low, high)| high - low);
        wave.recent_swing = swing.max(SWING_KEPT * wave.recent_swing);
    }

    pub fn add_numbers(&mut self, now_s: f64, value: impl Fn(Vital) -> Option<f32>) {
        if self
            .trends
            .back()
            .is_none_or(|last| now_s - last.time_s >= STATION_TREND_STEP_S - 0.5)
        {
            while self
                .trends
                .pop_front_if(|first| first.time_s < now_s - TREND_SPAN_S)
                .is_some()
            {}
            self.trends.push_back(Timed::new(
                now_s,
                TRENDED.map(|vital| value(vital).unwrap_or(f32::NAN)),
            ));
        }
    }

    pub fn has_trend(&self, vital: Vital) -> bool {
        TRENDED.contains(&vital) && !self.trends.is_empty()
    }

    /// Times and values, with `None` where there was no reading.
    pub fn trend(&self, vital: Vital) -> impl Iterator<Item = (f64, Option<f32>)> + Clone + '_ {
        let position = TRENDED.iter().position(|&trended| trended == vital);
        self.trends.iter().map(move |point| {
            let value = position.map(|position| point.value[position]);
            (point.time_s, value.filter(|value| !value.is_nan()))
        })
    }
}
