//! Sleep apnea minute by minute, from the swings of heart rate and of SpO2 that each apnea brings.

pub mod context;
pub mod convnet;
pub mod intervals;
pub mod model;
mod oxygen_features;

use serde::Serialize;

use self::context::LOOK_AHEAD_MINUTES;
use self::convnet::Memory;
use self::intervals::Intervals;
use self::model::{APNEA_SCORE, Smoother};
use self::oxygen_features::OxygenFeatures;
use super::heart::Beat;
use super::oxygen::Series;
use crate::signal::Log;

/// A rate per hour needs this many usable minutes, and a verdict on the night this many.
const LEAST_RATED_MINUTES: usize = 30;
const LEAST_SCREENED_MINUTES: usize = 180;
/// Apnea-ECG calls a night of about 8 hours an apnea night from 100 apnea minutes. Below the second
/// figure, the count is within what this classifier finds in healthy sleepers.
const LIKELY_MINUTES_PER_HOUR: f64 = 12.0;
const POSSIBLE_MINUTES_PER_HOUR: f64 = 5.0;
/// The models miss lone dips. With so many of 4 % an hour, sleep apnea is possible whatever they say.
const SUSPICIOUS_ODI: f64 = 15.0;
/// From so many events or dips an hour, sleep apnea is mild.
const MILD_INDEX: f64 = 5.0;
/// A month. Bounds the letters of a file whose time leaps by years.
const MOST_MINUTES: usize = 44_640;

/// What there is to judge a minute by.
#[derive(Clone, Copy, Default)]
pub struct Signals<'a> {
    pub beats: Option<&'a Log<Beat>>,
    pub spo2: Option<&'a Series>,
}

/// A minute's features from each signal that is usable in it.
#[derive(Clone, Debug, Default)]
pub struct Features {
    pub log_intervals: Option<Vec<f32>>,
    pub oxygen: Option<Vec<f32>>,
}

/// Describes one minute after another. Training and monitoring both use it.
#[derive(Clone, Debug, Default)]
pub struct Extractor {
    oxygen: OxygenFeatures,
}

impl Extractor {
    pub fn minute(&mut self, start_s: f64, signals: Signals<'_>) -> Features {
        Features {
            log_intervals: signals
                .beats
                .and_then(|beats| Intervals::around(start_s, beats))
                .map(|intervals| intervals.newest_logarithms()),
            oxygen: signals
                .spo2
                .and_then(|spo2| self.oxygen.minute(start_s, spo2)),
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Screening {
    pub minutes_per_hour: f64,
    pub result: Option<&'static str>,
}

impl Screening {
    /// `None` with too few usable minutes.
    pub fn of(apnea_minutes: usize, usable_minutes: usize) -> Option<Self> {
        let minutes_per_hour = 60.0 * apnea_minutes as f64 / usable_minutes as f64;
        let result = match minutes_per_hour {
            rate if rate >= LIKELY_MINUTES_PER_HOUR => "likely",
            rate if rate >= POSSIBLE_MINUTES_PER_HOUR => "possible",
            _ => "unlikely",
        };
        let result = (usable_minutes >= LEAST_SCREENED_MINUTES).then_some(result);
        (usable_minutes >= LEAST_RATED_MINUTES).then_some(Self {
            minutes_per_hour,
            result,
        })
    }

    #[cfg(feature = "train")]
    pub fn is_positive(self) -> bool {
        self.result.is_some() && self.minutes_per_hour >= POSSIBLE_MINUTES_PER_HOUR
    }
}

/// What else is known of the night, which a screening must not contradict.
#[derive(Clone, Copy, Debug, Default)]
pub struct OtherIndices {
    pub ahi: Option<f64>,
    pub odi3: Option<f64>,
    pub odi4: Option<f64>,
}

impl OtherIndices {
    pub fn temper(self, result: &'static str) -> &'static str {
        // An index is read as it is printed.
        let reaches = |index: Option<f64>, least: f64| {
            index.is_some_and(|index| (10.0 * index).round() / 10.0 >= least)
        };
        match result {
            "unlikely" if reaches(self.ahi, MILD_INDEX) || reaches(self.odi4, SUSPICIOUS_ODI) => {
                "possible"
            }
            "unlikely" if reaches(self.odi3, MILD_INDEX) => "inconclusive",
            other => other,
        }
    }
}

/// The minutes so far.
#[derive(Clone, Debug)]
pub struct SleepStatus {
    /// `A` apnea, `N` none, `?` unusable.
    pub letters: Log<char>,
    pub screening: Option<Screening>,
    /// `ECG`, `SpO2`, or `ECG and SpO2`.
    pub source: &'static str,
}

impl SleepStatus {
    pub fn describe(&self) -> Option<String> {
        let Screening {
            minutes_per_hour,
            result,
        } = self.screening?;
        let result = result
            .map(|result| format!("; screening: sleep apnea {result}"))
            .unwrap_or_default();
        Some(format!(
            "{minutes_per_hour:.1} apnea min/h by {}{result}",
            self.source
        ))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct SleepSummary {
    pub apnea_minutes: String,
    pub apnea_minutes_per_hour: Option<f64>,
    pub apnea_screening: Option<&'static str>,
    pub apnea_minutes_from: &'static str,
}

#[derive(Clone, Debug)]
pub struct Minutes {
    origin_s: f64,
    extractor: Extractor,
    memory: Memory,
    smoother: Smoother,
    letters: Log<char>,
    /// The same by SpO2 alone, to fall back on where the beats turn out to be a fibrillation's.
    oxygen_letters: Log<char>,
    /// How many minutes have each verdict, so that a screen need not count them.
    apnea_minutes: usize,
    usable_minutes: usize,
    has_used_heart: bool,
    has_used_oxygen: bool,
    /// The minutes whose beats are not to be used.
    withheld: Vec<std::ops::Range<usize>>,
}

impl Minutes {
    /// `origin_s` is the start of the recording, from which minutes are counted.
    pub fn new(origin_s: f64) -> Self {
        Self {
            origin_s,
            extractor: Extractor::default(),
            memory: Memory::default(),
            smoother: Smoother::default(),
            letters: Log::default(),
            oxygen_letters: Log::default(),
            apnea_minutes: 0,
            usable_minutes: 0,
            has_used_heart: false,
            has_used_oxygen: false,
            withheld: Vec::new(),
        }
    }

    fn next_start_s(&self) -> Option<f64> {
        (self.letters.kept() < MOST_MINUTES)
            .then(|| self.origin_s + 60.0 * self.letters.len() as f64)
    }

    pub fn advance(&mut self, now_s: f64, signals: Signals<'_>) {
        while let Some(start_s) = self
            .next_start_s()
            .filter(|start_s| now_s >= start_s + 60.0 * (1.0 + LOOK_AHEAD_MINUTES))
        {
            self.classify(start_s, signals);
        }
    }

    pub fn forget_before(&mut self, time_s: f64) {
        let kept = self
            .letters
            .len()
            .saturating_sub(((time_s - self.origin_s) / 60.0) as usize);
        self.letters.keep_last(kept);
        self.oxygen_letters.keep_last(kept);
    }

    /// Classifies the last minutes with what look-ahead there is.
    pub fn finish(&mut self, last_s: f64, signals: Signals<'_>) {
        while let Some(start_s) = self.next_start_s().filter(|start_s| start_s + 1.0 < last_s) {
            self.classify(start_s, signals);
        }
    }

    fn classify(&mut self, start_s: f64, mut signals: Signals<'_>) {
        let minute = self.letters.len();
        signals.beats.take_if(|_| {
            self.withheld
                .iter()
                .any(|minutes| minutes.contains(&minute))
        });
        let features = self.extractor.minute(start_s, signals);
        self.has_used_heart |= features.log_intervals.is_some();
        self.has_used_oxygen |= features.oxygen.is_some();
        let scores = model::loaded()
            .as_ref()
            .map(|model| model.scores(&features, &mut self.memory))
            .unwrap_or_default();
        let letter = |is_apnea: Option<bool>| {
            is_apnea.map_or('?', |is_apnea| if is_apnea { 'A' } else { 'N' })
        };
        self.oxygen_letters
            .push(letter(scores.oxygen.map(|score| score > APNEA_SCORE)));
        self.letters.push('?');
        let verdict = letter(scores.joint().map(|score| self.smoother.is_apnea(score)));
        self.set(minute, verdict);
    }

    fn set(&mut self, minute: usize, letter: char) {
        let Some(old) = self
            .letters
            .get_mut(minute)
            .map(|old| std::mem::replace(old, letter))
        else {
            return;
        };
        self.apnea_minutes =
            self.apnea_minutes + usize::from(letter == 'A') - usize::from(old == 'A');
        self.usable_minutes =
            self.usable_minutes + usize::from(letter != '?') - usize::from(old != '?');
    }

    /// Leaves the beats out of the minutes that touch this time, which reaches the present.
    pub fn withhold_beats(&mut self, from_s: f64, to_s: f64) {
        let minute = |time_s: f64| ((time_s - self.origin_s) / 60.0).max(0.0) as usize;
        let new =
            minute(from_s).max(self.withheld.last().map_or(0, |last| last.end))..minute(to_s) + 1;
        if new.is_empty() {
            return;
        }
        for minute in new.start..self.letters.len() {
            self.set(
                minute,
                self.oxygen_letters.get(minute).copied().unwrap_or('?'),
            );
        }
        self.withheld
            .retain(|minutes| minutes.end > self.letters.len());
        self.withheld.push(new);
    }

    pub fn status(&self, others: OtherIndices) -> SleepStatus {
        let mut screening = Screening::of(self.apnea_minutes, self.usable_minutes);
        if let Some(screening) = &mut screening {
            screening.result = screening.result.map(|result| others.temper(result));
        }
        let source = match (self.has_used_heart, self.has_used_oxygen) {
            (true, true) => "ECG and SpO2",
            (false, true) => "SpO2",
            (_, false) => "ECG",
        };
        SleepStatus {
            letters: self.letters.clone(),
            screening,
            source,
        }
    }

    /// By the minutes alone.
    pub fn summary(&self) -> SleepSummary {
        let SleepStatus {
            letters,
            screening,
            source,
        } = self.status(OtherIndices::default());
        SleepSummary {
            apnea_minutes: letters.iter().collect(),
            apnea_minutes_per_hour: screening.map(|screening| screening.minutes_per_hour),
            apnea_screening: screening.and_then(|screening| screening.result),
            apnea_minutes_from: source,
        }
    }
}
