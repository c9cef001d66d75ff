//! The labelled minutes of the records in some folders, a folder for each hospital.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};

use crate::analysis::Settings;
use crate::analysis::sleep::{Extractor, Features, Signals};
use crate::capture;
use crate::dsp::mean;
use crate::formats::{self, Options, Source, folder};

/// The annotation code that Apnea-ECG uses for a minute with apnea.
const APNEA_CODE: u16 = 8;
/// Where a minute's `oxygen_swing` starts, and how far to each side the level of SpO2 is taken.
const SWING_START_S: f64 = 90.0;
const LEVEL_REACH_S: f64 = 50.0;
/// Beyond this a dip counts by its logarithm, so that the deepest do not drown the rest.
const SMALL_DIP_PCT: f32 = 1.5;

pub struct Minute {
    pub features: Features,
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

pub fn read(folders: &[PathBuf], people: Option<&Path>) -> anyhow::Result<Vec<Night>> {
    let text = people
        .map(formats::read_text)
        .transpose()?
        .unwrap_or_default();
    let person_of: BTreeMap<&str, &str> = text
        .lines()
        .filter_map(|line| line.split_once(','))
        .map(|(record, person)| (record.trim(), person.trim()))
        .collect();
    let (mut nights, mut persons) = (Vec::new(), BTreeMap::new());
    for (hospital, folder) in folders.iter().enumerate() {
        for header in folder::recordings(folder)?
            .iter()
            .filter(|path| path.with_extension("qrs").is_file())
        {
            let Some(labels) = labels(header)? else {
                continue;
            };
            let record = header
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .into_owned();
            let name = person_of
                .get(record.as_str())
                .map(|name| (*name).to_string());
            ensure!(
                name.is_some() || people.is_none(),
                "--people does not say whose record {record} is. Add a line `{record},PERSON`"
            );
            let (minutes, count) = (minutes(header, &record, labels)?, persons.len());
            let person = *persons
                .entry((hospital, name.unwrap_or(record)))
                .or_insert(count);
            nights.push(Night {
                hospital,
                person,
                minutes,
            });
        }
    }
    Ok(nights)
}

/// The start of each minute and whether it has apnea, from annotations or from a text of A and N.
fn labels(header: &Path) -> anyhow::Result<Option<Vec<(f64, bool)>>> {
    let letters = header.with_extension("minutes");
    if header.with_extension("apn").is_file() {
        let annotations = formats::read_annotations(header, "apn")?;
        return Ok(Some(
            annotations
                .into_iter()
                .map(|(start_s, code)| (start_s, code == APNEA_CODE))
                .collect(),
        ));
    } else if !letters.is_file() {
        return Ok(None);
    }
    let label = |(minute, letter): (u32, char)| {
        let is_apnea = ['N', 'A'].contains(&letter).then_some(letter == 'A');
        let cause = || {
            format!(
                "{}: minute {minute} is {letter:?}. Give an A or an N for each minute",
                letters.display()
            )
        };
        Ok((60.0 * f64::from(minute), is_apnea.with_context(cause)?))
    };
    (0..)
        .zip(formats::read_text(&letters)?.trim().chars())
        .map(label)
        .collect::<anyhow::Result<_>>()
        .map(Some)
}

/// The signals go through the engine, so the features are exactly those that monitoring computes.
fn minutes(header: &Path, record: &str, labels: Vec<(f64, bool)>) -> anyhow::Result<Vec<Minute>> {
    let oximeter =
        Some(header.with_file_name(format!("{record}-spo2.csv"))).filter(|path| path.is_file());
    let paths: Vec<PathBuf> = [header.into()].into_iter().chain(oximeter).collect();
    let source = Source::open(
        &paths,
        &Options {
            beats: Some("qrs".into()),
            ..Options::default()
        },
    )?;
    let status = capture::analyse(source, Settings::default(), drop)?.status();
    let signals = Signals {
        beats: status.heart.as_ref().map(|heart| &heart.beats),
        spo2: status.oxygen.as_ref().map(|oxygen| &oxygen.spo2),
    };
    let mut extractor = Extractor::default();
    let minute = |(start_s, is_apnea): (f64, bool)| Minute {
        features: extractor.minute(start_s, signals),
        is_apnea,
        oxygen_swing: (0..60)
            .map(|second| swing(signals, start_s + SWING_START_S + f64::from(second)))
            .collect(),
    };
    Ok(labels.into_iter().map(minute).collect())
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
