//! How much the time between normal beats varies.

use serde::Serialize;

use crate::analysis::detectors::heart::HeartStatus;
use crate::analysis::vocabulary::{Beat, Timing};
use crate::dsp::Moments;
use crate::signal::{BeatClass, Spans};

const NN50_MS: f64 = 50.0;
/// Keeps a difference of exactly 50 ms from passing through rounding.
const NN50_SLACK_MS: f64 = 1e-3;
/// Fewer normal intervals say nothing about variability.
const LEAST_NORMAL_INTERVALS: usize = 10;
/// With more left out, the rest are scraps between other rhythms, and do not stand for the recording.
const MOST_EXCLUDED_PCT: f64 = 75.0;
/// A heart with this share of paced beats is a paced one. A few are more often a mistake.
const PACED_SHARE: f64 = 0.05;

/// Why the variability and the apnea minutes leave out all or a part of the beats.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub enum Withheld {
    #[serde(rename = "pacing")]
    Pacing,
    #[serde(rename = "atrial fibrillation")]
    AtrialFibrillation,
    #[serde(rename = "too few normal beats")]
    TooFewNormalBeats,
}

/// An interval that joins two normal beats of a sinus rhythm.
#[derive(Clone, Copy, Debug)]
pub struct NormalInterval {
    pub end_s: f64,
    pub length_ms: f64,
}

/// For each beat but the first, the interval that it ends, if that is a normal one.
pub fn normal_intervals<'a>(
    beats: impl Iterator<Item = &'a Beat> + Clone,
    fibrillation: &Spans,
) -> impl Iterator<Item = Option<NormalInterval>> {
    beats.clone().zip(beats.skip(1)).map(|(before, beat)| {
        let is_normal = before.is_sinus()
            && beat.is_sinus()
            && beat.timing == Timing::Usual
            && fibrillation.at(before.time_s).is_none()
            && fibrillation.at(beat.time_s).is_none();
        is_normal.then_some(NormalInterval {
            end_s: beat.time_s,
            length_ms: 1000.0 * f64::from(beat.interval_s()?),
        })
    })
}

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
    /// That of some beats as far as it can be given, and the reason for what cannot.
    pub(super) fn judged<'a>(
        beats: impl Iterator<Item = &'a Beat> + Clone,
        heart: &HeartStatus,
        has_fibrillation: bool,
    ) -> (Self, Option<Withheld>) {
        let paced = beats.clone().filter(|beat| beat.class == BeatClass::Paced);
        let is_paced = heart.has_pacemaker
            || paced.count() as f64 > PACED_SHARE * beats.clone().count() as f64;
        let variability = Self::of(beats, &heart.fibrillation.episodes);
        let reason = if is_paced {
            Some(Withheld::Pacing)
        } else if has_fibrillation {
            Some(Withheld::AtrialFibrillation)
        } else {
            variability
                .has_too_little()
                .then_some(Withheld::TooFewNormalBeats)
        };
        if is_paced || variability.has_too_little() {
            (variability.withheld(), reason)
        } else {
            (variability, reason)
        }
    }

    fn has_too_little(&self) -> bool {
        self.excluded_pct.is_some_and(|pct| pct > MOST_EXCLUDED_PCT)
    }

    /// Only the share that was left out.
    pub fn withheld(self) -> Self {
        Self {
            excluded_pct: self.excluded_pct,
            ..Self::default()
        }
    }

    pub fn of<'a>(beats: impl Iterator<Item = &'a Beat> + Clone, fibrillation: &Spans) -> Self {
        let mut normal = Moments::default();
        let mut changes = Moments::default();
        let mut shorter = 0;
        let mut longer = 0;
        let mut total = 0;
        let mut previous_ms = None;
        for interval in normal_intervals(beats, fibrillation) {
            total += 1;
            let interval_ms = interval.map(|own| own.length_ms);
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
