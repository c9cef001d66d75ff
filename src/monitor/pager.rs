//! Runs the site's command for each alarm, apart from everything else.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command as Process, Stdio};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Sender, bounded};
use rustix::process::{Pid, Signal, kill_process_group};

use super::handle::{Command, Handle};
use crate::signal::Event;

/// Commands that may run at once, so that a slow one does not delay the next alarm's.
const WORKERS: usize = 8;
const QUEUED_ALARMS: usize = 256;
/// A command is ended after this long.
const TIME_LIMIT: Duration = Duration::from_secs(60);
const POLL: Duration = Duration::from_millis(50);
/// The end of a failed command's error output that goes to the log.
const COMPLAINT_BYTES: usize = 200;

pub struct Pager(Sender<Event>);

impl Pager {
    /// Failures go to the log through `handle`.
    pub fn new(command: String, handle: Handle) -> Self {
        let (sender, alarms) = bounded::<Event>(QUEUED_ALARMS);
        for _ in 0..WORKERS {
            let (alarms, command, notes) = (alarms.clone(), command.clone(), handle.clone());
            let work = move || {
                for error in alarms.iter().filter_map(|event| run(&command, &event).err()) {
                    notes.send(Command::Note(format!("The alarm command failed: {error}")));
                }
            };
            let _ = thread::Builder::new().name("pager".into()).spawn(work);
        }
        Self(sender)
    }

    /// Says whether the alarm was taken. It is not when every worker hangs and the queue is full.
    pub fn page(&self, event: &Event) -> bool {
        self.0.try_send(event.clone()).is_ok()
    }
}

fn run(command: &str, event: &Event) -> io::Result<()> {
    // A file, because a pipe that nobody reads would stall the command, and a closed one kill its children.
    let errors = tempfile::tempfile().ok();
    let mut child = Process::new("/bin/sh")
        .args(["-c", command])
        .process_group(0)
        .stdin(Stdio::piped())
        .stdout(Stdio::null())
        .stderr(errors.as_ref().and_then(|file| file.try_clone().ok()).map_or_else(Stdio::null, Stdio::from))
        .spawn()?;
    if let Some(mut input) = child.stdin.take() {
        // A command need not read its input.
        let _ = input.write_all(&[serde_json::to_vec(event)?, b"\n".into()].concat());
    }
    wait(&mut child).map_err(|error| match errors.as_ref().and_then(last_line) {
        Some(complaint) => io::Error::other(format!("{error}: {complaint}")),
        None => error,
    })
}

fn last_line(file: &File) -> Option<String> {
    let mut bytes = [0; COMPLAINT_BYTES];
    let count = file.read_at(&mut bytes, file.metadata().ok()?.len().saturating_sub(COMPLAINT_BYTES as u64)).ok()?;
    String::from_utf8_lossy(&bytes[..count]).trim().lines().last().map(String::from)
}

fn wait(child: &mut Child) -> io::Result<()> {
    let end = Instant::now() + TIME_LIMIT;
    while Instant::now() < end {
        match child.try_wait()? {
            Some(status) if status.success() => return Ok(()),
            Some(status) => return Err(io::Error::other(status.to_string())),
            None => thread::sleep(POLL),
        }
    }
    kill_process_group(Pid::from_child(child), Signal::KILL)?;
    child.wait()?;
    Err(io::Error::other(format!("it was ended after {} s", TIME_LIMIT.as_secs())))
}
