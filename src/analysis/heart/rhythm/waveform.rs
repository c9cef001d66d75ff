//! Measures of a few seconds of ECG that need no beats.
//!
//! They are the usual ones for fibrillation: the leakage of Kuo and Dillman, the threshold-crossing
//! count of Arafat et al., the spectrum's concentration after Barro et al., and kurtosis. Here all
//! are taken over 2 s and 4 s, where the papers use up to 8 s, and trees weigh them.

use std::sync::{Arc, LazyLock};

use realfft::{RealFftPlanner, RealToComplex};

use crate::analysis::heart::front_end::FrontEnd;
use crate::analysis::model_file::named_features;
use crate::dsp::{dot, range, smooth};

const WAVEFORM_RATE_HZ: f64 = 64.0;
pub const WINDOW_S: f64 = 4.0;
const POINTS: usize = (WAVEFORM_RATE_HZ * WINDOW_S) as usize;
/// The baseline is the mean over this long each way.
const BASELINE_REACH_S: f64 = 0.3;
/// The main frequency is sought in this range, and its period within the lags that go with it.
const MAIN_HZ: (f32, f32) = (1.5, 9.0);
const BAND_EDGES_HZ: [f32; 6] = [0.5, 2.0, 4.0, 7.5, 12.0, 32.0];
/// Noise alone swings by about twice its hiss in half a second.
const SWING_OVER_HISS: f32 = 4.0;

named_features! {
    /// The measures of one window. The last five are the shares of power between `BAND_EDGES_HZ`.
    pub struct WindowMeasures {
        kurtosis, busy_share, evenness, leakage, slope_over_size, repetition, period_s, main_hz, concentration,
        slow_share, low_share, middle_share, high_share, top_share,
    }
}

static FFT: LazyLock<Arc<dyn RealToComplex<f64>>> =
    LazyLock::new(|| RealFftPlanner::new().plan_fft_forward(POINTS));

/// The last [`WINDOW_S`] that were seen, without their baseline.
pub struct Waveform {
    points: Vec<f32>,
    /// The size of the baseline's own swing, and of what lies above this rate's reach.
    pub wander: f32,
    pub hiss: f32,
    /// The share of samples that repeat the one before, as when an amplifier is at its limit.
    pub stuck_share: f32,
}

impl Waveform {
    pub fn of(front: &FrontEnd) -> Option<Self> {
        let wanted = (WINDOW_S / front.step_s) as usize;
        let mut seen: Vec<f32> = front
            .wave
            .span(0, usize::MAX)
            .rev()
            .filter(|value| !value.is_nan())
            .take(wanted)
            .collect();
        if seen.len() < wanted || wanted < 3 {
            return None;
        }
        seen.reverse();
        let offset = seen[0];
        for value in seen.iter_mut() {
            *value -= offset;
        }
        let spacing = (wanted - 1) as f32 / POINTS as f32;
        let at = |place: f32| {
            let whole = (place as usize).min(wanted - 2);
            seen[whole] + (seen[whole + 1] - seen[whole]) * (place - whole as f32)
        };
        let resampled: Vec<f32> = (0..POINTS)
            .map(|point| {
                f32::midpoint(
                    at((point as f32 + 0.25) * spacing),
                    at((point as f32 + 0.75) * spacing),
                )
            })
            .collect();
        let reach = (BASELINE_REACH_S * WAVEFORM_RATE_HZ) as usize;
        let mut baseline = smooth(&resampled, reach);
        // Near the ends the mean narrows to the sample itself, which would flatten the newest wave.
        let first = baseline[reach];
        let last = baseline[POINTS - 1 - reach];
        baseline[..reach].fill(first);
        baseline[POINTS - reach..].fill(last);
        let (low, high) = range(baseline.iter().copied())?;
        let mut bends: Vec<f32> = seen
            .windows(3)
            .map(|three| (2.0 * three[1] - three[0] - three[2]).abs())
            .collect();
        let stuck = seen.windows(2).filter(|pair| pair[0] == pair[1]).count();
        Some(Self {
            points: resampled
                .iter()
                .zip(baseline)
                .map(|(value, level)| value - level)
                .collect(),
            wander: high - low,
            hiss: *bends
                .select_nth_unstable_by(wanted / 2 - 1, f32::total_cmp)
                .1,
            stuck_share: stuck as f32 / wanted as f32,
        })
    }

    fn last(&self, duration_s: f64) -> &[f32] {
        &self.points[POINTS.saturating_sub((duration_s * WAVEFORM_RATE_HZ) as usize)..]
    }

    /// The root mean square over the last `duration_s`.
    pub fn size(&self, duration_s: f64) -> f32 {
        let points = self.last(duration_s);
        (dot(points, points) / points.len() as f32).sqrt()
    }

    /// Whether it swings all the time, by more than its own noise and than `least`.
    pub fn swings(&self, duration_s: f64, least: f32) -> bool {
        self.least_swing(duration_s) > least.max(SWING_OVER_HISS * self.hiss)
    }

    /// The least swing of any half second in the last `duration_s`. Between beats it is small.
    pub fn least_swing(&self, duration_s: f64) -> f32 {
        let swings = self
            .last(duration_s)
            .chunks(WAVEFORM_RATE_HZ as usize / 2)
            .filter_map(|part| range(part.iter().copied()));
        swings
            .map(|(low, high)| high - low)
            .fold(f32::MAX, f32::min)
    }

    /// None of them depends on the gain.
    pub fn measures(&self, duration_s: f64) -> WindowMeasures {
        let scale = 1.0 / self.size(duration_s).max(f32::MIN_POSITIVE);
        let points: Vec<f32> = self
            .last(duration_s)
            .iter()
            .map(|point| point * scale)
            .collect();
        let count = points.len() as f32;
        let peak = points
            .iter()
            .fold(0.0, |peak: f32, point| peak.max(point.abs()));
        let kurtosis = points.iter().map(|point| point.powi(4)).sum::<f32>() / count;
        let busy_share = points
            .iter()
            .filter(|point| point.abs() > 0.2 * peak)
            .count() as f32
            / count;
        let slopes: Vec<f32> = points
            .windows(2)
            .map(|pair| (pair[1] - pair[0]).abs())
            .collect();
        let slope_sum = slopes.iter().sum::<f32>().max(1e-9);
        let steepest = slopes.iter().copied().fold(1e-9, f32::max);
        let size_sum = points
            .iter()
            .map(|point| point.abs())
            .sum::<f32>()
            .max(1e-9);
        let half_period = ((std::f32::consts::PI * size_sum / slope_sum + 0.5) as usize)
            .clamp(1, points.len() / 2);
        let leaked: f32 = points
            .iter()
            .zip(&points[half_period..])
            .map(|(a, b)| (a + b).abs())
            .sum();
        let (repetition, period_s) = repetition(&points);
        let [
            main_hz,
            concentration,
            slow_share,
            low_share,
            middle_share,
            high_share,
            top_share,
        ] = spectrum(&points);
        let evenness = slope_sum / count / steepest;
        WindowMeasures {
            kurtosis,
            busy_share,
            evenness,
            leakage: leaked / (2.0 * size_sum),
            slope_over_size: slope_sum / size_sum,
            repetition,
            period_s,
            main_hz,
            concentration,
            slow_share,
            low_share,
            middle_share,
            high_share,
            top_share,
        }
    }
}

/// The best match of a wave of size 1 with itself one cycle later, and that cycle.
fn repetition(points: &[f32]) -> (f32, f32) {
    let lags = (WAVEFORM_RATE_HZ as f32 / MAIN_HZ.1) as usize
        ..=(WAVEFORM_RATE_HZ as f32 / MAIN_HZ.0) as usize;
    let matched = |lag: usize| dot(points, &points[lag..]) / points.len() as f32;
    let best = lags
        .map(|lag| (matched(lag), lag as f32 / WAVEFORM_RATE_HZ as f32))
        .max_by(|a, b| a.0.total_cmp(&b.0));
    best.unwrap_or_default()
}

/// The main frequency, the share of the power that is near it, and the share in each band.
fn spectrum(points: &[f32]) -> [f32; 7] {
    let taper = |place: usize| {
        let along = (place as f32 + 0.5) / points.len() as f32;
        (4.0 * along.min(1.0 - along)).min(1.0)
    };
    let mut input: Vec<f64> = (0..POINTS)
        .map(|place| {
            points
                .get(place)
                .map_or(0.0, |point| f64::from(point * taper(place)))
        })
        .collect();
    let mut bins = FFT.make_output_vec();
    if FFT.process(&mut input, &mut bins).is_err() {
        return [0.0; 7];
    }
    let powers: Vec<f32> = bins.iter().map(|bin| bin.norm_sqr() as f32).collect();
    let bin = |hz: f32| (hz * WINDOW_S as f32 + 0.5) as usize;
    let power = |from_hz: f32, to_hz: f32| powers[bin(from_hz)..bin(to_hz)].iter().sum::<f32>();
    let total = power(BAND_EDGES_HZ[0], BAND_EDGES_HZ[5]).max(1e-9);
    let main = (bin(MAIN_HZ.0)..=bin(MAIN_HZ.1))
        .max_by(|&a, &b| powers[a].total_cmp(&powers[b]))
        .unwrap_or(0);
    let main_hz = main as f32 / WINDOW_S as f32;
    let band = |number: usize| power(BAND_EDGES_HZ[number], BAND_EDGES_HZ[number + 1]) / total;
    [
        main_hz,
        power(0.7 * main_hz, 1.4 * main_hz) / total,
        band(0),
        band(1),
        band(2),
        band(3),
        band(4),
    ]
}
