//! SpO2 or rSO2 over the whole recording.

use std::sync::Arc;

use super::desaturation::SLACK_PCT;
use crate::signal::{Log, Span};

/// A faster signal is thinned to its lowest value in each such span.
const FINEST_SPO2_STEP_S: f64 = 0.95;
/// Absorbs rounding where a sample lies on the edge of a range.
pub const SLACK_S: f64 = 1e-4;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Sample {
    pub time_s: f64,
    pub value: f32,
    /// False after a hole, which a plot must not draw over.
    pub joined: bool,
}

#[derive(Clone, Copy, Debug)]
pub struct Fall {
    pub before_pct: f32,
    pub nadir_pct: f32,
    pub nadir_s: f64,
}

/// Times are kept in ticks, and percentages in steps.
const TICKS_PER_S: f64 = 1e4;
const STEPS_PER_PCT: f32 = 1e3;
const VALUE_BITS: u32 = 17;
const LARGEST_VALUE: i32 = (1 << VALUE_BITS) - 1;
/// What the other bits hold, either way: 0.8 s.
const LARGEST_STRAY_TICKS: i64 = (1 << (i32::BITS - VALUE_BITS - 2)) - 1;
/// A search walks through at most this many, and a push after a snapshot copies them.
const PIECE_SAMPLES: usize = 128;

/// Samples at about an even pace, in four bytes each, since days of them are kept. From the top:
/// how far the time strays from that pace, the percentage, and whether it is joined.
#[derive(Clone, Debug)]
struct Piece {
    start_ticks: i64,
    step_ticks: i64,
    packed: Vec<i32>,
}

impl Piece {
    fn ticks(time_s: f64) -> i64 {
        (time_s * TICKS_PER_S).round() as i64
    }

    fn pace_ticks(&self, position: usize) -> i64 {
        self.start_ticks
            .saturating_add(self.step_ticks.saturating_mul(position as i64))
    }

    /// Returns false if the sample does not fit.
    fn push(&mut self, sample: Sample) -> bool {
        if self.packed.len() == 1 {
            self.step_ticks = Self::ticks(sample.time_s).saturating_sub(self.start_ticks);
        }
        let stray = Self::ticks(sample.time_s).saturating_sub(self.pace_ticks(self.packed.len()));
        let fits =
            self.packed.len() < PIECE_SAMPLES && stray.saturating_abs() <= LARGEST_STRAY_TICKS;
        if fits {
            let value = ((sample.value * STEPS_PER_PCT).round() as i32).clamp(0, LARGEST_VALUE);
            self.packed
                .push(((stray as i32) << VALUE_BITS | value) << 1 | i32::from(sample.joined));
        }
        fits
    }

    fn sample(&self, position: usize) -> Sample {
        let packed = self.packed[position];
        Sample {
            time_s: self
                .pace_ticks(position)
                .saturating_add((packed >> (VALUE_BITS + 1)).into()) as f64
                / TICKS_PER_S,
            value: (packed >> 1 & LARGEST_VALUE) as f32 / STEPS_PER_PCT,
            joined: packed & 1 == 1,
        }
    }

    fn last(&self) -> Sample {
        self.sample(self.packed.len() - 1)
    }
}

/// The valid samples of a slow signal. No piece is empty.
#[derive(Clone, Debug, Default)]
pub struct Series(Log<Arc<Piece>>);

impl Series {
    pub fn push(&mut self, time_s: f64, value: f32, step_s: f64) {
        let since_s = self.last_s().map_or(f64::MAX, |last_s| time_s - last_s);
        let sample = Sample {
            time_s,
            value,
            joined: since_s < 1.9 * step_s.max(1.0),
        };
        if let Some(piece) = self.0.last_mut().map(Arc::make_mut) {
            if since_s < FINEST_SPO2_STEP_S {
                let last = piece.last();
                piece.packed.pop();
                piece.push(Sample {
                    value: last.value.min(value),
                    ..last
                });
                return;
            }
            if piece.push(sample) {
                return;
            }
            piece.packed.shrink_to_fit();
        }
        let mut piece = Piece {
            start_ticks: Piece::ticks(time_s),
            step_ticks: 0,
            packed: Vec::new(),
        };
        piece.push(sample);
        self.0.push(Arc::new(piece));
    }

    pub fn forget_before(&mut self, time_s: f64) {
        self.0.forget(|piece| piece.last().time_s < time_s);
    }

    /// The first of the lowest samples.
    pub fn lowest(&self, span: Span) -> Option<Sample> {
        self.between(span.start_s, span.end_s)
            .min_by(|a, b| a.value.total_cmp(&b.value))
    }

    pub fn last_s(&self) -> Option<f64> {
        self.0.last().map(|piece| piece.last().time_s)
    }

    /// How much of a time range lies between joined samples.
    pub fn covered_s(&self, from_s: f64, to_s: f64) -> f64 {
        self.integral(from_s, to_s, |_| 1.0)
    }

    /// The sum of `height`, which is given each percentage, over those seconds.
    pub fn integral(&self, from_s: f64, to_s: f64, height: impl Fn(f32) -> f32) -> f64 {
        let samples = self.between(from_s, to_s);
        samples
            .clone()
            .zip(samples.skip(1))
            .filter(|(_, next)| next.joined)
            .map(|(last, next)| f64::from(height(last.value)) * (next.time_s - last.time_s))
            .sum()
    }

    /// The first fall of so many points in a time range, from the level before it to where it turns.
    pub fn first_fall(&self, from_s: f64, to_s: f64, least_pct: f32) -> Option<Fall> {
        let mut before_pct = f32::MIN;
        let mut fall: Option<Fall> = None;
        for Sample {
            time_s, value: pct, ..
        } in self.between(from_s, to_s)
        {
            match fall {
                Some(fall) if pct > fall.nadir_pct + SLACK_PCT => break,
                None => before_pct = before_pct.max(pct),
                Some(_) => {}
            }
            let is_lower = fall.is_none_or(|fall| pct < fall.nadir_pct);
            if is_lower && before_pct - pct + SLACK_PCT >= least_pct {
                fall = Some(Fall {
                    before_pct,
                    nadir_pct: pct,
                    nadir_s: time_s,
                });
            }
        }
        fall
    }

    pub fn between(&self, from_s: f64, to_s: f64) -> impl Iterator<Item = Sample> + Clone {
        self.0
            .after(move |piece| piece.last().time_s < from_s - SLACK_S)
            .flat_map(|piece| (0..piece.packed.len()).map(|position| piece.sample(position)))
            .skip_while(move |sample| sample.time_s < from_s - SLACK_S)
            .take_while(move |sample| sample.time_s <= to_s + SLACK_S)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn samples_survive_packing_at_any_pace() {
        for (seed, start_s) in [(1, 0.0), (2, -17_999.25), (3, 1.8e9)] {
            let mut rng = fastrand::Rng::with_seed(seed);
            let mut series = Series::default();
            let mut samples = Vec::new();
            let mut ticks = Piece::ticks(start_s);
            for position in 0..2000 {
                let step_ticks = if rng.u8(..100) == 0 {
                    rng.i64(20_000..9_000_000)
                } else {
                    rng.i64(9600..10_400)
                };
                ticks += step_ticks;
                let time_s = ticks as f64 / TICKS_PER_S;
                let value = rng.u32(..=100_000) as f32 / STEPS_PER_PCT;
                series.push(time_s, 100.0, 1.0);
                series.push(time_s + 0.3, value, 1.0);
                samples.push(Sample {
                    time_s,
                    value,
                    joined: position > 0 && step_ticks < 19_000,
                });
            }
            assert_eq!(
                series.between(f64::MIN, f64::MAX).collect::<Vec<_>>(),
                samples
            );
            assert_eq!(
                series
                    .between(samples[700].time_s, samples[999].time_s)
                    .collect::<Vec<_>>(),
                samples[700..1000]
            );
        }
    }
}
