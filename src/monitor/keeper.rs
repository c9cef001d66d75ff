//! The thread that stores a state file, so that a slow disk holds no alarm up.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::Serialize;

use super::state_folder::StateFile;

/// A disk that has taken nothing for this long has stalled.
const STALLED: Duration = Duration::from_secs(60);
/// Bounds the memory while it has.
const MOST_WAITING: usize = 64;
const SLOW_DISK: &str = "the disk does not keep up";

/// Is told once the content is on the disk, or why it is not.
pub type WhenStored = Box<dyn FnOnce(Result<(), String>) + Send>;

struct Desk<T> {
    /// Only the newest is worth storing.
    content: Option<T>,
    waiting_since: Option<Instant>,
    listeners: Vec<WhenStored>,
    failure: Option<String>,
}

fn lock<T>(desk: &Mutex<Desk<T>>) -> MutexGuard<'_, Desk<T>> {
    desk.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Keeper<T> {
    desk: Arc<Mutex<Desk<T>>>,
    bell: Sender<()>,
    thread: JoinHandle<()>,
}

impl<T: Serialize + Send + 'static> Keeper<T> {
    pub fn start(file: StateFile) -> io::Result<Self> {
        let (bell, rings) = bounded(1);
        let desk = Arc::new(Mutex::new(Desk {
            content: None,
            waiting_since: None,
            listeners: Vec::new(),
            failure: None,
        }));
        let shared = Arc::clone(&desk);
        let thread = thread::Builder::new()
            .name("keeper".into())
            .spawn(move || keep(&file, &rings, &shared))?;
        Ok(Self { desk, bell, thread })
    }

    pub fn store(&self, content: T, listener: Option<WhenStored>) {
        let mut desk = lock(&self.desk);
        desk.content = Some(content);
        desk.waiting_since.get_or_insert_with(Instant::now);
        match listener {
            Some(listener) if desk.listeners.len() >= MOST_WAITING => {
                listener(Err(SLOW_DISK.into()))
            }
            listener => desk.listeners.extend(listener),
        }
        let _ = self.bell.try_send(());
    }

    pub fn failure(&self) -> Option<String> {
        let desk = lock(&self.desk);
        let is_stalled = desk
            .waiting_since
            .is_some_and(|since| since.elapsed() > STALLED);
        desk.failure
            .clone()
            .or_else(|| is_stalled.then(|| SLOW_DISK.into()))
    }

    pub fn finish(self) {
        drop(self.bell);
        let _ = self.thread.join();
    }
}

fn keep<T: Serialize>(file: &StateFile, rings: &Receiver<()>, desk: &Mutex<Desk<T>>) {
    for () in rings {
        let mut shared = lock(desk);
        let Some(content) = shared.content.take() else {
            continue;
        };
        shared.waiting_since = None;
        let listeners = std::mem::take(&mut shared.listeners);
        drop(shared);
        let outcome = serde_json::to_vec(&content)
            .map_err(io::Error::from)
            .and_then(|bytes| file.replace(&bytes))
            .map_err(|error| format!("{error}: {}", file.path.display()));
        lock(desk).failure = outcome.clone().err();
        for listener in listeners {
            listener(outcome.clone());
        }
    }
}
