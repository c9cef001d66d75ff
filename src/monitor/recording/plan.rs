//! What the user has asked to be recorded, and where.

use std::path::PathBuf;

use serde::Deserialize;

use super::folders::StayFolder;

/// The `[recording]` table.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct RecordingSettings {
    pub warn_days: f64,
    pub keep_days: Option<f64>,
}

impl Default for RecordingSettings {
    fn default() -> Self {
        Self {
            warn_days: 1.0,
            keep_days: None,
        }
    }
}

#[derive(Clone, Debug)]
pub enum Target {
    File(PathBuf),
    /// It gets a folder for each stay.
    Folder(PathBuf),
}

/// What opens as a whole stay.
#[derive(Clone)]
pub enum WholeStay {
    File(PathBuf),
    Folder(StayFolder),
}

impl WholeStay {
    /// A folder's can change until its files are closed.
    pub fn path(&self) -> PathBuf {
        match self {
            Self::File(path) => path.clone(),
            Self::Folder(folder) => folder.path(),
        }
    }
}

pub struct RecordingPlan {
    pub target: Target,
    pub settings: RecordingSettings,
    pub bed: String,
    /// A simulated source can wait for the disk. A real one cannot.
    pub may_wait: bool,
}
