//! Ports that are pipes: standard input, a FIFO, or the system's recording program.

mod line;
mod microphone;
mod sound;

use std::io::{self, IsTerminal};
use std::os::fd::{AsFd, OwnedFd};
use std::os::unix::fs::FileTypeExt;
use std::path::Path;
use std::process::Stdio;
use std::sync::OnceLock;

use rustix::fs::{Mode, OFlags};

use self::line::PipeLine;
use self::microphone::Microphone;
use super::serial::Line;
use crate::formats::InputError;

const MICROPHONE: &str = "mic://";

/// Standard input as it was at the start, once a port has taken it.
static TAKEN_INPUT: OnceLock<Option<OwnedFd>> = OnceLock::new();

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Pipe {
    StandardInput,
    Fifo,
    /// With the system's name for it, or empty for the usual one.
    Microphone(String),
}

impl Pipe {
    pub fn at(path: &Path) -> Option<Self> {
        let text = path.to_string_lossy();
        if text == "-" {
            return Some(Self::StandardInput);
        }
        if let Some(name) = text.strip_prefix(MICROPHONE) {
            return Some(Self::Microphone(name.into()));
        }
        let is_fifo = path.metadata().is_ok_and(|own| own.file_type().is_fifo());
        is_fifo.then_some(Self::Fifo)
    }

    pub(super) fn open(&self, path: &Path) -> Result<Box<dyn Line + Send>, InputError> {
        let failed = |error: io::Error| InputError::io(path, &error);
        let line = match self {
            Self::StandardInput => {
                let input = taken_input().filter(|input| !line::has_ended(input));
                PipeLine::new(input.ok_or_else(|| no_input(path))?, None)
            }
            // Without NONBLOCK, it would wait here for a writer.
            Self::Fifo => {
                let flags = OFlags::RDONLY | OFlags::NONBLOCK | OFlags::CLOEXEC;
                let fifo = rustix::fs::open(path, flags, Mode::empty());
                PipeLine::new(fifo.map_err(|error| failed(error.into()))?, None)
            }
            Self::Microphone(name) => {
                let (microphone, sound) = Microphone::start(path, name)?;
                PipeLine::new(sound, Some(microphone))
            }
        };
        Ok(Box::new(line))
    }
}

fn no_input(path: &Path) -> InputError {
    InputError::new(
        path,
        "nothing is piped in",
        "Put the program that gives the data before it, as in `arecord -t wav | bedside monitor -`",
    )
}

/// Keeps standard input for the port `-`, and gives the keyboard its place.
pub fn take_standard_input() {
    TAKEN_INPUT.get_or_init(|| {
        let input = Some(io::stdin()).filter(|input| !input.is_terminal())?;
        let taken = input.as_fd().try_clone_to_owned().ok()?;
        if io::stdout().is_terminal() {
            // If this fails, the screen says that it needs a terminal.
            let _ = rustix::stdio::dup2_stdin(io::stdout());
        }
        Some(taken)
    });
}

fn taken_input() -> Option<OwnedFd> {
    TAKEN_INPUT.get()?.as_ref()?.try_clone().ok()
}

/// The standard input for a monitor that goes on in another process.
pub fn input_to_pass_on() -> Stdio {
    taken_input().map_or_else(Stdio::null, Stdio::from)
}
