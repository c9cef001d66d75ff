//! How much the time between normal beats varies.

use serde::Serialize;

use crate::analysis::vocabulary::Beat;
use crate::dsp::Moments;

const NN50_MS: f64 = 50.0;
/// Keeps a difference of exactly 50 ms from passing through rounding.
const NN50_SLACK_MS: f64 = 1e-3;
/// Fewer normal intervals say nothing about variability.
const LEAST_NORMAL_INTERVALS: usize = 10;
/// With more left out, the rest are scraps between other rhythms, and do not stand for the recording.
const MOST_EXCLUDED_PCT: f64 = 75.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Variability {
    pub sdnn_ms: Option<f64>,
    pub rmssd_ms: Option<f64>,
    pub nn50: Option<usize>,
    pub nn50_shorter: Option<usize>,
    pub nn50_longer: Option<usize>,
    pub pnn50_pct: Option<f64>,
    /// The share of intervals that were left out as not normal.
    pub excluded_pct: Option<f64>,
}

impl Variability {
    pub fn has_too_little(&self) -> bool {
        self.excluded_pct.is_some_and(|pct| pct > MOST_EXCLUDED_PCT)
    }

    /// Only the share that was left out.
    pub fn withheld(self) -> Self {
        Self {
            excluded_pct: self.excluded_pct,
            ..Self::default()
        }
    }

    pub fn of<'a>(beats: impl Iterator<Item = &'a Beat>) -> Self {
        let mut normal = Moments::default();
        let mut changes = Moments::default();
        let mut shorter = 0;
        let mut longer = 0;
        let mut total = 0;
        let mut previous_ms = None;
        for beat in beats.skip(1) {
            total += 1;
            let interval_ms = match beat.interval_s() {
                Some(interval_s) if beat.is_normal => Some(1000.0 * f64::from(interval_s)),
                _ => None,
            };
            if let Some(interval_ms) = interval_ms {
                normal.add(interval_ms);
            }
            if let Some((first_ms, second_ms)) =
                std::mem::replace(&mut previous_ms, interval_ms).zip(interval_ms)
            {
                changes.add(second_ms - first_ms);
                shorter += usize::from(first_ms - second_ms > NN50_MS + NN50_SLACK_MS);
                longer += usize::from(second_ms - first_ms > NN50_MS + NN50_SLACK_MS);
            }
        }
        let excluded_pct =
            (total > 0).then(|| 100.0 * (total - normal.count) as f64 / total as f64);
        if normal.count < LEAST_NORMAL_INTERVALS || changes.count == 0 {
            return Self {
                excluded_pct,
                ..Self::default()
            };
        }
        Self {
            sdnn_ms: normal.deviation(),
            rmssd_ms: changes.root_mean_square(),
            nn50: Some(shorter + longer),
            nn50_shorter: Some(shorter),
            nn50_longer: Some(longer),
            pnn50_pct: Some(100.0 * (shorter + longer) as f64 / normal.count as f64),
            excluded_pct,
        }
    }
}
