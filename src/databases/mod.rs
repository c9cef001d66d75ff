//! Folders of labelled WFDB records, as PhysioNet lays them out.

mod episodes;
mod labels;
mod lists;
#[cfg(test)]
pub mod testing;

use std::path::{Path, PathBuf};

pub use self::episodes::Episode;
#[cfg(feature = "train")]
pub use self::labels::LabelledMinute;
pub use self::labels::{JudgedAlarm, LabelledBeat, Labels, Rhythm};
pub use self::lists::{Listed, Part};
use crate::formats::{self, InputError, folder};

/// The 2017 challenge labels each record here, and this letter is for a normal rhythm.
const REFERENCE_FILE: &str = "REFERENCE.csv";
const NORMAL: &str = "N";

#[derive(Clone)]
pub struct Record {
    pub path: PathBuf,
    pub name: String,
    /// Its line in the project's lists, if the folder is a database that the models learn from.
    pub listed: Option<Listed>,
    is_called_normal: bool,
}

/// The records of a folder whose files end in `extension`, in the order of their names.
pub fn records(folder: &Path, extension: &str) -> Result<Vec<Record>, InputError> {
    let entries = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect());
    let mut paths: Vec<PathBuf> = entries.map_err(|error| InputError::io(folder, &error))?;
    paths.retain(|path| folder::has_extension(path, &[extension]));
    paths.sort();
    let name_of = |path: &PathBuf| {
        path.file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned()
    };
    let names: Vec<String> = paths.iter().map(name_of).collect();
    let mut list = lists::of_database_with(&names);
    let reference = Some(folder.join(REFERENCE_FILE)).filter(|path| path.is_file());
    let reference = reference
        .map(|path| formats::read_text(&path))
        .transpose()?
        .unwrap_or_default();
    let rows = reference
        .lines()
        .filter_map(|line| line.trim().split_once(','));
    let normal: std::collections::BTreeSet<&str> = rows
        .filter(|row| row.1 == NORMAL)
        .map(|row| row.0)
        .collect();
    let record = |(path, name): (PathBuf, String)| Record {
        listed: list.remove(name.as_str()),
        is_called_normal: normal.contains(name.as_str()),
        path,
        name,
    };
    Ok(paths.into_iter().zip(names).map(record).collect())
}

/// Of a database that has a list, keeps only the records on it.
#[cfg(feature = "train")]
pub fn keep_listed(records: &mut Vec<Record>) {
    if records.iter().any(|record| record.listed.is_some()) {
        records.retain(|record| record.listed.is_some());
    }
}

impl Record {
    /// The sleep model leaves the test part out. The heart's learns from every person, and is cross-validated.
    pub fn is_training_data(&self) -> bool {
        const SLEEP_DATABASES: [&str; 2] = ["apnea-ecg", "hugcdn2014-oxi"];
        let is_of_heart = |listed: Listed| !SLEEP_DATABASES.contains(&listed.database);
        self.is_in(Part::Training) || self.listed.is_some_and(is_of_heart)
    }

    pub fn is_in(&self, part: Part) -> bool {
        self.listed.is_some_and(|listed| listed.part == part)
    }
}
