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

/// The bed that an alarm is about, and what it says of it.
pub(super) struct Subject {
    pub bed: Option<String>,
    pub words: String,
}

pub(super) struct OwnAlarms {
    pub machine: Alarms,
    /// How many of the machine's changes have been passed on.
    pub told: usize,
    /// Of each open alarm, by its id.
    pub subjects: BTreeMap<usize, Subject>,
    pub overrun: Option<Overrun>,
    pub failure: Option<String>,
}

impl Default for OwnAlarms {
    fn default() -> Self {
        Self {
            machine: Alarms::new(Settings::default()),
            told: 0,
            subjects: BTreeMap::new(),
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
