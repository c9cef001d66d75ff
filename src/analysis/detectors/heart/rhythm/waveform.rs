//! Measures of a few seconds of ECG that need no beats.
//!
//! They are the usual ones for fibrillation: the leakage of Kuo and Dillman, the threshold-crossing
//! count of Arafat et al., the spectrum's concentration after Barro et al., and kurtosis. Here all
//! are taken over 2 s and 4 s, where the papers use up to 8 s, and trees weigh them.

use std::ops::Range;
use std::sync::{Arc, LazyLock};

use realfft::num_complex::Complex;
use realfft::{RealFftPlanner, RealToComplex};
use wide::f32x8;

use super::resample::{POINTS, resample};
use crate::analysis::detectors::heart::front_end::FrontEnd;
use crate::analysis::detectors::model_file::named_features;
use crate::dsp::{dot, extent, smooth, sum};

pub const WINDOW_S: f64 = 4.0;
/// A short run fits this window.
pub const SHORT_WINDOW_S: f64 = 2.0;
const WAVEFORM_RATE_HZ: f64 = POINTS as f64 / WINDOW_S;
/// The baseline is the mean over this long each way.
const BASELINE_REACH_S: f64 = 0.3;
/// The main frequency is sought in this range, and its period within the lags that go with it.
const MAIN_HZ: Range<f32> = 1.5..9.0;
const SHORTEST_LAG: usize = (WAVEFORM_RATE_HZ as f32 / MAIN_HZ.end) as usize;
const LAGS: usize = (WAVEFORM_RATE_HZ as f32 / MAIN_HZ.start) as usize + 1 - SHORTEST_LAG;
/// Power within these multiples of the main frequency counts as near it.
const NEAR_MAIN: Range<f32> = 0.7..1.4;
/// A point beyond this share of the peak has crossed the threshold of Arafat et al.
const BUSY_SHARE: f32 = 0.2;
/// Keeps the divisors of a flat line above zero.
const TINY: f32 = 1e-9;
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

pub struct Windows {
    pub short: WindowMeasures,
    pub long: WindowMeasures,
}

static FFT: LazyLock<Arc<dyn RealToComplex<f32>>> =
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
        let seen = last_seen(front)?;
        let mut points = resample(&seen)?;
        let baseline = baseline(&points);
        let wander = swing(&baseline)?;
        for (point, level) in points.iter_mut().zip(baseline) {
            *point -= level;
        }
        let stuck = count(seen.iter().zip(&seen[1..]).map(|(a, b)| a == b));
        Some(Self {
            points,
            wander,
            hiss: hiss(&seen),
            stuck_share: stuck as f32 / seen.len() as f32,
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
            .filter_map(swing);
        swings.fold(f32::MAX, f32::min)
    }

    /// None of them depends on the gain.
    pub fn measures(&self) -> Windows {
        // The short window is the end of the long one, so its products are summed only once.
        let short_start = POINTS - self.last(SHORT_WINDOW_S).len();
        let short = LaggedProducts::NONE.with(&self.points, short_start..POINTS);
        let long = short.with(&self.points, 0..short_start);
        Windows {
            short: self.measures_of(SHORT_WINDOW_S, short),
            long: self.measures_of(WINDOW_S, long),
        }
    }

    fn measures_of(&self, duration_s: f64, products: LaggedProducts) -> WindowMeasures {
        let size = self.size(duration_s);
        let scale = 1.0 / size.max(f32::MIN_POSITIVE);
        let points: Vec<f32> = self
            .last(duration_s)
            .iter()
            .map(|point| point * scale)
            .collect();
        let length = points.len() as f32;
        let sizes = Sizes::of(&points, &points, |point, _| point);
        let slopes = Sizes::of(&points, &points[1..], |before, after| after - before);
        let fourth_powers = Sizes::of(&points, &points, |a, b| (a * b) * (a * b));

        let busy_size = BUSY_SHARE * sizes.largest;
        let busy = count(points.iter().map(|point| point.abs() > busy_size));
        let size_sum = sizes.sum.max(TINY);
        let slope_sum = slopes.sum.max(TINY);
        let repetition = products.repetition(length * size * size);
        let spectrum = Spectrum::of(&points);
        let main_hz = spectrum.main_hz();
        let band = |number: usize| spectrum.share(BAND_EDGES_HZ[number], BAND_EDGES_HZ[number + 1]);
        WindowMeasures {
            kurtosis: fourth_powers.sum / length,
            busy_share: busy as f32 / length,
            evenness: slope_sum / length / slopes.largest.max(TINY),
            leakage: leakage(&points, size_sum, slope_sum),
            slope_over_size: slope_sum / size_sum,
            repetition: repetition.correlation,
            period_s: repetition.period_s,
            main_hz,
            concentration: spectrum.share(NEAR_MAIN.start * main_hz, NEAR_MAIN.end * main_hz),
            slow_share: band(0),
            low_share: band(1),
            middle_share: band(2),
            high_share: band(3),
            top_share: band(4),
        }
    }
}

/// The last [`WINDOW_S`] of working samples, holes aside, less the first of them.
fn last_seen(front: &FrontEnd) -> Option<Vec<f32>> {
    let wanted = (WINDOW_S / front.step_s) as usize;
    let mut seen = front.wave.latest(wanted);
    if sum(&seen).is_nan() {
        let values = front.wave.span(0, usize::MAX).rev();
        seen = values
            .filter(|value| !value.is_nan())
            .take(wanted)
            .collect();
        seen.reverse();
    }
    if seen.len() < wanted {
        return None;
    }
    let offset = *seen.first()?;
    for value in &mut seen {
        *value -= offset;
    }
    Some(seen)
}

fn baseline(points: &[f32]) -> Vec<f32> {
    let reach = (BASELINE_REACH_S * WAVEFORM_RATE_HZ) as usize;
    let mut baseline = smooth(points, reach);
    // Near the ends the mean narrows to the sample itself, which would flatten the newest wave.
    let first = baseline[reach];
    let last = baseline[POINTS - 1 - reach];
    baseline[..reach].fill(first);
    baseline[POINTS - reach..].fill(last);
    baseline
}

fn swing(values: &[f32]) -> Option<f32> {
    let (low, high) = extent(values)?;
    Some(high - low)
}

/// The median second difference.
fn hiss(seen: &[f32]) -> f32 {
    // The bits of positive numbers order as they do, and are quicker to compare.
    let bend = |three: &[f32]| (2.0 * three[1] - three[0] - three[2]).abs().to_bits();
    let mut bends: Vec<u32> = seen.windows(3).map(bend).collect();
    let (_, median, _) = bends.select_nth_unstable(seen.len() / 2 - 1);
    f32::from_bits(*median)
}

/// How many hold. In 32 bits, twice as many are counted at once as by `Iterator::count`.
fn count(tests: impl Iterator<Item = bool>) -> u32 {
    tests.map(u32::from).sum()
}

/// The sum and the largest of some absolute values.
struct Sizes {
    sum: f32,
    largest: f32,
}

impl Sizes {
    /// Of what `combine` makes of each pair. It must make zero of two zeros, which fill the last vector.
    #[inline(always)]
    fn of(firsts: &[f32], seconds: &[f32], combine: impl Fn(f32x8, f32x8) -> f32x8) -> Self {
        let length = firsts.len().min(seconds.len());
        let (first_lanes, first_rest) = firsts[..length].as_chunks::<8>();
        let (second_lanes, second_rest) = seconds[..length].as_chunks::<8>();
        let filled = |rest: &[f32]| {
            f32x8::from_array(std::array::from_fn(|lane| {
                rest.get(lane).copied().unwrap_or(0.0)
            }))
        };
        let mut sum = combine(filled(first_rest), filled(second_rest)).abs();
        let mut largest = sum;
        for (&first, &second) in first_lanes.iter().zip(second_lanes) {
            let size = combine(first.into(), second.into()).abs();
            sum += size;
            largest = largest.fast_max(size);
        }
        Self {
            sum: sum.reduce_add(),
            largest: largest.reduce_max(),
        }
    }
}

/// What is left when the wave is added to itself half a period later. A sine leaves nothing.
fn leakage(points: &[f32], size_sum: f32, slope_sum: f32) -> f32 {
    let half_period = (std::f32::consts::PI * size_sum / slope_sum + 0.5) as usize;
    let later = &points[half_period.clamp(1, points.len() / 2)..];
    Sizes::of(points, later, |now, later| now + later).sum / (2.0 * size_sum)
}

/// For each lag, the sum of each point times the point that much later.
#[derive(Clone, Copy)]
struct LaggedProducts([f32; LAGS]);

/// The best match of a wave with itself one cycle later.
#[derive(Default)]
struct Repetition {
    correlation: f32,
    period_s: f32,
}

impl LaggedProducts {
    const NONE: Self = Self([0.0; LAGS]);

    /// Adds those of the points at `places`.
    fn with(self, points: &[f32], places: Range<usize>) -> Self {
        let mut padded = [0.0; POINTS + LAGS];
        padded[..points.len() - SHORTEST_LAG].copy_from_slice(&points[SHORTEST_LAG..]);
        let laters = padded[places.start..].array_windows::<LAGS>();
        // All lags advance together, which the processor does several at a time.
        let mut products = self.0;
        for (point, later) in points[places].iter().zip(laters) {
            for lag in 0..LAGS {
                products[lag] += point * later[lag];
            }
        }
        Self(products)
    }

    /// `energy` is the sum of the squares of the same points.
    fn repetition(self, energy: f32) -> Repetition {
        let best = (SHORTEST_LAG..)
            .zip(self.0)
            .max_by(|(_, a), (_, b)| a.total_cmp(b));
        best.map_or_else(Repetition::default, |(lag, product)| Repetition {
            correlation: product / energy.max(f32::MIN_POSITIVE),
            period_s: lag as f32 / WAVEFORM_RATE_HZ as f32,
        })
    }
}

struct Spectrum {
    powers: Vec<f32>,
    /// The power between the outermost of [`BAND_EDGES_HZ`].
    total: f32,
}

impl Spectrum {
    fn of(points: &[f32]) -> Self {
        let mut input = [0.0; POINTS];
        input[..points.len()].copy_from_slice(points);
        // The first and the last quarter fade in and out.
        let quarter = points.len() / 4;
        let slope = 1.0 / quarter as f32;
        for place in 0..quarter {
            let taper = (place as f32 + 0.5) * slope;
            input[place] *= taper;
            input[points.len() - 1 - place] *= taper;
        }
        let mut bins = [Complex::ZERO; POINTS / 2 + 1];
        let mut scratch = [Complex::ZERO; POINTS];
        // It fails only for buffers of the wrong length, and then the bins stay empty.
        let _ = FFT.process_with_scratch(&mut input, &mut bins, &mut scratch);
        let powers: Vec<f32> = bins.iter().map(|bin| bin.norm_sqr()).collect();
        let total = sum(&powers[bin(BAND_EDGES_HZ[0])..bin(BAND_EDGES_HZ[5])]).max(TINY);
        Self { powers, total }
    }

    fn main_hz(&self) -> f32 {
        let bins = bin(MAIN_HZ.start)..=bin(MAIN_HZ.end);
        let main = bins.max_by_key(|&bin| self.powers[bin].to_bits());
        main.unwrap_or(0) as f32 / WINDOW_S as f32
    }

    fn share(&self, from_hz: f32, to_hz: f32) -> f32 {
        sum(&self.powers[bin(from_hz)..bin(to_hz)]) / self.total
    }
}

fn bin(hz: f32) -> usize {
    (hz * WINDOW_S as f32 + 0.5) as usize
}
