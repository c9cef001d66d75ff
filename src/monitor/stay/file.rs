//! The file that a stay is kept in.

use std::collections::BTreeMap;
use std::path::PathBuf;

use serde::{Deserialize, Serialize};

use crate::analysis::{CareArea, KeptStay, Profile, Settings};
use crate::signal::{Limit, Vital};

/// Every version up to this one is read.
const VERSION: u64 = 1;

/// What the flags and the settings file said at a start. Whatever differs at the next one has been changed on purpose.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Given {
    pub patient: Option<String>,
    pub profile: Option<Profile>,
    pub care_area: Option<CareArea>,
    pub ports: usize,
}

/// A new field needs a default, and an old one keeps its name.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct StayFile {
    version: u64,
    /// Seconds since 1970.
    pub saved_unix_s: f64,
    pub profile: Profile,
    pub care_area: CareArea,
    pub given: Given,
    /// The limits as the settings had them, before any person changed one.
    pub configured_limits: BTreeMap<Vital, Limit>,
    /// Where it is recorded under `--record-dir`.
    pub folder: Option<PathBuf>,
    pub stay: KeptStay,
}

impl StayFile {
    pub fn new(
        stay: KeptStay,
        settings: &Settings,
        given: Given,
        folder: Option<PathBuf>,
        saved_unix_s: f64,
    ) -> Self {
        Self {
            version: VERSION,
            saved_unix_s,
            profile: settings.profile,
            care_area: settings.care_area,
            given,
            configured_limits: settings.explicit().limits,
            folder,
            stay,
        }
    }

    /// The error follows "the kept stay".
    pub fn parse(bytes: &[u8]) -> Result<Self, String> {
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
