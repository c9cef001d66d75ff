//! The heart's beats and their rate.

use std::collections::VecDeque;

use crate::analysis::vocabulary::{Beat, BeatClass};
use crate::dsp::median;
use crate::signal::{Log, Reading, Reason};

/// The rate is the mean over this long, so it follows a step within 8 s, at 40 a minute too.
const RATE_WINDOW_S: f64 = 5.0;
/// Where holes have taken intervals away, older ones stand in, up to this age.
const OLDEST_RATE_BEAT_S: f64 = 5.0;
const LEAST_RATE_INTERVALS: usize = 2;
/// A normal interval lies within this range of the median of those before it.
const NORMAL_SHARES: std::ops::Range<f32> = 0.65..1.5;
/// A beat is premature when it cuts the last interval, and the median, to these shares.
const PREMATURE_SHARES: (f32, f32) = (0.8, 0.87);
const REFERENCE_INTERVALS: usize = 7;

#[derive(Clone, Debug, Default)]
pub struct Beats {
    pub log: Log<Beat>,
    /// Whether the last beat can start an interval, and if so whether it was normal.
    last: Option<bool>,
    rate_bpm: Option<f32>,
    /// No beat up to this one says anything about the present rate.
    forgotten_s: Option<f64>,
    ventricular_s: VecDeque<f64>,
}

impl Beats {
    /// `is_clean` is false in noise, and `has_usual_shape` for an ectopic beat.
    pub fn push(&mut self, time_s: f64, is_clean: bool, has_usual_shape: bool, class: BeatClass) {
        let before = self.log.last().copied();
        let interval_s = match before {
            Some(before) if is_clean && self.last.is_some() => {
                Some((time_s - before.time_s) as f32)
            }
            _ => None,
        };
        let earlier = || {
            self.log
                .iter()
                .rev()
                .take(REFERENCE_INTERVALS)
                .filter_map(Beat::interval_s)
        };
        let mut is_premature = false;
        let mut is_in_range = false;
        if let Some(interval_s) = interval_s {
            let reference_s = median(earlier()).unwrap_or(interval_s);
            let previous_s = before
                .and_then(|before| before.interval_s())
                .unwrap_or(reference_s);
            is_premature = interval_s < PREMATURE_SHARES.0 * previous_s
                && interval_s < PREMATURE_SHARES.1 * reference_s;
            is_in_range = NORMAL_SHARES.contains(&(interval_s / reference_s));
        }
        let is_normal_beat = has_usual_shape && !is_premature;
        let is_normal = is_in_range && is_normal_beat && self.last == Some(true);
        self.log
            .push(Beat::new(time_s, interval_s, is_normal, class));
        self.ventricular_s
            .extend((class == BeatClass::Ventricular).then_some(time_s));
        self.last = is_clean.then_some(is_normal_beat);

        let mut count = 0;
        let mut total_s = 0.0;
        let is_recent = |beat: &&Beat| {
            beat.time_s > (time_s - OLDEST_RATE_BEAT_S).max(self.forgotten_s.unwrap_or(f64::MIN))
        };
        for interval_s in self
            .log
            .iter()
            .rev()
            .take_while(is_recent)
            .filter_map(Beat::interval_s)
        {
            if count >= LEAST_RATE_INTERVALS && total_s + f64::from(interval_s) > RATE_WINDOW_S {
                break;
            }
            count += 1;
            total_s += f64::from(interval_s);
        }
        self.rate_bpm = (count >= LEAST_RATE_INTERVALS && total_s > 0.0)
            .then(|| (60.0 * count as f64 / total_s) as f32);
    }

    /// The next interval joins two leads, whose peaks differ by a little.
    pub fn change_lead(&mut self) {
        self.last = self.last.map(|_| false);
    }

    /// No interval may span this moment.
    pub const fn cut(&mut self) {
        self.last = None;
    }

    pub fn forget_rate(&mut self) {
        self.forgotten_s = self.log.last().map(|beat| beat.time_s);
        self.last = None;
        self.rate_bpm = None;
    }

    pub fn rate_bpm(&self, now_s: f64) -> Reading {
        let is_current = self
            .log
            .last()
            .is_some_and(|last| now_s - last.time_s < OLDEST_RATE_BEAT_S);
        match self.rate_bpm {
            Some(rate_bpm) if is_current => Ok(rate_bpm),
            _ => Err(Reason::Measuring),
        }
    }

    /// In the last minute.
    pub fn ventricular_count(&mut self, now_s: f64) -> usize {
        while self
            .ventricular_s
            .pop_front_if(|time_s| *time_s <= now_s - 60.0)
            .is_some()
        {}
        self.ventricular_s.len()
    }

    /// Takes the beats from a time on out of the variability.
    pub fn withhold_from(&mut self, time_s: f64) {
        let count = self
            .log
            .iter()
            .rev()
            .take_while(|beat| beat.time_s >= time_s)
            .count();
        for index in self.log.len() - count..self.log.len() {
            if let Some(beat) = self.log.get_mut(index) {
                beat.is_normal = false;
            }
        }
    }
}
