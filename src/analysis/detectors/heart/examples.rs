//! Gathers the rows that the trees would be shown, to train them on.

use std::cell::RefCell;

use super::ectopy::BeatMeasures;

pub struct TimedRow {
    pub time_s: f64,
    pub features: Vec<f32>,
}

#[derive(Default)]
pub struct Rows {
    /// Of the ticks that had a suspect lead, and of the beats that were not plainly normal.
    pub ticks: Vec<TimedRow>,
    pub beats: Vec<TimedRow>,
}

thread_local! {
    /// Nothing is kept unless [`gather`] is running.
    static ROWS: RefCell<Option<Rows>> = const { RefCell::new(None) };
}

/// Runs an analysis, and returns its rows. No model has a say in them.
pub fn gather<E>(analyse: impl FnOnce() -> Result<(), E>) -> Result<Rows, E> {
    ROWS.set(Some(Rows::default()));
    analyse().map(|()| ROWS.take().unwrap_or_default())
}

/// `rows` is called only while rows are gathered.
pub(super) fn keep_tick(rows: impl FnOnce() -> Vec<Vec<f32>>, time_s: f64) {
    ROWS.with_borrow_mut(|kept| {
        if let Some(kept) = kept {
            let timed = rows()
                .into_iter()
                .map(|features| TimedRow { time_s, features });
            kept.ticks.extend(timed);
        }
    });
}

pub fn keep_beat(measures: BeatMeasures, time_s: f64) {
    ROWS.with_borrow_mut(|kept| {
        if let Some(kept) = kept {
            kept.beats.push(TimedRow {
                time_s,
                features: measures.values().into(),
            });
        }
    });
}
