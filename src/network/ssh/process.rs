//! One run of `ssh`, with a thread for each of its pipes so that none can hold its owner up.

use std::io::{self, BufRead, BufReader, Read};
use std::process::{Child, Command, Stdio};
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::failure::Failure;
use super::message::{FAR_COMMAND, FromSite, ToSite};
use super::site::Site;
use crate::network::message::write_message;
use crate::signal::printable;

const QUEUE: usize = 256;
/// Far more than a whole picture.
const LONGEST_LINE_BYTES: u64 = 8 << 20;
const MOST_COMPLAINTS: usize = 20;
/// How long after its output has ended `ssh` may take to exit and to say why.
const LAST_WORDS_WAIT: Duration = Duration::from_millis(300);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Purpose {
    Screen,
    Station,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Attempt {
    /// The terminal is still the user's, so `ssh` may ask for a password.
    First,
    Later,
}

type Complaints = Arc<Mutex<Vec<String>>>;

/// Dropping it ends `ssh`.
pub(super) struct Ssh {
    child: Child,
    /// It closes when `ssh` has ended.
    pub heard: Receiver<FromSite>,
    outgoing: Sender<ToSite>,
    /// The latest lines that were no messages.
    complaints: Complaints,
    errors_ended: Receiver<()>,
    pub started: Instant,
}

fn command(site: &Site, purpose: Purpose, attempt: Attempt) -> Command {
    let mut command = Command::new("ssh");
    command.arg(match purpose {
        // Without a terminal, ssh lets small packets wait for each other, and a key takes twice as long.
        Purpose::Screen => "-tt",
        Purpose::Station => "-T",
    });
    command.args(["-C", "-e", "none"]);
    let always = [
        "RemoteCommand=none",
        "ClearAllForwardings=yes",
        "LogLevel=ERROR",
    ];
    let this_time: &[&str] = match attempt {
        Attempt::First => &["ConnectTimeout=15"],
        // A connection that is shared with the dead one would be dead too.
        Attempt::Later => &["ConnectTimeout=5", "BatchMode=yes", "ControlPath=none"],
    };
    for option in always.iter().chain(this_time) {
        command.args(["-o", option]);
    }
    if let Some(user) = &site.user {
        command.args(["-l", user]);
    }
    if let Some(port) = site.port {
        command.args(["-p", &port.to_string()]);
    }
    command.args(["--", &site.host, "bedside", FAR_COMMAND]);
    command
}

fn lines(pipe: impl Read) -> impl Iterator<Item = Vec<u8>> {
    let mut input = BufReader::new(pipe);
    std::iter::from_fn(move || {
        let mut line = Vec::new();
        let mut limited = input.by_ref().take(LONGEST_LINE_BYTES);
        let count = limited.read_until(b'\n', &mut line).ok()?;
        (count > 0).then_some(line)
    })
}

fn keep(complaints: &Complaints, line: &[u8]) {
    let text = printable(String::from_utf8_lossy(line).trim());
    let mut kept = complaints.lock().unwrap_or_else(PoisonError::into_inner);
    if kept.len() >= MOST_COMPLAINTS {
        kept.remove(0);
    }
    kept.extend((!text.is_empty()).then_some(text));
}

fn spawn(name: &str, work: impl FnOnce() + Send + 'static) -> io::Result<()> {
    thread::Builder::new()
        .name(name.into())
        .spawn(work)
        .map(drop)
}

impl Ssh {
    pub fn start(site: &Site, purpose: Purpose, attempt: Attempt) -> Result<Self, Failure> {
        Self::run(command(site, purpose, attempt)).map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => Failure::lasting(
                "there is no `ssh` on this computer. Install OpenSSH's client".into(),
            ),
            _ => Failure::passing(format!("`ssh` cannot be started: {error}")),
        })
    }

    fn run(mut command: Command) -> io::Result<Self> {
        let piped = command.stdin(Stdio::piped()).stdout(Stdio::piped());
        let child = piped.stderr(Stdio::piped()).spawn()?;
        let (teller, heard) = bounded(QUEUE);
        let (outgoing, unsent) = bounded::<ToSite>(QUEUE);
        let (reading_errors, errors_ended) = bounded(0);
        let mut ssh = Self {
            child,
            heard,
            outgoing,
            complaints: Complaints::default(),
            errors_ended,
            started: Instant::now(),
        };
        let child = &mut ssh.child;
        let (Some(mut input), Some(output), Some(errors)) =
            (child.stdin.take(), child.stdout.take(), child.stderr.take())
        else {
            return Err(io::ErrorKind::BrokenPipe.into());
        };
        spawn("ssh out", move || {
            let _ = unsent
                .iter()
                .try_for_each(|own| write_message(&mut input, &own));
        })?;
        let complaints = Arc::clone(&ssh.complaints);
        spawn("ssh in", move || {
            for line in lines(output) {
                // A login script may print anything, and a later version may say more.
                let Ok(message) = serde_json::from_slice(&line) else {
                    keep(&complaints, &line);
                    continue;
                };
                if teller.send(message).is_err() {
                    return;
                }
            }
        })?;
        let complaints = Arc::clone(&ssh.complaints);
        spawn("ssh errors", move || {
            lines(errors).for_each(|line| keep(&complaints, &line));
            drop(reading_errors);
        })?;
        Ok(ssh)
    }

    /// What finds no room is dropped, since the link has then long stood still.
    pub fn send(&self, message: ToSite) {
        let _ = self.outgoing.try_send(message);
    }

    /// For one whose output has ended.
    pub fn failure(mut self, site: &Site) -> Failure {
        let deadline = Instant::now() + LAST_WORDS_WAIT;
        let _ = self.errors_ended.recv_deadline(deadline);
        while matches!(self.child.try_wait(), Ok(None)) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(2));
        }
        let status = self.child.try_wait().ok().flatten();
        let lines = self
            .complaints
            .lock()
            .unwrap_or_else(PoisonError::into_inner);
        Failure::of(site, status.and_then(|status| status.code()), &lines)
    }
}

impl Drop for Ssh {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
