//! Turns an ECG into QRS candidates, which are peaks of energy in the QRS band, and describes each.

use std::hint::select_unpredictable;

use wide::f32x16;

use super::shape::{SHAPE_POINTS, Shape, interpolate, places};
use crate::dsp::{BandPass, Decimator, History, quantile};

/// Detection runs at this rate or a little above, whatever the input's.
const WORKING_RATE_HZ: f64 = 100.0;
/// The QRS band: above P and T waves and wander, below muscle and mains.
const BAND_LOW_HZ: f64 = 10.0;
const BAND_HIGH_HZ: f64 = 27.0;
/// The band filters' delay in the middle of the band.
const BAND_DELAY_S: f64 = 0.028;
/// About the length of a QRS complex.
const ENERGY_WINDOW_S: f64 = 0.09;
/// A candidate is the highest for this long afterwards. The second figure is for beats that come closer
/// than the first allows: at 350 a minute they are 0.17 s apart.
const REFRACTORY_S: f64 = 0.2;
const FAST_REFRACTORY_S: f64 = 0.13;
/// The wave is kept for this long, for the rhythm's measures and its strips.
const WAVE_MEMORY_S: f64 = 13.0;
/// Longer than the furthest search back.
const ECG_KEPT_S: f64 = 3.0;
/// Holds that much at twice the working rate, which is the most that it can be.
const RING: usize = 1024;
/// Stands for the sample at which a candidate becomes certain, while none is rising.
const NO_CANDIDATE: usize = usize::MAX;
const BACKGROUND_WINDOW_S: f64 = 2.0;
/// Closer samples of the energy would mostly repeat each other.
const BACKGROUND_STRIDE: usize = 9;
/// Low enough to fall between beats even at 250 a minute.
const BACKGROUND_QUANTILE: f32 = 0.25;
/// The points of a candidate's shape are this far apart.
const SHAPE_STEP_S: f64 = 0.01;

/// A local maximum of QRS-band energy.
#[derive(Clone, Copy, Debug)]
pub struct Candidate {
    /// Its position among the working samples.
    pub number: usize,
    /// Root mean square, in the ECG's unit.
    pub height: f32,
}

/// The QRS band at one working sample.
#[derive(Clone, Copy, Debug, Default)]
struct Working {
    band: f32,
    energy: f32,
}

/// The highest energy so far of a candidate that is not yet certain.
#[derive(Clone, Copy, Debug)]
struct Rising {
    number: usize,
    energy: f32,
}

#[derive(Clone, Debug)]
pub struct FrontEnd {
    pub raw: History<f32>,
    /// The ECG at the working rate, across holes, which are NaN.
    pub wave: History<f32>,
    /// The place in it of working sample 0.
    wave_origin: usize,
    pub raw_step_s: f64,
    pub step_s: f64,
    /// A working sample is the mean of a group of this many raw ones.
    factor: usize,
    /// The sum so far of a group that is split between blocks.
    open_sum: f32,
    /// Subtracted so that the filters do not ring at the start.
    offset: f32,
    filter: BandPass,
    /// By number round the ring.
    working: Box<[Working; RING]>,
    count: usize,
    /// The energy window's length, and the sum of squares in it.
    window: usize,
    sum: f64,
    rising: Option<Rising>,
    refractory: usize,
}

impl FrontEnd {
    pub fn new(raw_step_s: f64, first: f32) -> Self {
        let factor = Decimator::factor_for(1.0 / raw_step_s, WORKING_RATE_HZ);
        let step_s = raw_step_s * factor as f64;
        let rate_hz = 1.0 / step_s;
        let memory = (ECG_KEPT_S / step_s) as usize;
        Self {
            raw: History::new(memory * factor),
            wave: History::new((WAVE_MEMORY_S / step_s) as usize),
            wave_origin: 0,
            raw_step_s,
            step_s,
            factor,
            open_sum: 0.0,
            offset: first,
            filter: BandPass::new(BAND_LOW_HZ, BAND_HIGH_HZ, rate_hz),
            working: Box::new([Working::default(); RING]),
            count: 0,
            window: (ENERGY_WINDOW_S / step_s).round() as usize,
            sum: 0.0,
            rising: None,
            refractory: (REFRACTORY_S / step_s).round() as usize,
        }
    }

    /// Starts afresh after a hole, and keeps the wave if the rate is the same.
    pub fn resume(&mut self, raw_step_s: f64, first: f32, hole_s: f64) {
        let old = std::mem::replace(self, Self::new(raw_step_s, first));
        if (old.step_s / self.step_s - 1.0).abs() < 0.05 && hole_s < WAVE_MEMORY_S {
            self.wave = old.wave;
            for _ in 0..(hole_s / self.step_s) as usize {
                self.wave.push(f32::NAN);
            }
            self.wave_origin = self.wave.count();
        }
    }

    pub fn set_fast(&mut self, is_fast: bool) {
        let refractory_s = if is_fast {
            FAST_REFRACTORY_S
        } else {
            REFRACTORY_S
        };
        self.refractory = (refractory_s / self.step_s + 0.5) as usize;
    }

    /// The candidate that the refractory time would have hidden just before this one, if it is as high.
    pub fn hidden_twin(&self, candidate: Candidate) -> Option<Candidate> {
        let back = |duration_s: f64| {
            candidate
                .number
                .saturating_sub((duration_s / self.step_s + 0.5) as usize)
        };
        let energy = |number: usize| self.at(number).energy;
        let own = energy(candidate.number);
        // Most beats have nothing there, which one look tells.
        if energy(back(REFRACTORY_S - 0.01)) < 0.25 * own {
            return None;
        }
        let number = (back(REFRACTORY_S + 0.02)..=back(FAST_REFRACTORY_S + 0.03))
            .max_by(|&a, &b| energy(a).total_cmp(&energy(b)))?;
        let valley = (number..candidate.number).map(energy).fold(own, f32::min);
        (energy(number) > 0.6 * own && valley < 0.5 * own).then(|| Candidate {
            number,
            height: self.height(energy(number)),
        })
    }

    pub fn highest_between(&self, from: usize, to: usize) -> f32 {
        self.height(
            (from..to)
                .map(|number| self.at(number).energy)
                .fold(0.0, f32::max),
        )
    }

    /// The wave at a working sample, or at the nearest one of this run.
    #[inline]
    pub fn wave_at(&self, number: isize) -> f32 {
        self.wave
            .at(self.wave_origin + (number.max(0) as usize).min(self.count.saturating_sub(1)))
    }

    /// The same for each working sample from `first` on.
    pub fn copy_wave(&self, first: isize, into: &mut [f32]) {
        let within = usize::try_from(first)
            .ok()
            .filter(|first| first + into.len() <= self.count);
        match within.and_then(|first| self.wave.unbroken(self.wave_origin + first, into.len())) {
            Some(wave) => into.copy_from_slice(wave),
            None => {
                for (slot, number) in into.iter_mut().zip(first..) {
                    *slot = self.wave_at(number);
                }
            }
        }
    }

    /// The working sample, with its fraction, of a raw position.
    pub fn number_of(&self, position: f64) -> f64 {
        (position + 0.5) / self.factor as f64 - 0.5
    }

    /// How many working samples there have been.
    pub const fn now(&self) -> usize {
        self.count
    }

    /// Takes samples until a candidate is certain or working sample `wake` is reached, at the most, and
    /// returns how many it took.
    pub fn run(&mut self, values: &[f32], wake: usize) -> (usize, Option<Candidate>) {
        let mut taken = self.close_group(values, wake);
        let is_stopped = |front: &Self| front.count >= wake.min(front.certain_at());
        if taken == 0 || !is_stopped(self) {
            let rest = &values[taken..];
            // The usual factors are written out, since a loop of two or three costs more than its sums.
            taken += match self.factor {
                1 => self.take_groups(rest, 1, wake),
                2 => self.take_groups(rest, 2, wake),
                3 => self.take_groups(rest, 3, wake),
                factor => self.take_groups(rest, factor, wake),
            };
        }
        let rest = &values[taken..];
        if rest.len() < self.factor && (taken == 0 || !is_stopped(self)) {
            self.add_to_group(rest);
            taken = values.len();
        }
        self.raw.extend(&values[..taken]);
        let is_certain = self.count >= self.certain_at();
        let candidate = if is_certain { self.flush() } else { None };
        (taken, candidate)
    }

    fn certain_at(&self) -> usize {
        self.rising
            .map_or(NO_CANDIDATE, |rising| rising.number + self.refractory + 1)
    }

    /// Takes what a group that is split between blocks still lacks, if there is that much.
    fn close_group(&mut self, values: &[f32], wake: usize) -> usize {
        let lacking = (self.count + 1) * self.factor - self.raw.count();
        if lacking == self.factor || lacking > values.len() {
            return 0;
        }
        self.add_to_group(&values[..lacking]);
        let mean = std::mem::take(&mut self.open_sum) * (1.0 / self.factor as f32);
        self.follow(std::iter::once(mean), wake);
        lacking
    }

    fn add_to_group(&mut self, values: &[f32]) {
        for value in values {
            self.open_sum += value;
        }
    }

    /// Takes whole groups, and at least one.
    #[inline(always)]
    fn take_groups(&mut self, values: &[f32], factor: usize, wake: usize) -> usize {
        let scale = 1.0 / factor as f32;
        let mean = |group: &[f32]| group.iter().sum::<f32>() * scale;
        let before = self.count;
        self.follow(values.chunks_exact(factor).map(mean), wake);
        (self.count - before) * factor
    }

    /// Takes working samples, and at least one if there is one.
    #[inline(always)]
    fn follow(&mut self, means: impl Iterator<Item = f32>, wake: usize) {
        let square = |band: f32| f64::from(band) * f64::from(band);
        if self.count.is_multiple_of(RING) {
            // Summing afresh stops the rounding error of one huge value from staying for good.
            self.sum = (1..=self.window)
                .map(|back| square(self.at(self.count.wrapping_sub(back)).band))
                .sum();
        }
        // Energy must pass `bar` to start a candidate or to raise it. Its bits order as it does, and
        // choosing between integers needs no branch, which noise would make unpredictable.
        let order = |energy: f32| energy.to_bits().cast_signed();
        let last_energy = self.at(self.count.wrapping_sub(1)).energy;
        let mut bar = order(self.rising.map_or(last_energy, |rising| rising.energy)).max(0);
        let mut certain_at = self.certain_at();
        // Copies that can live in registers, since this loop is most of the time spent on an ECG.
        let mut filter = self.filter;
        let mut count = self.count;
        let mut sum = self.sum;
        let window = self.window;
        let refractory = self.refractory;
        let working = &mut *self.working;
        let most = wake.saturating_sub(count).clamp(1, RING - count % RING);
        for (wave, mean) in self.wave.next_slots(most).iter_mut().zip(means) {
            *wave = mean;
            let band = filter.run(mean - self.offset);
            sum += square(band) - square(working[count.wrapping_sub(window) % RING].band);
            let energy = sum as f32;
            working[count % RING] = Working { band, energy };
            count += 1;
            certain_at = select_unpredictable(order(energy) > bar, count + refractory, certain_at);
            bar = order(energy).max(select_unpredictable(certain_at == NO_CANDIDATE, 0, bar));
            if count >= certain_at {
                break;
            }
        }
        self.wave.advance(count - self.count);
        self.filter = filter;
        self.count = count;
        self.sum = sum;
        self.rising = (certain_at != NO_CANDIDATE).then(|| Rising {
            number: certain_at - refractory - 1,
            energy: f32::from_bits(bar.cast_unsigned()),
        });
    }

    #[inline(always)]
    fn at(&self, number: usize) -> Working {
        self.working[number % RING]
    }

    /// Working samples by which the band signal lags the ECG.
    fn band_lag(&self) -> f64 {
        BAND_DELAY_S / self.step_s + BandPass::LAG
    }

    fn height(&self, energy: f32) -> f32 {
        (energy.max(0.0) / self.window as f32).sqrt()
    }

    /// Gives up waiting for a higher candidate.
    pub fn flush(&mut self) -> Option<Candidate> {
        self.rising
            .take()
            .map(|Rising { number, energy }| Candidate {
                number,
                height: self.height(energy),
            })
    }

    /// The height that the signal has between beats.
    pub fn background(&self) -> f32 {
        let length = ((BACKGROUND_WINDOW_S / self.step_s) as usize).min(self.now());
        let from = self.now() - length;
        let energies = (0..length.div_ceil(BACKGROUND_STRIDE))
            .map(|place| self.at(from + place * BACKGROUND_STRIDE).energy);
        self.height(quantile(energies, BACKGROUND_QUANTILE).unwrap_or(0.0))
    }

    /// The value of the raw samples, if it has not changed in the last `duration_s`.
    pub fn still_level(&self, duration_s: f64) -> Option<f32> {
        let count = self.raw.count();
        let mut recent = self.raw.span(
            count.saturating_sub((duration_s / self.raw_step_s) as usize),
            count,
        );
        recent
            .next()
            .filter(|&first| recent.all(|value| value == first))
    }

    /// The shape around a raw position.
    pub fn shape(&self, position: f64) -> Shape {
        let middle = self.number_of(position) + self.band_lag();
        let spacing = SHAPE_STEP_S / self.step_s;
        let last = self.now().saturating_sub(2) as f64;
        let first = middle - SHAPE_POINTS as f64 / 2.0 * spacing;
        // Places count from a sample nearby, so that they stay exact after weeks.
        let origin = first.clamp(0.0, last) as usize;
        let places = places((first - origin as f64) as f32, spacing as f32)
            .fast_max(f32x16::ZERO)
            .fast_min(f32x16::splat((last - origin as f64) as f32));
        Shape::scaled(interpolate(places, |place| self.at(origin + place).band))
    }

    /// The raw position of the middle of a complex whose energy peaks at a working sample.
    pub fn position_of(&self, number: f64) -> f64 {
        (number - (self.window - 1) as f64 / 2.0 - self.band_lag() + 0.5) * self.factor as f64
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Each candidate with the raw sample at which it was given, and the wave that is left.
    fn candidates(
        rate_hz: f64,
        values: &[f32],
        block: usize,
    ) -> (Vec<(usize, f32, usize)>, Vec<f32>) {
        let mut front = FrontEnd::new(1.0 / rate_hz, values[0]);
        let mut found = Vec::new();
        for mut rest in values.chunks(block) {
            while !rest.is_empty() {
                let (taken, candidate) = front.run(rest, usize::MAX);
                found.extend(
                    candidate
                        .map(|candidate| (candidate.number, candidate.height, front.raw.count())),
                );
                rest = &rest[taken..];
            }
        }
        (found, front.wave.span(0, usize::MAX).collect())
    }

    #[test]
    fn blocks_give_what_single_samples_do_at_any_rate() {
        let mut random = fastrand::Rng::with_seed(1);
        let values: Vec<f32> = (0..30_000).map(|_| random.f32()).collect();
        for rate_hz in [128.0, 250.0, 360.0, 500.0] {
            let singly = candidates(rate_hz, &values, 1);
            assert!(singly.0.len() > 50);
            for block in [2, 3, 7, 180, 5000] {
                assert_eq!(
                    candidates(rate_hz, &values, block),
                    singly,
                    "{rate_hz} Hz in blocks of {block}"
                );
            }
        }
    }

    #[test]
    fn a_copy_of_the_wave_is_its_samples_at_the_ends_and_round_the_ring() {
        let mut front = FrontEnd::new(0.01, 0.0);
        for value in 0..2100_i16 {
            front.run(&[value.into()], usize::MAX);
            for first in [-3, 0, 9].map(|back| front.now() as isize - back - 6) {
                let mut copy = [0.0; 6];
                front.copy_wave(first, &mut copy);
                assert_eq!(
                    copy,
                    std::array::from_fn(|n| front.wave_at(first + n as isize))
                );
            }
        }
    }
}
