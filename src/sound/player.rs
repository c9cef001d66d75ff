//! One run of the system's program for playing sound.

use std::io::{self, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, Stdio};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use tempfile::NamedTempFile;

use super::tones;
use crate::signal::{Priority, printable};

/// The longest sound has 8 s, so a player that takes this long hangs.
const TIME_LIMIT: Duration = Duration::from_secs(12);
const MOST_COMPLAINT_BYTES: u64 = 4096;

struct Program {
    name: &'static str,
    arguments: &'static [&'static str],
    /// The others read a pipe, which works on a full disk too.
    needs_file: bool,
}

/// The first that is installed is used. If it fails, the next might play to nobody without a word.
#[rustfmt::skip]
const PROGRAMS: [Program; 3] = [
    Program { name: "aplay", arguments: &["-q"], needs_file: false },
    Program { name: "paplay", arguments: &[], needs_file: false },
    Program { name: "afplay", arguments: &[], needs_file: true },
];

/// Dropping it cuts the sound off.
pub struct Playing {
    name: &'static str,
    child: Child,
    complaint: Option<JoinHandle<String>>,
    started: Instant,
    _file: Option<NamedTempFile>,
}

impl Playing {
    /// The error says why nothing can be played.
    pub fn start(priorities: &[Priority]) -> Result<Self, String> {
        let wav = tones::wav(priorities).map_err(|error| error.to_string())?;
        for program in &PROGRAMS {
            match Self::run(program, wav.clone()) {
                Err(error) if error.kind() == io::ErrorKind::NotFound => {}
                outcome => return outcome.map_err(|error| format!("{}: {error}", program.name)),
            }
        }
        Err("no player is installed. Install alsa-utils".into())
    }

    fn run(program: &Program, wav: Vec<u8>) -> io::Result<Self> {
        let mut file = program.needs_file.then(NamedTempFile::new).transpose()?;
        if let Some(file) = &mut file {
            file.write_all(&wav)?;
        }
        let child = Command::new(program.name)
            .args(program.arguments)
            .args(file.as_ref().map(NamedTempFile::path))
            .process_group(0)
            .stdin(Stdio::piped())
            .stdout(Stdio::null())
            .stderr(Stdio::piped())
            .spawn()?;
        let mut playing = Self {
            name: program.name,
            child,
            complaint: None,
            started: Instant::now(),
            _file: file,
        };
        let pipes = playing.child.stdin.take().zip(playing.child.stderr.take());
        let (mut input, errors) = pipes.ok_or(io::ErrorKind::BrokenPipe)?;
        let feed = move || {
            // A player that stops reading says why, or ends with a failure.
            let _ = input.write_all(&wav);
            drop(input);
            let mut complaint = Vec::new();
            let _ = errors
                .take(MOST_COMPLAINT_BYTES)
                .read_to_end(&mut complaint);
            String::from_utf8_lossy(&complaint).into_owned()
        };
        playing.complaint = Some(thread::Builder::new().name("player".into()).spawn(feed)?);
        Ok(playing)
    }

    /// `None` while it plays. The error says why it failed.
    pub fn outcome(&mut self) -> Option<Result<(), String>> {
        let is_overdue = self.started.elapsed() >= TIME_LIMIT;
        let status = match self.child.try_wait() {
            Ok(Some(status)) if status.success() => return Some(Ok(())),
            Ok(Some(status)) => status,
            Ok(None) if is_overdue => return Some(Err(format!("{} hangs", self.name))),
            Ok(None) => return None,
            Err(error) => return Some(Err(format!("{}: {error}", self.name))),
        };
        let reader = self.complaint.take_if(|reader| reader.is_finished());
        if reader.is_none() && !is_overdue {
            return None;
        }
        let complaint = reader.and_then(|reader| reader.join().ok());
        let last_line = complaint.as_deref().and_then(|text| text.lines().last());
        Some(Err(match last_line {
            Some(line) => printable(line),
            None => format!("{} ended with {status}", self.name),
        }))
    }
}

impl Drop for Playing {
    fn drop(&mut self) {
        let _ = self.child.kill();
        let _ = self.child.wait();
    }
}
