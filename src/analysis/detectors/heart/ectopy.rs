//! What the trees are shown of one beat, to tell whether it is ventricular.

use super::qrs::Detection;
use super::templates::{Comparison, steepness};
use crate::analysis::detectors::model_file::named_features;

named_features! {
    /// The model's file keeps these names. A likeness is the correlation with the lead's normal beat, a ratio is to that beat too,
    /// and the hurry is the interval over the one before.
    pub struct BeatMeasures {
        likeness, band_likeness, recent_likeness, size_ratio, steepness_ratio, interval_ratio, hurry,
        steepness, contrast, last_likeness, last_interval_ratio, lead_quality,
    }
}

/// The beat before, as far as it matters to this one.
#[derive(Clone, Copy)]
pub struct BeatBefore {
    pub normal: Comparison,
    pub interval_s: f32,
}

impl BeatMeasures {
    pub(super) fn of(
        beat: &Detection,
        normal: Comparison,
        interval_s: f32,
        before: Option<BeatBefore>,
        lead_quality: f32,
    ) -> Self {
        let before = before.unwrap_or(BeatBefore { normal, interval_s });
        Self {
            likeness: normal.correlation,
            band_likeness: beat.usual_correlation,
            recent_likeness: beat.recent_correlation,
            size_ratio: normal.size_ratio,
            steepness_ratio: normal.steepness_ratio,
            interval_ratio: normal.interval_ratio,
            hurry: interval_s / before.interval_s,
            steepness: steepness(beat),
            contrast: beat.contrast,
            last_likeness: before.normal.correlation,
            last_interval_ratio: before.normal.interval_ratio,
            lead_quality,
        }
    }
}
