//! Judges one minute after another.

use super::context::LOOK_AHEAD_MINUTES;
use super::convnet::Memory;
use super::features::{Extractor, Signals};
use super::model;
use super::model::{APNEA_SCORE, Smoother};
use crate::signal::{Log, Span, Spans};

/// A month. Bounds the letters of a file whose time leaps by years.
const MOST_MINUTES: usize = 44_640;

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

    pub fn list(&self) -> MinuteList {
        MinuteList {
            origin_s: self.origin_s,
            letters: self.letters.clone(),
            oxygen_letters: self.oxygen_letters.clone(),
            apnea_minutes: self.apnea_minutes,
            usable_minutes: self.usable_minutes,
            source: match (self.has_used_heart, self.has_used_oxygen) {
                (true, true) => "ECG and SpO2",
                (false, true) => "SpO2",
                (_, false) => "ECG",
            },
        }
    }
}

/// The minutes so far.
#[derive(Clone, Debug)]
pub struct MinuteList {
    /// `A` apnea, `N` none, `?` unusable.
    pub letters: Log<char>,
    oxygen_letters: Log<char>,
    origin_s: f64,
    /// With those that are no longer listed.
    pub apnea_minutes: usize,
    pub usable_minutes: usize,
    /// `ECG`, `SpO2`, or `ECG and SpO2`.
    pub source: &'static str,
}

impl MinuteList {
    /// Judges the minutes that touch these times by SpO2 alone.
    pub fn withhold_beats(&mut self, times: &Spans) {
        for minute in self.letters.forgotten()..self.letters.len() {
            let start_s = self.origin_s + 60.0 * minute as f64;
            if times.overlaps(Span::new(start_s, start_s + 60.0))
                && let Some(letter) = self.letters.get_mut(minute)
            {
                *letter = self.oxygen_letters.get(minute).copied().unwrap_or('?');
            }
        }
        let letters = self.letters.iter();
        self.apnea_minutes = letters.clone().filter(|&&own| own == 'A').count();
        self.usable_minutes = letters.filter(|&&own| own != '?').count();
    }
}
