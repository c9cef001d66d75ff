//! The heart for a screen, and for a report.

use std::collections::BTreeMap;

use serde::{Serialize, Serializer};

use super::strip::Strips;
use super::{Beat, BeatClass, Heart, Variability};
use crate::analysis::sleep::SleepSummary;
use crate::signal::{Kind, Log, Span};

const WITHHELD: &str = "atrial fibrillation";
/// A share of the night needs this much time with intervals.
const LEAST_JUDGED_S: f64 = 60.0;

#[derive(Clone, Debug)]
pub struct HeartStatus {
    pub beats: Log<Beat>,
    /// The lead that the beats are listed from, and the signal that gives the rate.
    pub lead: Option<Kind>,
    pub source: Option<Kind>,
    /// Over the last 5 minutes, unless there is a reason to withhold it.
    pub variability: Variability,
    pub withheld: Option<&'static str>,
    pub atrial_fibrillation_pct: Option<f64>,
    pub is_approximate: bool,
    pub strips: Strips,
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

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct HeartSummary {
    pub beats: usize,
    pub beat_times_s: BeatTimes,
    /// A letter for each beat, and the count of each class. `None` for beats from annotations.
    pub beat_classes: Option<String>,
    pub class_counts: Option<BTreeMap<BeatClass, usize>>,
    pub ventricular_beats_per_min: Option<f64>,
    pub mean_bpm: Option<f64>,
    #[serde(flatten)]
    pub variability: Variability,
    pub hrv_approximate: bool,
    pub atrial_fibrillation: Vec<Span>,
    pub atrial_fibrillation_pct: Option<f64>,
    /// Why variability and apnea minutes leave out a part of the recording.
    pub withheld: Option<&'static str>,
    #[serde(flatten)]
    pub sleep: SleepSummary,
}

impl Heart {
    fn atrial_fibrillation_pct(&self) -> Option<f64> {
        let atrial = &self.list.atrial;
        (atrial.judged_s >= LEAST_JUDGED_S)
            .then(|| 100.0 * atrial.fibrillating_s() / atrial.judged_s)
    }

    pub fn status(&self, is_approximate: bool) -> HeartStatus {
        let withheld = self.list.atrial.since_s.map(|_| WITHHELD);
        HeartStatus {
            beats: self.list.beats.log.clone(),
            lead: self.listed,
            source: self.source,
            variability: withheld.map_or_else(
                || self.list.beats.rolling_variability(self.now_s),
                |_| Variability::default(),
            ),
            withheld,
            atrial_fibrillation_pct: self.atrial_fibrillation_pct(),
            is_approximate,
            strips: self.strips.clone(),
        }
    }

    pub fn summary(&self, hrv_approximate: bool, sleep: SleepSummary) -> HeartSummary {
        let beats = &self.list.beats.log;
        let is_classed = !self.leads.is_empty();
        let count = |class: BeatClass| beats.iter().filter(|beat| beat.class == class).count();
        let timed_min: f64 = beats
            .iter()
            .filter_map(Beat::interval_s)
            .map(|interval_s| f64::from(interval_s) / 60.0)
            .sum();
        let atrial_fibrillation: Vec<Span> = self.list.atrial.spans().collect();
        HeartSummary {
            beats: beats.len(),
            beat_times_s: BeatTimes(beats.clone()),
            beat_classes: is_classed
                .then(|| beats.iter().map(|beat| beat.class.letter()).collect()),
            class_counts: is_classed
                .then(|| BeatClass::ALL.map(|class| (class, count(class))).into()),
            ventricular_beats_per_min: (is_classed && timed_min > 0.0)
                .then(|| count(BeatClass::Ventricular) as f64 / timed_min),
            mean_bpm: self.list.beats.mean_bpm(),
            variability: Variability::of(beats.iter()),
            hrv_approximate,
            atrial_fibrillation_pct: self.atrial_fibrillation_pct(),
            withheld: (!atrial_fibrillation.is_empty()).then_some(WITHHELD),
            atrial_fibrillation,
            sleep,
        }
    }
}
