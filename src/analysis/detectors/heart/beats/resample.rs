//! Brings one unbroken run of a lead from its own rate to the network's, without a pacemaker's spikes.

use std::f64::consts::PI;
use std::sync::Arc;

use wide::f32x4;

use super::network::{RATE_HZ, sample_at, sample_time_s};
use super::spikes::SpikeFilter;
use crate::signal::Slot;

/// The kernel is Lanczos's, which reaches this many samples of the slower rate to each side.
const LOBES: f64 = 2.0;
/// It is worked out for this many places between two samples. That times a sample to 0.2 ms or better.
const PHASES: usize = 64;

#[derive(Clone, Debug)]
pub struct Resampler {
    /// For each phase, the weights of twice `reach` samples, filled up with zeros to `taps`.
    kernels: Arc<[f32]>,
    reach: usize,
    taps: usize,
    spike_filter: SpikeFilter,
    raw: Vec<f32>,
    /// Room for the work on one block.
    places: Vec<usize>,
    /// The newest raw sample.
    last: Slot,
    /// The number of the next sample to be made.
    pub next: i64,
}

fn kernel(reach: usize, taps: usize, width: f64, phase: usize) -> Vec<f32> {
    let sinc = |x: f64| {
        if x == 0.0 {
            1.0
        } else {
            (PI * x).sin() / (PI * x)
        }
    };
    let middle = (reach - 1) as f64 + phase as f64 / PHASES as f64;
    let weight = |tap: usize| {
        let x = (tap as f64 - middle) / width;
        if x.abs() < LOBES {
            sinc(x) * sinc(x / LOBES)
        } else {
            0.0
        }
    };
    let total: f64 = (0..taps).map(weight).sum();
    (0..taps).map(|tap| (weight(tap) / total) as f32).collect()
}

impl Resampler {
    /// The run begins at `start` with the value `first`. No sample before number `earliest` is made.
    pub fn new(start: Slot, first: f32, earliest: i64) -> Self {
        let step_s = start.grid.step_s;
        let width = (1.0 / (step_s * RATE_HZ)).max(1.0);
        let reach = (LOBES * width).ceil() as usize;
        let taps = (2 * reach).next_multiple_of(4);
        let spike_filter = SpikeFilter::new(step_s);
        Self {
            kernels: (0..PHASES)
                .flat_map(|phase| kernel(reach, taps, width, phase))
                .collect(),
            reach,
            taps,
            raw: vec![first; reach + 2 * spike_filter.margin()],
            spike_filter,
            places: Vec::new(),
            last: start,
            next: earliest.max(sample_at(start.time_s()).ceil() as i64),
        }
    }

    /// Appends the samples that these complete to `wave`, and the times of spikes that are `least_spike` high to `spikes_s`.
    pub fn push(
        &mut self,
        start: Slot,
        values: &[f32],
        least_spike: f32,
        wave: &mut Vec<f32>,
        spikes_s: &mut Vec<f64>,
    ) {
        self.raw.extend_from_slice(values);
        self.last = start.after(values.len() - 1);
        let count = self.raw.len();
        let last = self.last;
        self.spike_filter
            .remove(&mut self.raw, values.len(), least_spike, |position| {
                spikes_s.push(last.time_s() - (count - 1 - position) as f64 * last.grid.step_s);
            });
        self.make(count - self.spike_filter.margin(), 0, wave);
        // Twice what the next samples can need, since a live device's clock is steered.
        let kept = 2 * (self.taps + self.spike_filter.margin());
        self.raw.drain(..count.saturating_sub(kept));
    }

    /// Makes the last samples of the run, as if its last value went on.
    pub fn finish(mut self, wave: &mut Vec<f32>) {
        let last_value = self.raw.last().copied().unwrap_or(0.0);
        self.raw.resize(self.raw.len() + self.reach, last_value);
        self.make(self.raw.len(), self.reach, wave);
    }

    /// Uses the first `settled` raw values. The last `made_up` of all come after the newest real one.
    fn make(&mut self, settled: usize, made_up: usize, wave: &mut Vec<f32>) {
        let count = self.raw.len();
        let grid = self.last.grid;
        // Places are counted on the device's own grid, so they do not depend on how it was cut into blocks.
        let first_index = self.last.index as i64 - (count - made_up - 1) as i64;
        let phases_per_s = PHASES as f64 / grid.step_s;
        // Half a sample is added and taken away again, so that the cast rounds what may be just below zero.
        let place_of = |number: i64| {
            let since_s = sample_time_s(number as f64) - grid.origin_s;
            let place =
                (since_s * phases_per_s + (PHASES as f64 + 1.0) / 2.0) as i64 - PHASES as i64 / 2;
            place + (1 - self.reach as i64 - first_index) * PHASES as i64
        };
        // Places are now those of each kernel's first tap in `raw`, in phases.
        let end_place = (settled as i64 + 1 - 2 * self.reach as i64) * PHASES as i64;
        // However wrong a file's clock is, its samples make no more than this.
        let most = (count as f64 * grid.step_s * RATE_HZ) as usize + 2;
        self.places.clear();
        let places = (self.next..)
            .take(most)
            .map(place_of)
            .take_while(|&place| place < end_place);
        self.places
            .extend(places.map(|place| place.max(0) as usize));
        self.next += self.places.len() as i64;

        self.raw.resize(count + self.taps, 0.0);
        match self.taps {
            // The usual rates have short kernels, which are much faster at a length that the compiler knows.
            4 => self.weigh(4, wave),
            8 => self.weigh(8, wave),
            12 => self.weigh(12, wave),
            16 => self.weigh(16, wave),
            taps => self.weigh(taps, wave),
        }
        self.raw.truncate(count);
    }

    #[inline(always)]
    fn weigh(&self, taps: usize, wave: &mut Vec<f32>) {
        let start = wave.len();
        wave.resize(start + self.places.len(), 0.0);
        for (value, place) in wave[start..].iter_mut().zip(&self.places) {
            let (kernel, _) = self.kernels[place % PHASES * taps..][..taps].as_chunks();
            let (samples, _) = self.raw[place / PHASES..][..taps].as_chunks();
            let mut sum = f32x4::ZERO;
            for (&weights, &samples) in kernel.iter().zip(samples) {
                sum += f32x4::from_array(weights) * f32x4::from_array(samples);
            }
            *value = sum.reduce_add();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::Grid;

    fn resampled(rate_hz: f64, values: &[f32], block: usize) -> (i64, Vec<f32>) {
        let start = Grid::from_rate(3.21, rate_hz).slot(0);
        let mut resampler = Resampler::new(start, values[0], i64::MIN);
        let first = resampler.next;
        let mut wave = Vec::new();
        for (number, part) in values.chunks(block).enumerate() {
            resampler.push(
                start.after(number * block),
                part,
                1.0,
                &mut wave,
                &mut Vec::new(),
            );
        }
        resampler.finish(&mut wave);
        (first, wave)
    }

    #[test]
    fn a_wave_keeps_its_size_and_its_time_at_any_rate_however_it_is_cut() {
        let tone = |time_s: f64| (2.0 * PI * 5.0 * time_s).sin() as f32;
        for rate_hz in [50.0, 125.0, 128.0, 250.0, 360.0, 1000.0, 8000.0] {
            let count = 4 * rate_hz as usize;
            let values = Vec::from_iter((0..count).map(|n| tone(3.21 + n as f64 / rate_hz)));
            let (first, wave) = resampled(rate_hz, &values, count);
            assert!(wave.len().abs_diff(512) <= 2, "{} at {rate_hz}", wave.len());
            for (number, value) in (first..).zip(&wave).skip(6).take(498) {
                let wanted = tone(sample_time_s(number as f64));
                assert!((value - wanted).abs() < 0.03, "{number} at {rate_hz}");
            }
            for block in [1, 7, 180] {
                assert_eq!(resampled(rate_hz, &values, block).1, wave, "{rate_hz}");
            }
        }
    }
}
