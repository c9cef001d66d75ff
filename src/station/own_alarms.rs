//! What a station keeps of the alarms that it raises itself.

use std::collections::BTreeMap;

use crate::analysis::{Alarms, Settings};

/// The alarm for what was lost or turned away lasts this long after it.
const OVERRUN_S: f64 = 10.0;

pub(super) struct OwnAlarms {
    pub machine: Alarms,
    /// How many of the machine's changes have been passed on.
    pub told: usize,
    /// The bed that each alarm on the banner is about, by its id.
    pub beds: BTreeMap<usize, Option<String>>,
    /// Until when, for which bed, and the words.
    pub overrun: Option<(f64, Option<String>, String)>,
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
        self.overrun = Some((now_s + OVERRUN_S, bed.map(String::from), text));
    }
}
