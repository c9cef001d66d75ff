//! The thread that stores the stay, so that a slow disk holds no alarm up.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::file::StayFile;
use super::requests::Reply;
use crate::monitor::state_folder::StateFile;

/// Several minutes of a disk that has stalled.
const QUEUE: usize = 64;

/// The stay as it is now, or `None` once it has ended, and a reply that must wait until that is on the disk.
type Task = (Option<Box<StayFile>>, Option<(Sender<Reply>, Reply)>);

pub struct Keeper {
    tasks: Sender<Task>,
    failure: Arc<Mutex<Option<String>>>,
    thread: JoinHandle<()>,
}

impl Keeper {
    pub fn start(file: StateFile) -> io::Result<Self> {
        let (tasks, queue) = bounded(QUEUE);
        let failure = Arc::default();
        let shared = Arc::clone(&failure);
        let thread = thread::Builder::new()
            .name("keeper".into())
            .spawn(move || keep(&file, &queue, &shared))?;
        Ok(Self {
            tasks,
            failure,
            thread,
        })
    }

    /// What a person has been told is done must survive a kill, so the reply follows the store.
    pub fn store(&self, stay: Option<StayFile>, reply: Option<(Sender<Reply>, Reply)>) {
        if let Err(refused) = self.tasks.try_send((stay.map(Box::new), reply))
            && let (_, Some((asker, reply))) = refused.into_inner()
        {
            let _ = asker.try_send(reply);
        }
    }

    pub fn failure(&self) -> Option<String> {
        let failure = self
            .failure
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone();
        failure
            .or_else(|| (self.tasks.len() > QUEUE / 2).then(|| "the disk does not keep up".into()))
    }

    pub fn finish(self) {
        drop(self.tasks);
        let _ = self.thread.join();
    }
}

fn keep(file: &StateFile, queue: &Receiver<Task>, failure: &Mutex<Option<String>>) {
    while let Ok((mut stay, reply)) = queue.recv() {
        let mut replies = Vec::from_iter(reply);
        for (newer, reply) in queue.try_iter().take(QUEUE) {
            stay = newer;
            replies.extend(reply);
        }
        let outcome = match stay {
            Some(stay) => serde_json::to_vec(&stay)
                .map_err(io::Error::from)
                .and_then(|bytes| file.replace(&bytes)),
            None => file.remove(),
        };
        *failure.lock().unwrap_or_else(PoisonError::into_inner) = outcome
            .err()
            .map(|error| format!("{error}: {}", file.path.display()));
        for (asker, reply) in replies {
            let _ = asker.try_send(reply);
        }
    }
}
