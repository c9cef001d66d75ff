//! The thread that writes the recording, so that a slow disk holds nothing up.

use std::fs::OpenOptions;
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::Path;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use crate::devices::{Entry, Happening};
use crate::formats::InputError;
use crate::formats::recording::{AlarmEntry, SessionStart, Writer};

/// With the time that a flush takes, a power cut loses less than a second.
const FLUSH_EVERY: Duration = Duration::from_millis(400);
/// About a minute of five ports, for a disk that stalls.
const QUEUE_ENTRIES: usize = 16_384;

/// The bytes stored, and the reason if the last flush failed.
type WriteProgress = Arc<Mutex<(u64, Option<String>)>>;

enum Queued {
    Entry(Entry),
    Alarm(AlarmEntry),
}

pub struct Recorder {
    /// Each entry says whether others were dropped just before it.
    queue: Sender<(Queued, bool)>,
    progress: WriteProgress,
    thread: JoinHandle<io::Result<()>>,
    /// A simulated source can wait for the disk. A real one cannot.
    may_wait: bool,
    is_dropping: bool,
    is_failing: bool,
}

/// Never overwrites a file, and makes it readable by its owner only.
pub fn create_recording(
    path: &Path,
    session: SessionStart,
    may_wait: bool,
) -> Result<Recorder, InputError> {
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists => InputError::new(
            path,
            "the file exists, and a recording never overwrites one",
            "Choose another name",
        ),
        _ => InputError::new(
            path,
            format!("the recording cannot be created: {error}"),
            "Choose a folder that exists, that you may write to and that has room",
        ),
    };
    let file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)
        .map_err(failed)?;
    // The name must survive a power cut as well. Some file systems cannot promise that.
    let _ = std::fs::File::open(
        path.parent()
            .filter(|folder| !folder.as_os_str().is_empty())
            .unwrap_or(Path::new(".")),
    )
    .and_then(|folder| folder.sync_all());
    let ((queue, entries), progress) = (bounded(QUEUE_ENTRIES), WriteProgress::default());
    let shared = Arc::clone(&progress);
    let thread = thread::Builder::new()
        .name("recorder".into())
        .spawn(move || write(Writer::new(file, session)?, &entries, &shared))
        .map_err(failed)?;
    Ok(Recorder {
        queue,
        progress,
        thread,
        may_wait,
        is_dropping: false,
        is_failing: false,
    })
}

fn write(
    mut writer: Writer<std::fs::File>,
    entries: &Receiver<(Queued, bool)>,
    progress: &WriteProgress,
) -> io::Result<()> {
    /// Bounds a chunk when entries come faster than real time.
    const CHUNK_ENTRIES: usize = 2000;
    loop {
        let failure = writer.flush().err().map(|error| error.to_string());
        *progress.lock().unwrap_or_else(PoisonError::into_inner) = (writer.bytes_written, failure);
        let due = Instant::now() + FLUSH_EVERY;
        for _ in 0..CHUNK_ENTRIES {
            match entries.recv_deadline(due) {
                Ok((item, follows_loss)) => {
                    if follows_loss {
                        writer.skip();
                    }
                    match item {
                        Queued::Entry(entry) => writer.push(&entry)?,
                        Queued::Alarm(alarm) => writer.push_alarm(&alarm)?,
                    }
                }
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return writer.finish(),
            }
        }
    }
}

impl Recorder {
    pub fn push(&mut self, entry: Entry) {
        self.send(Queued::Entry(entry));
    }

    pub fn push_alarm(&mut self, alarm: AlarmEntry) {
        self.send(Queued::Alarm(alarm));
    }

    fn send(&mut self, item: Queued) {
        let item = (item, self.is_dropping);
        self.is_dropping = if self.may_wait {
            self.queue.send(item).is_err()
        } else {
            self.queue.try_send(item).is_err()
        };
    }

    /// The bytes stored, and whether the recording is failing.
    pub fn status(&self) -> (u64, bool) {
        (
            self.progress
                .lock()
                .unwrap_or_else(PoisonError::into_inner)
                .0,
            self.is_failing,
        )
    }

    /// Says when the recording begins to fail, and when it recovers.
    pub fn news(&mut self) -> Option<Happening> {
        let failure = self
            .progress
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .1
            .clone();
        let is_stalled =
            !self.may_wait && (self.is_dropping || self.queue.len() > QUEUE_ENTRIES / 8);
        let failure = failure.or_else(|| is_stalled.then(|| "the disk does not keep up".into()));
        (std::mem::replace(&mut self.is_failing, failure.is_some()) != failure.is_some())
            .then_some(Happening::Recorder(failure))
    }

    /// Closes the file. Returns the reason if its end could not be stored.
    pub fn finish(self) -> Option<String> {
        drop(self.queue);
        self.thread.join().map_or_else(
            |_| Some("an internal error".into()),
            |outcome| outcome.err().map(|error| error.to_string()),
        )
    }
}
