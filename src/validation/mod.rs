//! Scores the detectors against labelled records.

mod beats;
mod rhythms;
#[cfg(test)]
mod tests;
mod verdicts;

use std::collections::BTreeMap;

use serde::Serialize;

pub use self::beats::BeatTally;
#[cfg(feature = "train")]
pub use self::beats::MATCH_S;
pub use self::rhythms::RhythmTally;
pub use self::verdicts::Verdicts;
use crate::analysis::{Settings, Summary};
use crate::databases::{Labels, Record};
use crate::formats::{InputError, Options, Source};
use crate::offline;
use crate::signal::BeatClass;

/// The extension of a machine's beats, which some databases have beside the ECG or in its place.
const MACHINE_BEATS: &str = "qrs";

#[derive(Clone, Default)]
pub struct Method {
    /// Counts the first minutes and fibrillation too, which EC57 leaves out.
    pub counts_every_beat: bool,
    /// Takes the beats from this annotation file, and not from the ECG.
    pub beats: Option<String>,
}

/// Of one record, or of many. A part is `None` where there were no labels for it.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Scores {
    pub records: usize,
    /// How many of them had their beats read from annotations.
    pub with_annotated_beats: usize,
    pub beats: Option<BeatTally>,
    pub ventricular: Option<BeatTally>,
    pub supraventricular: Option<BeatTally>,
    pub paced: Option<BeatTally>,
    /// The high alarms together, and each kind of alarm.
    pub rhythms: Option<RhythmTally>,
    pub rhythms_by_kind: BTreeMap<&'static str, RhythmTally>,
    pub judged_alarms: Option<Verdicts>,
    pub apnea_minutes: Option<Verdicts>,
    pub atrial_fibrillation_seconds: Option<Verdicts>,
}

/// A share that has nothing to be a share of is unknown.
fn share(part: usize, whole: usize) -> Option<f64> {
    (whole > 0).then(|| part as f64 / whole as f64)
}

fn add<T: Default + std::ops::AddAssign>(total: &mut Option<T>, more: Option<T>) {
    if let Some(more) = more {
        *total.get_or_insert_default() += more;
    }
}

impl Scores {
    pub fn add(&mut self, other: &Self) {
        self.records += other.records;
        self.with_annotated_beats += other.with_annotated_beats;
        add(&mut self.beats, other.beats);
        add(&mut self.ventricular, other.ventricular);
        add(&mut self.supraventricular, other.supraventricular);
        add(&mut self.paced, other.paced);
        add(
            &mut self.atrial_fibrillation_seconds,
            other.atrial_fibrillation_seconds,
        );
        add(&mut self.rhythms, other.rhythms);
        add(&mut self.judged_alarms, other.judged_alarms);
        add(&mut self.apnea_minutes, other.apnea_minutes);
        for (&kind, &tally) in &other.rhythms_by_kind {
            *self.rhythms_by_kind.entry(kind).or_default() += tally;
        }
    }

    /// Each kind of mistake with its count, the gravest first.
    pub fn mistakes(&self) -> [(&'static str, usize); 8] {
        let rhythms = self.rhythms.unwrap_or_default();
        let judged = self.judged_alarms.unwrap_or_default();
        let wrong_beats =
            |tally: Option<BeatTally>| tally.map_or(0, |tally| tally.missed + tally.extra);
        let wrong =
            |verdicts: Option<Verdicts>| verdicts.map_or(0, |own| own.missed + own.false_positives);
        [
            (
                "Missed alarms",
                rhythms.episodes - rhythms.caught + judged.missed,
            ),
            (
                "False alarms",
                rhythms.false_alarms + judged.false_positives,
            ),
            ("Missed and extra beats", wrong_beats(self.beats)),
            ("Wrong ventricular beats", wrong_beats(self.ventricular)),
            (
                "Wrong supraventricular beats",
                wrong_beats(self.supraventricular),
            ),
            ("Wrong paced beats", wrong_beats(self.paced)),
            (
                "Wrong atrial fibrillation, s",
                wrong(self.atrial_fibrillation_seconds),
            ),
            ("Wrong apnea minutes", wrong(self.apnea_minutes)),
        ]
    }
}

/// `None` for a record without labels. The detectors never see the labels.
pub fn score(record: &Record, method: &Method) -> Result<Option<Scores>, InputError> {
    let labels = Labels::read(record)?;
    if !labels.is_of_the_heart() && labels.minutes.is_empty() {
        return Ok(None);
    }
    let has = |extension: &str| record.path.with_extension(extension).is_file();
    let lacks_ecg = has(MACHINE_BEATS) && !has("dat") && !has("mat");
    let beats = method
        .beats
        .clone()
        .or(lacks_ecg.then(|| MACHINE_BEATS.into()));
    let has_annotated_beats = beats.is_some();
    let source = Source::open(
        std::slice::from_ref(&record.path),
        &Options {
            beats,
            ..Options::default()
        },
    )?;
    let summary: Summary = offline::analyse(source, Settings::default(), drop)?.summary();
    let mut scores = Scores {
        records: 1,
        with_annotated_beats: has_annotated_beats.into(),
        judged_alarms: labels
            .alarm
            .map(|alarm| verdicts::of_alarm(alarm, &summary)),
        apnea_minutes: verdicts::of_minutes(&labels, &summary),
        atrial_fibrillation_seconds: verdicts::of_atrial_fibrillation(&labels, &summary),
        ..Scores::default()
    };
    if !has_annotated_beats && !labels.beats.is_empty() {
        let tallies = beats::compare(&labels, &summary, method.counts_every_beat);
        scores.beats = Some(tallies.all);
        if labels
            .beats
            .iter()
            .any(|beat| beat.class != BeatClass::Unknown)
        {
            scores.ventricular = Some(tallies.ventricular);
            scores.supraventricular = Some(tallies.supraventricular);
            scores.paced = Some(tallies.paced);
        }
    }
    rhythms::compare(&labels, &summary, has_annotated_beats, &mut scores);
    Ok(Some(scores))
}
