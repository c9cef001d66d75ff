//! One receiver's queue, as its writer and its courier share it.

use std::io;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::chart_file::ChartFile;
use super::delivery::{Compose, Delivery};
use super::entry::Entry;
use super::queue::{Letter, Queue};
use crate::capture::wall_s;
use crate::monitor::{Keeper, Owner, StateFile};
use crate::signal::printable;

const LONGEST_REASON: usize = 200;
/// How often a courier with messages looks whether one has fallen due.
const LOOK: Duration = Duration::from_millis(100);

#[derive(Default)]
struct Shared {
    queue: Queue,
    /// The last entry of each alarm that has not been ended.
    open: Vec<Entry>,
    keeper: Option<Keeper<ChartFile>>,
    is_closed: bool,
}

pub struct Outbox {
    /// Such as `The HL7 receiver at HOST:PORT`.
    name: String,
    compose: Compose,
    shared: Mutex<Shared>,
    has_changed: Condvar,
    start: Instant,
}

impl Outbox {
    /// With a file, it goes on where the last run's left off.
    pub fn open(name: String, compose: Compose, file: Option<StateFile>) -> io::Result<Self> {
        let kept = file.as_ref().map(|file| ChartFile::read(file, &name));
        let outbox = Self {
            name,
            compose,
            shared: Mutex::default(),
            has_changed: Condvar::new(),
            start: Instant::now(),
        };
        let mut shared = outbox.shared();
        match kept {
            Some(Ok(kept)) => {
                shared.open = kept.open;
                for entry in kept.unsent {
                    let age_s = wall_s() - entry.time.timestamp() as f64;
                    outbox.add(&mut shared.queue, entry, -age_s.max(0.0));
                }
            }
            Some(Err(note)) => shared.queue.notes.push(note),
            None => {}
        }
        shared.keeper = file.map(Keeper::start).transpose()?;
        drop(shared);
        Ok(outbox)
    }

    fn now_s(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    fn shared(&self) -> MutexGuard<'_, Shared> {
        self.shared.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn open_alarms(&self) -> Vec<Entry> {
        self.shared().open.clone()
    }

    fn add(&self, queue: &mut Queue, entry: Entry, posted_s: f64) {
        match (self.compose)(&entry) {
            Ok(Some(text)) => queue.add(Letter::new(entry, text, posted_s), self.now_s()),
            Ok(None) => {}
            Err(why) => queue.complain(why),
        }
    }

    fn keep(&self, shared: &Shared) {
        if let Some(keeper) = &shared.keeper {
            let unsent = shared.queue.unsent_alarms();
            keeper.store(
                ChartFile::new(&self.name, shared.open.clone(), unsent),
                None,
            );
        }
    }

    /// `open` has the last entry of each alarm that is not ended by these.
    pub fn post(&self, entries: Vec<Entry>, open: impl FnOnce() -> Vec<Entry>) {
        if entries.is_empty() {
            return;
        }
        let has_alarm = entries.iter().any(Entry::is_alarm);
        let mut shared = self.shared();
        for entry in entries {
            self.add(&mut shared.queue, entry, self.now_s());
        }
        if has_alarm {
            shared.open = open();
            self.keep(&shared);
        }
        self.has_changed.notify_one();
    }

    /// Returns the ids of the alarms that have been given the label from their start.
    pub fn relabel(&self, owner: &Owner) -> Vec<String> {
        let mut shared = self.shared();
        let ids = shared.queue.relabel(owner, self.compose);
        for last in &mut shared.open {
            if ids.iter().any(|id| last.alarm_id() == Some(id)) {
                last.patient.clone_from(&owner.admission.patient);
            }
        }
        self.keep(&shared);
        ids
    }

    pub fn complain(&self, why: &str) {
        self.shared().queue.complain(why.into());
    }

    pub fn close(&self) {
        self.shared().is_closed = true;
        self.has_changed.notify_one();
    }

    /// Waits for a message that is due. `None` once no more can come.
    pub fn next(&self) -> Option<Letter> {
        let mut shared = self.shared();
        loop {
            if let Some(letter) = shared.queue.next(self.now_s()).cloned() {
                shared.queue.under_way = Some(letter.entry.id.clone());
                return Some(letter);
            }
            if shared.is_closed && !shared.queue.has_any_in_line() {
                return None;
            }
            shared = if shared.queue.letters().next().is_some() {
                let waited = self.has_changed.wait_timeout(shared, LOOK);
                waited.unwrap_or_else(PoisonError::into_inner).0
            } else {
                self.has_changed
                    .wait(shared)
                    .unwrap_or_else(PoisonError::into_inner)
            };
        }
    }

    pub fn settle(&self, letter: &Letter, delivery: Delivery) {
        let mut shared = self.shared();
        let is_final = matches!(delivery, Delivery::Accepted | Delivery::Refused(_));
        shared
            .queue
            .settle(&letter.entry.id, delivery, self.now_s());
        if is_final && letter.entry.is_alarm() {
            self.keep(&shared);
        }
    }

    fn sentence(&self, words: &str) -> String {
        let words: String = printable(words).chars().take(LONGEST_REASON).collect();
        format!("{} {words}", self.name)
    }

    pub fn failure(&self) -> Option<String> {
        Some(self.sentence(&self.shared().queue.failure(self.now_s())?))
    }

    /// For the log.
    pub fn take_notes(&self) -> Vec<String> {
        let notes = std::mem::take(&mut self.shared().queue.notes);
        notes.iter().map(|note| self.sentence(note)).collect()
    }

    /// Waits for the last store, and says how many messages the receiver has not had, if any.
    pub fn finish(&self) -> Option<String> {
        let mut shared = self.shared();
        let keeper = shared.keeper.take();
        let count = shared.queue.letters().count();
        let kept = match (&keeper, shared.queue.unsent_alarms().len()) {
            (Some(_), alarms @ 1..) => {
                format!(". Those of alarms are kept for the next start: {alarms}")
            }
            _ => String::new(),
        };
        drop(shared);
        if let Some(keeper) = keeper {
            keeper.finish();
        }
        (count > 0).then(|| format!("{} has missed the last messages: {count}{kept}", self.name))
    }
}
