//! Finds the pulses of one wave, and their rate.

use std::collections::VecDeque;

use serde::{Deserialize, Serialize};

use super::polarity::Polarity;
use crate::analysis::vocabulary::Outage;
use crate::dsp::{Decimator, Filter, History, correlation, mean, median, range};
use crate::signal::{Reason, Slot};

/// Below this rate an upstroke falls between samples.
pub const LOWEST_PULSE_RATE_HZ: f64 = 10.0;
const PULSE_WORKING_RATE_HZ: f64 = 50.0;
/// A pulse has nothing above this.
const SMOOTHING_HZ: f64 = 10.0;
/// About the length of an upstroke.
const UPSTROKE_S: f64 = 0.12;
/// An upstroke is the steepest for this long afterwards. Pulses at 300 a minute are 0.2 s apart.
const PULSE_REFRACTORY_S: f64 = 0.16;
/// A shape is the slope from this long before the steepest point until the pulse is certain.
const SHAPE_BEFORE_S: f64 = 0.24;
/// A pulse must reach this share of the recent ones. The wave after the notch does not.
const PULSE_SHARE: f32 = 0.3;
/// So soon after a pulse, it must reach this share of that one.
const NOTCH_S: f64 = 0.45;
const NOTCH_SHARE: f32 = 0.55;
/// The bar halves in this long once a pulse is overdue, since oximeters change their gain.
const OVERDUE_S: f64 = 1.5;
const HALVING_S: f64 = 1.5;
/// However long the wait, nothing below this share of the long-term height is a pulse.
const PULSE_FLOOR_SHARE: f32 = 0.08;
const LONG_TERM_WEIGHT: f32 = 0.03;
/// It is confirmed by this long of good pulses. Until then it may be a shaking hand's, so it sets no floor,
/// follows the pulses closely, and lets the bar halve quickly.
const PULSE_CONFIRMING_S: f32 = 15.0;
const PULSE_LEARNING_WEIGHT: f32 = 0.5;
const LEARNING_HALVING_S: f64 = 0.4;
/// Once it is confirmed it takes this long to double, so that a minute of movement cannot lift it far.
const DOUBLING_S: f32 = 120.0;
/// A good pulse is this like a recent one in shape, and within this factor of its height.
const GOOD_PULSE_CORRELATION: f32 = 0.9;
const GOOD_HEIGHTS: std::ops::Range<f32> = 0.5..2.0;
/// It also stands this far above what the smoothing took away, which noise does not.
const GOOD_PULSE_CONTRAST: f32 = 5.0;
/// Good pulses in a row that prove a pulsing wave.
const PROVING_PULSES: usize = 2;
const REMEMBERED_PULSES: usize = 24;
/// A wave that has proved no pulse for this long is an alarm.
const PULSELESS_S: f64 = 10.0;
/// The bar is set by this many.
const USUAL_PULSES: usize = 8;
/// As long as a strip.
const PULSES_KEPT_S: f64 = 13.0;
/// The long-run share of good pulses, and their interval, move this far with each.
const USUAL_WEIGHT: f32 = 0.05;
/// A pulse is regular when this many intervals in a row are good and within this factor of each other.
const REGULAR_INTERVALS: usize = 4;
const REGULAR_SPREAD: f64 = 1.6;
/// The rate that is shown is the mean over this long, or over that many intervals if they take longer.
const PULSE_RATE_WINDOW_S: f64 = 8.0;
/// A longer wait between two pulses is a break in the wave, and no part of a rate.
const LONGEST_PULSE_INTERVAL_S: f64 = 4.0;
/// It needs this share of good pulses. An irregular pulse has some that are unlike their neighbours.
const RATE_GOOD_SHARE: f32 = 0.6;
/// A wave with no rise of this share of its usual upstroke is still. Movement gives far larger ones.
const STILL_SHARE: f32 = 0.15;

#[derive(Clone, Copy, Debug)]
pub struct Pulse {
    pub time_s: f64,
    /// The rise over the upstroke, in the signal's unit.
    pub height: f32,
    pub is_good: bool,
    /// Its place among the working samples.
    number: usize,
}

/// One unbroken run of the wave.
#[derive(Clone, Debug)]
pub struct Upstrokes {
    step_s: f64,
    decimator: Decimator,
    filter: Filter,
    /// Subtracted so that the filter does not ring at the start.
    offset: f64,
    level: f32,
    slopes: History<f32>,
    /// The mean size of the wave's jitter from sample to sample.
    roughness: f32,
    last_means: [f32; 2],
    /// The steepest upstroke that is not yet certain, and its height.
    rising: Option<(usize, f32)>,
    last_rise: f32,
}

impl Upstrokes {
    fn new(sample_step_s: f64, first: f32) -> Self {
        let decimator = Decimator::new(1.0 / sample_step_s, PULSE_WORKING_RATE_HZ);
        let step_s = sample_step_s * decimator.factor as f64;
        Self {
            step_s,
            decimator,
            filter: Filter::low_pass(SMOOTHING_HZ, 1.0 / step_s),
            offset: first.into(),
            level: 0.0,
            slopes: History::new((PULSES_KEPT_S / step_s) as usize),
            roughness: 0.0,
            last_means: [0.0; 2],
            rising: None,
            last_rise: 0.0,
        }
    }

    fn samples_in(&self, duration_s: f64) -> usize {
        ((duration_s / self.step_s + 0.5) as usize).max(1)
    }

    /// Returns the place and the height of an upstroke that has just become certain.
    fn push(&mut self, value: f32, polarity: Option<&mut Polarity>) -> Option<(usize, f32)> {
        let mean = self.decimator.run(f64::from(value) - self.offset)?;
        let level = self.filter.run(mean) as f32;
        let slope = level - std::mem::replace(&mut self.level, level);
        let is_upside_down = polarity.as_ref().is_some_and(|own| own.is_upside_down);
        self.slopes
            .push(if is_upside_down { -slope } else { slope });
        let [older, old] = self.last_means;
        self.last_means = [old, mean as f32];
        let curvature = (mean as f32 - 2.0 * old + older).abs();
        self.roughness += self.step_s.min(1.0) as f32 * (curvature - self.roughness);
        let now = self.slopes.count();
        let latest = || {
            self.slopes
                .span(now.saturating_sub(self.samples_in(UPSTROKE_S)), now)
        };
        let rise: f32 = latest().map(|slope| slope.max(0.0)).sum();
        if let Some(polarity) = polarity {
            polarity.observe(latest().sum(), self.step_s);
        }
        if rise > self.rising.map_or(self.last_rise, |rising| rising.1) {
            self.rising = Some((now, rise));
        }
        self.last_rise = rise;
        let refractory = self.samples_in(PULSE_REFRACTORY_S);
        self.rising.take_if(|rising| now >= rising.0 + refractory)
    }

    fn correlation(&self, one: usize, other: usize) -> Option<f32> {
        let before = self.samples_in(SHAPE_BEFORE_S);
        let after = self.samples_in(PULSE_REFRACTORY_S);
        let shape = |number: usize| {
            let from = number
                .checked_sub(before)
                .filter(|&from| from >= self.slopes.oldest())?;
            Some(self.slopes.span(from, number + after))
        };
        correlation(shape(one)?.zip(shape(other)?))
    }
}

#[derive(Clone, Debug, Default)]
pub struct PulseWave {
    pub(super) run: Option<Upstrokes>,
    /// The newest last.
    pub recent: VecDeque<Pulse>,
    pub long_term_height: Option<f32>,
    /// For how long good pulses have borne that height out.
    pub(super) confirming_s: f32,
    pub usual_interval_s: Option<f32>,
    /// The long-run share of good pulses.
    pub quality: f32,
    /// Nothing lower is a pulse.
    pub(super) least_height: f32,
    /// `None` for a wave whose unit says which way is up.
    pub(super) polarity: Option<Polarity>,
    pub(super) first_s: Option<f64>,
    pub(super) now_s: f64,
    /// The latest pulse that proved the wave to be pulsing.
    pub proven_s: Option<f64>,
    /// The latest rise that could be a pulse or a movement, or else the start of this run.
    pub(super) stirred_s: f64,
}

/// What a wave has learnt of the patient's pulse.
#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct PulseReference {
    height: f32,
    quality: f32,
}

impl PulseWave {
    pub fn reference(&self) -> Option<PulseReference> {
        if !self.is_confirmed() {
            return None;
        }
        Some(PulseReference {
            height: self.long_term_height?,
            quality: self.quality,
        })
    }

    /// A wave that pulsed in an earlier run, and is flat from the start of this one, has stopped.
    pub fn take_reference(&mut self, reference: PulseReference, start_s: f64) {
        self.long_term_height = Some(reference.height);
        self.quality = reference.quality;
        self.proven_s = Some(start_s);
        self.confirming_s = PULSE_CONFIRMING_S;
    }

    pub fn push(&mut self, start: Slot, values: &[f32]) {
        self.first_s.get_or_insert(start.time_s());
        if self.run.is_none() {
            self.stirred_s = start.time_s();
        }
        let mut run = self
            .run
            .take()
            .unwrap_or_else(|| Upstrokes::new(start.grid.step_s, values[0]));
        for (position, &value) in values.iter().enumerate() {
            if let Some((number, height)) = run.push(value, self.polarity.as_mut()) {
                let time_s = start.after(position).time_s() - PULSE_REFRACTORY_S - UPSTROKE_S / 2.0;
                self.consider(
                    &run,
                    Pulse {
                        time_s,
                        height,
                        is_good: false,
                        number,
                    },
                );
            }
        }
        self.run = Some(run);
        self.now_s = start.after(values.len() - 1).time_s();
    }

    pub const fn is_running(&self) -> bool {
        self.run.is_some()
    }

    /// The outage of a wave that has shown no pulse for long.
    pub fn outage(&self) -> Option<Outage> {
        let since_s = self.proven_s.or(self.first_s)?;
        (self.now_s - since_s > PULSELESS_S).then_some(Outage {
            since_s,
            reason: Reason::NoPulse,
        })
    }

    /// The rate, while the pulse is clean, regular and current.
    pub fn rate_bpm(&self) -> Option<f32> {
        if !self.is_running() {
            return None;
        }
        let last = self.recent.back()?;
        let pulses = self
            .recent
            .range(self.recent.len().checked_sub(REGULAR_INTERVALS + 1)?..);
        let intervals_s = pulses
            .clone()
            .zip(pulses.clone().skip(1))
            .map(|(earlier, later)| (later.time_s - earlier.time_s) as f32);
        let (shortest_s, longest_s) = range(intervals_s.clone())?;
        let mean_s = mean(intervals_s)?;
        let is_regular = pulses.skip(1).all(|pulse| pulse.is_good)
            && f64::from(longest_s / shortest_s) < REGULAR_SPREAD;
        (is_regular && self.now_s - last.time_s < REGULAR_SPREAD * f64::from(mean_s) + 0.5)
            .then(|| 60.0 / mean_s)
    }

    /// The mean rate of the last pulses, regular or not, while most of them are good.
    pub fn mean_rate_bpm(&self) -> Option<f32> {
        if !self.is_running() {
            return None;
        }
        let last = self.recent.back()?;
        // A hole has set the numbers of the pulses before it to 0.
        let unbroken = self
            .recent
            .iter()
            .rev()
            .scan(last.time_s, |later_s, pulse| {
                let interval_s = std::mem::replace(later_s, pulse.time_s) - pulse.time_s;
                (pulse.number > 0 && interval_s <= LONGEST_PULSE_INTERVAL_S).then_some(pulse)
            });
        let is_recent = |(age, pulse): &(usize, &Pulse)| {
            *age <= REGULAR_INTERVALS || last.time_s - pulse.time_s <= PULSE_RATE_WINDOW_S
        };
        let pulses = unbroken
            .enumerate()
            .take_while(is_recent)
            .map(|(_, pulse)| pulse);
        let intervals = pulses
            .clone()
            .count()
            .checked_sub(1)
            .filter(|&count| count >= REGULAR_INTERVALS)?;
        let good = pulses.clone().filter(|pulse| pulse.is_good).count();
        let mean_s = (last.time_s - pulses.last()?.time_s) / intervals as f64;
        let is_current = self.now_s - last.time_s < 2.0 * mean_s + OVERDUE_S;
        (is_current && good as f32 >= RATE_GOOD_SHARE * (intervals + 1) as f32)
            .then(|| (60.0 / mean_s) as f32)
    }

    /// The time of the latest sample, the step, and the smoothed wave over the last `duration_s`.
    pub fn tail(&self, duration_s: f64) -> Option<(f64, f64, Vec<f32>)> {
        let run = self.run.as_ref()?;
        let slopes = run.slopes.span(
            run.slopes
                .count()
                .saturating_sub(run.samples_in(duration_s)),
            usize::MAX,
        );
        let levels = slopes.scan(0.0, |level, slope| {
            *level += slope;
            Some(*level)
        });
        Some((self.now_s, run.step_s, levels.collect()))
    }

    pub fn interrupt(&mut self) {
        self.run = None;
        // Their shapes are gone with the run.
        for pulse in &mut self.recent {
            pulse.number = 0;
        }
    }

    pub fn relearn(&mut self) {
        self.long_term_height = None;
        self.confirming_s = 0.0;
    }

    pub fn is_confirmed(&self) -> bool {
        self.confirming_s >= PULSE_CONFIRMING_S
    }

    fn bar(&self, time_s: f64) -> f32 {
        let (floor_share, halving_s) = if self.is_confirmed() {
            (PULSE_FLOOR_SHARE, HALVING_S)
        } else {
            (0.0, LEARNING_HALVING_S)
        };
        let floor = (floor_share * self.long_term_height.unwrap_or(0.0)).max(self.least_height);
        let Some((last, usual)) = self.recent.back().zip(median(
            self.recent
                .iter()
                .rev()
                .take(USUAL_PULSES)
                .map(|pulse| pulse.height),
        )) else {
            return floor;
        };
        // After a shaking hand most of the recent heights are its, and would hide the pulses for long.
        let usual = match self.long_term_height {
            Some(height) if self.is_confirmed() => usual.min(2.0 * height),
            _ => usual.min(2.0 * last.height),
        };
        let since_s = time_s - last.time_s;
        let fading = (-(since_s - OVERDUE_S).max(0.0) / halving_s).exp2() as f32;
        let notch = if since_s < NOTCH_S {
            NOTCH_SHARE * last.height.min(2.0 * usual)
        } else {
            0.0
        };
        (PULSE_SHARE * usual * fading).max(notch).max(floor)
    }

    fn consider(&mut self, run: &Upstrokes, mut pulse: Pulse) {
        let still_height = self
            .long_term_height
            .map_or(0.0, |height| STILL_SHARE * height);
        if pulse.height > still_height.max(self.least_height) {
            self.stirred_s = pulse.time_s;
        }
        if pulse.height <= self.bar(pulse.time_s) {
            return;
        }
        let resembles = |other: &Pulse| {
            GOOD_HEIGHTS.contains(&(pulse.height / other.height))
                && run
                    .correlation(pulse.number, other.number)
                    .is_some_and(|correlation| correlation > GOOD_PULSE_CORRELATION)
        };
        // Pulses may alternate in height and shape, so the one before last counts too.
        let is_familiar = self.recent.iter().rev().take(2).any(resembles);
        let is_coarse = run.step_s > 1.5 / PULSE_WORKING_RATE_HZ;
        pulse.is_good =
            is_familiar && (is_coarse || pulse.height > GOOD_PULSE_CONTRAST * run.roughness);
        if self.recent.len() == REMEMBERED_PULSES {
            self.recent.pop_front();
        }
        let interval_s = self
            .recent
            .back()
            .map_or(0.0, |last| (pulse.time_s - last.time_s) as f32);
        self.recent.push_back(pulse);
        self.quality += USUAL_WEIGHT * (f32::from(u8::from(pulse.is_good)) - self.quality);
        if self
            .recent
            .iter()
            .rev()
            .take_while(|pulse| pulse.is_good)
            .count()
            >= PROVING_PULSES
        {
            self.proven_s = Some(pulse.time_s);
            let usual_s = self.usual_interval_s.get_or_insert(interval_s);
            *usual_s += USUAL_WEIGHT * (interval_s.min(2.0 * *usual_s) - *usual_s);
            self.learn_height(pulse, interval_s);
        }
    }

    fn learn_height(&mut self, pulse: Pulse, interval_s: f32) {
        let usual = self.long_term_height.unwrap_or(pulse.height);
        let interval_s = interval_s.min(LONGEST_PULSE_INTERVAL_S as f32);
        if self.is_confirmed() {
            let highest = usual * (interval_s / DOUBLING_S).exp2();
            self.long_term_height =
                Some((usual + LONG_TERM_WEIGHT * (pulse.height - usual)).min(highest));
        } else if GOOD_HEIGHTS.contains(&(pulse.height / usual)) {
            self.long_term_height = Some(usual + PULSE_LEARNING_WEIGHT * (pulse.height - usual));
            self.confirming_s += interval_s;
        } else {
            self.long_term_height = Some(pulse.height);
            self.confirming_s = 0.0;
            self.stirred_s = pulse.time_s;
        }
    }
}
