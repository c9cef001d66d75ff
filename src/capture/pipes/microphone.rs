//! The system's program for recording from a microphone.

use std::io::{self, Read};
use std::os::fd::OwnedFd;
use std::os::unix::process::CommandExt;
use std::path::Path;
use std::process::{Child, Command, Stdio};

use crate::formats::InputError;
use crate::signal::printable;

const PROGRAM: &str = "arecord";
/// The short period keeps the sound in step with a cuff on another port.
const ARGUMENTS: [&str; 6] = [
    "--quiet",
    "--file-type=wav",
    "--format=S16_LE",
    "--rate=8000",
    "--channels=1",
    "--period-time=25000",
];
const MOST_COMPLAINT_BYTES: u64 = 4096;

/// Dropping it ends the program.
pub struct Microphone(Child);

impl Microphone {
    /// Also returns the pipe that the sound comes from.
    pub fn start(port: &Path, name: &str) -> Result<(Self, OwnedFd), InputError> {
        let started = Command::new(PROGRAM)
            .args(ARGUMENTS)
            .args((!name.is_empty()).then(|| format!("--device={name}")))
            // Ctrl-C at the terminal is for bedside, which then ends it.
            .process_group(0)
            .stdin(Stdio::null())
            .stdout(Stdio::piped())
            .stderr(Stdio::piped())
            .spawn();
        let mut microphone = Self(started.map_err(|error| match error.kind() {
            io::ErrorKind::NotFound => InputError::new(
                port,
                format!("{PROGRAM} is not installed"),
                "Install alsa-utils, or pipe another program's WAV sound into the port `-`",
            ),
            _ => InputError::io(port, &error),
        })?);
        let sound = microphone.0.stdout.take();
        let sound = sound.ok_or_else(|| InputError::io(port, &io::ErrorKind::BrokenPipe.into()))?;
        Ok((microphone, sound.into()))
    }

    /// Why its sound has ended.
    pub fn last_words(&mut self) -> String {
        let _ = self.0.kill();
        let mut complaint = Vec::new();
        if let Some(errors) = self.0.stderr.take() {
            let _ = errors
                .take(MOST_COMPLAINT_BYTES)
                .read_to_end(&mut complaint);
        }
        match String::from_utf8_lossy(&complaint).lines().last() {
            Some(line) => printable(line),
            None => format!("{PROGRAM} has ended"),
        }
    }
}

impl Drop for Microphone {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
