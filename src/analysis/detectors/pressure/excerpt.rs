//! Keeps the last minutes of a signal at a working rate, and cuts a measurement out of them.

use std::collections::VecDeque;

use crate::dsp::{Decimator, Filter};
use crate::signal::{Slot, Timed};

/// Samples between the time marks that tie the store to the timeline.
const MARK_SPACING: usize = 256;
/// A cuff signal slower than this cannot show a pulse.
const LONGEST_PULSE_STEP_S: f64 = 0.11;

/// An unbroken, evenly spaced piece of signal.
#[derive(Clone, Debug)]
pub struct Excerpt {
    pub start_s: f64,
    pub step_s: f64,
    pub values: Vec<f32>,
}

impl Excerpt {
    pub fn time_s(&self, position: usize) -> f64 {
        self.start_s + position as f64 * self.step_s
    }

    pub fn end_s(&self) -> f64 {
        self.time_s(self.values.len())
    }

    pub fn samples_in(&self, duration_s: f64) -> usize {
        (duration_s / self.step_s).round() as usize
    }

    /// The nearest value.
    pub fn at(&self, time_s: f64) -> f32 {
        self.values
            .get(self.samples_in(time_s - self.start_s))
            .or(self.values.last())
            .copied()
            .unwrap_or(0.0)
    }

    pub fn with(&self, values: Vec<f32>) -> Self {
        Self { values, ..*self }
    }

    pub fn cut(&self, from_s: f64, to_s: f64) -> Self {
        let to = self.samples_in(to_s - self.start_s).min(self.values.len());
        let from = self.samples_in(from_s - self.start_s).min(to);
        Self {
            start_s: self.time_s(from),
            step_s: self.step_s,
            values: self.values[from..to].to_vec(),
        }
    }

    pub fn shows_pulses(&self) -> bool {
        self.step_s <= LONGEST_PULSE_STEP_S
    }
}

#[derive(Clone, Debug)]
pub struct SampleStore {
    rate_hz: f64,
    band_hz: Option<f64>,
    stages: Option<(Decimator, Vec<Filter>)>,
    /// Pieces of [`MARK_SPACING`] samples, each with the time of its first.
    pieces: VecDeque<Timed<Vec<f32>>>,
    step_s: f64,
    pub first_s: Option<f64>,
}

impl SampleStore {
    pub fn new(rate_hz: f64, band_hz: Option<f64>) -> Self {
        Self {
            rate_hz,
            band_hz,
            stages: None,
            pieces: VecDeque::new(),
            step_s: 0.0,
            first_s: None,
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32]) {
        let input_hz = 1.0 / start.grid.step_s;
        let (decimator, filters) = self.stages.get_or_insert_with(|| {
            self.pieces.clear();
            (
                Decimator::new(input_hz, self.rate_hz),
                self.band_hz
                    .iter()
                    .flat_map(|&corner_hz| [Filter::low_pass(corner_hz, input_hz); 2])
                    .collect(),
            )
        });
        self.step_s = start.grid.step_s * decimator.factor as f64;
        for (position, &value) in values.iter().enumerate() {
            let filtered = filters
                .iter_mut()
                .fold(f64::from(value), |value, filter| filter.run(value));
            let Some(mean) = decimator.run(filtered) else {
                continue;
            };
            match self.pieces.back_mut() {
                Some(piece) if piece.value.len() < MARK_SPACING => piece.value.push(mean as f32),
                _ => {
                    let time_s = start.after(position).time_s();
                    self.first_s.get_or_insert(time_s);
                    self.pieces.push_back(Timed::new(time_s, vec![mean as f32]));
                }
            }
        }
    }

    /// Keeps at least the last `duration_s`.
    pub fn keep(&mut self, duration_s: f64) {
        let from_s = self.last_s().unwrap_or(0.0) - duration_s;
        while self.pieces.get(1).is_some_and(|next| next.time_s < from_s) {
            self.pieces.pop_front();
        }
    }

    /// What is held stays until the next samples come.
    pub fn interrupt(&mut self) {
        self.stages = None;
    }

    pub fn last_s(&self) -> Option<f64> {
        self.pieces
            .back()
            .map(|piece| piece.time_s + (piece.value.len() - 1) as f64 * self.step_s)
    }

    /// Whether everything since the first sample is still held.
    pub fn is_whole(&self) -> bool {
        self.pieces.front().map(|piece| piece.time_s) == self.first_s
    }

    pub fn excerpt(&self, from_s: f64, to_s: f64) -> Option<Excerpt> {
        let pieces = self
            .pieces
            .iter()
            .skip_while(|piece| piece.time_s + MARK_SPACING as f64 * self.step_s < from_s);
        let start_s = pieces.clone().next()?.time_s;
        let whole = Excerpt {
            start_s,
            step_s: self.step_s,
            values: pieces
                .flat_map(|piece| piece.value.iter().copied())
                .collect(),
        };
        Some(whole.cut(from_s, to_s + self.step_s)).filter(|excerpt| excerpt.values.len() > 1)
    }
}
