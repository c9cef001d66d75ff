//! Finds the recordings in a folder.

use std::path::{Path, PathBuf};

use super::error::{InputError, Result};
use super::wfdb;

/// The parts of a ResMed night end in these.
const RESMED_PARTS: [&str; 6] = ["_BRP", "_PLD", "_SAD", "_SA2", "_EVE", "_CSL"];
/// Files that lie beside recordings and are none.
const OTHER_EXTENSIONS: [&str; 13] =
    ["crc", "tgt", "json", "md", "log", "png", "jpg", "pdf", "html", "toml", "py", "xws", "ini"];
/// Deeper than any card, and it ends a loop of links.
const DEEPEST: usize = 6;

fn entries(folder: &Path) -> Result<Vec<PathBuf>> {
    let listed = folder
        .read_dir()
        .and_then(|entries| entries.map(|entry| Ok(entry?.path())).collect::<std::io::Result<Vec<_>>>());
    let mut paths = listed.map_err(|error| InputError::io(folder, &error))?;
    paths.retain(|path| path.file_name().is_some_and(|name| !name.as_encoded_bytes().starts_with(b".")));
    paths.sort();
    Ok(paths)
}

pub fn has_extension(path: &Path, extensions: &[&str]) -> bool {
    path.extension().is_some_and(|own| extensions.iter().any(|extension| own.eq_ignore_ascii_case(extension)))
}

fn is_resmed(path: &Path) -> bool {
    has_extension(path, &["edf"])
        && path
            .file_stem()
            .is_some_and(|stem| RESMED_PARTS.iter().any(|part| stem.to_string_lossy().to_uppercase().ends_with(part)))
}

/// The files of the one night that a folder holds.
pub fn night(folder: &Path) -> Result<Vec<PathBuf>> {
    let files: Vec<PathBuf> = entries(folder)?.into_iter().filter(|path| is_resmed(path)).collect();
    if files.is_empty() {
        return Err(InputError::new(
            folder,
            "this folder is not a ResMed night",
            "Name the files in it, or use `bedside analyze --each` for every recording below it",
        ));
    }
    Ok(files)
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
        Err(InputError::new(path, "the folder holds no recordings", "Check the path"))
    } else {
        Ok(found)
    }
}

fn gather(folder: &Path, depth: usize, found: &mut Vec<PathBuf>) -> Result<()> {
    let paths = entries(folder)?;
    if paths.iter().any(|path| is_resmed(path)) {
        found.push(folder.into());
    }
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
