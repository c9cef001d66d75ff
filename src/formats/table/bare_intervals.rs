//! Tells a bare list of beat intervals from a bare list of samples.

use super::layout::Layout;
use crate::dsp::{correlation, median};
use crate::signal::names;

/// Fewer numbers could be anything.
const FEWEST_INTERVALS: usize = 20;
/// A resting heart. An ECG in counts lies below this with 10 bits, and above it with 12.
const USUAL_INTERVALS_MS: std::ops::Range<f32> = 550.0..1400.0;
/// From one beat to the next, an interval changes by at least this share.
const LEAST_CHANGE_SHARE: f32 = 0.005;
/// A wave keeps its direction from sample to sample, and a heart's rhythm does so far less.
const SMOOTH_CORRELATION: f32 = 0.5;

pub fn is_list(layout: &Layout) -> bool {
    let [heading] = &layout.headings[..] else {
        return false;
    };
    let name = names::words(&heading.name).concat();
    ["", "rr", "nn", "interval", "intervals"].contains(&name.as_str())
        && looks_like_intervals(&Vec::from_iter(
            layout.numbers(0).into_iter().map(|number| number as f32),
        ))
}

fn looks_like_intervals(numbers: &[f32]) -> bool {
    let changes = Vec::from_iter(numbers.windows(2).map(|pair| pair[1] - pair[0]));
    let Some((usual, usual_change)) =
        median(numbers.iter().copied()).zip(median(changes.iter().map(|change| change.abs())))
    else {
        return false;
    };
    let smoothness = correlation(changes.iter().copied().zip(changes.iter().copied().skip(1)));
    numbers.len() >= FEWEST_INTERVALS
        && (USUAL_INTERVALS_MS.contains(&usual) || USUAL_INTERVALS_MS.contains(&(1e3 * usual)))
        && usual_change >= LEAST_CHANGE_SHARE * usual
        && smoothness.is_some_and(|smoothness| smoothness < SMOOTH_CORRELATION)
}
