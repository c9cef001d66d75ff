//! The thread that writes one file of a recording, so that a slow disk holds nothing up.

use std::fs::{File, OpenOptions};
use std::io;
use std::os::unix::fs::OpenOptionsExt;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};

use super::disk::RoomWatch;
use super::folders::StayFolder;
use crate::devices::Entry;
use crate::formats::InputError;
use crate::formats::recording::{AlarmEntry, SessionStart, Writer};

/// With the time that a flush takes, a power cut loses less than a second.
const FLUSH_EVERY: Duration = Duration::from_millis(400);
/// About a minute of five ports, for a disk that stalls.
const QUEUE_ENTRIES: usize = 16_384;
/// Bounds a chunk when entries come faster than real time.
const CHUNK_ENTRIES: usize = 2000;

pub struct FilePlan {
    pub path: PathBuf,
    /// The folder to make first, if it is a stay's.
    pub folder: Option<StayFolder>,
    pub session: SessionStart,
    /// A simulated source can wait for the disk. A real one cannot.
    pub may_wait: bool,
}

#[derive(Clone, Default)]
pub struct Progress {
    /// `None` until the file has been tried.
    pub creation: Option<Result<(), InputError>>,
    pub bytes: u64,
    /// Why the last flush failed.
    pub failure: Option<String>,
    /// For how much longer the disk has room, once that can be told.
    pub room_s: Option<f64>,
    /// For the log.
    pub notes: Vec<String>,
}

enum Queued {
    Entry(Entry),
    Alarm(AlarmEntry),
    /// The folder has another label.
    Relabel,
}

pub struct Recorder {
    pub path: PathBuf,
    /// Each entry says whether others were dropped just before it.
    queue: Sender<(Queued, bool)>,
    progress: Arc<Mutex<Progress>>,
    thread: JoinHandle<io::Result<()>>,
    may_wait: bool,
    is_dropping: bool,
}

/// A file whose last entries are being stored.
pub struct Closing {
    path: PathBuf,
    thread: JoinHandle<io::Result<()>>,
}

fn lock(progress: &Mutex<Progress>) -> MutexGuard<'_, Progress> {
    progress.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Never overwrites a file, and makes it readable by its owner only.
fn create(path: &Path, folder: Option<&StayFolder>) -> Result<File, InputError> {
    let failed = |error: io::Error| match error.kind() {
        io::ErrorKind::AlreadyExists if path.exists() => InputError::new(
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
    let file = match (folder, path.file_name()) {
        (Some(folder), Some(name)) => folder.make(|inside| create_new(&inside.join(name))),
        _ => create_new(path),
    };
    file.map_err(failed)
}

fn create_new(path: &Path) -> io::Result<File> {
    let file = OpenOptions::new()
        .write(true)
        .create_new(true)
        .mode(0o600)
        .open(path)?;
    // The name must survive a power cut as well. Some file systems cannot promise that.
    let parent = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty());
    let _ = File::open(parent.unwrap_or(Path::new("."))).and_then(|folder| folder.sync_all());
    Ok(file)
}

fn write(
    plan: FilePlan,
    entries: &Receiver<(Queued, bool)>,
    progress: &Arc<Mutex<Progress>>,
) -> io::Result<()> {
    let created = create(&plan.path, plan.folder.as_ref());
    lock(progress).creation = Some(created.as_ref().map(drop).map_err(Clone::clone));
    let file = created.map_err(|error| io::Error::other(error.cause))?;
    if let Some(folder) = plan
        .folder
        .clone()
        .filter(|folder| folder.keep_days.is_some())
    {
        let progress = Arc::clone(progress);
        // Deleting a month of files takes longer than the queue lasts.
        let tidy = move || {
            let notes = folder.delete_old_stays();
            lock(&progress).notes.extend(notes);
        };
        thread::Builder::new().name("tidy".into()).spawn(tidy)?;
    }
    let mut writer = Writer::new(file, plan.session)?;
    let mut room = RoomWatch::default();
    loop {
        let failure = writer.flush().err().map(|error| error.to_string());
        let room_s = room.left_s(&writer.medium, writer.bytes_written);
        let mut shared = lock(progress);
        shared.bytes = writer.bytes_written;
        shared.failure = failure;
        shared.room_s = room_s;
        drop(shared);
        let due = Instant::now() + FLUSH_EVERY;
        for _ in 0..CHUNK_ENTRIES {
            let (item, follows_loss) = match entries.recv_deadline(due) {
                Ok(next) => next,
                Err(RecvTimeoutError::Timeout) => break,
                Err(RecvTimeoutError::Disconnected) => return writer.finish(),
            };
            if follows_loss {
                writer.skip();
            }
            match item {
                Queued::Entry(entry) => {
                    room.reach(entry.host_us);
                    writer.push(&entry)?;
                }
                Queued::Alarm(alarm) => writer.push_alarm(&alarm)?,
                Queued::Relabel => {
                    if let Some(Err(error)) = plan.folder.as_ref().map(|own| own.make(|_| Ok(()))) {
                        let note =
                            format!("The stay's folder could not be given the label: {error}");
                        lock(progress).notes.push(note);
                    }
                }
            }
        }
    }
}

impl Recorder {
    pub fn start(plan: FilePlan) -> io::Result<Self> {
        let (queue, entries) = bounded(QUEUE_ENTRIES);
        let progress = Arc::default();
        let path = plan.path.clone();
        let may_wait = plan.may_wait;
        let shared = Arc::clone(&progress);
        let thread = thread::Builder::new()
            .name("recorder".into())
            .spawn(move || write(plan, &entries, &shared))?;
        Ok(Self {
            path,
            queue,
            progress,
            thread,
            may_wait,
            is_dropping: false,
        })
    }

    pub fn push(&mut self, entry: Entry) {
        self.send(Queued::Entry(entry));
    }

    pub fn push_alarm(&mut self, alarm: AlarmEntry) {
        self.send(Queued::Alarm(alarm));
    }

    pub fn relabel(&mut self) {
        self.send(Queued::Relabel);
    }

    fn send(&mut self, item: Queued) {
        let item = (item, self.is_dropping);
        self.is_dropping = if self.may_wait {
            self.queue.send(item).is_err()
        } else {
            self.queue.try_send(item).is_err()
        };
    }

    pub fn progress(&self) -> MutexGuard<'_, Progress> {
        lock(&self.progress)
    }

    pub fn is_stalled(&self) -> bool {
        !self.may_wait && (self.is_dropping || self.queue.len() > QUEUE_ENTRIES / 8)
    }

    pub fn close(self) -> Closing {
        Closing {
            path: self.path,
            thread: self.thread,
        }
    }
}

impl Closing {
    pub fn is_done(&self) -> bool {
        self.thread.is_finished()
    }

    /// The error says which file's end could not be stored, and why.
    pub fn wait(self) -> Result<(), String> {
        let outcome = self
            .thread
            .join()
            .unwrap_or_else(|_| Err(io::Error::other("an internal error")));
        outcome.map_err(|why| format!("{}: the end of the recording could not be stored: {why}. What was stored before opens as usual", self.path.display()))
    }
}
