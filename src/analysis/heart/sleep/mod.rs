//! Sleep apnea minute by minute, from the rise and fall of heart rate that each apnea brings.

mod features;
mod model;

#[cfg(feature = "train")]
pub use self::features::NN50_FEATURES;
pub use self::features::{Extractor, LOOK_AHEAD_MINUTES};
pub use self::model::Smoother;
#[cfg(feature = "train")]
pub use self::model::{Machine, Model, Scaler};
use super::Beat;
use crate::signal::Log;

/// A rate per hour needs this many usable minutes, and a verdict on the night this many.
const LEAST_RATED_MINUTES: usize = 30;
const LEAST_SCREENED_MINUTES: usize = 180;
/// Apnea-ECG calls a night of about 8 hours an apnea night from 100 apnea minutes. Below half of
/// that, the count is within what this classifier finds in healthy sleepers.
const LIKELY_MINUTES_PER_HOUR: f64 = 12.0;
const POSSIBLE_MINUTES_PER_HOUR: f64 = 6.0;
/// A month. Bounds the letters of a file whose time leaps by years.
const MOST_MINUTES: usize = 44_640;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Screening {
    pub minutes_per_hour: f64,
    pub result: Option<&'static str>,
}

impl Screening {
    pub fn describe(self) -> String {
        let result = self.result.map(|result| format!("; screening: sleep apnea {result}")).unwrap_or_default();
        format!("{:.1} apnea min/h by ECG{result}", self.minutes_per_hour)
    }
}

#[derive(Clone, Debug)]
pub struct Minutes {
    origin_s: f64,
    extractor: Extractor,
    smoother: Smoother,
    /// `A` apnea, `N` none, `?` unusable.
    pub letters: Log<char>,
    /// The minutes still to come that get no verdict, and the first that is open again.
    withheld: Vec<usize>,
    withheld_until: usize,
}

impl Minutes {
    pub fn new(origin_s: f64) -> Self {
        Self {
            origin_s,
            extractor: Extractor::default(),
            smoother: Smoother::default(),
            letters: Log::default(),
            withheld: Vec::new(),
            withheld_until: 0,
        }
    }

    fn next_start_s(&self) -> Option<f64> {
        (self.letters.len() < MOST_MINUTES).then(|| self.origin_s + 60.0 * self.letters.len() as f64)
    }

    pub fn advance(&mut self, now_s: f64, beats: &Log<Beat>) {
        while let Some(start_s) =
            self.next_start_s().filter(|start_s| now_s >= start_s + 60.0 * (1.0 + LOOK_AHEAD_MINUTES))
        {
            self.classify(start_s, beats);
        }
    }

    /// Classifies the last minutes with what look-ahead there is.
    pub fn finish(&mut self, last_s: f64, beats: &Log<Beat>) {
        while let Some(start_s) = self.next_start_s().filter(|start_s| start_s + 1.0 < last_s) {
            self.classify(start_s, beats);
        }
    }

    fn classify(&mut self, start_s: f64, beats: &Log<Beat>) {
        if self.withheld.extract_if(.., |minute| *minute == self.letters.len()).count() > 0 {
            return self.letters.push('?');
        }
        let score = self.extractor.minute(start_s, beats).and_then(|features| model::shipped()?.score(&features));
        self.letters.push(score.map_or('?', |score| if self.smoother.is_apnea(score) { 'A' } else { 'N' }));
    }

    /// Gives no verdict on the minutes that touch this time, which reaches the present.
    pub fn withhold(&mut self, from_s: f64, to_s: f64) {
        let minute = |time_s: f64| ((time_s - self.origin_s) / 60.0).max(0.0) as usize;
        let first = minute(from_s).max(self.withheld_until);
        self.withheld_until = minute(to_s) + 1;
        for minute in first..self.letters.len() {
            self.letters.get_mut(minute).into_iter().for_each(|letter| *letter = '?');
        }
        self.withheld.extend((first..self.withheld_until).filter(|&minute| minute >= self.letters.len()));
    }

    pub fn screening(&self) -> Option<Screening> {
        let count = |wanted: char| self.letters.iter().filter(|&&letter| letter == wanted).count();
        let (apnea, usable) = (count('A'), count('A') + count('N'));
        let minutes_per_hour = 60.0 * apnea as f64 / usable as f64;
        let result = match minutes_per_hour {
            rate if rate >= LIKELY_MINUTES_PER_HOUR => "likely",
            rate if rate >= POSSIBLE_MINUTES_PER_HOUR => "possible",
            _ => "unlikely",
        };
        (usable >= LEAST_RATED_MINUTES)
            .then(|| Screening { minutes_per_hour, result: (usable >= LEAST_SCREENED_MINUTES).then_some(result) })
    }
}
