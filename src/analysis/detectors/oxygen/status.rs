//! What has been found of the oxygen so far.

use super::episode::{Dip, Episode};
use crate::analysis::vocabulary::{Desaturation, Series};
use crate::dsp::round_range;
use crate::signal::{Log, Span, Spans};

/// Of the desaturations that are no longer listed.
#[derive(Clone, Copy, Debug, Default)]
pub struct ForgottenDips {
    pub deep: usize,
    pub area_pct_s: f64,
}

/// Everything so far. Episodes are matched to rSO2 on demand.
#[derive(Clone, Debug, Default)]
pub struct OxygenStatus {
    pub threshold_pct: f32,
    pub least_s: f64,
    pub spo2: Series,
    pub rso2: [Series; 2],
    pub(super) dips: Log<Dip>,
    pub valid_s: f64,
    pub t90_s: f64,
    pub min_pct: Option<f32>,
    /// The sum of SpO2 times seconds.
    pub sum_pct_s: f64,
    pub desaturations: Log<Desaturation>,
    pub forgotten: ForgottenDips,
    /// The time whose readings a reviewer has rejected or excluded.
    pub false_readings: Spans,
}

impl OxygenStatus {
    /// Of those that are still listed.
    pub fn episode_count(&self) -> usize {
        self.dips.kept()
    }

    /// An axis that holds every signal over a time range, and the threshold.
    pub fn range_pct(&self, from_s: f64, to_s: f64) -> (f32, f32) {
        let values = [&self.spo2]
            .into_iter()
            .chain(&self.rso2)
            .flat_map(|series| series.between(from_s, to_s))
            .map(|sample| sample.value);
        round_range(values.fold(self.threshold_pct - 1.0, f32::min), 100.0)
    }

    pub fn true_readings_pct(&self) -> impl Iterator<Item = f32> + Clone {
        let samples = self.spo2.between(f64::MIN, f64::MAX);
        samples
            .filter(|sample| self.false_readings.at(sample.time_s).is_none())
            .map(|sample| sample.value)
    }

    /// The episodes that end after a time.
    pub fn spans_after(&self, time_s: f64) -> impl Iterator<Item = Span> + '_ {
        self.dips
            .after(move |dip| dip.span.end_s < time_s)
            .map(|dip| dip.span)
    }

    /// Puts a reviewer's episodes in place of those that were found.
    pub fn set_episodes(&mut self, spans: impl Iterator<Item = Span>) {
        self.dips = Log::default();
        for span in spans {
            if let Some(nadir) = self.spo2.lowest(span) {
                self.dips.push(Dip {
                    span,
                    nadir_pct: nadir.value,
                });
            }
        }
    }

    pub fn episode(&self, index: usize) -> Option<Episode> {
        self.dips
            .get(self.dips.forgotten() + index)
            .map(|dip| Episode::new(*dip, &self.rso2))
    }

    pub fn episodes(&self) -> impl Iterator<Item = Episode> + '_ {
        (0..self.episode_count()).filter_map(|index| self.episode(index))
    }
}
