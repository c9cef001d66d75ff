//! The folder of a stay under `--record-dir`, and the deletion of old ones where a setting asks for it.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::analysis::Admission;
use crate::formats::folder::STAY_MARK;
use crate::signal::{Clock, DAY_S};

/// Leaves room in a file's name for the bed, the time and the label together.
const LONGEST_PART: usize = 24;

/// What `stay.json` holds.
#[derive(Clone, Debug, Serialize, Deserialize)]
struct Mark {
    bed: String,
    #[serde(flatten)]
    admission: Admission,
}

#[derive(Clone, Debug)]
pub struct StayFolder {
    pub path: PathBuf,
    pub keep_days: Option<f64>,
    mark: Mark,
}

/// To the millisecond, so that no two are alike however quickly a monitor is started again.
pub fn stamp(clock: Clock, time_s: f64) -> String {
    clock
        .at(time_s)
        .unwrap_or_default()
        .format("%Y-%m-%d_%H%M%S%.3f")
        .to_string()
}

/// `bed4_2026-03-01_231500.000_P123`, in letters that any file system takes.
pub fn stay_name(bed: &str, stamp: &str, admission: &Admission) -> String {
    let fit = |text: &str| -> String {
        text.chars()
            .map(|c| if c.is_alphanumeric() { c } else { '-' })
            .take(LONGEST_PART)
            .collect()
    };
    let label = admission
        .patient
        .as_deref()
        .map(|patient| format!("_{}", fit(patient)));
    format!("{}_{stamp}{}", fit(bed), label.unwrap_or_default())
}

impl StayFolder {
    pub fn new(path: PathBuf, bed: &str, admission: Admission, keep_days: Option<f64>) -> Self {
        Self {
            path,
            keep_days,
            mark: Mark {
                bed: bed.into(),
                admission,
            },
        }
    }

    pub fn make(&self) -> io::Result<()> {
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&self.path)?;
        let mark = self.path.join(STAY_MARK);
        if mark.exists() {
            Ok(())
        } else {
            fs::write(mark, serde_json::to_vec(&self.mark)?)
        }
    }

    /// Deletes this bed's other stays in which nothing has changed for `keep_days`. Returns the words for the log.
    pub fn delete_old_stays(&self) -> Vec<String> {
        let Some((keep_days, root)) = self.keep_days.zip(self.path.parent()) else {
            return Vec::new();
        };
        let folders = root
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        let is_old = |folder: &PathBuf| {
            *folder != self.path
                && self.is_of_this_bed(folder)
                && age_s(folder) > Some(keep_days * DAY_S)
        };
        let delete = |folder: PathBuf| match fs::remove_dir_all(folder) {
            Ok(()) => {
                format!("An earlier stay was deleted, since recording.keep_days is {keep_days}")
            }
            Err(error) => format!("An earlier stay could not be deleted: {error}"),
        };
        folders
            .map(|entry| entry.path())
            .filter(is_old)
            .map(delete)
            .collect()
    }

    fn is_of_this_bed(&self, folder: &Path) -> bool {
        let mark = fs::read(folder.join(STAY_MARK))
            .ok()
            .and_then(|bytes| serde_json::from_slice::<Mark>(&bytes).ok());
        mark.is_some_and(|mark| mark.bed == self.mark.bed)
    }
}

/// The age of the newest file in a folder. `None` if that cannot be told.
fn age_s(folder: &Path) -> Option<f64> {
    let times = folder
        .read_dir()
        .ok()?
        .map(|entry| entry?.metadata()?.modified());
    let newest = times
        .collect::<io::Result<Vec<_>>>()
        .ok()?
        .into_iter()
        .max()?;
    Some(newest.elapsed().ok()?.as_secs_f64())
}
