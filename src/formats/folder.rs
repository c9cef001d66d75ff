//! Finds the recordings in a folder.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use chrono::{NaiveDate, NaiveDateTime, TimeDelta};

use super::error::{InputError, Result, warning};
use super::wfdb;

/// The parts of a ResMed night end in these.
const RESMED_PARTS: [&str; 6] = ["_BRP", "_PLD", "_SAD", "_SA2", "_EVE", "_CSL"];
/// Files that lie beside recordings and are none.
const OTHER_EXTENSIONS: [&str; 13] = [
    "crc", "tgt", "json", "md", "log", "png", "jpg", "pdf", "html", "toml", "py", "xws", "ini",
];
/// The file that makes a folder the recording of one stay.
pub const STAY_MARK: &str = "stay.json";
/// Deeper than any card, and it ends a loop of links.
const DEEPEST: usize = 6;

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = folder.read_dir().and_then(|entries| {
        entries
            .map(|entry| Ok(entry?.path()))
            .collect::<std::io::Result<Vec<_>>>()
    });
    let mut paths = listed.map_err(|error| InputError::io(folder, &error))?;
    paths.retain(|path| {
        path.file_name()
            .is_some_and(|name| !name.as_encoded_bytes().starts_with(b"."))
    });
    paths.sort();
    Ok(paths)
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| {
        extensions
            .iter()
            .any(|extension| own.eq_ignore_ascii_case(extension))
    })
}

pub fn is_stay(path: &Path) -> bool {
    path.join(STAY_MARK).is_file()
}

/// The recordings in a stay's folder, by their names.
pub fn stay_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let mut files = entries(folder)?;
    files.retain(|file| has_extension(file, &["mcap"]));
    if files.is_empty() {
        return Err(InputError::new(
            folder,
            "this stay's folder holds no recording",
            "Check that its .mcap files were copied with it",
        ));
    }
    Ok(files)
}

fn is_resmed(path: &Path) -> bool {
    has_extension(path, &["edf"])
        && path.file_stem().is_some_and(|stem| {
            RESMED_PARTS
                .iter()
                .any(|part| stem.to_string_lossy().to_uppercase().ends_with(part))
        })
}

/// Whether it is the file in which a ResMed machine lists the events that it scored, if any.
pub fn is_machine_event_list(path: &Path) -> bool {
    is_resmed(path)
        && path
            .file_stem()
            .is_some_and(|stem| stem.to_string_lossy().to_uppercase().ends_with("_EVE"))
}

/// The day on whose noon a file's night began, from a name such as `20260302_013000_BRP.edf`.
fn night_of(file: &Path) -> Option<String> {
    let (start, _) =
        NaiveDateTime::parse_and_remainder(file.file_name()?.to_str()?, "%Y%m%d_%H%M%S").ok()?;
    Some(
        start
            .checked_sub_signed(TimeDelta::hours(12))?
            .format("%Y%m%d")
            .to_string(),
    )
}

fn resmed_files(folder: &Path) -> Result<Vec<PathBuf>> {
    Ok(entries(folder)?
        .into_iter()
        .filter(|path| is_resmed(path))
        .collect())
}

/// The nights of a folder with these files. Where it holds several, each is named as if it were a folder in it.
fn nights_in(folder: &Path, files: &[PathBuf]) -> Vec<PathBuf> {
    let is_one_night = folder
        .file_name()
        .and_then(|name| name.to_str())
        .is_some_and(|name| NaiveDate::parse_from_str(name, "%Y%m%d").is_ok());
    match files
        .iter()
        .map(|file| night_of(file))
        .collect::<Option<BTreeSet<String>>>()
    {
        Some(days) if days.len() != 1 && !is_one_night => {
            days.iter().map(|day| folder.join(day)).collect()
        }
        _ if files.is_empty() => Vec::new(),
        _ => vec![folder.into()],
    }
}

/// The files of the ResMed night that a path stands for, or `None` if it is no folder and no night.
pub fn night(path: &Path, warnings: &mut Vec<String>) -> Result<Option<Vec<PathBuf>>> {
    if !path.is_dir() {
        let folder = if path.exists() { None } else { path.parent() };
        let mut files = folder
            .and_then(|folder| resmed_files(folder).ok())
            .unwrap_or_default();
        files.retain(|file| night_of(file).is_some_and(|day| path.ends_with(day)));
        return Ok(Some(files).filter(|files| !files.is_empty()));
    }
    let files = resmed_files(path)?;
    if !files.is_empty() {
        let count = nights_in(path, &files).len();
        warnings.extend((count > 1).then(|| {
            warning(
                path,
                format!("its {count} nights are taken as one; --each parts them"),
            )
        }));
        return Ok(Some(files));
    }
    let is_card = path.ends_with("DATALOG") || path.join("DATALOG").is_dir();
    let mut nights = if is_card {
        recordings(path)?
    } else {
        Vec::new()
    };
    nights.retain(|night| !night.is_file());
    let Some(latest) = nights.iter().max_by_key(|night| night.file_name()) else {
        return Err(InputError::new(
            path,
            "this folder is not a ResMed night, and not a stay",
            "Name the files in it, or use `bedside analyze --each` for every recording below it",
        ));
    };
    let note = format!(
        "the latest of its {} nights is taken, {}; --each takes them all",
        nights.len(),
        latest.display()
    );
    warnings.extend((nights.len() > 1).then(|| warning(path, note)));
    night(latest, warnings)
}

/// Every recording at or below a path. A ResMed night is its folder, and a WFDB record its header.
pub fn recordings(path: &Path) -> Result<Vec<PathBuf>> {
    let mut found = Vec::new();
    if path.is_dir() {
        gather(path, 0, &mut found)?;
    } else {
        found.push(path.into());
    }
    if found.is_empty() {
        Err(InputError::new(
            path,
            "the folder holds no recordings",
            "Check the path",
        ))
    } else {
        Ok(found)
    }
}

fn gather(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    if is_stay(folder) {
        found.push(folder.into());
        return Ok(());
    }
    let paths = entries(folder)?;
    found.extend(nights_in(folder, &resmed_files(folder)?));
    // The top of a card has only the machine's summaries and settings.
    let nights = folder.join("DATALOG");
    for path in if nights.is_dir() { vec![nights] } else { paths } {
        let is_companion = || {
            !has_extension(&path, &["hea", "csv", "txt", "wav", "edf"])
                && (path.with_extension("hea").is_file() || wfdb::header_beside(&path).is_some())
        };
        if path.is_dir() && depth < DEEPEST {
            gather(&path, depth + 1, found)?;
        } else if !is_resmed(&path) && !has_extension(&path, &OTHER_EXTENSIONS) && !is_companion() {
            found.push(path);
        }
    }
    Ok(())
}
