//! The numbers that describe a minute's RR intervals, for the classifiers that the network is compared with.

use super::cycle_history::{self, CycleHistory};
use super::measures::{
    FFT_LENGTH, TINY, deviation, lagged_correlation, log, lopsidedness, power_spectrum,
};
use crate::analysis::sleep::context::Context;
use crate::analysis::sleep::intervals::{Intervals, MINUTE, RATE_HZ};
use crate::dsp::{correlation, mean, quantile, smooth};

/// The features begin with NN50 both ways and the mean and SD of RR, over 3 minutes.
pub const NN50_FEATURES: usize = 4;

/// Apneas recur at 0.01 to 0.04 Hz, and breathing shows above 0.15 Hz.
const BAND_EDGES_HZ: [f32; 9] = [0.004, 0.011, 0.018, 0.027, 0.04, 0.07, 0.15, 0.25, 0.45];
/// The lengths of an apnea cycle, in seconds, at which self-similarity is sought.
const CYCLE_LAGS_S: std::ops::Range<usize> = 24..90;

#[derive(Clone, Debug, Default)]
pub struct HeartFeatures {
    context: Context,
    history: CycleHistory,
}

/// The window's intervals, relative to their mean, split by speed.
struct Tachogram {
    relative: Vec<f32>,
    /// The swing that apneas cause, without breathing and without drift.
    slow: Vec<f32>,
    /// The size of the ripple that breathing causes, which an apnea silences.
    ripple: Vec<f32>,
}

impl HeartFeatures {
    pub fn minute(&mut self, intervals: &Intervals) -> Vec<f32> {
        let tachogram = Tachogram::new(intervals);
        let mut features = beat_features(intervals.between(105.0, 285.0));
        features.extend(spectral_features(&tachogram.relative));
        features.extend(tachogram.cycle_features());
        features.extend(tachogram.swing_features(7 * MINUTE / 4, 19 * MINUTE / 4));
        let context = self.context.follow(&features);
        features.extend(context);
        features.extend(spectral_features(
            &tachogram.relative[9 * MINUTE / 4..17 * MINUTE / 4],
        ));
        for from in [7, 11, 15, 19].map(|quarters| quarters * MINUTE / 4) {
            features.extend(tachogram.swing_features(from, from + MINUTE));
        }
        // The window's first minute is left out, because smoothing bends its edge.
        let thin = |values: &[f32]| {
            values[MINUTE..]
                .iter()
                .copied()
                .step_by(cycle_history::STEP_S * RATE_HZ)
                .collect::<Vec<_>>()
        };
        features.extend(
            self.history
                .minute(&thin(&tachogram.slow), &thin(&tachogram.ripple)),
        );
        features
    }
}

fn beat_features(beats: &[(f32, f32)]) -> Vec<f32> {
    let intervals: Vec<f32> = beats.iter().map(|beat| beat.1).collect();
    let changes: Vec<f32> = intervals.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let share = |test: fn(f32) -> bool| {
        changes.iter().filter(|&&change| test(change)).count() as f32 / changes.len().max(1) as f32
    };
    let spread = deviation(&intervals);
    let jitter = deviation(&changes);
    // 55 ms lies between the steps of a 100 Hz recording, so every rate counts alike.
    let mut features = vec![
        share(|change| change < -0.055),
        share(|change| change > 0.055),
        mean(intervals.iter().copied()).unwrap_or(0.0),
        spread,
    ];
    features.extend([
        log(jitter),
        log(jitter) - log(spread),
        lopsidedness(changes.iter().copied()),
    ]);
    features.extend([1, 2, 3, 5].map(|lag| lagged_correlation(&intervals, lag)));
    features
}

/// The share of power in each band, the apnea band's power, and how sharp breathing's peak is.
fn spectral_features(values: &[f32]) -> Vec<f32> {
    let power = power_spectrum(values);
    let band = |low_hz: f32, high_hz: f32| {
        let bin = |hz: f32| (hz * (FFT_LENGTH / RATE_HZ) as f32).round() as usize;
        &power[bin(low_hz)..bin(high_hz)]
    };
    let sum = |bins: &[f32]| bins.iter().sum::<f32>() + TINY;
    let total = sum(band(BAND_EDGES_HZ[0], BAND_EDGES_HZ[8]));
    let mut features: Vec<f32> = BAND_EDGES_HZ
        .windows(2)
        .map(|edges| log(sum(band(edges[0], edges[1])) / total))
        .collect();
    let apnea = band(BAND_EDGES_HZ[1], BAND_EDGES_HZ[4]);
    let breathing = band(BAND_EDGES_HZ[6], BAND_EDGES_HZ[8]);
    let sharpness = breathing.windows(12).map(sum).fold(0.0, f32::max) / sum(breathing);
    features.extend([log(sum(apnea)), sum(apnea) / total, sharpness]);
    features
}

impl Tachogram {
    fn new(intervals: &Intervals) -> Self {
        let mean_s = mean(intervals.resampled(0)).unwrap_or(1.0);
        let relative = Vec::from_iter(
            intervals
                .resampled(0)
                .map(|interval_s| interval_s / mean_s - 1.0),
        );
        let without_breathing = smooth(&smooth(&relative, 2 * RATE_HZ), 2 * RATE_HZ);
        let slow = without_breathing
            .iter()
            .zip(smooth(&relative, 40 * RATE_HZ))
            .map(|(value, drift)| value - drift)
            .collect();
        let fast: Vec<f32> = relative
            .iter()
            .zip(smooth(&relative, 2 * RATE_HZ))
            .map(|(value, slower)| (value - slower).abs())
            .collect();
        Self {
            relative,
            slow,
            ripple: smooth(&fast, 4 * RATE_HZ),
        }
    }

    /// How regularly the swing and the ripple repeat, and how the one follows the other.
    fn cycle_features(&self) -> Vec<f32> {
        let thin = |values: &[f32]| {
            values
                .iter()
                .copied()
                .step_by(2 * RATE_HZ)
                .collect::<Vec<f32>>()
        };
        let slow = thin(&self.slow);
        let ripple = thin(&self.ripple);
        let best_lag = |values: &[f32]| {
            let lags = (CYCLE_LAGS_S.start / 2..CYCLE_LAGS_S.end / 2)
                .map(|lag| (lagged_correlation(values, lag), lag));
            lags.max_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
        };
        let (likeness, lag) = best_lag(&slow);
        let leading = |first: &[f32], second: &[f32], lag: usize| {
            correlation(first.iter().copied().zip(second.iter().copied().skip(lag))).unwrap_or(0.0)
        };
        vec![
            likeness,
            lag as f32,
            lagged_correlation(&slow, lag / 2),
            lagged_correlation(&ripple, lag),
            leading(&slow, &ripple, 0),
            leading(&slow, &ripple, 4),
            leading(&ripple, &slow, 4),
        ]
    }

    /// The size and shape of the swing and the ripple over a range of samples.
    fn swing_features(&self, from: usize, to: usize) -> Vec<f32> {
        let slow = &self.slow[from..to];
        let ripple = &self.ripple[from..to];
        let slopes = slow.windows(2).map(|pair| pair[1] - pair[0]);
        let [weak, strong] = [0.1, 0.9]
            .map(|share| quantile(ripple.iter().copied().step_by(2), share).unwrap_or(0.0));
        let spread = log(deviation(slow));
        vec![
            spread,
            spread - log(weak),
            log(strong) - log(weak),
            lopsidedness(slopes),
            lopsidedness(slow.iter().copied()),
            mean(self.relative[from..to].iter().copied()).unwrap_or(0.0),
        ]
    }
}
