//! What a receiver must still be told of the alarms, in the form that outlives the process.

use std::path::Path;

use serde::{Deserialize, Serialize};

use super::entry::Entry;
use crate::monitor::StateFile;

/// Every version up to this one is read.
const VERSION: u64 = 1;

/// A new field needs a default, and an old one keeps its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ChartFile {
    version: u64,
    receiver: String,
    /// The last entry of each alarm that has not been ended.
    pub open: Vec<Entry>,
    /// The entries of alarms that it has not taken yet.
    pub unsent: Vec<Entry>,
}

impl ChartFile {
    pub fn new(receiver: &str, open: Vec<Entry>, unsent: Vec<Entry>) -> Self {
        Self {
            version: VERSION,
            receiver: receiver.into(),
            open,
            unsent,
        }
    }

    fn has_entries(&self) -> bool {
        !self.open.is_empty() || !self.unsent.is_empty()
    }

    /// A file that cannot be read is reported when its bed starts.
    pub fn has_entries_at(path: &Path) -> bool {
        let bytes = StateFile::read(path).ok().flatten().unwrap_or_default();
        serde_json::from_slice::<Self>(&bytes).is_ok_and(|kept| kept.has_entries())
    }

    /// The error is for the log. Nothing goes to a receiver that it was not meant for.
    pub fn read(file: &StateFile, receiver: &str) -> Result<Self, String> {
        let failed = |cause: String| {
            format!(
                "may show alarms from before the restart as going on, so end them there: {} {cause}",
                file.path.display()
            )
        };
        let bytes = StateFile::read(&file.path)
            .map_err(|error| failed(format!("cannot be read ({error})")))?;
        let Some(bytes) = bytes else {
            return Ok(Self::default());
        };
        match serde_json::from_slice::<Self>(&bytes) {
            Err(error) => Err(failed(format!("is damaged ({error})"))),
            Ok(kept) if kept.version > VERSION => Err(failed("is from a newer bedside".into())),
            Ok(kept) if kept.receiver == receiver || !kept.has_entries() => Ok(kept),
            Ok(_) => Err("is not the one of the last run, which may show alarms as going on, so end them there".into()),
        }
    }
}
