//! The folder of a stay under `--record-dir`, and the deletion of old ones where a setting asks for it.

use std::fs::{self, DirBuilder};
use std::io;
use std::os::unix::fs::DirBuilderExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use serde::{Deserialize, Serialize};

use crate::analysis::Admission;
use crate::formats::folder::STAY_MARK;
use crate::signal::{Clock, DAY_S};

/// Leaves room in a file's name for the bed, the time and the label together.
const LONGEST_PART: usize = 24;

/// What `stay.json` holds.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
struct Mark {
    bed: String,
    #[serde(flatten)]
    admission: Admission,
}

#[derive(Clone, Debug)]
struct Naming {
    /// Where it is, or will be made.
    path: PathBuf,
    mark: Mark,
}

/// Its name and its mark hold the patient's label, so both follow a correction. Clones are the same folder.
#[derive(Clone, Debug)]
pub struct StayFolder {
    naming: Arc<Mutex<Naming>>,
    /// Held while the disk is changed. The analysis never waits for this one.
    changing: Arc<Mutex<()>>,
    pub keep_days: Option<f64>,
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

fn lock<T>(shared: &Mutex<T>) -> MutexGuard<'_, T> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

fn mark_in(folder: &Path) -> Option<Mark> {
    serde_json::from_slice(&fs::read(folder.join(STAY_MARK)).ok()?).ok()
}

/// The time in a name that [`stay_name`] has made.
fn stamp_in(folder: &Path) -> Option<String> {
    let mut parts = folder.file_name()?.to_str()?.split('_').skip(1);
    Some(format!("{}_{}", parts.next()?, parts.next()?))
}

impl Naming {
    /// The folder under another label, as when the monitor was killed just after it had renamed it.
    fn find_renamed(&self) -> Option<PathBuf> {
        let is_this_stay = |mark: Mark| {
            mark.bed == self.mark.bed
                && mark.admission.admitted_utc == self.mark.admission.admitted_utc
        };
        let stamp = stamp_in(&self.path);
        let entries = self.path.parent()?.read_dir().ok()?.flatten();
        entries
            .map(|entry| entry.path())
            .find(|path| stamp_in(path) == stamp && mark_in(path).is_some_and(is_this_stay))
    }

    fn labelled_path(&self) -> PathBuf {
        let name = |stamp: String| stay_name(&self.mark.bed, &stamp, &self.mark.admission);
        let name = stamp_in(&self.path).map(name);
        name.map_or_else(|| self.path.clone(), |name| self.path.with_file_name(name))
    }
}

impl StayFolder {
    pub fn new(path: PathBuf, bed: &str, admission: Admission, keep_days: Option<f64>) -> Self {
        let mark = Mark {
            bed: bed.into(),
            admission,
        };
        Self {
            naming: Arc::new(Mutex::new(Naming { path, mark })),
            changing: Arc::default(),
            keep_days,
        }
    }

    pub fn path(&self) -> PathBuf {
        lock(&self.naming).path.clone()
    }

    /// The disk follows at the next [`Self::make`].
    pub fn relabel(&self, admission: Admission) {
        lock(&self.naming).mark.admission = admission;
    }

    /// Makes the folder, or gives it its present label. It stays where it is while `inside` runs.
    pub fn make<T>(&self, inside: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<T> {
        let _changing = lock(&self.changing);
        let naming = lock(&self.naming).clone();
        let wanted = naming.labelled_path();
        let found = if naming.path.exists() {
            Some(naming.path.clone())
        } else {
            naming.find_renamed()
        };
        let path = match found {
            // The recording matters more than the name, and its mark is still put right.
            Some(found) if found != wanted && fs::rename(&found, &wanted).is_err() => found,
            _ => wanted,
        };
        lock(&self.naming).path.clone_from(&path);
        DirBuilder::new()
            .recursive(true)
            .mode(0o700)
            .create(&path)?;
        if mark_in(&path).as_ref() != Some(&naming.mark) {
            fs::write(path.join(STAY_MARK), serde_json::to_vec(&naming.mark)?)?;
        }
        inside(&path)
    }

    /// Deletes this bed's other stays in which nothing has changed for `keep_days`. Returns the words for the log.
    pub fn delete_old_stays(&self) -> Vec<String> {
        let Naming { path, mark } = lock(&self.naming).clone();
        let Some((keep_days, root)) = self.keep_days.zip(path.parent()) else {
            return Vec::new();
        };
        let folders = root
            .read_dir()
            .into_iter()
            .flatten()
            .flatten()
            .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_dir()));
        let is_earlier_stay = |other: Mark| {
            other.bed == mark.bed && other.admission.admitted_utc != mark.admission.admitted_utc
        };
        let is_old = |folder: &PathBuf| {
            mark_in(folder).is_some_and(is_earlier_stay) && age_s(folder) > Some(keep_days * DAY_S)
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
