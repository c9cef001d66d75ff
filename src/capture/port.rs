//! The thread that serves one port: it reads, keeps the device talking, and reopens it.

use std::io;
use std::path::PathBuf;
use std::time::Duration;

use serialport::SerialPort;

use super::identity::Identity;
use super::probe::{self, Bench, Found, Known};
use super::ring::{Inlets, Outlet};
use super::serial::{self, Line, READ_BYTES, list_ports};
use crate::devices::{Device, Happening};
use crate::formats::InputError;

/// The first and the longest wait before a lost port is tried again.
const RETRY: (Duration, Duration) = (Duration::from_millis(200), Duration::from_secs(1));
/// Contec asks for one every 5 s.
const KEEP_ALIVE_S: f64 = 4.0;
/// A device that is silent this long is told to start again, since it may have restarted.
const RESTART_S: f64 = 2.0;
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

struct Server {
    index: usize,
    path: PathBuf,
    known: Known,
    identity: Option<Identity>,
    outlet: Outlet,
}

/// Fails only if no port at all opens. The others are tried until they do.
pub fn spawn_ports(inlets: &mut Inlets, plans: &[PortPlan]) -> Result<(), InputError> {
    let known = |plan: &PortPlan| Known { device: plan.device, baud: plan.baud };
    let opened: Vec<_> = plans.iter().map(|plan| serial::open(&plan.path, known(plan).speeds()[0])).collect();
    if let Some(Err(error)) = opened.first().filter(|_| opened.iter().all(Result::is_err)) {
        return Err(error.clone());
    }
    for (index, (plan, line)) in plans.iter().zip(opened).enumerate() {
        let (path, known) = (plan.path.clone(), known(plan));
        let serve = move |outlet| Server { index, path, known, identity: None, outlet }.run(line);
        inlets.spawn(&plan.path.to_string_lossy(), serve).map_err(|error| InputError::io(&plan.path, &error))?;
    }
    Ok(())
}

impl Bench for Server {
    fn now_s(&self) -> Option<f64> {
        (!self.outlet.is_stopped()).then(|| self.outlet.host_s())
    }

    fn unknown(&mut self, bytes: &[u8]) {
        self.outlet.send_bytes(self.index, bytes);
    }
}

impl Server {
    fn run(mut self, mut opened: Result<Box<dyn SerialPort>, InputError>) {
        let (mut wait, mut reported) = (RETRY.0, false);
        loop {
            let why = match opened {
                Ok(mut line) => {
                    self.identity.get_or_insert_with(|| Identity::of(&self.path, &list_ports()));
                    (wait, reported) = (RETRY.0, false);
                    match self.serve(&mut line) {
                        Ok(()) => return,
                        Err(_) => "the port is unplugged".to_string(),
                    }
                }
                Err(error) => error.cause,
            };
            // One report for an outage, however the attempts fail.
            if !std::mem::replace(&mut reported, true) {
                self.outlet.send_now(Happening::Closed { port: self.index, why });
            }
            self.outlet.pause(wait);
            if self.outlet.is_stopped() {
                return;
            }
            wait = RETRY.1.min(2 * wait);
            let path =
                self.identity.as_ref().map_or_else(|| Some(self.path.clone()), |identity| identity.locate(list_ports));
            opened = path
                .ok_or_else(|| InputError::new(&self.path, "no such port", ""))
                .and_then(|path| serial::open(&path, self.known.speeds()[0]));
        }
    }

    fn serve(&mut self, line: &mut impl Line) -> io::Result<()> {
        let Some(Found { detected, speed, heard }) = probe::probe(line, self.known, self)? else { return Ok(()) };
        let (port, commands) = (self.index, &detected.device.commands);
        // It is the same device when it comes back, and a search would cost seconds of it.
        self.known = Known { device: Some(detected.device), baud: Some(speed.baud) };
        self.outlet.send_now(Happening::Opened {
            port,
            device: detected.device.name.into(),
            baud: speed.baud,
            doubt: detected.doubt,
        });
        // Due at once, because a module that sends its numbers may have its waves switched off.
        let mut start_due_s = 0.0;
        if !heard.is_empty() {
            self.outlet.send_bytes(port, &heard);
        }
        let (mut buffer, mut keep_alive_due_s, mut last_reads) =
            ([0; READ_BYTES], self.outlet.host_s() + KEEP_ALIVE_S, 0);
        loop {
            crate::drill::strike();
            let now_s = self.outlet.host_s();
            for (due_s, every_s, command) in [
                (&mut start_due_s, RESTART_S, commands.start),
                (&mut keep_alive_due_s, KEEP_ALIVE_S, commands.keep_alive),
            ] {
                if now_s >= *due_s {
                    line.transmit(command);
                    *due_s = now_s + every_s;
                }
            }
            last_reads += usize::from(self.outlet.is_stopped());
            let count = line.receive(&mut buffer)?;
            if count > 0 {
                self.outlet.send_bytes(port, &buffer[..count]);
                start_due_s = now_s + RESTART_S;
            }
            if count < READ_BYTES / 4 && last_reads > 0 || last_reads > LAST_READS {
                line.transmit(commands.stop);
                return Ok(());
            }
            if (1..READ_BYTES / 4).contains(&count) {
                self.outlet.pause(GATHER);
            }
        }
    }
}
