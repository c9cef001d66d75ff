//! The numbers that describe a minute's RR intervals. Training and monitoring both use these.

use super::context::{Context, LOOK_AHEAD_MINUTES, LOOK_BACK_S};
use super::cycle_history::{self, CycleHistory};
use super::measures::{
    FFT_LENGTH, TINY, deviation, lagged_correlation, log, lopsidedness, power_spectrum,
};
use crate::analysis::heart::Beat;
use crate::dsp::{correlation, mean, median, quantile, smooth};
use crate::signal::Log;

/// The features begin with NN50 both ways and the mean and SD of RR, over 3 minutes.
#[cfg(feature = "train")]
pub const NN50_FEATURES: usize = 4;
/// Intervals are resampled at this rate, over the minute, three before it and two after.
const RATE_HZ: usize = 2;
const MINUTE: usize = 60 * RATE_HZ;
const WINDOW: usize = 6 * MINUTE;
/// An interval further than this share from the median of its neighbours is not a sinus one.
const OUTLIER_SHARE: f32 = 0.25;
const PLAUSIBLE_S: std::ops::Range<f32> = 0.3..2.0;
/// Good intervals must fill this share of the minute, and of the window this many seconds.
const LEAST_COVER: f32 = 0.25;
const LEAST_WINDOW_S: f32 = 100.0;
/// Apneas recur at 0.01 to 0.04 Hz, and breathing shows above 0.15 Hz.
const BAND_EDGES_HZ: [f32; 9] = [0.004, 0.011, 0.018, 0.027, 0.04, 0.07, 0.15, 0.25, 0.45];
/// The lengths of an apnea cycle, in seconds, at which self-similarity is sought.
const CYCLE_LAGS_S: std::ops::Range<usize> = 24..90;

#[derive(Clone, Debug, Default)]
pub struct HeartFeatures {
    context: Context,
    history: CycleHistory,
}

#[derive(Clone, Debug)]
pub struct HeartMinute {
    pub features: Vec<f32>,
    /// The logarithms of the intervals, twice a second, over the newest minute of the look-ahead.
    pub log_intervals: Vec<f32>,
}

/// The window's intervals, relative to their mean, split by speed.
struct Tachogram {
    mean_s: f32,
    relative: Vec<f32>,
    /// The swing that apneas cause, without breathing and without drift.
    slow: Vec<f32>,
    /// The size of the ripple that breathing causes, which an apnea silences.
    ripple: Vec<f32>,
}

impl HeartFeatures {
    /// Describes the minute from `start_s`. `None` when too few of its intervals are usable.
    pub fn minute(&mut self, start_s: f64, beats: &Log<Beat>) -> Option<HeartMinute> {
        let within = beats
            .after(|beat| beat.time_s < start_s - LOOK_BACK_S)
            .take_while(|beat| beat.time_s < start_s + 60.0 * (1.0 + LOOK_AHEAD_MINUTES));
        let all: Vec<(f32, f32)> = within
            .filter_map(|beat| {
                Some((
                    (beat.time_s - start_s + LOOK_BACK_S) as f32,
                    beat.interval_s()?,
                ))
            })
            .collect();
        let good = sinus_intervals(&all);
        let between = |from_s: f32, to_s: f32| {
            &good[good.partition_point(|beat| beat.0 < from_s)
                ..good.partition_point(|beat| beat.0 < to_s)]
        };
        let cover_s = |beats: &[(f32, f32)]| beats.iter().map(|beat| beat.1).sum::<f32>();
        if cover_s(between(180.0, 240.0)) < 60.0 * LEAST_COVER || cover_s(&good) < LEAST_WINDOW_S {
            return None;
        }
        let tachogram = Tachogram::new(&good);
        let mut features = beat_features(between(105.0, 285.0));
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
        let newest = tachogram.relative[WINDOW - MINUTE..].iter();
        Some(HeartMinute {
            features,
            log_intervals: newest
                .map(|share| log(tachogram.mean_s * (1.0 + share)))
                .collect(),
        })
    }
}

/// Drops ectopic intervals, and splits those that span a missed beat or several.
fn sinus_intervals(all: &[(f32, f32)]) -> Vec<(f32, f32)> {
    let mut good = Vec::with_capacity(all.len());
    for (position, &(time_s, interval_s)) in all.iter().enumerate() {
        let around = |reach: usize| {
            all[position.saturating_sub(reach)..(position + reach + 1).min(all.len())]
                .iter()
                .map(|other| other.1)
        };
        let fits =
            |interval_s: f32, usual_s: f32| (interval_s - usual_s).abs() < OUTLIER_SHARE * usual_s;
        // Most intervals are close to all their neighbours, which spares them the sorting.
        if around(3).all(|other_s| fits(interval_s, other_s)) {
            good.extend(
                PLAUSIBLE_S
                    .contains(&interval_s)
                    .then_some((time_s, interval_s)),
            );
            continue;
        }
        let usual_s = quantile(around(4), 0.35).unwrap_or(interval_s);
        let beats = (interval_s / usual_s).round().clamp(1.0, 5.0);
        let each_s = interval_s / beats;
        if PLAUSIBLE_S.contains(&each_s)
            && (fits(each_s, usual_s)
                || (beats == 1.0 && median(around(2)).is_some_and(|usual_s| fits(each_s, usual_s))))
        {
            good.extend(
                (0..beats as u8)
                    .rev()
                    .map(|earlier| (time_s - f32::from(earlier) * each_s, each_s)),
            );
        }
    }
    good
}

fn beat_features(beats: &[(f32, f32)]) -> Vec<f32> {
    let intervals: Vec<f32> = beats.iter().map(|beat| beat.1).collect();
    let changes: Vec<f32> = intervals.windows(2).map(|pair| pair[1] - pair[0]).collect();
    let share = |test: fn(f32) -> bool| {
        changes.iter().filter(|&&change| test(change)).count() as f32 / changes.len().max(1) as f32
    };
    let (spread, jitter) = (deviation(&intervals), deviation(&changes));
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
    let (apnea, breathing) = (
        band(BAND_EDGES_HZ[1], BAND_EDGES_HZ[4]),
        band(BAND_EDGES_HZ[6], BAND_EDGES_HZ[8]),
    );
    let sharpness = breathing.windows(12).map(sum).fold(0.0, f32::max) / sum(breathing);
    features.extend([log(sum(apnea)), sum(apnea) / total, sharpness]);
    features
}

impl Tachogram {
    fn new(beats: &[(f32, f32)]) -> Self {
        let mean_s = mean(beats.iter().map(|beat| beat.1)).unwrap_or(1.0);
        let mut next = 0;
        let at = |sample: usize| {
            let time_s = sample as f32 / RATE_HZ as f32;
            while next + 1 < beats.len() && beats[next].0 < time_s {
                next += 1;
            }
            let (before, after) = (beats[next.saturating_sub(1)], beats[next]);
            let share = ((time_s - before.0) / (after.0 - before.0 + TINY)).clamp(0.0, 1.0);
            (before.1 + share * (after.1 - before.1)) / mean_s - 1.0
        };
        let relative: Vec<f32> = (0..WINDOW).map(at).collect();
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
            mean_s,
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
        let (slow, ripple) = (thin(&self.slow), thin(&self.ripple));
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
        let (slow, ripple) = (&self.slow[from..to], &self.ripple[from..to]);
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
