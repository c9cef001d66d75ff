//! Beat-by-beat comparison, as in ANSI/AAMI EC57.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::share;
use crate::analysis::{BeatClass, Summary};
use crate::databases::{BeatLabel, LabelledBeat, Labels};

/// A detection matches a labelled beat this close to it.
pub const MATCH_S: f64 = 0.15;
/// A detector may learn for this long. A record under twice as long is counted whole, or little would be left.
const LEARNING_S: f64 = 300.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct BeatTally {
    pub matched: usize,
    pub missed: usize,
    pub extra: usize,
}

impl BeatTally {
    pub fn sensitivity(self) -> Option<f64> {
        share(self.matched, self.matched + self.missed)
    }

    pub fn precision(self) -> Option<f64> {
        share(self.matched, self.matched + self.extra)
    }

    pub fn f1(self) -> Option<f64> {
        share(
            2 * self.matched,
            2 * self.matched + self.missed + self.extra,
        )
    }

    fn count(&mut self, is_labelled: bool, is_found: bool) {
        self.matched += usize::from(is_labelled && is_found);
        self.missed += usize::from(is_labelled && !is_found);
        self.extra += usize::from(!is_labelled && is_found);
    }
}

impl std::ops::AddAssign for BeatTally {
    fn add_assign(&mut self, other: Self) {
        self.matched += other.matched;
        self.missed += other.missed;
        self.extra += other.extra;
    }
}

impl Serialize for BeatTally {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("sensitivity", &self.sensitivity())?;
        map.serialize_entry("precision", &self.precision())?;
        map.serialize_entry("f1", &self.f1())?;
        map.serialize_entry("matched", &self.matched)?;
        map.serialize_entry("missed", &self.missed)?;
        map.serialize_entry("extra", &self.extra)?;
        map.end()
    }
}

#[derive(Clone, Copy)]
struct FoundBeat {
    time_s: f64,
    is_ventricular: bool,
}

/// Every beat of both lists in order, with its partner if it has one.
fn pairs<'a>(
    mut labelled: &'a [LabelledBeat],
    mut found: &'a [FoundBeat],
) -> impl Iterator<Item = (Option<&'a LabelledBeat>, Option<&'a FoundBeat>)> {
    std::iter::from_fn(move || {
        let lead_s = match (labelled.first(), found.first()) {
            (None, None) => return None,
            (Some(label), Some(beat)) => beat.time_s - label.time_s,
            (Some(_), None) => f64::MAX,
            (None, Some(_)) => f64::MIN,
        };
        let label = (lead_s >= -MATCH_S)
            .then(|| labelled.split_off_first())
            .flatten();
        let beat = (lead_s <= MATCH_S)
            .then(|| found.split_off_first())
            .flatten();
        Some((label, beat))
    })
}

/// All beats, and the ventricular ones.
pub fn compare(labels: &Labels, summary: &Summary, counts_every_beat: bool) -> [BeatTally; 2] {
    let mut found = Vec::new();
    if let Some(heart) = &summary.heart {
        let classes = heart.beat_classes.as_deref().unwrap_or_default().chars();
        let beat = |(time_s, class)| FoundBeat {
            time_s,
            is_ventricular: class == BeatClass::Ventricular.letter(),
        };
        found.extend(
            heart
                .beat_times_s
                .to_vec()
                .into_iter()
                .zip(classes)
                .map(beat),
        );
    }
    let from_s = if summary.duration_s >= 2.0 * LEARNING_S {
        LEARNING_S
    } else {
        0.0
    };
    let is_left_out = |time_s: f64| {
        time_s < from_s
            || labels
                .fibrillation()
                .any(|span| (span.start_s..span.end_s).contains(&time_s))
    };
    let [mut all, mut ventricular] = [BeatTally::default(); 2];
    for (label, beat) in pairs(&labels.beats, &found) {
        let time_s = label
            .map(|label| label.time_s)
            .or(beat.map(|beat| beat.time_s));
        if !counts_every_beat && time_s.is_some_and(is_left_out) {
            continue;
        }
        all.count(label.is_some(), beat.is_some());
        let class = label.map(|label| label.label);
        if !matches!(class, Some(BeatLabel::Fusion | BeatLabel::Unknown)) {
            ventricular.count(
                class == Some(BeatLabel::Ventricular),
                beat.is_some_and(|beat| beat.is_ventricular),
            );
        }
    }
    [all, ventricular]
}
