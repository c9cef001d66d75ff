//! Puts a feed's numbers and waves on its timeline. Messages say neither how often they come nor when one is lost.

use std::collections::BTreeMap;

use crate::devices::blocks::{Cadence, ChannelChoices};
use crate::devices::protocol::Item;
use crate::signal::{Block, Grid, Kind, Reading, Reason};

/// Far more than a monitor has, so that memory is bounded.
const MOST_CHANNELS: usize = 256;
/// Messages that are closer together came in a burst.
const SHORTEST_INTERVAL_S: f64 = 0.8;
/// A number that comes more seldom is a spot check, and lapses between.
const NUMBER_STEPS_S: std::ops::RangeInclusive<f64> = 1.0..=300.0;
/// In a feed this slow, a number that a message leaves out is gone at once.
const SLOW_S: f64 = 30.0;
/// A wave follows on from its last block while that is within this of the present.
const BLOCK_JITTER_S: f64 = 1.5;
/// Beyond this, it is stretched by so much, which takes up the drift between two clocks.
const DRIFTED_S: f64 = 0.3;
const STRETCH: f64 = 0.002;
/// Stamps may be whole seconds, so only a hole of nearly that shows in them.
const SHORTEST_HOLE_S: f64 = 0.9;

#[derive(Clone, Debug)]
struct NumberProgress {
    kind: Kind,
    cadence: Cadence,
    last_s: f64,
    is_measured: bool,
}

impl NumberProgress {
    fn step_s(&self) -> f64 {
        self.cadence
            .step_s
            .round()
            .clamp(*NUMBER_STEPS_S.start(), *NUMBER_STEPS_S.end())
    }
}

#[derive(Clone, Copy, Debug)]
struct WaveProgress {
    next_s: f64,
    next_stamp_s: Option<f64>,
}

/// One message's samples of one wave.
pub struct WavePiece {
    pub kind: Kind,
    pub channel: u16,
    pub rate_hz: f64,
    pub values: Vec<f32>,
    /// The time of the first, on the sender's clock.
    pub stamp_s: Option<f64>,
}

#[derive(Clone, Debug, Default)]
pub struct Readings {
    pub now_s: f64,
    channels: ChannelChoices,
    numbers: BTreeMap<u16, NumberProgress>,
    waves: BTreeMap<u16, WaveProgress>,
}

impl Readings {
    /// `usual_step_s` stands until the number's own interval has been seen.
    pub fn number(
        &mut self,
        kind: Kind,
        channel: u16,
        reading: Reading,
        usual_step_s: f64,
        out: &mut Vec<Item>,
    ) {
        if self.numbers.len() >= MOST_CHANNELS && !self.numbers.contains_key(&channel) {
            self.numbers.pop_first();
        }
        let now_s = self.now_s;
        let progress = self.numbers.entry(channel).or_insert(NumberProgress {
            kind,
            cadence: Cadence::new(usual_step_s),
            last_s: now_s,
            is_measured: false,
        });
        let interval_s = now_s - progress.last_s;
        if interval_s >= SHORTEST_INTERVAL_S {
            if !std::mem::replace(&mut progress.is_measured, true) {
                progress.cadence = Cadence::new(interval_s);
            }
            progress.cadence.note(now_s);
            progress.last_s = now_s;
        }
        let grid = Grid {
            origin_s: now_s,
            step_s: progress.step_s(),
        };
        self.channels.number(kind, channel, reading, grid, out);
    }

    /// Ends the slow numbers that were due with this message.
    pub fn end_overdue(&mut self, out: &mut Vec<Item>) {
        for (&channel, progress) in &self.numbers {
            let step_s = progress.step_s();
            let missed = (self.now_s - progress.last_s) / step_s;
            if step_s >= SLOW_S && (0.9..2.5).contains(&missed) {
                let grid = Grid {
                    origin_s: self.now_s,
                    step_s,
                };
                self.channels
                    .number(progress.kind, channel, Err(Reason::NoSignal), grid, out);
            }
        }
    }

    /// A piece arrives after its end, and is played from then on.
    pub fn wave(&mut self, piece: WavePiece, out: &mut Vec<Item>) {
        if self.waves.len() >= MOST_CHANNELS && !self.waves.contains_key(&piece.channel) {
            self.waves.pop_first();
        }
        let Some(start_s) = self.start_of(&piece) else {
            return;
        };
        let late_s = self.now_s - start_s;
        let stretch = if late_s.abs() > DRIFTED_S {
            STRETCH.copysign(late_s)
        } else {
            0.0
        };
        let step_s = (1.0 + stretch) / piece.rate_hz;
        let count = piece.values.len() as f64;
        let next_stamp_s = piece.stamp_s.map(|stamp_s| stamp_s + count / piece.rate_hz);
        self.waves.insert(
            piece.channel,
            WaveProgress {
                next_s: start_s + count * step_s,
                next_stamp_s,
            },
        );
        let block = Block {
            start: Grid {
                origin_s: start_s,
                step_s,
            }
            .slot(0),
            values: piece.values,
            missing: if piece.kind.is_ecg() {
                Reason::LeadOff
            } else {
                Reason::Invalid
            },
        };
        self.channels.wave(piece.kind, piece.channel, block, out);
    }

    /// `None` for a piece of a burst, which would hold every later one up.
    fn start_of(&self, piece: &WavePiece) -> Option<f64> {
        let Some(last) = self.waves.get(&piece.channel) else {
            return Some(self.now_s);
        };
        let hole_s = match (piece.stamp_s, last.next_stamp_s) {
            (Some(stamp_s), Some(due_s)) if stamp_s - due_s >= SHORTEST_HOLE_S => stamp_s - due_s,
            _ => 0.0,
        };
        if (last.next_s + hole_s - self.now_s).abs() <= BLOCK_JITTER_S {
            Some(last.next_s + hole_s)
        } else if last.next_s - self.now_s <= BLOCK_JITTER_S {
            // A hole of some samples keeps anything from being measured across the join.
            Some(self.now_s.max(last.next_s + 0.05))
        } else {
            None
        }
    }

    /// The present, and the longest that the feed may rightly be silent.
    pub fn clock(&self, usual_step_s: f64) -> Item {
        let is_running =
            |progress: &&NumberProgress| self.now_s - progress.last_s <= 3.0 * progress.step_s();
        let steps_s = self
            .numbers
            .values()
            .filter(is_running)
            .map(NumberProgress::step_s);
        Item::Clock {
            now_s: self.now_s,
            period_s: steps_s.reduce(f64::max).unwrap_or(usual_step_s),
        }
    }
}
