//! bedside's own recordings: the entries of a session, in an MCAP container.
//!
//! Each flush is one chunk with its own checksum, so a cut or a damaged stretch costs only itself.

mod chunks;
mod excerpt;
mod reader;
mod writer;

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

pub use self::excerpt::play_excerpt;
pub use self::reader::{has_damaged_start, is_one, open, open_stay, sniff};
#[cfg(test)]
pub use self::writer::Medium;
pub use self::writer::Writer;
use crate::devices;
use crate::devices::{Ability, DeviceSettings, Happening, Intake, Position, heading_in};
use crate::signal::{Action, Alarm, Change, Clock, Limit, Vital};

/// The version of what is inside the container. A reader opens every version up to its own.
const VERSION: u32 = 4;
/// The first version that keeps the alarms.
const ALARMS_VERSION: u32 = 2;
/// The first version whose monitor refused a port that floods it.
const FLOODS_VERSION: u32 = 4;
/// A board names its columns within this many bytes of its start.
const OPENING_BYTES: usize = 4096;
/// Channel numbers are fixed, so that losing the chunk that declares them loses nothing more.
const SESSION_CHANNEL: u16 = 1;
const HAPPENING_CHANNEL: u16 = 2;
const ALARM_CHANNEL: u16 = 3;
const FIRST_PORT_CHANNEL: u16 = 16;

/// What a message of the happenings or of a port holds.
fn happening_in(channel: u16, data: Vec<u8>) -> Happening {
    match channel {
        HAPPENING_CHANNEL => serde_json::from_slice(&data).unwrap_or_else(|_| {
            Happening::Note("The recording holds an entry that this version does not know".into())
        }),
        channel => Happening::Bytes {
            port: channel.wrapping_sub(FIRST_PORT_CHANNEL).into(),
            bytes: data,
        },
    }
}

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
    /// For a file that begins while its monitor runs: where, and the name of the file that it follows on from, if any.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    start: Option<Position>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    follows: Option<String>,
    /// Rises with each start of the bed's monitor, whatever its clock does. It is 0 before version 4.
    #[serde(default)]
    pub run_number: u64,
    /// The first bytes from each text port since it opened, which may name its columns.
    #[serde(skip)]
    openings: BTreeMap<usize, Vec<u8>>,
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
            start: None,
            follows: None,
            run_number: 0,
            openings: BTreeMap::new(),
        }
    }

    pub fn intake(&self) -> Intake {
        let ports = self
            .ports
            .iter()
            .map(|port| (port.name.clone(), port.settings.clone()));
        let mut intake = Intake::new(ports, self.clock);
        if self.version < FLOODS_VERSION {
            intake.allow_floods();
        }
        if let Some(start) = self.start {
            intake.begin_at(start);
        }
        intake
    }

    /// The same ports, for a file that begins where `intake` stands.
    pub fn continued(
        &self,
        intake: &Intake,
        settings: serde_json::Value,
        follows: Option<String>,
    ) -> Self {
        Self {
            clock: intake.clock(),
            settings,
            changed_limits: BTreeMap::new(),
            start: Some(intake.position()),
            follows,
            ..self.clone()
        }
    }

    /// Keeps what a reader needs who starts after this entry. Returns whether it must be stored soon.
    pub fn note(&mut self, what: &Happening) -> bool {
        match what {
            Happening::Bytes { port, bytes } => self.note_heading(*port, bytes),
            Happening::Action(Action::SetLimit(vital, limit)) => {
                self.changed_limits.insert(*vital, *limit);
                false
            }
            Happening::Opened {
                port, device, baud, ..
            } => self.note_port(*port, Some((device.clone(), *baud))),
            Happening::Closed { port, .. } => self.note_port(*port, None),
            _ => false,
        }
    }

    fn note_heading(&mut self, port: usize, bytes: &[u8]) -> bool {
        let (Some(opening), Some(stated)) =
            (self.openings.get_mut(&port), self.ports.get_mut(port))
        else {
            return false;
        };
        opening.extend(bytes);
        let heading = heading_in(opening).map(String::from);
        let is_new = heading.is_some() && heading != stated.heading;
        if is_new {
            stated.heading = heading;
        }
        if opening.len() > OPENING_BYTES {
            self.openings.remove(&port);
        }
        is_new
    }

    fn note_port(&mut self, port: usize, opened: Option<(String, u32)>) -> bool {
        let device = opened.as_ref().and_then(|(name, _)| devices::by_name(name));
        if device.is_some_and(|device| device.has(Ability::Headings)) {
            self.openings.insert(port, Vec::new());
        }
        if let Some(port) = self.ports.get_mut(port) {
            port.opened = opened;
        }
        true
    }
}
