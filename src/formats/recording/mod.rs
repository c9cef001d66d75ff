//! bedside's own recordings: the entries of a session, in an MCAP container.
//!
//! Each flush is one chunk with its own checksum, so a cut or a damaged stretch costs only itself.

mod chunks;
mod reader;
mod writer;

use std::collections::BTreeMap;

pub use reader::{has_damaged_start, is_one, open, sniff};
use serde::{Deserialize, Serialize};
#[cfg(test)]
pub use writer::Medium;
pub use writer::Writer;

use crate::devices::{DeviceSettings, Intake};
use crate::signal::{Alarm, Change, Clock, Limit, Vital};

/// The version of what is inside the container. A reader opens every version up to its own.
const VERSION: u32 = 2;
/// The first version that keeps the alarms.
const ALARMS_VERSION: u32 = 2;
/// Channel numbers are fixed, so that losing the chunk that declares them loses nothing more.
const SESSION_CHANNEL: u16 = 1;
const HAPPENING_CHANNEL: u16 = 2;
const ALARM_CHANNEL: u16 = 3;
const FIRST_PORT_CHANNEL: u16 = 16;

/// What must be known to make sense of the entries. It is repeated through the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionStart {
    version: u32,
    /// The wall clock at host time zero.
    pub clock: Clock,
    pub ports: Vec<SessionPort>,
    /// The analysis settings.
    pub settings: serde_json::Value,
    /// The limits that people have changed since the start.
    #[serde(default)]
    changed_limits: BTreeMap<Vital, Limit>,
}

/// An alarm as it stood at one moment of the night.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct AlarmEntry {
    pub time_s: f64,
    /// `None` for one that was still active when the monitor stopped.
    pub change: Option<Change>,
    pub alarm: Alarm,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionPort {
    pub name: String,
    pub settings: DeviceSettings,
    /// The device and line speed, while the port is open.
    pub opened: Option<(String, u32)>,
    /// The line with which a board named its columns. Without it the later lines would be misread.
    #[serde(default)]
    heading: Option<String>,
}

impl SessionStart {
    pub fn new(
        clock: Clock,
        ports: impl Iterator<Item = (String, DeviceSettings)>,
        settings: serde_json::Value,
    ) -> Self {
        Self {
            version: VERSION,
            clock,
            ports: ports
                .map(|(name, settings)| SessionPort {
                    name,
                    settings,
                    opened: None,
                    heading: None,
                })
                .collect(),
            settings,
            changed_limits: BTreeMap::new(),
        }
    }

    pub fn intake(&self) -> Intake {
        Intake::new(
            self.ports
                .iter()
                .map(|port| (port.name.clone(), port.settings.clone())),
            self.clock,
        )
    }
}
