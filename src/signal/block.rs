//! Runs of evenly spaced samples.

use std::ops::Range;

use super::Reason;

/// No sensor is sampled faster, and the detectors size their buffers by the rate.
pub const HIGHEST_RATE_HZ: f64 = 1e6;

/// Evenly spaced instants. A sample's time comes from its index, never from a running sum, so it
/// is the same to the last bit however a stream is cut into blocks.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Grid {
    pub origin_s: f64,
    pub step_s: f64,
}

impl Grid {
    pub fn from_rate(origin_s: f64, rate_hz: f64) -> Self {
        Self {
            origin_s,
            step_s: 1.0 / rate_hz,
        }
    }

    pub const fn slot(self, index: u64) -> Slot {
        Slot { grid: self, index }
    }
}

/// One instant of a grid.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Slot {
    pub grid: Grid,
    pub index: u64,
}

impl Slot {
    pub fn time_s(self) -> f64 {
        self.grid.origin_s + self.index as i64 as f64 * self.grid.step_s
    }

    pub const fn after(self, samples: usize) -> Self {
        self.grid.slot(self.index + samples as u64)
    }
}

/// Consecutive samples of one signal.
#[derive(Clone, Debug, PartialEq)]
pub struct Block {
    pub start: Slot,
    /// NaN stands for a sample with no reading.
    pub values: Vec<f32>,
    /// Why those samples have none.
    pub missing: Reason,
}

impl Block {
    pub const fn new(start: Slot, values: Vec<f32>) -> Self {
        Self {
            start,
            values,
            missing: Reason::Invalid,
        }
    }

    pub const fn step_s(&self) -> f64 {
        self.start.grid.step_s
    }

    pub fn time_s(&self, position: usize) -> f64 {
        self.start.after(position).time_s()
    }

    pub fn last_s(&self) -> f64 {
        self.time_s(self.values.len().saturating_sub(1))
    }

    /// How many samples lie at or before `time_s`.
    pub fn count_until(&self, time_s: f64) -> usize {
        let estimate = (time_s - self.time_s(0)) / self.step_s();
        let is_due =
            |position: usize| position < self.values.len() && self.time_s(position) <= time_s;
        let short = (estimate as u32 as usize).min(self.values.len());
        let first_late =
            |positions: Range<usize>| positions.into_iter().find(|&position| !is_due(position));
        // The estimate is one short, or two after rounding. A search of any length is slow to start.
        first_late(short..short + 3)
            .or_else(|| first_late(short..self.values.len()))
            .unwrap_or(self.values.len())
    }

    /// Each sample with its time.
    pub fn timed(&self) -> impl Iterator<Item = (f64, f32)> + '_ {
        self.values
            .iter()
            .enumerate()
            .map(|(position, &value)| (self.time_s(position), value))
    }

    /// Moves the block to a clock that reads `offset_s + ratio * time`.
    pub fn retime(&mut self, offset_s: f64, ratio: f64) {
        let grid = &mut self.start.grid;
        *grid = Grid {
            origin_s: offset_s + ratio * grid.origin_s,
            step_s: ratio * grid.step_s,
        };
    }
}

/// Gathers single samples into as few blocks as their slots allow.
#[derive(Clone, Debug, Default)]
pub struct BlockBuilder {
    blocks: Vec<Block>,
}

impl BlockBuilder {
    #[inline]
    pub fn push(&mut self, slot: Slot, value: f32) {
        match self.blocks.last_mut() {
            Some(block) if block.start.after(block.values.len()) == slot => {
                block.values.push(value)
            }
            _ => self.begin(slot, value),
        }
    }

    /// Adds samples in consecutive slots.
    pub fn extend(&mut self, first: Slot, values: &[f32]) {
        let Some((&value, rest)) = values.split_first() else {
            return;
        };
        self.push(first, value);
        if let Some(block) = self.blocks.last_mut() {
            block.values.extend_from_slice(rest);
        }
    }

    #[cold]
    fn begin(&mut self, slot: Slot, value: f32) {
        self.blocks.push(Block::new(slot, vec![value]));
    }

    /// Adds a reading, or the reason why there is none.
    pub fn push_reading(&mut self, slot: Slot, reading: Result<f32, Reason>) {
        let Err(reason) = reading else {
            return self.push(slot, reading.unwrap_or(f32::NAN));
        };
        if self
            .blocks
            .last()
            .is_none_or(|block| block.missing != reason)
        {
            self.blocks.push(Block::new(slot, Vec::new()));
        }
        self.push(slot, f32::NAN);
        if let Some(block) = self.blocks.last_mut() {
            block.missing = reason;
        }
    }

    pub fn drain(&mut self) -> impl Iterator<Item = Block> + '_ {
        self.blocks.drain(..)
    }
}
