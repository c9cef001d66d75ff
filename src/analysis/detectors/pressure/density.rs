//! The `density` method: the sounds lie where peaks that resemble each other crowd together.

use super::excerpt::Excerpt;
use super::korotkoff::Sounds;
use crate::analysis::vocabulary::DensitySettings;
use crate::dsp::{median, percussive_part, quantile, range};

/// The method gives its sizes in samples of sound at this rate.
const NOMINAL_RATE_HZ: f64 = 8000.0;
/// The separation's frame, in such samples, and its median's length in frames and in bins.
const SEPARATION_FRAME: f64 = 2048.0;
const KERNEL: usize = 31;
/// The resolution of the density curve.
const CURVE_STEP_S: f64 = 0.01;

struct Peak {
    time_s: f64,
    height: f32,
}

pub fn find(sound: &Excerpt, settings: &DensitySettings) -> Result<Sounds, String> {
    let peaks = peaks(&banded_envelope(sound, settings), settings.peak_distance_s);
    if peaks.len() < 3 {
        return Err("the density method finds fewer than 3 peaks".into());
    }
    let weights = weights(&peaks, settings);
    let time_s = |position: usize| sound.start_s + position as f64 * CURVE_STEP_S;
    let density_at = |position| {
        peaks
            .iter()
            .zip(&weights)
            .filter(|(peak, _)| (peak.time_s - time_s(position)).abs() <= settings.box_s / 2.0)
            .map(|(_, weight)| weight)
            .sum()
    };
    let curve = scaled(
        (0..((sound.end_s() - sound.start_s) / CURVE_STEP_S) as usize)
            .map(density_at)
            .collect(),
    );
    let is_dense = |&density: &f32| density >= settings.threshold;
    let (first, last) = curve
        .iter()
        .position(is_dense)
        .zip(curve.iter().rposition(is_dense))
        .ok_or("the density curve is flat")?;
    let ends_s = [time_s(first), time_s(last)];
    Ok(Sounds {
        times_s: peaks
            .iter()
            .map(|peak| peak.time_s)
            .filter(|time_s| (ends_s[0]..=ends_s[1]).contains(time_s))
            .collect(),
        ends_s,
        is_steady: true,
    })
}

/// Steps 1 to 3: the percussive envelope, thinned, steadied and cut to a band of percentiles.
fn banded_envelope(sound: &Excerpt, settings: &DensitySettings) -> Excerpt {
    let percussive = percussive_part(
        &sound.values,
        sound.samples_in(SEPARATION_FRAME / NOMINAL_RATE_HZ),
        KERNEL,
    );
    let nominal_step_s = f64::from(settings.keep_every) / NOMINAL_RATE_HZ;
    let every = sound.samples_in(nominal_step_s).max(1);
    let thinned = Excerpt {
        start_s: sound.start_s,
        step_s: sound.step_s * every as f64,
        values: percussive
            .iter()
            .step_by(every)
            .map(|value| value.abs())
            .collect(),
    };
    let reach = thinned.samples_in(f64::from(settings.median_length / 2) * nominal_step_s);
    let count = thinned.values.len();
    let steady: Vec<f32> = (0..count)
        .filter_map(|middle| {
            median(
                thinned.values[middle.saturating_sub(reach)..(middle + reach + 1).min(count)]
                    .iter()
                    .copied(),
            )
        })
        .collect();
    let [low, high] = [settings.low_percentile, settings.high_percentile]
        .map(|percent| quantile(steady.iter().copied(), percent / 100.0).unwrap_or(0.0));
    thinned.with(
        steady
            .into_iter()
            .map(|value| {
                if (low..=high).contains(&value) {
                    value
                } else {
                    0.0
                }
            })
            .collect(),
    )
}

/// Step 4: the time and height of each peak, the higher one winning where two are close.
fn peaks(envelope: &Excerpt, distance_s: f64) -> Vec<Peak> {
    let tops = envelope
        .values
        .windows(3)
        .enumerate()
        .filter(|(_, three)| three[1] > three[0] && three[1] >= three[2]);
    let mut tops: Vec<Peak> = tops
        .map(|(position, three)| Peak {
            time_s: envelope.time_s(position + 1),
            height: three[1],
        })
        .collect();
    tops.sort_by(|a, b| b.height.total_cmp(&a.height));
    let mut kept: Vec<Peak> = Vec::new();
    for top in tops {
        if kept
            .iter()
            .all(|other| (other.time_s - top.time_s).abs() >= distance_s)
        {
            kept.push(top);
        }
    }
    kept.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    kept
}

/// Step 5: a peak weighs more the closer it is to the median in each of four ways.
fn weights(peaks: &[Peak], settings: &DensitySettings) -> Vec<f32> {
    let times: Vec<f32> = peaks
        .iter()
        .map(|peak| (peak.time_s - peaks[0].time_s) as f32)
        .collect();
    let heights: Vec<f32> = peaks.iter().map(|peak| peak.height).collect();
    let deviations = |values: &[f32]| {
        let usual = median(values.iter().copied()).unwrap_or(0.0);
        values
            .iter()
            .map(|value| (value - usual).abs())
            .collect::<Vec<f32>>()
    };
    let to_neighbours = |values: &[f32]| {
        let steps = deviations(
            &values
                .windows(2)
                .map(|pair| (pair[1] - pair[0]).abs())
                .collect::<Vec<f32>>(),
        );
        (0..values.len())
            .map(|position| {
                f32::midpoint(
                    steps[position.saturating_sub(1)],
                    steps[position.min(steps.len() - 1)],
                )
            })
            .collect()
    };
    let parts = [
        (settings.gap_weight, scaled(to_neighbours(&times))),
        (settings.step_weight, scaled(to_neighbours(&heights))),
        (settings.time_weight, scaled(deviations(&times))),
        (settings.height_weight, scaled(deviations(&heights))),
    ];
    scaled(
        (0..peaks.len())
            .map(|position| {
                parts
                    .iter()
                    .map(|(k, deviations)| k / (deviations[position] + settings.deviation_floor))
                    .sum()
            })
            .collect(),
    )
}

fn scaled(values: Vec<f32>) -> Vec<f32> {
    let (low, high) = range(values.iter().copied()).unwrap_or_default();
    values
        .into_iter()
        .map(|value| (value - low) / (high - low).max(f32::MIN_POSITIVE))
        .collect()
}
