//! The counts and rates of a night's beats.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::screening::SleepSummary;
use super::variability::Variability;
use crate::analysis::detectors::heart::{FibrillationTime, HeartStatus};
use crate::analysis::vocabulary::{Beat, TemplateId};
use crate::dsp::Moments;
use crate::signal::{BeatClass, Log, Span};

/// A heart with this share of paced beats is a paced one. A few are more often a mistake.
const PACED_SHARE: f64 = 0.05;
/// A share of the night needs this much time with intervals.
const LEAST_JUDGED_S: f64 = 60.0;
/// With a smaller share of clean intervals, their mean does not stand for the recording.
const LEAST_CLEAN_SHARE: f64 = 0.4;
/// The standard length of a short-term variability.
const RECENT_S: f64 = 300.0;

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

/// The variability of some beats, as far as it can be given, and the reason for what cannot.
fn variability_of<'a>(
    beats: impl Iterator<Item = &'a Beat> + Clone,
    heart: &HeartStatus,
    has_fibrillation: bool,
) -> (Variability, Option<Withheld>) {
    let paced = beats.clone().filter(|beat| beat.class == BeatClass::Paced);
    let is_paced =
        heart.has_pacemaker || paced.count() as f64 > PACED_SHARE * beats.clone().count() as f64;
    let variability = Variability::of(beats);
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

/// A list of seconds that shares the engine's beats, of which there may be days.
#[derive(Clone, Debug)]
pub struct BeatTimes(Log<Beat>);

impl BeatTimes {
    fn iter(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|beat| beat.time_s)
    }

    pub fn to_vec(&self) -> Vec<f64> {
        self.iter().collect()
    }
}

impl PartialEq for BeatTimes {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Serialize for BeatTimes {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

/// The same for their templates.
#[derive(Clone, Debug)]
pub struct BeatTemplates(Log<Beat>);

impl BeatTemplates {
    pub fn iter(&self) -> impl Iterator<Item = Option<TemplateId>> {
        self.0.iter().map(|beat| beat.template)
    }
}

impl PartialEq for BeatTemplates {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl Serialize for BeatTemplates {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_seq(self.iter())
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeartSummary {
    pub beats: usize,
    pub beat_times_s: BeatTimes,
    /// A letter for each beat, and the count of each class. `None` for annotations without classes.
    pub beat_classes: Option<String>,
    pub class_counts: Option<BTreeMap<BeatClass, usize>>,
    /// The number of each beat's template. `None` for beats from annotations.
    pub beat_templates: Option<BeatTemplates>,
    pub ventricular_beats_per_min: Option<f64>,
    pub mean_bpm: Option<f64>,
    #[serde(flatten)]
    pub variability: Variability,
    pub hrv_approximate: bool,
    pub atrial_fibrillation: Vec<Span>,
    pub atrial_fibrillation_pct: Option<f64>,
    pub withheld: Option<Withheld>,
    #[serde(flatten)]
    pub sleep: SleepSummary,
}

impl HeartSummary {
    pub fn of(heart: &HeartStatus, sleep: SleepSummary) -> Self {
        let beats = &heart.beats;
        let is_classed = heart.is_classed;
        let count = |class: BeatClass| beats.iter().filter(|beat| beat.class == class).count();
        let timed_min: f64 = beats
            .iter()
            .filter_map(Beat::interval_s)
            .map(|interval_s| f64::from(interval_s) / 60.0)
            .sum();
        let has_fibrillation = !heart.fibrillation.episodes.is_empty();
        let (variability, withheld) = variability_of(beats.iter(), heart, has_fibrillation);
        Self {
            beats: beats.len(),
            beat_times_s: BeatTimes(beats.clone()),
            beat_classes: is_classed
                .then(|| beats.iter().map(|beat| beat.class.letter()).collect()),
            class_counts: is_classed
                .then(|| BeatClass::ALL.map(|class| (class, count(class))).into()),
            beat_templates: heart.lead.map(|_| BeatTemplates(beats.clone())),
            ventricular_beats_per_min: (is_classed && timed_min > 0.0)
                .then(|| count(BeatClass::Ventricular) as f64 / timed_min),
            mean_bpm: mean_heart_rate_bpm(beats),
            variability,
            hrv_approximate: heart.is_approximate,
            atrial_fibrillation: heart.fibrillation.episodes.clone(),
            atrial_fibrillation_pct: fibrillation_pct(&heart.fibrillation),
            withheld,
            sleep,
        }
    }
}

fn mean_heart_rate_bpm(beats: &Log<Beat>) -> Option<f64> {
    let intervals: Moments = beats.iter().filter_map(Beat::interval_s).collect();
    let is_typical = intervals.count as f64 >= LEAST_CLEAN_SHARE * beats.kept() as f64;
    let mean_s = intervals.mean()?;
    (is_typical && mean_s > 0.0).then(|| 60.0 / mean_s)
}

fn fibrillation_pct(fibrillation: &FibrillationTime) -> Option<f64> {
    (fibrillation.judged_s >= LEAST_JUDGED_S)
        .then(|| 100.0 * fibrillation.total_s / fibrillation.judged_s)
}

/// The heart's figures for a screen.
#[derive(Clone, Copy, Debug)]
pub struct HeartSoFar {
    /// Over the last 5 minutes, unless there is a reason to withhold it.
    pub variability: Variability,
    pub withheld: Option<Withheld>,
    pub is_approximate: bool,
    pub atrial_fibrillation_pct: Option<f64>,
}

impl HeartSoFar {
    pub fn of(heart: &HeartStatus) -> Self {
        let is_fibrillating = heart.fibrillation.is_under_way;
        let recent = heart
            .beats
            .after(|beat| beat.time_s < heart.now_s - RECENT_S);
        let (variability, withheld) = variability_of(recent, heart, is_fibrillating);
        Self {
            variability: if is_fibrillating {
                variability.withheld()
            } else {
                variability
            },
            withheld,
            is_approximate: heart.is_approximate,
            atrial_fibrillation_pct: fibrillation_pct(&heart.fibrillation),
        }
    }
}
