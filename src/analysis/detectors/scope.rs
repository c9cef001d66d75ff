//! The last minutes of each wave, thinned for drawing.

use crate::signal::{Kind, Log, Slot};

/// The longest time that the screen can show at once.
pub const SCOPE_SPAN_S: f64 = 120.0;
/// Finer than a column of the widest terminal at the fastest sweep.
const ECG_BIN_S: f64 = 0.008;
const BIN_S: f64 = 0.02;

/// The extremes of the samples in a moment, so that no peak is lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bin {
    pub time_s: f64,
    pub low: f32,
    pub high: f32,
    /// False after a hole, which must not be drawn over.
    pub joined: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Wave {
    pub kind: Kind,
    pub bins: Log<Bin>,
    broken: bool,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Scope(Vec<Wave>);

impl Scope {
    pub fn wave(&self, kind: Kind) -> Option<&Wave> {
        self.0.iter().find(|wave| wave.kind == kind)
    }

    pub fn interrupt(&mut self, kind: Kind) {
        for wave in self.0.iter_mut().filter(|wave| wave.kind == kind) {
            wave.broken = true;
        }
    }

    pub fn push(&mut self, kind: Kind, start: Slot, values: &[f32]) {
        if self.wave(kind).is_none() && kind.is_wave() {
            self.0.push(Wave {
                kind,
                bins: Log::default(),
                broken: true,
            });
        }
        let Some(wave) = self.0.iter_mut().find(|wave| wave.kind == kind) else {
            return;
        };
        let bin_s = if kind.is_ecg() { ECG_BIN_S } else { BIN_S };
        let mut open = if wave.broken {
            None
        } else {
            wave.bins.last().copied()
        };
        let mut is_stored = open.is_some();
        let mut store = |bin: Bin, is_stored: bool| match wave.bins.last_mut() {
            Some(last) if is_stored => *last = bin,
            _ => wave.bins.push(bin),
        };
        for (position, &value) in values.iter().enumerate() {
            let time_s = start.after(position).time_s();
            match &mut open {
                Some(bin) if time_s - bin.time_s < 0.99 * bin_s => {
                    (bin.low, bin.high) = (bin.low.min(value), bin.high.max(value))
                }
                _ => {
                    let joined = open.is_some();
                    if let Some(done) = open.replace(Bin {
                        time_s,
                        low: value,
                        high: value,
                        joined,
                    }) {
                        store(done, std::mem::take(&mut is_stored));
                    }
                }
            }
        }
        if let Some(bin) = open {
            store(bin, is_stored);
        }
        wave.broken = false;
        wave.bins
            .forget(|bin| bin.time_s < start.time_s() - SCOPE_SPAN_S);
    }
}
