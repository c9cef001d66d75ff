//! Finds how far one file's clock is off, from signals that rise and fall together.

use super::error::{InputError, Result};
use super::reader::Reader;
use super::routing::Routes;
use super::timeline::Timeline;
use crate::dsp::{parabola_peak, sliding_correlation, smooth};
use crate::signal::{Kind, Packet};

/// Pairs that follow the same thing in the body.
const COMPARABLE: [(Kind, Kind); 2] = [(Kind::Spo2, Kind::Rso2), (Kind::Rso2, Kind::Spo2)];
const SHIFT_STEP_S: f64 = 2.0;
/// Two months.
const MOST_STEPS: usize = 2_600_000;
/// Slower changes than this are drift, which would match anywhere.
const DRIFT_REACH_S: f64 = 300.0;
/// The signals must overlap for this long, and for this share of the shorter one.
const LEAST_OVERLAP_S: f64 = 600.0;
const LEAST_OVERLAP_SHARE: f64 = 0.5;
const LEAST_SHIFT_CORRELATION: f32 = 0.5;
/// No match further away than this may come within this much of the best.
const SAME_MATCH_S: f64 = 120.0;
const LEAST_LEAD: f32 = 0.07;

/// A signal at [`SHIFT_STEP_S`], with NaN for no reading, and the time of its first value.
type Series = (f64, Vec<f32>);

/// The seconds to add to the clock of the parts in `moved`, and the correlation there.
pub fn find(
    timeline: &Timeline,
    routes: &Routes,
    moved: &[usize],
    kind: Kind,
) -> Result<(f64, f64)> {
    let path = &timeline.parts[moved[0]].path;
    let decline = |cause: String| {
        InputError::new(
            path,
            format!("--shift {}=auto declines: {cause}", kind.key()),
            format!(
                "Give the offset yourself, as in --shift {}=-5:00:00",
                kind.key()
            ),
        )
    };
    let others: Vec<usize> = (0..timeline.parts.len())
        .filter(|index| !moved.contains(index))
        .collect();
    let holds = |parts: &[usize], kind: Kind| {
        parts
            .iter()
            .flat_map(|&index| &timeline.parts[index].positions)
            .copied()
            .find(|&position| routes[position].is_some_and(|route| route.0 == kind))
    };
    let pair = COMPARABLE.into_iter().find_map(|(own, other)| {
        Some(((holds(moved, own)?, own), (holds(&others, other)?, other)))
    });
    let (own, other) =
        pair.ok_or_else(|| decline("it needs SpO2 in one file and rSO2 in another".into()))?;
    let own = series(timeline, own)?;
    let other = series(timeline, other)?;

    let valid = |series: &Series| series.1.iter().filter(|value| !value.is_nan()).count() as f64;
    let least_overlap =
        (LEAST_OVERLAP_S / SHIFT_STEP_S).max(LEAST_OVERLAP_SHARE * valid(&own).min(valid(&other)));
    let scores = sliding_correlation(&other.1, &own.1, least_overlap);
    let best_of = |is_allowed: &dyn Fn(usize) -> bool| {
        (0..scores.len())
            .filter(|&lag| !scores[lag].is_nan() && is_allowed(lag))
            .max_by(|&a, &b| scores[a].total_cmp(&scores[b]))
    };
    let best = best_of(&|_| true).ok_or_else(|| {
        decline(format!(
            "the signals cannot overlap for {} minutes, or one is flat",
            (least_overlap * SHIFT_STEP_S / 60.0).round()
        ))
    })?;
    let rival = best_of(&|lag| lag.abs_diff(best) as f64 * SHIFT_STEP_S > SAME_MATCH_S)
        .map_or(0.0, |lag| scores[lag]);
    if scores[best] < LEAST_SHIFT_CORRELATION || scores[best] - rival < LEAST_LEAD {
        return Err(decline(format!(
            "the signals do not agree at any one offset (correlation {:.2}, and {rival:.2} elsewhere)",
            scores[best]
        )));
    }
    let beside = |lag: Option<usize>| {
        lag.and_then(|lag| scores.get(lag))
            .copied()
            .filter(|score| !score.is_nan())
            .unwrap_or(scores[best])
    };
    let lag = best as f64 - (own.1.len() - 1) as f64
        + f64::from(parabola_peak(
            beside(best.checked_sub(1)),
            scores[best],
            beside(Some(best + 1)),
        ));
    Ok((
        (other.0 + lag * SHIFT_STEP_S - own.0).round(),
        f64::from(scores[best]),
    ))
}

fn series(timeline: &Timeline, (position, kind): (usize, Kind)) -> Result<Series> {
    let mut reader = timeline.clone();
    let mut packets = Vec::new();
    let mut has_more = true;
    reader.select(
        &(0..timeline.header.signals.len())
            .map(|other| other == position)
            .collect::<Vec<_>>(),
    );
    let mut start_s = None;
    let mut values = Vec::new();
    while has_more {
        has_more = reader.read(&mut packets)?.is_some();
        for block in packets.drain(..).filter_map(|packet| {
            if let Packet::Samples(signal, block) = packet {
                (signal == position).then_some(block)
            } else {
                None
            }
        }) {
            for (time_s, value) in block.timed().filter(|sample| kind.is_plausible(sample.1)) {
                // A sample stands for half a step on each side of it.
                let step_at = |time_s: f64, start_s: f64| {
                    (((time_s - start_s) / SHIFT_STEP_S).ceil() as usize).min(MOST_STEPS)
                };
                let start_s = *start_s.get_or_insert(time_s);
                let reach_s = block.step_s().clamp(SHIFT_STEP_S, 60.0) / 2.0;
                values.resize(
                    values.len().max(step_at(time_s - reach_s, start_s)),
                    f32::NAN,
                );
                values.resize(values.len().max(step_at(time_s + reach_s, start_s)), value);
            }
        }
    }
    Ok((start_s.unwrap_or(0.0), without_drift(&values)))
}

fn without_drift(values: &[f32]) -> Vec<f32> {
    let reach = (DRIFT_REACH_S / SHIFT_STEP_S) as usize;
    let local = |part: fn(f32) -> f32| {
        smooth(
            &values
                .iter()
                .map(|&value| if value.is_nan() { 0.0 } else { part(value) })
                .collect::<Vec<_>>(),
            reach,
        )
    };
    let sums = local(|value| value);
    let weights = local(|_| 1.0);
    values
        .iter()
        .zip(sums)
        .zip(weights)
        .map(|((value, sum), weight)| value - sum / weight)
        .collect()
}
