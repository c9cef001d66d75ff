//! Gathers what the classifier is shown of each beat, for `bedside rhythm-rows`.

use std::cell::RefCell;

use super::beats::FoundBeat;

thread_local! {
    /// Nothing is kept unless [`gather`] is running.
    static BEATS: RefCell<Option<Vec<FoundBeat>>> = const { RefCell::new(None) };
}

/// Runs an analysis, and returns its beats with their measures.
pub fn gather<E>(analyse: impl FnOnce() -> Result<(), E>) -> Result<Vec<FoundBeat>, E> {
    BEATS.set(Some(Vec::new()));
    analyse().map(|()| BEATS.take().unwrap_or_default())
}

pub(super) fn keep(found: &[FoundBeat]) {
    BEATS.with_borrow_mut(|kept| kept.iter_mut().for_each(|kept| kept.extend(found)));
}
