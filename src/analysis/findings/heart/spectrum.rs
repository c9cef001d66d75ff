//! The power of the normal intervals in the bands of the 1996 Task Force, as the mean over segments of 5 minutes.

use std::ops::Range;

use serde::Serialize;

use super::variability::NormalInterval;
use crate::dsp::{Spline, Welch};

const VERY_LOW_HZ: Range<f64> = 0.003..0.04;
const LOW_HZ: Range<f64> = 0.04..0.15;
const HIGH_HZ: Range<f64> = 0.15..0.4;
/// The intervals are read from a spline at this rate.
const RESAMPLED_HZ: f64 = 4.0;
const SEGMENT_S: f64 = 300.0;
/// A shorter recording is one segment. The low band needs the first length, and the very low band the second.
const LEAST_LOW_S: f64 = 120.0;
const LEAST_VERY_LOW_S: f64 = 280.0;
/// A segment counts if normal intervals cover this share of it, and leave no longer gap than this.
const LEAST_COVERED_SHARE: f64 = 0.8;
const LONGEST_GAP_S: f64 = 6.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spectrum {
    pub vlf_ms2: Option<f64>,
    pub lf_ms2: f64,
    pub hf_ms2: f64,
    pub lf_hf: Option<f64>,
    /// How many segments it is the mean of. Each overlaps the next by half.
    pub segments: usize,
}

impl Spectrum {
    /// `None` if no segment has enough normal intervals.
    pub(super) fn of(intervals: impl Iterator<Item = NormalInterval>) -> Option<Self> {
        let (times_s, lengths_ms): (Vec<f64>, Vec<f64>) =
            intervals.map(|own| (own.end_s, own.length_ms)).unzip();
        let first_s = *times_s.first()?;
        let last_s = *times_s.last()?;
        let segment_s = (last_s - first_s).floor().min(SEGMENT_S);
        if segment_s < LEAST_LOW_S {
            return None;
        }
        let samples = (segment_s * RESAMPLED_HZ) as usize;
        let mut welch = Welch::new(samples);
        let mut segments = 0;
        let mut start_s = first_s;
        while start_s + segment_s <= last_s {
            let first = times_s.partition_point(|&time_s| time_s <= start_s) - 1;
            let last = times_s.partition_point(|&time_s| time_s < start_s + segment_s);
            let own_times_s = &times_s[first..=last];
            let own_lengths_ms = &lengths_ms[first..=last];
            if is_whole(own_times_s, own_lengths_ms) {
                let grid_s = (0..samples).map(|sample| start_s + sample as f64 / RESAMPLED_HZ);
                let spline = Spline::through(own_times_s, own_lengths_ms)?;
                welch.add(spline.at(grid_s).collect());
                segments += 1;
            }
            // A gap may be years long.
            start_s = (start_s + segment_s / 2.0).max(times_s[first + 1]);
        }
        let power = |hz: Range<f64>| welch.power(hz.start / RESAMPLED_HZ..hz.end / RESAMPLED_HZ);
        let lf_ms2 = power(LOW_HZ)?;
        let hf_ms2 = power(HIGH_HZ)?;
        Some(Self {
            vlf_ms2: power(VERY_LOW_HZ).filter(|_| segment_s >= LEAST_VERY_LOW_S),
            lf_ms2,
            hf_ms2,
            lf_hf: (hf_ms2 > 0.0).then(|| lf_ms2 / hf_ms2),
            segments,
        })
    }
}

fn is_whole(times_s: &[f64], lengths_ms: &[f64]) -> bool {
    let covered_s = lengths_ms[1..].iter().sum::<f64>() / 1000.0;
    let mut gaps_s = times_s.array_windows().map(|[one, next]| next - one);
    covered_s >= LEAST_COVERED_SHARE * gaps_s.clone().sum::<f64>()
        && gaps_s.all(|gap_s| gap_s <= LONGEST_GAP_S)
}
