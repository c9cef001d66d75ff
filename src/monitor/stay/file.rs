//! The file that a stay is kept in.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};

use crate::analysis::{CareArea, KeptStay, Profile};
use crate::capture::Place;
use crate::devices::hl7::KeptFeed;
use crate::monitor::state_folder::StateFile;
use crate::signal::{Limit, Vital};

/// Every version up to this one is read.
const VERSION: u64 = 2;
/// A stay without a label is resumed only this soon. Tomorrow's patient must not inherit today's limits.
const UNLABELLED_MEMORY_S: f64 = 1800.0;

/// What the flags and the settings file said at a start. Whatever differs at the next one has been changed on purpose.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Given {
    pub patient: Option<String>,
    pub profile: Option<Profile>,
    pub paced: Option<bool>,
    pub care_area: Option<CareArea>,
    pub ports: usize,
}

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Version(u64);

impl Version {
    pub const PRESENT: Self = Self(VERSION);
}

/// Whose file it is. Version 1 lacks this.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Whereabouts {
    pub bed: String,
    /// 1, unless another monitor of this name was running when this one started.
    pub number: usize,
    pub place: Place,
}

/// A new field needs a default, and an old one keeps its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StayFile {
    pub version: Version,
    /// Seconds since 1970.
    pub saved_unix_s: f64,
    pub profile: Profile,
    #[serde(default)]
    pub paced: bool,
    pub care_area: CareArea,
    pub given: Given,
    /// The limits as the settings had them, before any person changed one.
    pub configured_limits: BTreeMap<Vital, Limit>,
    /// Where it is recorded under `--record-dir`.
    pub folder: Option<PathBuf>,
    pub stay: KeptStay,
    #[serde(default)]
    pub whereabouts: Option<Whereabouts>,
    #[serde(default)]
    pub is_empty: bool,
    /// Whether a person stopped the monitor.
    #[serde(default)]
    pub was_stopped: bool,
    /// Whether it was taken up though it may be out of date, and nobody has confirmed it since.
    #[serde(default)]
    pub is_unconfirmed: bool,
    /// Counts the starts of the monitor, which puts a stay's files in order whatever the clock did.
    #[serde(default)]
    pub run_number: u64,
    /// What each feed has said of the patient, by the name of its port.
    #[serde(default)]
    pub feeds: BTreeMap<String, KeptFeed>,
}

impl StayFile {
    /// Whether a monitor that starts at this time finds the bed as it was left.
    pub fn is_current(&self, now_unix_s: f64) -> bool {
        let is_recent = now_unix_s - self.saved_unix_s <= UNLABELLED_MEMORY_S;
        match (self.is_empty, &self.stay.admission.patient) {
            // Whoever starts it by hand on another day has come to watch someone.
            (true, _) => is_recent || !self.was_stopped,
            (false, None) => is_recent && !self.was_stopped,
            (false, Some(_)) => true,
        }
    }

    pub fn has_patient(&self, now_unix_s: f64) -> bool {
        !self.is_empty && self.is_current(now_unix_s)
    }

    /// `None` if there is no such file. The error follows "the kept stay".
    pub fn read(path: &Path) -> Result<Option<Self>, String> {
        let bytes = StateFile::read(path).map_err(|error| format!("cannot be read ({error})"))?;
        bytes.as_deref().map(Self::parse).transpose()
    }

    fn parse(bytes: &[u8]) -> Result<Self, String> {
        let damaged = |error: serde_json::Error| format!("is damaged ({error})");
        let value: serde_json::Value = serde_json::from_slice(bytes).map_err(damaged)?;
        match value["version"].as_u64() {
            Some(version) if version > VERSION => Err(format!(
                "is from a newer bedside (format version {version})"
            )),
            _ => serde_json::from_value(value).map_err(damaged),
        }
    }
}
