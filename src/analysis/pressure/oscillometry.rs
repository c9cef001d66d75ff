//! Blood pressure from the size of the pulses in the cuff.

use super::PERIODS_S;
use super::take::Take;
use crate::dsp::{correlation, median, smooth};

/// The pulses have fallen to these shares of their largest at systolic and at diastolic.
const SYSTOLIC_SHARE: f32 = 0.55;
const DIASTOLIC_SHARE: f32 = 0.75;
/// Half of the window that removes sensor noise and leaves the upstroke.
const NOISE_REACH_S: f64 = 0.02;
/// The envelope is smoothed with a bell curve of this deviation.
const ENVELOPE_MMHG: f32 = 4.0;
/// Smaller pulses are within the noise of a pressure sensor.
const LEAST_PULSE_MMHG: f32 = 0.15;
const LEAST_PULSES: usize = 5;

#[derive(Clone, Debug)]
pub struct Pulses {
    pub envelope: Take,
    /// The pulses from systolic to diastolic.
    pub times_s: Vec<f64>,
    pub systolic_s: f64,
    pub mean_s: f64,
    pub diastolic_s: f64,
}

/// `ramp` is `cuff` without its pulses.
pub fn find(cuff: &Take, ramp: &Take) -> Result<Pulses, String> {
    let no_pulses = || "the cuff shows no clear pulses; check its fit and the hose".to_string();
    let steadied = smooth(&cuff.values, cuff.samples_in(NOISE_REACH_S));
    let wave = cuff.with(steadied.iter().zip(&ramp.values).map(|(value, level)| value - level).collect());
    let pulses = pulses(&wave, period(&wave).ok_or_else(no_pulses)?);
    let typical = |position: usize| {
        median(pulses[position.saturating_sub(2)..(position + 3).min(pulses.len())].iter().map(|pulse| pulse.1))
            .unwrap_or(0.0)
    };
    let sizes: Vec<(f32, f32)> =
        (0..pulses.len()).map(|position| (ramp.at(pulses[position].0), typical(position))).collect();
    let size_at = |&mmhg: &f32| {
        let weighted =
            sizes.iter().map(|&(at_mmhg, size)| ((-0.5 * ((at_mmhg - mmhg) / ENVELOPE_MMHG).powi(2)).exp(), size));
        let (weights, sum) = weighted
            .fold((f32::MIN_POSITIVE, 0.0), |(weights, sum), (weight, size)| (weights + weight, sum + weight * size));
        sum / weights
    };
    let envelope = ramp.with(ramp.values.iter().map(size_at).collect());
    let heights = &envelope.values;
    let top = (0..heights.len())
        .max_by(|&a, &b| heights[a].total_cmp(&heights[b]))
        .filter(|&top| heights[top] >= LEAST_PULSE_MMHG)
        .ok_or_else(no_pulses)?;
    let systolic = (0..top).rev().find(|&position| heights[position] < SYSTOLIC_SHARE * heights[top]);
    let diastolic = (top..heights.len()).find(|&position| heights[position] < DIASTOLIC_SHARE * heights[top]);
    let systolic_s = envelope.time_s(systolic.ok_or("the pulses are large from the start; inflate the cuff further")?);
    let diastolic_s =
        envelope.time_s(diastolic.ok_or("the pulses are still large at the end; deflate the cuff further")?);
    let times_s: Vec<f64> =
        pulses.iter().map(|pulse| pulse.0).filter(|time_s| (systolic_s..=diastolic_s).contains(time_s)).collect();
    if times_s.len() < LEAST_PULSES {
        return Err(format!("fewer than {LEAST_PULSES} pulses are clear; deflate more slowly, and keep the arm still"));
    }
    Ok(Pulses { mean_s: envelope.time_s(top), envelope, times_s, systolic_s, diastolic_s })
}

/// The shortest lag, in samples, at which the wave repeats nearly as well as at any.
fn period(wave: &Take) -> Option<usize> {
    // Only the sign, so that one jolt cannot outweigh the pulses.
    let signs: Vec<f32> = wave.values.iter().map(|value| value.signum()).collect();
    let likeness = |lag: usize| correlation(signs.iter().copied().zip(signs.iter().copied().skip(lag))).unwrap_or(0.0);
    let lags: Vec<(usize, f32)> =
        (wave.samples_in(PERIODS_S.0) - 1..=wave.samples_in(PERIODS_S.1)).map(|lag| (lag, likeness(lag))).collect();
    let peaks =
        lags.windows(3).filter(|three| three[1].1 >= three[0].1 && three[1].1 > three[2].1).map(|three| three[1]);
    let best = peaks.clone().map(|peak| peak.1).fold(0.0, f32::max);
    peaks.into_iter().find(|peak| peak.1 > 0.6 * best).map(|peak| peak.0)
}

/// The time and size of each pulse: its rise from the foot before it.
fn pulses(wave: &Take, period: usize) -> Vec<(f64, f32)> {
    let (values, reach) = (&wave.values, (period * 3 / 5).max(1));
    let pulse_at = |position: usize| {
        let (before, after) = (&values[position - reach..position], &values[position + 1..=position + reach]);
        let is_peak = before.iter().all(|&other| other < values[position])
            && after.iter().all(|&other| other <= values[position]);
        is_peak.then(|| (wave.time_s(position), values[position] - before.iter().copied().fold(f32::MAX, f32::min)))
    };
    (reach..values.len().saturating_sub(reach)).filter_map(pulse_at).collect()
}
