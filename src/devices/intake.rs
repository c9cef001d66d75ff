//! Turns what happened at the ports and the keyboard into packets on one timeline.
//!
//! A recording holds exactly these entries, so a replay repeats the night.

use serde::{Deserialize, Serialize};

use super::owners::Owners;
use super::port::{LinkState, LinkStatus, Port};
use super::protocol::DeviceSettings;
use crate::signal::{Action, Clock, Condition, Event, EventKind, Kind, Packet};

/// A port that has given no frame after this long gets an alarm. An Arduino takes up to 3 s.
const FIRST_FRAME_S: f64 = 4.0;
/// The overrun alarm lasts this long after the last loss.
const OVERRUN_S: f64 = 10.0;

#[derive(Clone, Debug, PartialEq)]
pub struct Entry {
    /// Whole microseconds since the start, which a recording keeps exactly.
    pub host_us: u64,
    pub what: Happening,
}

impl Entry {
    pub fn new(host_s: f64, what: Happening) -> Self {
        Self { host_us: (host_s * 1e6).round() as u64, what }
    }
}

/// Recordings store this, so a variant keeps its name and its fields.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Happening {
    /// Time passed with nothing else to tell.
    Tick,
    Bytes {
        port: usize,
        bytes: Vec<u8>,
    },
    Opened {
        port: usize,
        device: String,
        baud: u32,
        doubt: Option<String>,
    },
    Closed {
        port: usize,
        why: String,
    },
    Overrun {
        port: usize,
        bytes: u64,
    },
    Action(Action),
    /// The recording failed for this reason, or with `None` works again.
    Recorder(Option<String>),
    /// Something for the log that changes no number.
    Note(String),
}

#[derive(Clone)]
pub struct Intake {
    ports: Vec<Port>,
    settings: Vec<DeviceSettings>,
    /// For each port: whether it is known to be silent, and whether it has an alarm of its own.
    outages: Vec<(bool, bool)>,
    owners: Owners,
    clock: Clock,
    has_samples: bool,
    host_s: f64,
    /// Session time less host time. It is zero unless a device sets the pace.
    lead_s: f64,
    overrun_s: Option<f64>,
}

impl Intake {
    /// `clock` is the wall clock at host time zero.
    pub fn new(ports: impl Iterator<Item = (String, DeviceSettings)>, clock: Clock) -> Self {
        let (ports, settings): (Vec<_>, Vec<_>) = ports.map(|(name, settings)| (Port::new(name), settings)).unzip();
        Self {
            outages: vec![(false, false); ports.len()],
            owners: Owners::default(),
            ports,
            settings,
            clock,
            has_samples: false,
            host_s: 0.0,
            lead_s: 0.0,
            overrun_s: None,
        }
    }

    pub fn now_s(&self) -> f64 {
        self.host_s + self.lead_s
    }

    pub fn links(&self) -> Vec<LinkStatus> {
        let status = |port: &Port| LinkStatus {
            silent_s: port.last_byte_s.map(|last_s| self.host_s - last_s),
            ..port.status.clone()
        };
        self.ports.iter().map(status).collect()
    }

    pub fn accept(&mut self, entry: &Entry, out: &mut Vec<Packet>) {
        self.host_s = self.host_s.max(entry.host_us as f64 / 1e6);
        let now_s = self.now_s();
        match &entry.what {
            Happening::Tick => {}
            Happening::Action(action) => out.push(Packet::Action(now_s, action.clone())),
            Happening::Note(text) => out.push(Packet::Event(Event::info(now_s, EventKind::Link, text))),
            Happening::Recorder(Some(why)) => {
                out.push(self.condition(EventKind::RecordingFailed, 0, true, format!("Recording is failing: {why}")))
            }
            Happening::Recorder(None) => {
                out.push(self.condition(EventKind::RecordingFailed, 0, false, "Recording works again".into()))
            }
            Happening::Bytes { port, .. }
            | Happening::Opened { port, .. }
            | Happening::Closed { port, .. }
            | Happening::Overrun { port, .. } => {
                if *port < self.ports.len() {
                    let mut packets = Vec::new();
                    self.at_port(*port, &entry.what, &mut packets);
                    self.owners.pass((*port, &self.ports[*port].status.name), self.host_s, packets, out);
                }
            }
        }
        if !self.has_samples {
            self.has_samples = out.iter().any(|packet| matches!(packet, Packet::Samples(..)));
            out.push(Packet::Clock(self.clock.moved_to(-self.lead_s)));
        }
        self.watch(out);
        out.push(Packet::Until(self.now_s()));
    }

    /// Entries were lost, so the next bytes do not follow on from the last.
    pub fn lose_track(&mut self) {
        self.ports.iter_mut().for_each(Port::lose_track);
    }

    pub fn finish(&mut self, out: &mut Vec<Packet>) {
        let now_s = self.now_s();
        for (index, port) in self.ports.iter_mut().enumerate() {
            let mut packets = Vec::new();
            port.finish(now_s, &mut packets);
            self.owners.pass((index, &port.status.name), self.host_s, packets, out);
        }
    }

    fn at_port(&mut self, index: usize, what: &Happening, out: &mut Vec<Packet>) {
        let (now_s, is_alone, port) = (self.now_s(), self.ports.len() == 1, &mut self.ports[index]);
        let name = if let Happening::Bytes { .. } = what { String::new() } else { port.status.name.clone() };
        let note = |text: String| Packet::Event(Event::info(now_s, EventKind::Link, &format!("{name}: {text}")));
        match what {
            Happening::Bytes { bytes, .. } => self.lead_s += port.push(bytes, self.host_s, now_s, is_alone, out),
            Happening::Opened { device, baud, doubt, .. } => match super::by_name(device) {
                Some(known) => {
                    port.finish(now_s, out);
                    port.open(known, *baud, &self.settings[index]);
                    port.status.doubt.clone_from(doubt);
                    // A simulated device has no line.
                    out.extend(
                        (*baud > 0)
                            .then(|| note(format!("{} at {baud} baud", known.description)))
                            .into_iter()
                            .chain(doubt.clone().map(note)),
                    );
                }
                None => out.push(Packet::Warning(format!(
                    "{name}: this version does not know the device `{device}`; update bedside"
                ))),
            },
            Happening::Closed { why, .. } => {
                port.finish(now_s, out);
                port.status.state = LinkState::Closed(why.clone());
                out.push(note(format!("{why}; trying again")));
            }
            Happening::Overrun { bytes, .. } => {
                port.status.overrun_bytes += bytes;
                if self.overrun_s.replace(self.host_s).is_none() {
                    out.push(self.condition(
                        EventKind::Overrun,
                        0,
                        true,
                        format!("Overrun: data from {name} came faster than it was analysed, and some is lost"),
                    ));
                }
            }
            _ => {}
        }
    }

    fn watch(&mut self, out: &mut Vec<Packet>) {
        if self.overrun_s.take_if(|last_s| self.host_s - *last_s > OVERRUN_S).is_some() {
            out.push(self.condition(EventKind::Overrun, 0, false, "Overrun ended".into()));
        }
        for index in 0..self.ports.len() {
            let port = &self.ports[index];
            let is_silent = port.is_silent(self.host_s);
            // The engine raises the alarm for a vital signal. A port without one needs its own.
            let is_awaited = if port.last_frame_s.is_none() {
                self.host_s > FIRST_FRAME_S
            } else {
                is_silent && !self.owners.kinds(index).any(Kind::is_vital)
            };
            let (was_silent, was_awaited) = std::mem::replace(&mut self.outages[index], (is_silent, is_awaited));
            if is_silent && !was_silent {
                out.extend(self.owners.kinds(index).map(Packet::Silent));
            }
            if was_awaited != is_awaited {
                let state = match (
                    is_awaited,
                    port.last_byte_s
                        .filter(|&byte_s| self.host_s - byte_s < FIRST_FRAME_S && port.last_frame_s.is_none()),
                ) {
                    (false, _) => "data is arriving",
                    (true, None) => "no signal",
                    (true, Some(_)) => "no signal, the data is not understood",
                };
                out.push(self.condition(
                    EventKind::SignalLost,
                    index,
                    is_awaited,
                    format!("{}: {state}", port.status.name),
                ));
            }
        }
    }

    fn condition(&self, kind: EventKind, origin: usize, active: bool, text: String) -> Packet {
        Packet::Condition(Condition { time_s: self.now_s(), kind, origin, active, text })
    }
}
