//! Gathers a table's rows into blocks, a column at a time.

use std::collections::VecDeque;

use super::layout::Layout;
use super::resampler::Resampler;
use super::time::Time;
use crate::dsp::median;
use crate::signal::{BlockBuilder, Packet, RowClock, Slot};

/// Rows this close together belong to a wave.
const WAVE_STEP_S: f32 = 0.2;

/// Columns that have a value in the same rows, and so share a clock.
#[derive(Clone, Debug)]
pub struct Group {
    /// Each one's position among the signals.
    pub signals: Vec<usize>,
    /// Whether an empty cell is merely a row that belongs to other columns.
    pub is_sparse: bool,
    /// It carries each row's number in this group. The values wait in `waiting`.
    clock: RowClock<u64>,
    waiting: VecDeque<f32>,
    /// How many rows the clock has been given, and the number of the first that is waiting.
    rows: u64,
    first_waiting: u64,
    builders: Vec<BlockBuilder>,
    resampler: Option<Resampler>,
}

impl Group {
    pub fn new(signals: Vec<usize>, is_sparse: bool, clock: RowClock<u64>) -> Self {
        Self {
            builders: vec![BlockBuilder::default(); signals.len()],
            signals,
            is_sparse,
            clock,
            waiting: VecDeque::new(),
            rows: 0,
            first_waiting: 0,
            resampler: None,
        }
    }

    pub fn resampled_by(self, resampler: Option<Resampler>) -> Self {
        Self { resampler, ..self }
    }

    /// Must come before the first row.
    pub fn select(&mut self, wanted: &[bool]) {
        self.signals.retain(|&signal| wanted[signal]);
        self.builders.truncate(self.signals.len());
    }

    /// `values` has one value for every signal of the table.
    #[inline]
    pub fn push(&mut self, time_s: f64, line: u64, values: &[f32]) {
        if self.resampler.is_none() {
            return self.place(time_s, line, values);
        }
        if let Some(mut resampler) = self.resampler.take() {
            resampler.push(time_s, values, &mut |time_s, values| {
                self.place(time_s, line, values)
            });
            self.resampler = Some(resampler);
        }
    }

    #[inline]
    fn place(&mut self, time_s: f64, line: u64, values: &[f32]) {
        let Self {
            signals,
            waiting,
            builders,
            rows,
            first_waiting,
            clock,
            ..
        } = self;
        let row = *rows;
        let mut is_placed = false;
        clock.push(time_s, line, row, &mut |slot, placed| {
            if placed == row {
                waiting.clear();
                for (builder, &signal) in builders.iter_mut().zip(signals.iter()) {
                    builder.push(slot, values[signal]);
                }
                is_placed = true;
                *first_waiting = row + 1;
            } else {
                place_waiting(slot, placed, waiting, first_waiting, builders);
            }
        });
        if !is_placed {
            waiting.extend(signals.iter().map(|&signal| values[signal]));
        }
        *rows += 1;
    }

    /// Takes the leading rows that keep the pace, and says how many. `values` has a list for every signal.
    pub fn push_steady(&mut self, times_s: &[f64], values: &[Vec<f32>]) -> usize {
        if self.resampler.is_some() {
            return 0;
        }
        let Some((first, count)) = self.clock.push_steady(times_s) else {
            return 0;
        };
        for (builder, &signal) in self.builders.iter_mut().zip(&self.signals) {
            builder.extend(first, &values[signal][..count]);
        }
        self.waiting.clear();
        self.rows += count as u64;
        self.first_waiting = self.rows;
        count
    }

    pub fn finish(&mut self) {
        let Self {
            waiting,
            builders,
            first_waiting,
            ..
        } = self;
        self.clock.finish(&mut |slot, placed| {
            place_waiting(slot, placed, waiting, first_waiting, builders)
        });
    }

    pub fn now_s(&self) -> Option<f64> {
        self.clock.now_s()
    }

    /// The time before the rows that the clock is holding back, if there are any.
    pub fn held_from_s(&self) -> Option<f64> {
        self.clock.held_from_s()
    }

    pub fn drain(&mut self, out: &mut Vec<Packet<usize>>) {
        out.extend(self.clock.faults().map(Packet::Fault));
        for (builder, &signal) in self.builders.iter_mut().zip(&self.signals) {
            out.extend(builder.drain().map(|block| Packet::Samples(signal, block)));
        }
    }
}

/// Places a row that the clock held back, and forgets those before it, which it rejected.
fn place_waiting(
    slot: Slot,
    row: u64,
    waiting: &mut VecDeque<f32>,
    first_waiting: &mut u64,
    builders: &mut [BlockBuilder],
) {
    waiting.drain(..(row - *first_waiting) as usize * builders.len());
    let count = builders.len();
    for (builder, value) in builders.iter_mut().zip(waiting.drain(..count)) {
        builder.push(slot, value);
    }
    *first_waiting = row + 1;
}

/// Whether a column is a slower signal among faster ones: its values come at a pace of their own.
pub fn is_sparse(layout: &Layout, time: &Time, column: usize) -> bool {
    let mut time = time.clone();
    let is_filled = |cells: &[String]| cells.get(column).is_some_and(|cell| !cell.is_empty());
    if layout.rows.iter().all(|row| is_filled(&row.cells)) {
        return false;
    }
    let mut times_s = Vec::new();
    // Positions in `times_s`.
    let mut filled = Vec::new();
    for row in &layout.rows {
        if let Some(time_s) = time.of_cells(&row.cells, layout.dialect) {
            if is_filled(&row.cells) {
                filled.push(times_s.len());
            }
            times_s.push(time_s);
        }
    }
    let step_s = |pair: &[usize]| (times_s[pair[1]] - times_s[pair[0]]) as f32;
    let usual_s = match median(filled.windows(2).map(step_s)) {
        Some(usual_s) if filled.len() > 2 => usual_s,
        _ => {
            let row_steps_s = times_s.windows(2).map(|pair| (pair[1] - pair[0]) as f32);
            return median(row_steps_s).is_some_and(|step_s| step_s < WAVE_STEP_S);
        }
    };
    // Empty rows between two values that are one usual step apart are not missing values.
    let skips_rows = |pair: &&[usize]| pair[1] - pair[0] > 1 && step_s(pair) < 1.4 * usual_s;
    filled.windows(2).filter(skips_rows).count() >= 2
}
