//! The mean rate of some beats, and the lowest and the highest over a few seconds.

use serde::Serialize;

use super::finding::{Finding, FindingKind};
use crate::analysis::vocabulary::Beat;
use crate::dsp::Moments;
use crate::signal::Span;

/// A rate is that of the fewest whole intervals that last this long, so that a printed strip can show them all.
const LEAST_RATE_S: f64 = 6.0;
/// With a smaller share of clean intervals, their mean does not stand for the beats.
const LEAST_CLEAN_SHARE: f64 = 0.4;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Rate {
    /// The middle of its intervals.
    pub time_s: f64,
    pub bpm: f64,
    #[serde(skip)]
    span: Span,
}

impl Rate {
    pub(super) const fn as_finding(self, kind: FindingKind) -> Finding {
        Finding {
            bpm: Some(self.bpm),
            ..Finding::new(kind, self.span)
        }
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Rates {
    pub mean_bpm: Option<f64>,
    pub slowest: Option<Rate>,
    pub fastest: Option<Rate>,
}

impl Rates {
    /// Of the beats in several stretches of time.
    pub(super) fn of(stretches: &[&[Beat]]) -> Self {
        let mut rates = Self::default();
        let beats = stretches.iter().copied().flatten();
        let intervals: Moments = beats.clone().filter_map(Beat::read_interval_s).collect();
        if intervals.count as f64 >= LEAST_CLEAN_SHARE * beats.count() as f64 {
            rates.mean_bpm = intervals.mean().map(|mean_s| 60.0 / mean_s);
        }
        for stretch in stretches {
            for unbroken in stretch.chunk_by(|_, beat| beat.read_interval_s().is_some()) {
                rates.take_extremes(unbroken);
            }
        }
        rates
    }

    fn take_extremes(&mut self, beats: &[Beat]) {
        let mut first = 0;
        for (last, beat) in beats.iter().enumerate() {
            while first < last && beat.time_s - beats[first + 1].time_s >= LEAST_RATE_S {
                first += 1;
            }
            let span = Span::new(beats[first].time_s, beat.time_s);
            if span.duration_s() < LEAST_RATE_S {
                continue;
            }
            let rate = Rate {
                time_s: span.middle_s(),
                bpm: 60.0 * (last - first) as f64 / span.duration_s(),
                span,
            };
            if self.slowest.is_none_or(|slowest| rate.bpm < slowest.bpm) {
                self.slowest = Some(rate);
            }
            if self.fastest.is_none_or(|fastest| rate.bpm > fastest.bpm) {
                self.fastest = Some(rate);
            }
        }
    }
}

/// Those of some beats, which are in order, that lie in a span.
pub fn beats_in(beats: &[Beat], span: Span) -> &[Beat] {
    let first = beats.partition_point(|beat| beat.time_s < span.start_s);
    let later = &beats[first..];
    &later[..later.partition_point(|beat| beat.time_s < span.end_s)]
}
