//! What the models are shown of each minute.

use super::intervals::Intervals;
use super::oxygen_features::OxygenFeatures;
use crate::analysis::vocabulary::{Beat, Series};
use crate::signal::Log;

/// What there is to judge a minute by.
#[derive(Clone, Copy, Default)]
pub struct Signals<'a> {
    pub beats: Option<&'a Log<Beat>>,
    pub spo2: Option<&'a Series>,
}

/// A minute's features from each signal that is usable in it.
#[derive(Clone, Debug, Default)]
pub struct Features {
    pub log_intervals: Option<Vec<f32>>,
    pub oxygen: Option<Vec<f32>>,
}

/// Describes one minute after another. Training and monitoring both use it.
#[derive(Clone, Debug, Default)]
pub struct Extractor {
    oxygen: OxygenFeatures,
}

impl Extractor {
    pub fn minute(&mut self, start_s: f64, signals: Signals<'_>) -> Features {
        Features {
            log_intervals: signals
                .beats
                .and_then(|beats| Intervals::around(start_s, beats))
                .map(|intervals| intervals.newest_logarithms()),
            oxygen: signals
                .spo2
                .and_then(|spo2| self.oxygen.minute(start_s, spo2)),
        }
    }
}
