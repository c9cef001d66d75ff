//! The thread that serves one port: it reads, keeps the device talking, and reopens it.

use std::io;
use std::time::Duration;

use super::feed::{self, Feed, Refusal};
use super::identity::PortIdentity;
use super::no_names::NoNames;
use super::plan::PortPlan;
use super::probe::{self, Found, PortHints, ProbeHost};
use super::recognition::Recognition;
use super::ring::{Inlets, Outlet};
use super::serial::{Line, READ_BYTES, Speed, list_ports};
use crate::devices::{Ability, Detected, Device, Happening, stethoscope};
use crate::formats::InputError;

/// The first and the longest wait before a lost port is tried again.
const REOPENING_WAITS: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
/// A monitor that has never answered is asked at each speed for this long, which is more than between its numbers.
const ASKING_S: f64 = 7.0;
/// Bytes gather this long between reads, which saves wake-ups and space in a recording.
const GATHER: Duration = Duration::from_millis(12);
/// Bounds the last reads, from a device that never stops, when the monitor does.
const LAST_READS: usize = 64;

struct PortReader {
    index: usize,
    plan: PortPlan,
    /// What the user said.
    known: PortHints,
    /// What was last found. It is taken to be what comes back, since a search would cost seconds of it.
    last: Option<(&'static Device, Speed)>,
    identity: Option<PortIdentity>,
    /// Whether the device has spoken since the port was last opened.
    has_heard: bool,
    outlet: Outlet,
}

enum Opened {
    Line(Result<Box<dyn Line + Send>, InputError>),
    Feed(Feed),
}

impl Opened {
    fn error(&self) -> Option<&InputError> {
        match self {
            Self::Line(line) => line.as_ref().err(),
            Self::Feed(feed) => feed.first_error.as_ref(),
        }
    }
}

/// Ports that do not open are tried until they do. It fails if none opens and one `must_open`.
/// Returns where a feed leaves its reason if it has to give up.
pub fn spawn_ports(
    inlets: &mut Inlets,
    plans: &[PortPlan],
    must_open: bool,
) -> Result<Refusal, InputError> {
    let open = |plan: &PortPlan| match plan.device {
        Some(device) if device.has(Ability::NamesPatients) => {
            Feed::open(plan, device).map(Opened::Feed)
        }
        _ => Ok(Opened::Line(
            plan.open(&plan.path, plan.hints().speeds()[0]),
        )),
    };
    let opened = plans.iter().map(open).collect::<Result<Vec<_>, _>>()?;
    let errors: Option<Vec<&InputError>> = opened.iter().map(Opened::error).collect();
    if must_open && let Some(&error) = errors.iter().flatten().next() {
        return Err(error.clone());
    }
    let refusal = Refusal::default();
    for (index, (plan, opened)) in plans.iter().zip(opened).enumerate() {
        let own_plan = plan.clone();
        let refusal = refusal.clone();
        let serve = move |outlet| match opened {
            Opened::Feed(feed) => feed::serve_one_bed(&feed, &own_plan, index, outlet, &refusal),
            Opened::Line(line) => PortReader {
                index,
                known: own_plan.hints(),
                plan: own_plan,
                last: None,
                identity: None,
                has_heard: false,
                outlet,
            }
            .run(line),
        };
        inlets
            .spawn(&plan.path.to_string_lossy(), serve)
            .map_err(|error| InputError::io(&plan.path, &error))?;
    }
    Ok(refusal)
}

impl ProbeHost for PortReader {
    fn now_s(&self) -> Option<f64> {
        (!self.outlet.is_stopped()).then(|| self.outlet.host_s())
    }

    fn unknown(&mut self, bytes: &[u8], speed: Speed) {
        self.outlet.note_speed(speed.baud);
        self.outlet.send_bytes(self.index, bytes);
    }
}

impl PortReader {
    fn run(mut self, mut opened: Result<Box<dyn Line + Send>, InputError>) {
        let is_serial = self.plan.is_serial();
        let mut wait = REOPENING_WAITS.0;
        let mut is_reported = false;
        loop {
            let why = match opened {
                Ok(line) => {
                    if is_serial {
                        self.identity.get_or_insert_with(|| {
                            PortIdentity::of(&self.plan.path, &list_ports())
                        });
                    }
                    let mut line = NoNames::new(line);
                    let Err(error) = self.serve(&mut line) else {
                        return;
                    };
                    line.finish();
                    if let Some(identity) = &mut self.identity {
                        identity.note_twins(&list_ports());
                    }
                    // A server that answers and then says nothing is still the same outage.
                    let is_wrong_device = error.kind() == io::ErrorKind::InvalidData;
                    if (std::mem::take(&mut self.has_heard) || is_serial) && !is_wrong_device {
                        wait = REOPENING_WAITS.0;
                        is_reported = false;
                    }
                    self.plan.outage(&error)
                }
                Err(error) => error.cause,
            };
            // One report for an outage, however the attempts fail.
            if !std::mem::replace(&mut is_reported, true) {
                self.outlet.send_now(Happening::Closed {
                    port: self.index,
                    why,
                });
            }
            self.outlet.pause(wait);
            if self.outlet.is_stopped() {
                return;
            }
            wait = REOPENING_WAITS.1.min(2 * wait);
            opened = self.reopen();
        }
    }

    fn reopen(&mut self) -> Result<Box<dyn Line + Send>, InputError> {
        let path = match &mut self.identity {
            Some(identity) => identity.locate(list_ports),
            None => Some(self.plan.path.clone()),
        };
        let path = path.ok_or_else(|| InputError::new(&self.plan.path, "no such port", ""))?;
        self.plan.open(
            &path,
            self.last.map_or(self.known.speeds()[0], |(_, speed)| speed),
        )
    }

    /// Sound in a pipe is a stethoscope's, whatever was said or found before.
    fn await_content(&mut self, line: &mut impl Line) -> io::Result<()> {
        let mut is_sound = line.is_sound()?;
        while is_sound.is_none() && !self.outlet.is_stopped() {
            is_sound = line.is_sound()?;
        }
        self.known = self.plan.hints();
        self.last
            .take_if(|last| last.0.name == stethoscope::DEVICE.name);
        if is_sound == Some(true) {
            self.known.device = Some(&stethoscope::DEVICE);
            self.last = None;
        }
        Ok(())
    }

    /// Returns when the monitor stops.
    fn serve(&mut self, line: &mut impl Line) -> io::Result<()> {
        self.await_content(line)?;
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
        let device = detected.device.name.into();
        let doubt = detected.doubt.clone();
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
        let device = detected.device;
        let is_named = self.known.device.is_some();
        let speeds = self.known.speeds();
        let is_asked = is_named && device.commands.dialogue.is_some();
        let mut dialogue = device.dialogue(is_named);
        let mut asked_s = self.outlet.host_s();
        let mut announced = speed;
        let mut recognition = (!is_asked && (!is_named || speeds.len() > 1))
            .then(|| Recognition::new(device, asked_s));
        let mut buffer = [0; READ_BYTES];
        let mut bytes = heard;
        let mut last_reads = 0;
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
                self.has_heard = true;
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
                speed = probe::after(speed, &speeds);
                dialogue = device.dialogue(is_named);
                asked_s = now_s;
                line.set_speed(speed);
                self.outlet.note_speed(speed.baud);
            }
            if (1..READ_BYTES / 4).contains(&bytes.len()) && !line.is_by_message() {
                self.outlet.pause(GATHER);
            }
            last_reads += usize::from(self.outlet.is_stopped());
            let count = line.receive(&mut buffer)?;
            bytes.clear();
            bytes.extend(&buffer[..count]);
        }
    }
}
