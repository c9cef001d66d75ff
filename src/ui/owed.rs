//! Counts the answers that a terminal owes, so that none is taken for a key or left in the shell.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

use super::message::STATUS_QUERY;

#[derive(Default)]
pub struct Owed {
    count: AtomicUsize,
    has_answered: AtomicBool,
}

impl Owed {
    pub fn note_frame(&self, frame: &str) {
        let queries = frame.matches(STATUS_QUERY).count();
        self.count.fetch_add(queries, Ordering::Relaxed);
    }

    pub fn note_answer(&self) {
        self.has_answered.store(true, Ordering::Relaxed);
        let one_less = |count: usize| count.checked_sub(1);
        let _ = self
            .count
            .fetch_update(Ordering::Relaxed, Ordering::Relaxed, one_less);
    }

    pub fn has_answered(&self) -> bool {
        self.has_answered.load(Ordering::Relaxed)
    }

    pub fn is_any(&self) -> bool {
        self.count.load(Ordering::Relaxed) > 0
    }

    /// Whether more bytes will come, if the link lasts.
    pub fn is_answer_coming(&self) -> bool {
        self.has_answered() && self.is_any()
    }
}
