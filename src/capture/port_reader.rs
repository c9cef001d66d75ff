//! The thread that serves one port: it reads, keeps the device talking, and reopens it.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use serialport::SerialPort;

use super::identity::PortIdentity;
use super::probe::{self, Found, PortHints, ProbeHost};
use super::recognition::Recognition;
use super::ring::{Inlets, Outlet};
use super::serial::{self, Line, READ_BYTES, Speed, list_ports};
use crate::devices::{Detected, Device, Happening};
use crate::formats::InputError;

/// The first and the longest wait before a lost port is tried again.
const RETRY: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
/// A monitor that has never answered is asked at each speed for this long, which is more than between its numbers.
const ASKING_S: f64 = 7.0;
/// Bytes gather this long between reads, which saves wake-ups and space in a recording.
const GATHER: Duration = Duration::from_millis(15);
/// Bounds the last reads, from a device that never stops, when the monitor does.
const LAST_READS: usize = 64;

#[derive(Clone, Debug)]
pub struct PortPlan {
    pub path: PathBuf,
    pub device: Option<&'static Device>,
    pub baud: Option<u32>,
}

struct PortReader {
    index: usize,
    path: PathBuf,
    /// What the user said.
    known: PortHints,
    /// What was last found. It is taken to be what comes back, since a search would cost seconds of it.
    last: Option<(&'static Device, Speed)>,
    identity: Option<PortIdentity>,
    outlet: Outlet,
}

/// Ports that do not open are tried until they do. It fails if none opens and one `must_open`.
pub fn spawn_ports(
    inlets: &mut Inlets,
    plans: &[PortPlan],
    must_open: bool,
) -> Result<(), InputError> {
    let known = |plan: &PortPlan| PortHints {
        device: plan.device,
        baud: plan.baud,
    };
    let opened: Vec<_> = plans
        .iter()
        .map(|plan| serial::open(&plan.path, known(plan).speeds()[0]))
        .collect();
    if let Some(Err(error)) = opened
        .first()
        .filter(|_| must_open && opened.iter().all(Result::is_err))
    {
        return Err(error.clone());
    }
    for (index, (plan, line)) in plans.iter().zip(opened).enumerate() {
        let (path, known) = (plan.path.clone(), known(plan));
        let serve = move |outlet| {
            PortReader {
                index,
                path,
                known,
                last: None,
                identity: None,
                outlet,
            }
            .run(line)
        };
        inlets
            .spawn(&plan.path.to_string_lossy(), serve)
            .map_err(|error| InputError::io(&plan.path, &error))?;
    }
    Ok(())
}

impl ProbeHost for PortReader {
    fn now_s(&self) -> Option<f64> {
        (!self.outlet.is_stopped()).then(|| self.outlet.host_s())
    }

    fn unknown(&mut self, bytes: &[u8]) {
        self.outlet.send_bytes(self.index, bytes);
    }
}

impl PortReader {
    fn run(mut self, mut opened: Result<Box<dyn SerialPort>, InputError>) {
        let (mut wait, mut reported) = (RETRY.0, false);
        loop {
            let why = match opened {
                Ok(mut line) => {
                    self.identity
                        .get_or_insert_with(|| PortIdentity::of(&self.path, &list_ports()));
                    (wait, reported) = (RETRY.0, false);
                    match self.serve(&mut line) {
                        Ok(()) => return,
                        Err(_) => {
                            line.finish();
                            if let Some(identity) = &mut self.identity {
                                identity.note_twins(&list_ports());
                            }
                            "the port is unplugged".to_string()
                        }
                    }
                }
                Err(error) => error.cause,
            };
            // One report for an outage, however the attempts fail.
            if !std::mem::replace(&mut reported, true) {
                self.outlet.send_now(Happening::Closed {
                    port: self.index,
                    why,
                });
            }
            self.outlet.pause(wait);
            if self.outlet.is_stopped() {
                return;
            }
            wait = RETRY.1.min(2 * wait);
            let path = self.identity.as_mut().map_or_else(
                || Some(self.path.clone()),
                |identity| identity.locate(list_ports),
            );
            opened = path
                .ok_or_else(|| InputError::new(&self.path, "no such port", ""))
                .and_then(|path| {
                    serial::open(
                        &path,
                        self.last.map_or(self.known.speeds()[0], |last| last.1),
                    )
                });
        }
    }

    /// Returns when the monitor stops.
    fn serve(&mut self, line: &mut impl Line) -> io::Result<()> {
        let mut found = self
            .last
            .map(|(device, speed)| Found::without_search(device, speed));
        while !self.outlet.is_stopped() || found.is_some() {
            match found.take() {
                Some(found) => self.read(line, found)?,
                None => found = probe::probe(line, self.known, self.last.map(|last| last.1), self)?,
            }
        }
        Ok(())
    }

    fn announce(&mut self, detected: &Detected, speed: Speed) {
        let (device, doubt) = (detected.device.name.into(), detected.doubt.clone());
        self.outlet.send_now(Happening::Opened {
            port: self.index,
            device,
            baud: speed.baud,
            doubt,
        });
    }

    fn say(&mut self, line: &mut impl Line, bytes: Vec<u8>) {
        if !bytes.is_empty() {
            line.transmit(&bytes);
            self.outlet.send_now(Happening::Sent {
                port: self.index,
                bytes,
            });
        }
    }

    /// Returns when the monitor stops, or when the port must be searched again.
    fn read(
        &mut self,
        line: &mut impl Line,
        Found {
            detected,
            mut speed,
            heard,
        }: Found,
    ) -> io::Result<()> {
        let (device, is_named, speeds) = (
            detected.device,
            self.known.device.is_some(),
            self.known.speeds(),
        );
        let is_asked = is_named && device.commands.dialogue.is_some();
        let (mut dialogue, mut asked_s, mut announced) =
            (device.dialogue(is_named), self.outlet.host_s(), speed);
        let mut recognition = (!is_asked && (!is_named || speeds.len() > 1))
            .then(|| Recognition::new(device, asked_s));
        let (mut buffer, mut bytes, mut last_reads) = ([0; READ_BYTES], heard, 0);
        self.announce(&detected, speed);
        loop {
            crate::drill::strike();
            let now_s = self.outlet.host_s();
            let reply = dialogue.turn(&bytes, now_s);
            if dialogue.is_answered() {
                self.last = Some((device, speed));
                if std::mem::replace(&mut announced, speed) != speed {
                    self.announce(&detected, speed);
                }
            }
            if !bytes.is_empty() {
                self.outlet.send_bytes(self.index, &bytes);
            }
            if bytes.len() < READ_BYTES / 4 && last_reads > 0 || last_reads > LAST_READS {
                self.say(line, dialogue.farewell());
                line.finish();
                return Ok(());
            }
            self.say(line, reply);
            if let Some(recognition) = &mut recognition {
                recognition.hear(&bytes, now_s);
                if recognition.is_garbled() || (!is_named && recognition.is_silent(now_s)) {
                    return Ok(());
                }
            }
            if self.last.is_none() && speeds.len() > 1 && now_s - asked_s > ASKING_S {
                (speed, dialogue, asked_s) = (
                    probe::after(speed, &speeds),
                    device.dialogue(is_named),
                    now_s,
                );
                line.set_speed(speed);
            }
            if (1..READ_BYTES / 4).contains(&bytes.len()) {
                self.outlet.pause(GATHER);
            }
            last_reads += usize::from(self.outlet.is_stopped());
            let count = line.receive(&mut buffer)?;
            bytes.clear();
            bytes.extend(&buffer[..count]);
        }
    }
}
