//! One lead of ECG: its beats, its quality, and how long it has been without a beat.

use std::collections::VecDeque;

use super::qrs::{Detection, QrsDetector};
use super::rhythm::Rhythm;
use crate::analysis::alarms::{ASYSTOLE_S, Condition, Evidence};
use crate::analysis::holes::Holes;
use crate::signal::{Ended, Reason, Slot};

/// A beat is known this long after it happens, so a pause counts from as much later.
const DETECTION_DELAY_S: f64 = 0.3;
/// How often the wait for a beat is checked.
const CHECK_S: f64 = 0.1;
/// A good beat stands this far above the background and is this like a recent one.
const GOOD_CONTRAST: f32 = 3.0;
const GOOD_LIKENESS: f32 = 0.85;
/// A normal beat is this like the usual one.
const NORMAL_LIKENESS: f32 = 0.75;
/// The signal turns noisy with this many poor beats among the last, and clean again with fewer.
const JUDGED_BEATS: usize = 8;
const NOISY_BEATS: usize = 4;
const CLEAN_BEATS: usize = 1;
/// An amplifier whose lead is off sits at its rail: perfectly still for this long, and this many
/// beat heights from where the signal was.
const PINNED_S: f64 = 0.5;
const PINNED_HEIGHTS: f32 = 6.0;

#[derive(Clone, Debug)]
pub struct Lead {
    detector: QrsDetector,
    is_in_millivolts: bool,
    is_running: bool,
    found: Vec<Detection>,
    next_check: usize,
    /// The time and step of the latest sample.
    now: (f64, f64),
    /// The last beat, or the start of the wait for one.
    beat_s: f64,
    holes: Holes,
    /// The signal's level a little after the last good beat.
    baseline: Option<f32>,
    /// The end of the latest patch, across which no interval is taken.
    patched_s: Option<f64>,
    poor: VecDeque<bool>,
    is_noisy: bool,
    pub pinned_since_s: Option<f64>,
}

impl Lead {
    pub fn new(start: Slot, first: f32, is_in_millivolts: bool) -> Self {
        Self {
            detector: QrsDetector::new(start.grid.step_s, first, is_in_millivolts),
            is_in_millivolts,
            is_running: true,
            found: Vec::new(),
            next_check: 0,
            now: (start.time_s(), start.grid.step_s),
            beat_s: start.time_s(),
            holes: Holes::default(),
            baseline: None,
            patched_s: None,
            poor: VecDeque::new(),
            is_noisy: false,
            pinned_since_s: None,
        }
    }

    /// For how long the signal has been seen without a beat.
    fn pause_s(&self) -> f64 {
        self.holes.seen_s(self.beat_s, self.now.0) - DETECTION_DELAY_S
    }

    /// Why the rate must not be shown, if so. `missing` is the reason for a hole.
    pub fn doubt(&self, missing: Reason) -> Option<Reason> {
        match () {
            () if !self.is_running => Some(missing),
            () if self.pinned_since_s.is_some() => Some(Reason::LeadOff),
            () if self.pause_s() >= ASYSTOLE_S => Some(Reason::NoBeats),
            () => self.is_noisy.then_some(Reason::Noisy),
        }
    }

    pub fn has_hole_after(&self, time_s: f64) -> bool {
        self.holes.has_any_after(time_s)
    }

    pub fn asystole(&self) -> Condition {
        let lasted_s = self.pause_s();
        match () {
            () if lasted_s < ASYSTOLE_S / 2.0 => Condition::False(Ended::Recovered, Some(self.beat_s)),
            () if !self.is_running || self.pinned_since_s.is_some() => Condition::Unknown,
            () => Condition::True(Evidence {
                onset_s: Some(self.beat_s),
                lasted_s: Some(lasted_s),
                ..Evidence::default()
            }),
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32], is_patch: bool, rhythm: &mut Rhythm) {
        if !std::mem::replace(&mut self.is_running, true) {
            self.holes.add(self.now.0, start.time_s());
            self.detector.resume(start.grid.step_s, values[0]);
            self.next_check = 0;
        }
        if is_patch {
            let end_s = start.after(values.len()).time_s();
            self.holes.add(start.time_s(), end_s);
            self.patched_s = Some(end_s);
        }
        let mut taken = 0;
        while taken < values.len() {
            taken += self.detector.run(&values[taken..], self.next_check, &mut self.found);
            self.now = (start.after(taken - 1).time_s(), start.grid.step_s);
            if !self.found.is_empty() {
                self.take_beats(rhythm);
            }
            if self.detector.front.now() >= self.next_check {
                self.check(rhythm);
            }
        }
    }

    pub fn interrupt(&mut self, rhythm: &mut Rhythm) {
        self.detector.finish(&mut self.found);
        self.take_beats(rhythm);
        self.is_running = false;
        rhythm.cut();
    }

    pub fn relearn(&mut self) {
        let raw = &self.detector.front.raw;
        self.detector = QrsDetector::new(self.now.1, raw.at(raw.count().wrapping_sub(1)), self.is_in_millivolts);
        (self.next_check, self.baseline) = (0, None);
    }

    fn take_beats(&mut self, rhythm: &mut Rhythm) {
        for beat in std::mem::take(&mut self.found) {
            let time_s = self.now.0 - ((self.detector.front.raw.count() - 1) as f64 - beat.position) * self.now.1;
            let is_poor = beat.contrast < GOOD_CONTRAST || beat.recent_likeness < GOOD_LIKENESS;
            if self.poor.len() == JUDGED_BEATS {
                self.poor.pop_front();
            }
            self.poor.push_back(is_poor);
            match self.poor.iter().filter(|&&is_poor| is_poor).count() {
                count if count >= NOISY_BEATS.min(self.poor.len().saturating_sub(1).max(2)) => self.is_noisy = true,
                count if count <= CLEAN_BEATS => self.is_noisy = false,
                _ => {}
            }
            if self.patched_s.take_if(|patched_s| time_s > *patched_s).is_some() || self.patched_s.is_some() {
                rhythm.cut();
            }
            if !is_poor {
                self.baseline = Some(self.detector.front.raw.at(self.detector.front.raw.count() - 1));
            }
            rhythm.push(time_s, !self.is_noisy, beat.usual_likeness > NORMAL_LIKENESS);
            (self.beat_s, self.pinned_since_s) = (time_s, None);
        }
    }

    fn check(&mut self, rhythm: &mut Rhythm) {
        let waited_s = self.now.0 - self.beat_s;
        if waited_s > PINNED_S && self.is_pinned() {
            self.pinned_since_s.get_or_insert(self.now.0 - PINNED_S);
            self.holes.add(self.now.0 - PINNED_S, self.now.0);
            rhythm.forget_rate();
        } else {
            self.pinned_since_s = None;
            if self.pause_s() >= ASYSTOLE_S {
                rhythm.forget_rate();
            }
        }
        let wait_s = (ASYSTOLE_S / 2.0 - waited_s).max(CHECK_S);
        self.next_check = self.detector.front.now() + (wait_s / self.detector.front.step_s) as usize + 1;
    }

    fn is_pinned(&self) -> bool {
        let (Some(level), Some(baseline), Some(height)) =
            (self.detector.front.still_level(PINNED_S), self.baseline, self.detector.long_term_height())
        else {
            return false;
        };
        (level - baseline).abs() > PINNED_HEIGHTS * height
    }
}
