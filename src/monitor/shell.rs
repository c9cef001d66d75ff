//! One run of the site's alarm command.

use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::time::{Duration, Instant};

use rustix::process::{Pid, Signal, kill_process_group};

/// A command is ended after this long.
const TIME_LIMIT: Duration = Duration::from_secs(60);
/// The end of a failed command's error output that is shown.
const COMPLAINT_BYTES: usize = 200;

pub struct CommandRun {
    child: Child,
    /// A file, because a pipe that nobody reads would stall the command, and a closed one kill its children.
    errors: Option<File>,
    started: Instant,
}

impl CommandRun {
    /// `input` must fit a pipe's buffer, so that a command that never reads it holds nothing up.
    pub fn start(command: &str, input: &[u8]) -> io::Result<Self> {
        let errors = tempfile::tempfile().ok();
        let mut child = Command::new("/bin/sh")
            .args(["-c", command])
            .env_remove("NOTIFY_SOCKET")
            .env_remove(crate::network::PASSWORD_VARIABLE)
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(
                errors
                    .as_ref()
                    .and_then(|file| file.try_clone().ok())
                    .map_or_else(Stdio::null, Stdio::from),
            )
            .spawn()?;
        if let Some(mut pipe) = child.stdin.take() {
            // A command need not read its input.
            let _ = pipe.write_all(input);
        }
        Ok(Self {
            child,
            errors,
            started: Instant::now(),
        })
    }

    /// `None` while it runs. The error says why it failed.
    pub fn outcome(&mut self) -> Option<Result<(), String>> {
        let failure = match self.child.try_wait() {
            Ok(Some(status)) if status.success() => return Some(Ok(())),
            Ok(Some(status)) => status.to_string(),
            Ok(None) if self.started.elapsed() < TIME_LIMIT => return None,
            Ok(None) => {
                let _ = kill_process_group(Pid::from_child(&self.child), Signal::KILL)
                    .map(|()| self.child.wait());
                format!("it was ended after {} s", TIME_LIMIT.as_secs())
            }
            Err(error) => error.to_string(),
        };
        Some(Err(match self.errors.as_ref().and_then(last_line) {
            Some(complaint) => format!("{failure}: {complaint}"),
            None => failure,
        }))
    }
}

fn last_line(file: &File) -> Option<String> {
    let mut bytes = [0; COMPLAINT_BYTES];
    let count = file
        .read_at(
            &mut bytes,
            file.metadata()
                .ok()?
                .len()
                .saturating_sub(COMPLAINT_BYTES as u64),
        )
        .ok()?;
    String::from_utf8_lossy(&bytes[..count])
        .trim()
        .lines()
        .last()
        .map(String::from)
}
