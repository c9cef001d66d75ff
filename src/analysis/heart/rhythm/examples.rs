//! Gathers the rows that the trees would be shown, for `training/rhythm.py`.

use std::cell::RefCell;

use super::features;
use crate::analysis::heart::lead::Lead;
use crate::analysis::pulse::Pulses;

thread_local! {
    /// Each row follows its time. Nothing is kept unless [`gather`] is running.
    static ROWS: RefCell<Option<Vec<Vec<f32>>>> = const { RefCell::new(None) };
}

/// Runs an analysis, and returns the rows of its ticks that had a suspect lead.
pub fn gather<E>(analyse: impl FnOnce() -> Result<(), E>) -> Result<Vec<Vec<f32>>, E> {
    ROWS.set(Some(Vec::new()));
    analyse().map(|()| ROWS.take().unwrap_or_default())
}

pub fn keep(leads: &[Lead], pulses: &Pulses, now_s: f64) {
    ROWS.with_borrow_mut(|kept| {
        if let Some(kept) = kept.as_mut().filter(|_| features::is_suspect(leads)) {
            kept.extend(
                features::rows(leads, pulses, now_s)
                    .into_iter()
                    .map(|row| [vec![now_s as f32], row].concat()),
            );
        }
    });
}
