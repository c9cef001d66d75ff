//! The labelled minutes of a folder of Apnea-ECG records.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use crate::analysis::Settings;
use crate::analysis::sleep::Extractor;
use crate::capture;
use crate::formats::{self, Options, Source, folder};

/// The annotation code that the database uses for a minute with apnea.
const APNEA_CODE: u16 = 8;

pub struct Night {
    /// From 0, in the order of the records.
    pub person: usize,
    /// Each minute's features, if it is usable, and whether it is labelled apnea.
    pub minutes: Vec<(Option<Vec<f32>>, bool)>,
}

pub fn read(folder: &Path, people: Option<&Path>) -> anyhow::Result<Vec<Night>> {
    let text = people.map(formats::read_text).transpose()?.unwrap_or_default();
    let person_of: BTreeMap<&str, &str> = text
        .lines()
        .filter_map(|line| line.split_once(','))
        .map(|(record, person)| (record.trim(), person.trim()))
        .collect();
    let is_labelled = |path: &PathBuf| ["apn", "qrs"].iter().all(|extension| path.with_extension(extension).is_file());
    let (mut nights, mut persons) = (Vec::new(), BTreeMap::new());
    for path in folder::recordings(folder)?.into_iter().filter(is_labelled) {
        let record = path.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        let name = person_of.get(record.as_str()).map(|name| (*name).to_string());
        anyhow::ensure!(
            name.is_some() || people.is_none(),
            "--people does not say whose record {record} is. Add a line `{record},PERSON`"
        );
        let count = persons.len();
        nights
            .push(Night { person: *persons.entry(name.unwrap_or(record)).or_insert(count), minutes: minutes(&path)? });
    }
    Ok(nights)
}

/// The beats go through the engine, so the features are exactly those that monitoring computes.
fn minutes(header: &Path) -> anyhow::Result<Vec<(Option<Vec<f32>>, bool)>> {
    let source = Source::open(&[header.into()], &Options { beats: Some("qrs".into()), ..Options::default() })?;
    let beats = capture::analyse(source, Settings::default(), drop)?
        .status()
        .heart
        .map(|heart| heart.beats)
        .unwrap_or_default();
    let mut extractor = Extractor::default();
    Ok(formats::read_annotations(header, "apn")?
        .into_iter()
        .map(|(start_s, code)| (extractor.minute(start_s, &beats), code == APNEA_CODE))
        .collect())
}
