//! Apnea cycles over the last 12 minutes. In a heart that barely answers them, only their regularity shows.

use super::measures::{FFT_LENGTH, TINY, log, power_spectrum};
use crate::dsp::{median, quantile, range, smooth};

pub const STEP_S: usize = 2;
const MINUTE: usize = 60 / STEP_S;
const KEPT: usize = 7 * MINUTE;
/// Slower than apneas, their band, and faster.
const BAND_EDGES_HZ: [f32; 4] = [0.002, 0.01, 0.047, 0.146];
/// A steady cycle puts its power within this many bins.
const PEAK_BINS: usize = 10;
/// A ripple below this share of the interval is the recording's own jitter.
const LEAST_RIPPLE: f32 = 0.002;

#[derive(Clone, Debug, Default)]
pub struct CycleHistory {
    slow: Vec<f32>,
    ripple: Vec<f32>,
}

impl CycleHistory {
    /// Takes the last 5 minutes of the swing and of breathing's ripple, a minute later at each call.
    pub fn minute(&mut self, slow: &[f32], ripple: &[f32]) -> Vec<f32> {
        let slow = follow(&mut self.slow, slow);
        let ripple = follow(&mut self.ripple, ripple);
        let logs: Vec<f32> = ripple
            .iter()
            .map(|value| log(value + LEAST_RIPPLE))
            .collect();
        let fading: Vec<f32> = logs
            .iter()
            .zip(smooth(&logs, 40 / STEP_S))
            .map(|(value, drift)| value - drift)
            .collect();
        let mut features = Vec::new();
        for minutes in [12, 7] {
            features.extend(regularity(last(&slow, minutes)));
            features.extend(regularity(last(&fading, minutes)));
        }
        for minutes in [12, 5] {
            let [weak, usual, strong] = swings(last(&slow, minutes)).map(log);
            let usual_ripple =
                log(median(last(&ripple, minutes).iter().copied().step_by(4)).unwrap_or(0.0));
            features.extend([
                weak - strong,
                weak - usual_ripple,
                usual - usual_ripple,
                weak,
            ]);
            features.extend(&swings(last(&fading, minutes))[..2]);
            features.push(suddenness(last(&slow, minutes)));
        }
        features
    }
}

/// The history with the new values after it. It keeps their first minute.
fn follow(history: &mut Vec<f32>, new: &[f32]) -> Vec<f32> {
    let whole = [history, new].concat();
    history.extend(&new[..MINUTE]);
    history.drain(..history.len().saturating_sub(KEPT));
    whole
}

fn last(values: &[f32], minutes: usize) -> &[f32] {
    &values[values.len().saturating_sub(minutes * MINUTE)..]
}

/// How sharp the apnea band's peak is, where it lies, and the band's power against its neighbours'.
fn regularity(values: &[f32]) -> [f32; 4] {
    let power = power_spectrum(values);
    let edges = BAND_EDGES_HZ.map(|hz| (hz * (FFT_LENGTH * STEP_S) as f32) as usize);
    let [slower, own, faster] =
        [0, 1, 2].map(|band| power[edges[band]..edges[band + 1]].iter().sum::<f32>() + TINY);
    let peaks = power[edges[1]..edges[2]]
        .windows(PEAK_BINS)
        .map(|bins| bins.iter().sum::<f32>())
        .enumerate();
    let (place, peak) = peaks.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
    [
        peak / own,
        place as f32,
        log(own / faster),
        log(own / slower),
    ]
}

/// The low, the middle and the high of the swings within a minute.
fn swings(values: &[f32]) -> [f32; 3] {
    let windows = values.windows(MINUTE).step_by(MINUTE / 3);
    let swings: Vec<f32> = windows
        .filter_map(|minute| range(minute.iter().copied()))
        .map(|(low, high)| high - low)
        .collect();
    [0.1, 0.5, 0.9].map(|share| quantile(swings.iter().copied(), share).unwrap_or(0.0))
}

/// How much faster the heart speeds up than it slows down, as it does at an arousal.
fn suddenness(slow: &[f32]) -> f32 {
    let steepest = |sign: f32| {
        quantile(slow.windows(2).map(|pair| sign * (pair[1] - pair[0])), 0.95)
            .unwrap_or(0.0)
            .abs()
    };
    log(steepest(-1.0)) - log(steepest(1.0))
}
