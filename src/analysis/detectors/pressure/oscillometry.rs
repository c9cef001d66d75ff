//! Blood pressure from the size of the pulses in the cuff.

use super::PERIODS_S;
use super::bell::{Bell, PulseSize};
use super::excerpt::Excerpt;
use crate::dsp::{correlation, median, smooth};

/// The fitted bell has fallen to these shares of its height at systolic and at diastolic.
const SYSTOLIC_SHARE: f32 = 0.38;
const DIASTOLIC_SHARE: f32 = 0.75;
/// Unless the pulses are seen below this share of their largest, the cuff has not passed systolic.
const SHUT_SHARE: f32 = 0.55;
/// Further below the largest pulses the cuff is slack, and its pulses follow no bell.
const FITTED_BELOW_MMHG: f32 = 35.0;
/// Half of the window that removes sensor noise and leaves the upstroke.
const NOISE_REACH_S: f64 = 0.02;
/// The envelope is smoothed with a bell curve of this deviation.
const ENVELOPE_MMHG: f32 = 4.0;
/// Smaller pulses are within the noise of a pressure sensor.
const LEAST_PULSE_MMHG: f32 = 0.15;
/// Pulses on each side that steady the size of one.
const NEIGHBOURS: usize = 2;
const LEAST_PULSES: usize = 5;
/// Two periods may repeat a little better than one, so the shortest lag that reaches this share of the best is taken.
const NEARLY_BEST_SHARE: f32 = 0.6;

#[derive(Clone, Debug)]
pub struct Oscillations {
    pub envelope: Excerpt,
    /// The pulses from systolic to diastolic.
    pub times_s: Vec<f64>,
    pub systolic_s: f64,
    pub mean_s: f64,
    pub diastolic_s: f64,
}

struct Pulse {
    time_s: f64,
    /// Its rise from the foot before it.
    size_mmhg: f32,
}

/// `ramp` is `cuff` without its pulses.
pub fn find(cuff: &Excerpt, ramp: &Excerpt) -> Result<Oscillations, String> {
    let no_pulses = || "the cuff shows no clear pulses; check its fit and the hose".to_string();
    let too_low = "the pulses are large from the start; inflate the cuff further";
    let too_high = "the pulses are still large at the end; deflate the cuff further";
    let steadied = smooth(&cuff.values, cuff.samples_in(NOISE_REACH_S));
    let wave = cuff.with(
        steadied
            .iter()
            .zip(&ramp.values)
            .map(|(value, level)| value - level)
            .collect(),
    );
    let pulses = pulses(&wave, period(&wave).ok_or_else(no_pulses)?);
    let mut sizes = typical_sizes(&pulses, ramp);
    let envelope = ramp.with(
        ramp.values
            .iter()
            .map(|&mmhg| size_at(&sizes, mmhg))
            .collect(),
    );
    let heights = &envelope.values;
    let top = (0..heights.len())
        .max_by(|&a, &b| heights[a].total_cmp(&heights[b]))
        .filter(|&top| heights[top] >= LEAST_PULSE_MMHG)
        .ok_or_else(no_pulses)?;
    if heights[..top]
        .iter()
        .all(|&height| height >= SHUT_SHARE * heights[top])
    {
        return Err(too_low.into());
    }
    let fallen = (top..heights.len())
        .find(|&position| heights[position] < DIASTOLIC_SHARE * heights[top])
        .ok_or(too_high)?;

    sizes.retain(|size| size.cuff_mmhg > ramp.values[top] - FITTED_BELOW_MMHG);
    let bell = Bell::fit(&sizes, ramp.values[top]).ok_or_else(no_pulses)?;
    // The lower flank is less of a bell than the upper, so the envelope itself has an equal say.
    let diastolic_mmhg = bell.below(DIASTOLIC_SHARE).midpoint(ramp.values[fallen]);
    let passing_s = |mmhg: f32| {
        ramp.values
            .iter()
            .position(|&level| level < mmhg)
            .map(|position| ramp.time_s(position))
    };
    let systolic_s = passing_s(bell.above(SYSTOLIC_SHARE))
        .filter(|&time_s| time_s > ramp.start_s)
        .ok_or(too_low)?;
    let (mean_s, diastolic_s) = passing_s(bell.centre_mmhg)
        .zip(passing_s(diastolic_mmhg))
        .ok_or(too_high)?;
    let times_s: Vec<f64> = pulses
        .iter()
        .map(|pulse| pulse.time_s)
        .filter(|time_s| (systolic_s..=diastolic_s).contains(time_s))
        .collect();
    if times_s.len() < LEAST_PULSES || mean_s >= diastolic_s {
        return Err(format!(
            "fewer than {LEAST_PULSES} pulses are clear; deflate more slowly, and keep the arm still"
        ));
    }
    Ok(Oscillations {
        envelope,
        times_s,
        systolic_s,
        mean_s,
        diastolic_s,
    })
}

/// The pressure at each pulse, and the median size of it and its neighbours, which a jolt does not move.
fn typical_sizes(pulses: &[Pulse], ramp: &Excerpt) -> Vec<PulseSize> {
    let typical = |position: usize| {
        let near = &pulses
            [position.saturating_sub(NEIGHBOURS)..(position + NEIGHBOURS + 1).min(pulses.len())];
        PulseSize {
            cuff_mmhg: ramp.at(pulses[position].time_s),
            size_mmhg: median(near.iter().map(|pulse| pulse.size_mmhg)).unwrap_or(0.0),
        }
    };
    (0..pulses.len()).map(typical).collect()
}

/// The smoothed envelope at one pressure.
fn size_at(sizes: &[PulseSize], mmhg: f32) -> f32 {
    let mut weights = f32::MIN_POSITIVE;
    let mut sum = 0.0;
    for pulse in sizes {
        let weight = (-0.5 * ((pulse.cuff_mmhg - mmhg) / ENVELOPE_MMHG).powi(2)).exp();
        weights += weight;
        sum += weight * pulse.size_mmhg;
    }
    sum / weights
}

/// The shortest lag, in samples, at which the wave repeats nearly as well as at any.
fn period(wave: &Excerpt) -> Option<usize> {
    // Only the sign, so that one jolt cannot outweigh the pulses.
    let signs: Vec<f32> = wave.values.iter().map(|value| value.signum()).collect();
    let correlation = |lag: usize| {
        correlation(signs.iter().copied().zip(signs.iter().copied().skip(lag))).unwrap_or(0.0)
    };
    let (shortest_s, longest_s) = PERIODS_S;
    let first_lag = wave.samples_in(shortest_s) - 1;
    let matches: Vec<f32> = (first_lag..=wave.samples_in(longest_s))
        .map(correlation)
        .collect();
    let is_peak = |&at: &usize| matches[at] >= matches[at - 1] && matches[at] > matches[at + 1];
    let mut peaks = (1..matches.len().saturating_sub(1)).filter(is_peak);
    let best = peaks.clone().map(|at| matches[at]).fold(0.0, f32::max);
    let shortest = peaks.find(|&at| matches[at] > NEARLY_BEST_SHARE * best)?;
    Some(first_lag + shortest)
}

fn pulses(wave: &Excerpt, period: usize) -> Vec<Pulse> {
    let values = &wave.values;
    let reach = (period * 3 / 5).max(1);
    let pulse_at = |position: usize| {
        let before = &values[position - reach..position];
        let after = &values[position + 1..=position + reach];
        let is_peak = before.iter().all(|&other| other < values[position])
            && after.iter().all(|&other| other <= values[position]);
        let foot = || before.iter().copied().fold(f32::MAX, f32::min);
        is_peak.then(|| Pulse {
            time_s: wave.time_s(position),
            size_mmhg: values[position] - foot(),
        })
    };
    (reach..values.len().saturating_sub(reach))
        .filter_map(pulse_at)
        .collect()
}
