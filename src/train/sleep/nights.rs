//! The labelled minutes of the records in some folders, a folder for each hospital.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use super::heart_features::HeartFeatures;
use super::hugcdn;
use crate::analysis::sleep::intervals::Intervals;
use crate::analysis::sleep::{Extractor, Features, Signals};
use crate::analysis::{Engine, Settings};
use crate::databases::{LabelledMinute, Labels, Part, Record};
use crate::dsp::mean;
use crate::formats::{Options, Source};
use crate::{databases, formats, offline, workers};

/// Where a minute's `oxygen_swing` starts, and how far to each side the level of SpO2 is taken.
const SWING_START_S: f64 = 90.0;
const LEVEL_REACH_S: f64 = 50.0;
/// Beyond this a dip counts by its logarithm, so that the deepest do not drown the rest.
const SMALL_DIP_PCT: f32 = 1.5;

pub struct Minute {
    pub features: Features,
    /// For the classifiers that the network is compared with.
    pub heart_features: Option<Vec<f32>>,
    pub is_apnea: bool,
    /// How far SpO2 is from its level, half a minute before each second of the features' newest intervals.
    pub oxygen_swing: Vec<Option<f32>>,
}

pub struct Night {
    /// Both from 0, in the order of the records.
    pub hospital: usize,
    pub person: usize,
    pub minutes: Vec<Minute>,
}

#[derive(Default)]
pub struct Nights {
    pub training: Vec<Night>,
    pub test: Vec<Night>,
}

pub fn read(folders: &[PathBuf], people: Option<&Path>) -> anyhow::Result<Nights> {
    let text = people
        .map(formats::read_text)
        .transpose()?
        .unwrap_or_default();
    let rows = text.lines().filter_map(|line| line.split_once(','));
    let person_of: BTreeMap<&str, &str> = rows
        .map(|(record, person)| (record.trim(), person.trim()))
        .collect();
    let mut nights = Nights::default();
    let mut persons = BTreeMap::new();
    for (hospital, folder) in folders.iter().enumerate() {
        let is_matlab = folder.join(hugcdn::BEATS_FOLDER).is_dir();
        let mut records = match is_matlab {
            true => databases::records(&folder.join(hugcdn::BEATS_FOLDER), "mat")?,
            false => databases::records(folder, "hea")?,
        };
        databases::keep_listed(&mut records);
        let minutes_of = |record: &Record| {
            let night = if is_matlab {
                Some(hugcdn::read(folder, record)?)
            } else {
                read_wfdb(record)?
            };
            anyhow::Ok(night.map(|(engine, labels)| minutes(&engine, labels)))
        };
        workers::in_order(&records, minutes_of, |position, minutes| {
            let (record, Some(minutes)) = (&records[position], minutes?) else {
                return Ok(());
            };
            let name = &record.name;
            let given = person_of.get(name.as_str()).copied();
            ensure!(
                given.is_some() || people.is_none(),
                "--people does not say whose record {name} is. Add a line `{name},PERSON`"
            );
            let person = given
                .or(record.listed.map(|listed| listed.person))
                .unwrap_or(name);
            let part = if record.is_in(Part::Test) {
                &mut nights.test
            } else {
                &mut nights.training
            };
            let count = persons.len();
            let person = *persons
                .entry((hospital, person.to_string()))
                .or_insert(count);
            part.push(Night {
                hospital,
                person,
                minutes,
            });
            Ok(())
        })?;
    }
    Ok(nights)
}

/// `None` for a record without beats or without labels.
fn read_wfdb(record: &Record) -> anyhow::Result<Option<(Engine, Vec<LabelledMinute>)>> {
    let mut labels = Labels::read(record)?.minutes;
    let letters = record.path.with_extension("minutes");
    if labels.is_empty() && letters.is_file() {
        labels = read_letters(&letters)?;
    }
    if labels.is_empty() || !record.path.with_extension("qrs").is_file() {
        return Ok(None);
    }
    let oximeter = Some(
        record
            .path
            .with_file_name(format!("{}-spo2.csv", record.name)),
    )
    .filter(|path| path.is_file());
    let paths = Vec::from_iter([record.path.clone()].into_iter().chain(oximeter));
    let source = Source::open(
        &paths,
        &Options {
            beats: Some("qrs".into()),
            ..Options::default()
        },
    )?;
    Ok(Some((
        offline::analyse(source, Settings::default(), drop)?,
        labels,
    )))
}

fn read_letters(path: &Path) -> anyhow::Result<Vec<LabelledMinute>> {
    let label = |(minute, letter): (u32, char)| {
        let is_apnea = ['N', 'A'].contains(&letter).then_some(letter == 'A');
        let cause = || {
            format!(
                "{}: minute {minute} is {letter:?}. Give an A or an N for each minute",
                path.display()
            )
        };
        Ok(LabelledMinute {
            start_s: 60.0 * f64::from(minute),
            is_apnea: is_apnea.with_context(cause)?,
        })
    };
    (0..)
        .zip(formats::read_text(path)?.trim().chars())
        .map(label)
        .collect()
}

/// The signals have gone through the engine, so the features are exactly those that monitoring computes.
fn minutes(engine: &Engine, labels: Vec<LabelledMinute>) -> Vec<Minute> {
    let status = engine.status();
    let signals = Signals {
        beats: status.heart.as_ref().map(|heart| &heart.beats),
        spo2: status.oxygen.as_ref().map(|oxygen| &oxygen.spo2),
    };
    let mut extractor = Extractor::default();
    let mut heart = HeartFeatures::default();
    let minute = |LabelledMinute { start_s, is_apnea }| Minute {
        features: extractor.minute(start_s, signals),
        heart_features: signals
            .beats
            .and_then(|beats| Intervals::around(start_s, beats))
            .map(|intervals| heart.minute(&intervals)),
        is_apnea,
        oxygen_swing: (0..60)
            .map(|second| swing(signals, start_s + SWING_START_S + f64::from(second)))
            .collect(),
    };
    labels.into_iter().map(minute).collect()
}

fn swing(signals: Signals<'_>, time_s: f64) -> Option<f32> {
    let spo2 = signals.spo2?;
    let around = |reach_s: f64| {
        mean(
            spo2.between(time_s - reach_s, time_s + reach_s)
                .map(|sample| sample.value),
        )
    };
    Some(((around(1.0)? - around(LEVEL_REACH_S)?) / SMALL_DIP_PCT).asinh())
}
