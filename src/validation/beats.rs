//! Beat-by-beat comparison, as in ANSI/AAMI EC57.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::share;
use crate::analysis::Summary;
use crate::databases::{LabelledBeat, Labels};
use crate::signal::BeatClass;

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
    letter: char,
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

#[derive(Clone, Copy, Default)]
pub struct BeatTallies {
    pub all: BeatTally,
    pub ventricular: BeatTally,
    pub supraventricular: BeatTally,
    pub paced: BeatTally,
}

impl BeatTallies {
    /// As in WFDB's `bxb`, it is no mistake to call a paced or an unknown beat ectopic, or a fusion beat ventricular.
    fn count(&mut self, label: Option<&LabelledBeat>, beat: Option<&FoundBeat>) {
        self.all.count(label.is_some(), beat.is_some());
        let is_labelled = |class| label.is_some_and(|label| label.class == class);
        let count = |tally: &mut BeatTally, class: BeatClass| {
            let is_found = beat.is_some_and(|beat| beat.letter == class.letter());
            tally.count(is_labelled(class), is_found);
        };
        let is_unsure = is_labelled(BeatClass::Unknown);
        let is_excused = is_unsure || is_labelled(BeatClass::Paced);
        if !is_excused {
            count(&mut self.ventricular, BeatClass::Ventricular);
        }
        if !is_excused || label.is_some_and(|label| label.is_fusion) {
            count(&mut self.supraventricular, BeatClass::Supraventricular);
        }
        if !is_unsure {
            count(&mut self.paced, BeatClass::Paced);
        }
    }
}

pub fn compare(labels: &Labels, summary: &Summary, counts_every_beat: bool) -> BeatTallies {
    let mut found = Vec::new();
    if let Some(heart) = &summary.heart {
        let classes = heart.beat_classes.as_deref().unwrap_or_default().chars();
        let beat = |(time_s, letter)| FoundBeat { time_s, letter };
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
    let mut tallies = BeatTallies::default();
    for (label, beat) in pairs(&labels.beats, &found) {
        let time_s = label
            .map(|label| label.time_s)
            .or(beat.map(|beat| beat.time_s));
        if !counts_every_beat && time_s.is_some_and(is_left_out) {
            continue;
        }
        tallies.count(label, beat);
    }
    tallies
}
