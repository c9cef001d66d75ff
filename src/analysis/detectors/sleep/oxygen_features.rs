//! The numbers that describe the SpO2 around a minute. None is the level itself, which differs with
//! the lungs and the oximeter.

use super::context::{Context, LOOK_AHEAD_MINUTES, LOOK_BACK_S};
use crate::analysis::detectors::model_file::named_features;
use crate::analysis::vocabulary::Series;
use crate::dsp::{Moments, mean, range, smooth};

/// The window has a value a second, and the minute starts at this one.
const START: usize = LOOK_BACK_S as usize;
const SPO2_WINDOW: usize = START + 60 * (1 + LOOK_AHEAD_MINUTES as usize);
/// A slower oximeter averages the dips away.
const LONGEST_STEP_S: f64 = 5.0;
/// Readings must cover this share of the window, and of the minute with the half minute after it.
const LEAST_COVER: f64 = 0.5;
/// Stretches that are described, in seconds from the minute's start. The finger lags the lungs by half a minute.
const STRETCHES_S: [(i32, i32); 7] = [
    (-180, 180),
    (-60, 120),
    (-60, 0),
    (-20, 40),
    (15, 75),
    (45, 105),
    (90, 150),
];
/// A fall or a rise is measured over this long: one apnea, and one recovery.
const SPO2_SWING_S: usize = 40;
/// The step of the delta index of Pépin and Lévy.
const DELTA_S: usize = 12;

named_features! {
    /// Of one stretch.
    pub struct StretchMeasures { fall, rise, delta_index, jitter, deviation, below_window }
}

/// Only the long stretches have running means.
const fn is_long((from_s, to_s): (i32, i32)) -> bool {
    to_s - from_s > 60
}

/// In the order of [`OxygenFeatures::minute`].
pub fn names() -> Vec<String> {
    let of = |group: &str, (from_s, to_s): (i32, i32)| {
        StretchMeasures::names(&format!("{group}[{from_s},{to_s}]"))
    };
    let mut names = Vec::from_iter(
        STRETCHES_S
            .into_iter()
            .flat_map(|stretch| of("spo2", stretch)),
    );
    for group in ["spo2_recent_mean", "spo2_above_norm"] {
        let long = STRETCHES_S.into_iter().filter(|&stretch| is_long(stretch));
        names.extend(long.flat_map(|stretch| of(group, stretch)));
    }
    names
}

#[derive(Clone, Debug, Default)]
pub struct OxygenFeatures(Context);

impl OxygenFeatures {
    /// Describes the minute from `start_s`. `None` when it has too few readings.
    pub fn minute(&mut self, start_s: f64, spo2: &Series) -> Option<Vec<f32>> {
        let values = smooth(&each_second(start_s, spo2)?, 1);
        let mut features = Vec::new();
        let mut context = Vec::new();
        for (from_s, to_s) in STRETCHES_S {
            let at = |offset_s: i32| START.saturating_add_signed(offset_s as isize);
            let described = describe(&values, at(from_s), at(to_s)).values();
            if is_long((from_s, to_s)) {
                context.extend(described);
            }
            features.extend(described);
        }
        features.extend(self.0.follow(&context));
        Some(features)
    }
}

/// The window, with each reading held until the next.
fn each_second(start_s: f64, spo2: &Series) -> Option<Vec<f32>> {
    let from_s = start_s - LOOK_BACK_S;
    let readings: Vec<_> = spo2.between(from_s, from_s + SPO2_WINDOW as f64).collect();
    let covered_s = |from_s: f64, to_s: f64| -> f64 {
        let within = readings
            .windows(2)
            .filter(|pair| (from_s..to_s).contains(&pair[0].time_s));
        within
            .map(|pair| pair[1].time_s - pair[0].time_s)
            .filter(|&step_s| step_s <= LONGEST_STEP_S)
            .sum()
    };
    // At either end of the recording, half of the window is all there is.
    if covered_s(f64::MIN, f64::MAX) < LEAST_COVER * LOOK_BACK_S
        || covered_s(start_s, start_s + 90.0) < LEAST_COVER * 90.0
    {
        return None;
    }
    let held = |second: usize| {
        let after = readings.partition_point(|reading| reading.time_s <= from_s + second as f64);
        readings[after.saturating_sub(1)].value
    };
    Some((0..SPO2_WINDOW).map(held).collect())
}

fn describe(values: &[f32], from: usize, to: usize) -> StretchMeasures {
    let stretch = &values[from..to];
    let mut deepest_fall = 0.0_f32;
    let mut highest_rise = 0.0_f32;
    for end in (from..to).step_by(2) {
        let (low, high) = range(
            values[end.saturating_sub(SPO2_SWING_S)..=end]
                .iter()
                .copied(),
        )
        .unwrap_or_default();
        deepest_fall = deepest_fall.max(high - values[end]);
        highest_rise = highest_rise.max(values[end] - low);
    }
    let change_over = |step: usize| {
        mean(
            stretch
                .iter()
                .zip(&stretch[step..])
                .map(|(a, b)| (b - a).abs()),
        )
        .unwrap_or(0.0)
    };
    let deviation = stretch
        .iter()
        .copied()
        .collect::<Moments>()
        .deviation()
        .unwrap_or(0.0) as f32;
    let below_window =
        mean(values.iter().copied()).unwrap_or(0.0) - mean(stretch.iter().copied()).unwrap_or(0.0);
    // Roots, so that the deepest dips do not set the scale for the shallow ones.
    let [fall, rise, delta_index, jitter, deviation] = [
        deepest_fall,
        highest_rise,
        change_over(DELTA_S),
        change_over(3),
        deviation,
    ]
    .map(f32::sqrt);
    StretchMeasures {
        fall,
        rise,
        delta_index,
        jitter,
        deviation,
        below_window,
    }
}
