//! Labels of yes or no: a minute with apnea, a second of atrial fibrillation, or a monitor's alarm that experts judged.

use serde::ser::{Serialize, SerializeMap, Serializer};

use super::rhythms::{alarms_for, is_sounding};
use super::share;
use crate::analysis::Summary;
use crate::databases::{JudgedAlarm, Labels, Rhythm};
use crate::signal::Span;

/// In the 2015 challenge's score, a missed alarm costs as much as this many false ones.
const MISS_COST: usize = 5;

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Verdicts {
    pub caught: usize,
    pub missed: usize,
    pub false_positives: usize,
    pub true_negatives: usize,
}

impl Verdicts {
    pub const fn count(&mut self, is_labelled: bool, is_found: bool) {
        match (is_labelled, is_found) {
            (true, true) => self.caught += 1,
            (true, false) => self.missed += 1,
            (false, true) => self.false_positives += 1,
            (false, false) => self.true_negatives += 1,
        }
    }

    const fn right(self) -> usize {
        self.caught + self.true_negatives
    }

    pub const fn total(self) -> usize {
        self.right() + self.missed + self.false_positives
    }

    pub fn accuracy(self) -> Option<f64> {
        share(self.right(), self.total())
    }

    pub fn sensitivity(self) -> Option<f64> {
        share(self.caught, self.caught + self.missed)
    }

    pub fn specificity(self) -> Option<f64> {
        share(
            self.true_negatives,
            self.true_negatives + self.false_positives,
        )
    }

    pub fn challenge_score(self) -> Option<f64> {
        share(
            self.right(),
            self.right() + self.false_positives + MISS_COST * self.missed,
        )
    }
}

impl std::ops::AddAssign for Verdicts {
    fn add_assign(&mut self, other: Self) {
        self.caught += other.caught;
        self.missed += other.missed;
        self.false_positives += other.false_positives;
        self.true_negatives += other.true_negatives;
    }
}

impl Serialize for Verdicts {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        map.serialize_entry("count", &self.total())?;
        map.serialize_entry("accuracy", &self.accuracy())?;
        map.serialize_entry("sensitivity", &self.sensitivity())?;
        map.serialize_entry("specificity", &self.specificity())?;
        map.serialize_entry("challenge_score", &self.challenge_score())?;
        map.end()
    }
}

pub fn of_alarm(alarm: JudgedAlarm, summary: &Summary) -> Verdicts {
    let mut verdicts = Verdicts::default();
    verdicts.count(
        alarm.is_true,
        is_sounding(
            summary,
            alarms_for(alarm.kind),
            JudgedAlarm::judged(summary.duration_s),
        ),
    );
    verdicts
}

/// Atrial flutter may be called fibrillation or not. `None` for a record whose rhythms are not labelled.
pub fn of_atrial_fibrillation(labels: &Labels, summary: &Summary) -> Option<Verdicts> {
    let found = summary
        .heart
        .as_ref()
        .map_or(&[][..], |heart| &heart.atrial_fibrillation);
    let mut verdicts = Verdicts::default();
    for &(rhythm, span) in labels
        .rhythms
        .iter()
        .filter(|own| own.0 != Rhythm::AtrialFlutter)
    {
        let span = Span {
            end_s: span.end_s.min(summary.duration_s),
            ..span
        };
        let shared_s =
            |other: &Span| (other.end_s.min(span.end_s) - other.start_s.max(span.start_s)).max(0.0);
        let found_s = found.iter().map(shared_s).sum::<f64>().round() as usize;
        let rest_s = (shared_s(&span).round() as usize).saturating_sub(found_s);
        if rhythm == Rhythm::AtrialFibrillation {
            verdicts.caught += found_s;
            verdicts.missed += rest_s;
        } else {
            verdicts.false_positives += found_s;
            verdicts.true_negatives += rest_s;
        }
    }
    (verdicts.total() > 0).then_some(verdicts)
}

/// A minute that could not be judged counts as one without apnea.
pub fn of_minutes(labels: &Labels, summary: &Summary) -> Option<Verdicts> {
    let letters = summary
        .sleep
        .as_ref()
        .map_or("", |sleep| &sleep.apnea_minutes)
        .as_bytes();
    let mut verdicts = Verdicts::default();
    for minute in &labels.minutes {
        let letter = letters.get((minute.start_s / 60.0).round() as usize);
        verdicts.count(minute.is_apnea, letter == Some(&b'A'));
    }
    (verdicts.total() > 0).then_some(verdicts)
}
