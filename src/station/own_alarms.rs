//! What a station keeps of the alarms that it raises itself.

use std::collections::BTreeMap;

use crate::analysis::{Alarms, Settings};

/// The alarm for what was lost or turned away lasts this long after it.
const OVERRUN_S: f64 = 10.0;

/// Something that the station lost or turned away.
pub(super) struct Overrun {
    pub until_s: f64,
    pub bed: Option<String>,
    pub text: String,
}

pub(super) struct OwnAlarms {
    pub machine: Alarms,
    /// How many of the machine's changes have been passed on.
    pub told: usize,
    /// The bed that each alarm on the banner is about, by its id.
    pub beds: BTreeMap<usize, Option<String>>,
    pub overrun: Option<Overrun>,
    pub failure: Option<String>,
}

impl Default for OwnAlarms {
    fn default() -> Self {
        Self {
            machine: Alarms::new(Settings::default()),
            told: 0,
            beds: BTreeMap::new(),
            overrun: None,
            failure: None,
        }
    }
}

impl OwnAlarms {
    pub fn report_overrun(&mut self, now_s: f64, bed: Option<&str>, text: String) {
        self.overrun = Some(Overrun {
            until_s: now_s + OVERRUN_S,
            bed: bed.map(String::from),
            text,
        });
    }
}
