//! The file beside a recording that its review is kept in.

use std::collections::BTreeMap;
use std::fs::{self, File};
use std::io::{self, BufRead, BufReader, Write};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::analysis::{Review, Summary};
use crate::formats::{InputError, Source};

/// Every version up to this one is read.
const VERSION: u64 = 2;
const START_AGAIN: &str =
    "To begin a new review, move this file away or name another with --review";

/// Where the review of a recording goes.
pub fn beside(recording: &Path) -> PathBuf {
    // `.` and `night/` have a name only once they are resolved.
    let named = match recording.file_name() {
        Some(_) => recording.components().collect(),
        None => recording
            .canonicalize()
            .unwrap_or_else(|_| recording.into()),
    };
    named.with_added_extension("review.json")
}

/// What a review was made of. Names are no part of it, so files can be moved.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Fingerprint {
    /// Of each file, in rising order.
    crc32: Vec<u32>,
    duration_s: f64,
    shifts_s: BTreeMap<String, f64>,
    rules: Option<Rules>,
    /// A review is always made of the whole, and fits any part of it.
    #[serde(skip)]
    is_of_part: bool,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Rules {
    ahi_rule: String,
    apnea_seconds: f64,
}

impl Fingerprint {
    pub fn of(source: &Source, summary: &Summary) -> Result<Self, InputError> {
        let checksums = source
            .paths()
            .map(|path| checksum(path).map_err(|error| InputError::io(path, &error)));
        let mut crc32 = checksums.collect::<Result<Vec<_>, _>>()?;
        crc32.sort_unstable();
        Ok(Self {
            crc32,
            is_of_part: summary.part.is_some(),
            duration_s: summary.duration_s,
            shifts_s: summary.shifts_s.clone(),
            rules: summary.breathing.as_ref().map(|breathing| Rules {
                ahi_rule: breathing.ahi_rule.key(),
                apnea_seconds: breathing.apnea_seconds,
            }),
        })
    }

    fn difference(&self, now: &Self) -> Option<String> {
        /// Versions may differ by a few samples on where a recording ends.
        const SAME_LENGTH_S: f64 = 2.0;
        if self.crc32 != now.crc32 {
            return Some("the recording has changed since, or is another one".into());
        }
        let is_as_long = (self.duration_s - now.duration_s).abs() <= SAME_LENGTH_S;
        if self.shifts_s != now.shifts_s || !(is_as_long || now.is_of_part) {
            return Some("the recording had another length, or other flags for its clock".into());
        }
        match &self.rules {
            rules if *rules == now.rules => None,
            Some(rules) => Some(format!(
                "it was scored by the rule {}, with apneas of {} s",
                rules.ahi_rule, rules.apnea_seconds
            )),
            None => Some("it was made without a breathing signal".into()),
        }
    }
}

fn checksum(path: &Path) -> io::Result<u32> {
    let mut reader = BufReader::new(File::open(path)?);
    let mut hasher = crc32fast::Hasher::new();
    loop {
        let bytes = reader.fill_buf()?;
        if bytes.is_empty() {
            return Ok(hasher.finalize());
        }
        hasher.update(bytes);
        let length = bytes.len();
        reader.consume(length);
    }
}

/// A new field needs a default, and an old one keeps its name.
#[derive(Serialize, Deserialize)]
pub struct ReviewFile {
    version: u64,
    recording: Fingerprint,
    #[serde(flatten)]
    pub review: Review,
}

impl ReviewFile {
    pub const fn new(recording: Fingerprint, review: Review) -> Self {
        Self {
            version: VERSION,
            recording,
            review,
        }
    }

    pub fn damaged(path: &Path, cause: &str) -> InputError {
        InputError::new(
            path,
            format!("this review is damaged ({cause})"),
            START_AGAIN,
        )
    }

    pub fn read(path: &Path) -> Result<Option<Self>, InputError> {
        let bytes = match fs::read(path) {
            Err(error)
                if matches!(
                    error.kind(),
                    io::ErrorKind::NotFound | io::ErrorKind::InvalidFilename
                ) =>
            {
                return Ok(None);
            }
            read => read.map_err(|error| InputError::io(path, &error))?,
        };
        let damaged = |error: serde_json::Error| Self::damaged(path, &error.to_string());
        let value: serde_json::Value = serde_json::from_slice(&bytes).map_err(damaged)?;
        if let Some(version) = value["version"]
            .as_u64()
            .filter(|&version| version > VERSION)
        {
            return Err(InputError::new(
                path,
                format!("this review is of format version {version}"),
                "Update bedside",
            ));
        }
        serde_json::from_slice(&bytes).map(Some).map_err(damaged)
    }

    pub fn review_of(self, recording: &Fingerprint, path: &Path) -> Result<Review, InputError> {
        match self.recording.difference(recording) {
            Some(difference) => Err(InputError::new(
                path,
                format!("this review does not fit, because {difference}"),
                START_AGAIN,
            )),
            None => Ok(self.review),
        }
    }

    /// After a kill or a power cut the file is the old one or the new one, whole.
    pub fn write(&self, path: &Path) -> Result<(), InputError> {
        let folder = path
            .parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new("."));
        let replace = || -> io::Result<()> {
            if self.review.edits.is_empty() {
                return fs::remove_file(path);
            }
            let mut file = tempfile::Builder::new()
                .prefix(".bedside-")
                .tempfile_in(folder)?;
            file.write_all(&serde_json::to_vec_pretty(self)?)?;
            file.as_file().sync_all()?;
            file.persist(path)?;
            // Some file systems cannot sync a folder, and the edit is in place all the same.
            let _ = File::open(folder).and_then(|folder| folder.sync_all());
            Ok(())
        };
        replace().map_err(|error| {
            InputError::new(
                path,
                format!("the edit cannot be saved ({})", error.kind()),
                "Name a file in a folder that you may write to with --review",
            )
        })
    }
}
