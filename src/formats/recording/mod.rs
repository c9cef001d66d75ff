//! bedside's own recordings: the entries of a session, in an MCAP container.
//!
//! Each flush is one chunk with its own checksum, so a cut or a damaged stretch costs only itself.

mod chunks;
mod reader;
mod writer;

pub use reader::{is_one, open, sniff};
use serde::{Deserialize, Serialize};
#[cfg(test)]
pub use writer::Medium;
pub use writer::Writer;

use crate::devices::{DeviceSettings, Intake};
use crate::signal::Clock;

/// The version of what is inside the container. A reader opens every version up to its own.
const VERSION: u32 = 1;
/// Channel numbers are fixed, so that losing the chunk that declares them loses nothing more.
const SESSION_CHANNEL: u16 = 1;
const HAPPENING_CHANNEL: u16 = 2;
const FIRST_PORT_CHANNEL: u16 = 16;

/// What must be known to make sense of the entries. It is repeated through the file.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Session {
    version: u32,
    /// The wall clock at host time zero.
    pub clock: Clock,
    pub ports: Vec<SessionPort>,
    /// The analysis settings.
    pub settings: serde_json::Value,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct SessionPort {
    pub name: String,
    pub settings: DeviceSettings,
    /// The device and line speed, while the port is open.
    pub opened: Option<(String, u32)>,
}

impl Session {
    pub fn new(
        clock: Clock,
        ports: impl Iterator<Item = (String, DeviceSettings)>,
        settings: serde_json::Value,
    ) -> Self {
        Self {
            version: VERSION,
            clock,
            ports: ports.map(|(name, settings)| SessionPort { name, settings, opened: None }).collect(),
            settings,
        }
    }

    pub fn intake(&self) -> Intake {
        Intake::new(self.ports.iter().map(|port| (port.name.clone(), port.settings.clone())), self.clock)
    }
}
