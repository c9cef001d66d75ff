//! Stretches of nights for the convolutional network, varied at random so that it cannot learn its few sleepers by heart.

use fastrand::Rng;

use super::nights::Night;
use crate::dsp::smooth;
use crate::train::draw::Draw;

/// Lengths in samples of intervals, of which a second has two.
const MINUTE: usize = 120;
const EXAMPLE_MINUTES: usize = 30;
const EXAMPLE: usize = EXAMPLE_MINUTES * MINUTE;
const PER_OUTPUT: usize = 24;
/// The intervals of a minute's features lie 2 minutes ahead of it, so with this an output is about the time 150 s before.
const LABEL_LAG: f32 = 60.0;
/// The first outputs have not yet seen the time that they are about.
const BLIND_OUTPUTS: usize = 10;
/// The logarithms of the factors that scale time, the whole swing, and breathing's ripple. Sleepers differ as much.
const LOG_STRETCH: (f32, f32) = (-0.3, 0.3);
const LOG_GAIN: (f32, f32) = (-0.6, 0.42);
const LOG_RIPPLE_GAIN: (f32, f32) = (-0.5, 0.5);
/// The ripple is what is faster than a mean over this many samples to each side.
const RIPPLE_REACH: usize = 6;
/// The most jitter, as a share of the interval: that of a slowly sampled ECG.
const MOST_JITTER: f32 = 0.015;
/// Every other example has up to this much of a stretch without apnea added, if one is found in so many tries.
const MOST_BACKGROUND: f32 = 0.6;
const BACKGROUND_TRIES: usize = 20;

/// A night's usable minutes end to end, as the monitor gives them to the network.
struct Sequence {
    log_intervals: Vec<f32>,
    /// One for each minute, and one for each sample.
    labels: Vec<bool>,
    oxygen: Vec<Option<f32>>,
}

impl Sequence {
    fn of(night: &Night) -> Self {
        let mut sequence = Self {
            log_intervals: Vec::new(),
            labels: Vec::new(),
            oxygen: Vec::new(),
        };
        for minute in &night.minutes {
            if let Some(log_intervals) = &minute.features.log_intervals {
                sequence.log_intervals.extend(log_intervals);
                sequence.labels.push(minute.is_apnea);
                sequence.oxygen.extend(
                    minute
                        .oxygen_swing
                        .iter()
                        .flat_map(|&each_second| [each_second; 2]),
                );
            }
        }
        sequence
    }

    /// Played faster or slower. Beyond the night's ends it is level, and has no targets.
    fn stretch(&self, random: &mut Rng) -> Example {
        let last = (self.log_intervals.len() - 2) as f32;
        let middle = random.between(0.0, last);
        let speed = random.between(LOG_STRETCH.0, LOG_STRETCH.1).exp();
        let place = |sample: usize| middle + (sample as f32 - EXAMPLE as f32 / 2.0) * speed;
        let value = |sample: usize| {
            let place = place(sample).clamp(0.0, last);
            let before = self.log_intervals[place as usize];
            let after = self.log_intervals[place as usize + 1];
            before + place.fract() * (after - before)
        };
        let target = |output: usize| match place((output + 1) * PER_OUTPUT - 1) {
            place if output >= BLIND_OUTPUTS && (LABEL_LAG..last).contains(&place) => Target {
                is_apnea: Some(self.labels[(place - LABEL_LAG) as usize / MINUTE]),
                oxygen: self.oxygen[place as usize],
            },
            _ => Target::default(),
        };
        Example {
            log_intervals: (0..EXAMPLE).map(value).collect(),
            targets: (0..EXAMPLE / PER_OUTPUT).map(target).collect(),
        }
    }

    fn without_apnea(&self, random: &mut Rng) -> Option<&[f32]> {
        let first = random.usize(..=self.labels.len().checked_sub(EXAMPLE_MINUTES)?);
        let has_apnea = self.labels[first..][..EXAMPLE_MINUTES].contains(&true);
        (!has_apnea).then(|| &self.log_intervals[first * MINUTE..][..EXAMPLE])
    }
}

/// What one output should be, as far as that is known.
#[derive(Clone, Copy, Debug, Default)]
pub struct Target {
    pub is_apnea: Option<bool>,
    pub oxygen: Option<f32>,
}

pub struct Example {
    pub log_intervals: Vec<f32>,
    pub targets: Vec<Target>,
}

pub struct Examples(Vec<Sequence>);

impl Examples {
    /// `None` if no night has a usable minute.
    pub fn of<'a>(nights: impl Iterator<Item = &'a Night>) -> Option<Self> {
        let sequences = Vec::from_iter(
            nights
                .map(Sequence::of)
                .filter(|sequence| !sequence.labels.is_empty()),
        );
        (!sequences.is_empty()).then_some(Self(sequences))
    }

    pub fn draw(&self, random: &mut Rng) -> Example {
        let mut example = self.any(random).stretch(random);
        vary(&mut example.log_intervals, random);
        if random.bool()
            && let Some(background) =
                (0..BACKGROUND_TRIES).find_map(|_| self.any(random).without_apnea(random))
        {
            let gain = MOST_BACKGROUND * random.f32();
            for (value, other) in example.log_intervals.iter_mut().zip(background) {
                *value += gain * other;
            }
        }
        example
    }

    fn any(&self, random: &mut Rng) -> &Sequence {
        &self.0[random.usize(..self.0.len())]
    }
}

fn vary(log_intervals: &mut [f32], random: &mut Rng) {
    let [gain, ripple_gain] =
        [LOG_GAIN, LOG_RIPPLE_GAIN].map(|range| random.between(range.0, range.1).exp());
    // A product, so that most examples get little.
    let jitter = MOST_JITTER * random.f32() * random.f32();
    let slow = smooth(log_intervals, RIPPLE_REACH);
    for (value, slow) in log_intervals.iter_mut().zip(slow) {
        *value = gain * (slow + ripple_gain * (*value - slow)) + random.between(-jitter, jitter);
    }
}
