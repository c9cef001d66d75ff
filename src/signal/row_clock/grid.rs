//! Learns the rows' pace, and gives each its slot.

use crate::signal::even_grid::EvenGrid;
use crate::signal::{Fault, FaultKind, Grid, Slot};

/// Changes of stamp that settle the step. A slow stream makes do with the smaller number once
/// [`PACE_WARM_UP_S`] has passed, so that it shows promptly.
const WARM_UP_CHANGES: usize = 32;
const FEWEST_CHANGES: usize = 8;
const PACE_WARM_UP_S: f64 = 1.0;
/// A live stream that logs a number now and then cannot wait for even those.
const LIVE_CHANGES: usize = 2;
const LIVE_WARM_UP_S: f64 = 1.9;
/// A file can wait for this many rows or this long, over which uneven stamps show their mean pace.
const FILE_WARM_UP: (usize, f64) = (1500, 30.0);
/// Stamps are uneven when more than this share of the rows, and this many, miss the grid and are no lost samples.
const UNEVEN_SHARE: f64 = 0.01;
const FEWEST_UNEVEN: usize = 4;
/// A change of stamp this close to a whole number of steps is lost samples.
const WHOLE_STEPS: f64 = 0.3;
const BURSTY_STEPS: f64 = 1.3;
/// Bounds the rows held when the stamp never changes.
const MOST_WARM_UP_ROWS: usize = 20_000;
/// Rows this far apart are logged numbers, which keep their exact stamps.
const SLOW_STEP_S: f64 = 0.2;
/// Stamps are rounded, so a row may stray this share of a step and stay on the grid.
const STRAY_STEPS: f64 = 0.75;
/// A jump of this many steps is believed only when the next row follows on from it.
const SUSPECT_STEPS: f64 = 4.0;

#[derive(Clone, Debug)]
struct Row<T> {
    stamp_s: f64,
    line: u64,
    values: T,
}

/// Gives each row a [`Slot`]. Time that runs backwards is carried on from where it was.
#[derive(Clone, Debug)]
pub struct RowClock<T> {
    waiting: Vec<Row<T>>,
    pace: Option<Pace>,
    suspect: Option<Row<T>>,
    faults: Vec<Fault>,
    is_live: bool,
}

#[derive(Clone, Copy, Debug)]
struct Pace {
    step_s: f64,
    /// The usual change of stamp: more than a step when several rows share a stamp.
    resolution_s: f64,
    /// Added to stamps to undo backward steps.
    offset_s: f64,
    last_stamp_s: f64,
    last: Option<Slot>,
    /// The start and length of the unbroken run, which refine the step.
    run_start_s: f64,
    run_rows: u64,
    /// A change of stamp that is not the usual one, and how many rows in a row have had it.
    odd: (f64, usize),
    /// Rows in a row that have had the stamp of the one before.
    repeats: u32,
    /// Takes over where the stamps are uneven.
    even: Option<EvenGrid>,
}

impl<T> Default for RowClock<T> {
    fn default() -> Self {
        Self {
            waiting: Vec::new(),
            pace: None,
            suspect: None,
            faults: Vec::new(),
            is_live: false,
        }
    }
}

impl<T> RowClock<T> {
    /// A clock for a stream whose step is known, which holds no rows back to learn it.
    pub fn with_step(step_s: f64) -> Self {
        Self {
            pace: Some(Pace::new(step_s, step_s)),
            ..Self::default()
        }
    }

    pub fn live() -> Self {
        Self {
            is_live: true,
            ..Self::default()
        }
    }

    #[inline]
    pub fn push(&mut self, stamp_s: f64, line: u64, values: T, emit: &mut impl FnMut(Slot, T)) {
        let row = Row {
            stamp_s,
            line,
            values,
        };
        if self.pace.is_some() {
            return self.place(row, emit);
        }
        self.waiting.push(row);
        let rows = self.waiting.len();
        if rows >= MOST_WARM_UP_ROWS
            || (rows > 1 && self.waiting[rows - 2].stamp_s != stamp_s && self.is_warm())
        {
            self.settle(emit);
        }
    }

    /// Takes the leading stamps that simply fall on the next slots. Gives the first slot and their number.
    pub fn push_steady(&mut self, stamps_s: &[f64]) -> Option<(Slot, usize)> {
        let pace = self
            .pace
            .as_mut()
            .filter(|pace| pace.even.is_none() && self.suspect.is_none())?;
        let first = pace.last?.after(1);
        let stray_s = pace.stray_s();
        let longest_s = SUSPECT_STEPS * pace.resolution_s;
        let mut count = 0;
        let mut last_stamp_s = pace.last_stamp_s;
        for &stamp_s in stamps_s {
            let change_s = stamp_s - last_stamp_s;
            let is_on_slot =
                (stamp_s + pace.offset_s - first.after(count).time_s()).abs() <= stray_s;
            if !(is_on_slot && change_s > 0.0 && change_s <= longest_s) {
                break;
            }
            count += 1;
            last_stamp_s = stamp_s;
        }
        pace.last = Some(first.after(count.checked_sub(1)?));
        pace.last_stamp_s = last_stamp_s;
        pace.repeats = 0;
        pace.run_rows += count as u64;
        Some((first, count))
    }

    /// Releases the rows that were held back.
    pub fn finish(&mut self, emit: &mut impl FnMut(Slot, T)) {
        if self.pace.is_none() && !self.waiting.is_empty() {
            self.settle(emit);
        }
        if let Some(row) = self.suspect.take() {
            self.reject(&row, "its time jumps and no row follows it");
        }
    }

    pub fn faults(&mut self) -> impl Iterator<Item = Fault> + '_ {
        self.faults.drain(..)
    }

    /// The time of the latest row given out.
    pub fn now_s(&self) -> Option<f64> {
        self.pace?.last.map(Slot::time_s)
    }

    pub fn step_s(&self) -> Option<f64> {
        self.pace.map(|pace| pace.step_s)
    }

    /// The time before the rows that are held back to learn the step, if there are any.
    pub fn held_from_s(&self) -> Option<f64> {
        self.waiting.first().map(|row| row.stamp_s - 1e-3)
    }

    /// Each forward change of stamp, with the rows that it took.
    fn changes(&self) -> Vec<(f64, usize)> {
        let runs: Vec<_> = self
            .waiting
            .chunk_by(|a, b| a.stamp_s == b.stamp_s)
            .collect();
        let changes = runs
            .windows(2)
            .map(|pair| (pair[1][0].stamp_s - pair[0][0].stamp_s, pair[0].len()));
        changes.filter(|(change_s, _)| *change_s > 0.0).collect()
    }

    fn is_warm(&self) -> bool {
        let held_s = self
            .waiting
            .last()
            .zip(self.waiting.first())
            .map_or(0.0, |(last, first)| last.stamp_s - first.stamp_s);
        if !self.is_live && self.waiting.len() < FILE_WARM_UP.0 && held_s.abs() < FILE_WARM_UP.1 {
            return false;
        }
        let changes = self.changes();
        let span_s: f64 = changes.iter().map(|change| change.0).sum();
        changes.len() >= WARM_UP_CHANGES
            || (changes.len() >= FEWEST_CHANGES && span_s >= PACE_WARM_UP_S)
            || (self.is_live && changes.len() >= LIVE_CHANGES && span_s >= LIVE_WARM_UP_S)
    }

    fn settle(&mut self, emit: &mut impl FnMut(Slot, T)) {
        let mut changes = self.changes();
        if changes.len() > 1 && changes[1].1 > 1 {
            // The first stamp's rows may have begun before the data did.
            changes.remove(0);
        }
        changes.sort_by(|a, b| a.0.total_cmp(&b.0));
        let resolution_s = changes
            .get(changes.len().saturating_sub(1) / 2)
            .map_or(1.0, |change| change.0);
        changes.retain(|change| (0.45..1.55).contains(&(change.0 / resolution_s)));
        let (span_s, rows) = changes
            .iter()
            .fold((0.0, 0), |sum, change| (sum.0 + change.0, sum.1 + change.1));
        // Rounding makes 0.01 come out as exactly that, whatever the stamps' last bits.
        let step_s = if rows == 0 {
            resolution_s
        } else {
            ((span_s / rows as f64 * 1e9).round() / 1e9).max(1e-9)
        };
        let pace = Pace::new(step_s, resolution_s.max(step_s));
        self.pace = Some(self.even_grid(pace).map_or(pace, |even| Pace {
            even: Some(even),
            ..Pace::new(even.step_s, even.longest_change_s)
        }));
        for row in std::mem::take(&mut self.waiting) {
            self.place(row, emit);
        }
    }

    /// A grid for the held rows, if they come fast and do not keep to the pace.
    fn even_grid(&self, pace: Pace) -> Option<EvenGrid> {
        let changes_s: Vec<f64> = self
            .waiting
            .windows(2)
            .map(|pair| pair[1].stamp_s - pair[0].stamp_s)
            .collect();
        let even = EvenGrid::fit(&changes_s).filter(|even| even.step_s < SLOW_STEP_S)?;
        let is_misfit = |&&change_s: &&f64| {
            let steps = change_s / pace.resolution_s;
            let is_shared = change_s == 0.0 && pace.resolution_s > 1.5 * pace.step_s;
            let is_whole = (steps - steps.round().max(1.0)).abs() <= WHOLE_STEPS;
            !is_shared && !is_whole && change_s.abs() <= even.longest_change_s
        };
        let misfits = changes_s.iter().filter(is_misfit).count();
        let mut trial = pace;
        let mut regrids = 0;
        for row in &self.waiting {
            regrids += usize::from(trial.slot_for(row.stamp_s).index == 0);
        }
        let is_many = |count: usize| {
            count >= FEWEST_UNEVEN && count as f64 > UNEVEN_SHARE * changes_s.len() as f64
        };
        // In bursts, the usual change is far shorter than the mean.
        let is_bursty = even.step_s > BURSTY_STEPS * pace.step_s;
        (is_many(regrids) && (is_many(misfits) || is_bursty)).then_some(even)
    }

    #[inline]
    fn place(&mut self, row: Row<T>, emit: &mut impl FnMut(Slot, T)) {
        if self.suspect.is_some() {
            self.judge_suspect(row.stamp_s, emit);
        }
        let Some(pace) = &mut self.pace else { return };
        let change_s = row.stamp_s - pace.last_stamp_s;
        let earliest_s = pace.even.map_or(0.0, |even| -even.longest_change_s);
        if pace.last.is_some()
            && !(earliest_s..=SUSPECT_STEPS * pace.resolution_s).contains(&change_s)
        {
            self.suspect = Some(row);
        } else if change_s == 0.0 && pace.is_stuck(self.is_live) {
            self.reject(&row, "it repeats the time of the row before");
        } else {
            pace.repeats = if change_s == 0.0 { pace.repeats + 1 } else { 0 };
            emit(pace.slot_for(row.stamp_s), row.values);
        }
    }

    #[cold]
    fn judge_suspect(&mut self, next_s: f64, emit: &mut impl FnMut(Slot, T)) {
        let (Some(row), Some(pace)) = (self.suspect.take(), &mut self.pace) else {
            return;
        };
        let back_s = pace.last_stamp_s - row.stamp_s;
        if back_s > 0.0 && (next_s >= pace.last_stamp_s || next_s < row.stamp_s) {
            return self.reject(&row, "its time runs backwards");
        }
        if back_s < 0.0 && (pace.last_stamp_s..row.stamp_s).contains(&next_s) {
            return self.reject(&row, "its time is out of order");
        }
        if back_s > 0.0 {
            pace.offset_s += back_s + pace.step_s;
            let detail = format!(
                "line {}: time runs backwards by {back_s:.2} s, so the rows from here on follow the last one",
                row.line
            );
            let time_s = row.stamp_s + pace.offset_s;
            self.faults.push(Fault {
                time_s,
                kind: FaultKind::ClockStep,
                detail,
            });
        }
        emit(pace.slot_for(row.stamp_s), row.values);
    }

    fn reject(&mut self, row: &Row<T>, cause: &str) {
        let time_s = self.now_s().unwrap_or(0.0);
        let detail = format!("line {}: {cause}", row.line);
        self.faults.push(Fault {
            time_s,
            kind: FaultKind::RejectedRow,
            detail,
        });
    }
}

impl Pace {
    const fn new(step_s: f64, resolution_s: f64) -> Self {
        Self {
            step_s,
            resolution_s,
            offset_s: 0.0,
            last_stamp_s: f64::NAN,
            last: None,
            run_start_s: 0.0,
            run_rows: 0,
            odd: (0.0, 0),
            repeats: 0,
            even: None,
        }
    }

    /// Whether one more row with the same stamp can only be a repeat.
    fn is_stuck(&self, is_live: bool) -> bool {
        let is_logger = self.step_s >= SLOW_STEP_S && self.resolution_s < 1.5 * self.step_s;
        is_logger
            || (is_live
                && f64::from(self.repeats) * self.step_s > SUSPECT_STEPS * self.resolution_s)
    }

    #[inline]
    fn slot_for(&mut self, stamp_s: f64) -> Slot {
        let time_s = stamp_s + self.offset_s;
        if let Some(even) = &mut self.even {
            let slot = even.slot_for(
                time_s,
                stamp_s - self.last_stamp_s,
                self.last.map(|last| last.after(1)),
            );
            self.last = Some(slot);
            self.last_stamp_s = stamp_s;
            return slot;
        }
        let slot = match self.last.map(|last| last.after(1)) {
            Some(next) if (time_s - next.time_s()).abs() <= self.stray_s() => next,
            next => self.regrid(time_s, stamp_s - self.last_stamp_s, next),
        };
        self.run_rows += 1;
        self.last = Some(slot);
        self.last_stamp_s = stamp_s;
        slot
    }

    /// How far a stamp may lie from its slot.
    fn stray_s(&self) -> f64 {
        let shares_stamps = self.resolution_s > 1.5 * self.step_s;
        match (shares_stamps, self.step_s >= SLOW_STEP_S) {
            (true, _) => 1.1 * self.resolution_s,
            (false, true) => 1e-3,
            (false, false) => STRAY_STEPS * self.step_s,
        }
    }

    #[cold]
    fn regrid(&mut self, time_s: f64, change_s: f64, next: Option<Slot>) -> Slot {
        let mut origin_s = time_s;
        // Rows that keep another pace mean that the logger's interval was changed.
        let is_repeat = self.last.is_some_and(|last| last.index == 0)
            && (change_s / self.odd.0 - 1.0).abs() < 0.1;
        self.odd = (change_s, if is_repeat { self.odd.1 + 1 } else { 1 });
        if self.odd.1 >= FEWEST_CHANGES && !(0.6..1.6).contains(&(change_s / self.resolution_s)) {
            self.step_s = change_s;
            self.resolution_s = change_s;
            self.run_rows = 0;
            self.run_start_s = time_s;
        }
        match next {
            Some(next) if change_s < 1.75 * self.resolution_s => {
                if self.step_s < SLOW_STEP_S && self.run_rows > FEWEST_CHANGES as u64 {
                    self.step_s =
                        ((time_s - self.run_start_s) / self.run_rows as f64).max(self.step_s / 2.0);
                }
                origin_s = origin_s.max(next.time_s() - 0.9 * next.grid.step_s);
            }
            _ => (self.run_start_s, self.run_rows) = (time_s, 0),
        }
        Grid {
            origin_s,
            step_s: self.step_s,
        }
        .slot(0)
    }
}
