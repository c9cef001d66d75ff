//! One unbroken stretch of ECG: its beats, its quality, and the alarms that follow from them.

use std::collections::VecDeque;

use super::qrs::{Detection, QrsDetector};
use super::rhythm::Rhythm;
use crate::analysis::logbook::{Cause, Logbook};
use crate::signal::{Event, EventKind, Priority, Reason, Slot};

const ASYSTOLE_S: f64 = 4.0;
/// A beat is known this long after it happens, so the alarm waits as much.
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
/// Noise raises an alarm once it has hidden the rate for this long.
const NOISE_ALARM_S: f64 = 5.0;
/// An amplifier whose lead is off sits at its rail: perfectly still for this long, and this many
/// beat heights from where the signal was.
const PINNED_S: f64 = 0.5;
const PINNED_HEIGHTS: f32 = 6.0;

#[derive(Clone, Debug)]
pub struct Lead {
    detector: QrsDetector,
    found: Vec<Detection>,
    next_check: usize,
    /// The time and step of the latest sample.
    now: (f64, f64),
    /// The last beat, or the start of the wait for one.
    beat_s: f64,
    /// The signal's level a little after the last good beat.
    baseline: Option<f32>,
    /// The end of the latest patch, across which no interval is taken.
    patched_s: Option<f64>,
    poor: VecDeque<bool>,
    noisy_since_s: Option<f64>,
    alarm: Option<Cause>,
}

impl Lead {
    pub fn new(start: Slot, first: f32, is_in_millivolts: bool) -> Self {
        Self {
            detector: QrsDetector::new(start.grid.step_s, first, is_in_millivolts),
            found: Vec::new(),
            next_check: 0,
            now: (start.time_s(), start.grid.step_s),
            beat_s: start.time_s(),
            baseline: None,
            patched_s: None,
            poor: VecDeque::new(),
            noisy_since_s: None,
            alarm: None,
        }
    }

    /// Why the rate must not be shown, if so.
    pub const fn doubt(&self) -> Option<Reason> {
        match self.alarm {
            Some(Cause::Asystole) => Some(Reason::NoBeats),
            Some(Cause::Source(..)) => Some(Reason::LeadOff),
            _ if self.noisy_since_s.is_some() => Some(Reason::Noisy),
            _ => None,
        }
    }

    pub fn push(&mut self, start: Slot, values: &[f32], is_patch: bool, rhythm: &mut Rhythm, book: &mut Logbook) {
        if is_patch {
            self.patched_s = Some(start.after(values.len()).time_s());
        }
        let mut taken = 0;
        while taken < values.len() {
            taken += self.detector.run(&values[taken..], self.next_check, &mut self.found);
            self.now = (start.after(taken - 1).time_s(), start.grid.step_s);
            if !self.found.is_empty() {
                self.take_beats(rhythm, book);
            }
            if self.detector.front.now() >= self.next_check {
                self.check(rhythm, book);
            }
        }
    }

    pub fn finish(&mut self, rhythm: &mut Rhythm, book: &mut Logbook) {
        self.detector.finish(&mut self.found);
        self.take_beats(rhythm, book);
        self.set_alarm(None, book);
        rhythm.forget_rate();
    }

    fn take_beats(&mut self, rhythm: &mut Rhythm, book: &mut Logbook) {
        for beat in std::mem::take(&mut self.found) {
            let time_s = self.now.0 - ((self.detector.front.raw.count() - 1) as f64 - beat.position) * self.now.1;
            let is_poor = beat.contrast < GOOD_CONTRAST || beat.recent_likeness < GOOD_LIKENESS;
            if self.poor.len() == JUDGED_BEATS {
                self.poor.pop_front();
            }
            self.poor.push_back(is_poor);
            match self.poor.iter().filter(|&&is_poor| is_poor).count() {
                count if count >= NOISY_BEATS.min(self.poor.len().saturating_sub(1).max(2)) => {
                    self.noisy_since_s = self.noisy_since_s.or(Some(time_s))
                }
                count if count <= CLEAN_BEATS => self.noisy_since_s = None,
                _ => {}
            }
            if self.patched_s.take_if(|patched_s| time_s > *patched_s).is_some() || self.patched_s.is_some() {
                rhythm.cut();
            }
            if !is_poor {
                self.baseline = Some(self.detector.front.raw.at(self.detector.front.raw.count() - 1));
            }
            rhythm.push(time_s, self.noisy_since_s.is_none(), beat.usual_likeness > NORMAL_LIKENESS);
            self.beat_s = time_s;
            let is_hidden = self.noisy_since_s.is_some_and(|since_s| time_s - since_s > NOISE_ALARM_S);
            self.set_alarm(is_hidden.then_some(Cause::Noise), book);
        }
    }

    fn check(&mut self, rhythm: &mut Rhythm, book: &mut Logbook) {
        let waited_s = self.now.0 - self.beat_s;
        let lead_off = Cause::Source(EventKind::LeadOff, usize::MAX);
        if waited_s > PINNED_S && self.is_pinned() {
            self.set_alarm(Some(lead_off), book);
            rhythm.forget_rate();
            self.beat_s = self.now.0 - PINNED_S;
        } else if waited_s > ASYSTOLE_S + DETECTION_DELAY_S {
            self.set_alarm(Some(Cause::Asystole), book);
            rhythm.forget_rate();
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

    fn set_alarm(&mut self, alarm: Option<Cause>, book: &mut Logbook) {
        let (now_s, was) = (self.now.0, std::mem::replace(&mut self.alarm, alarm));
        if was == alarm {
            return;
        }
        let words = |cause| match cause {
            Cause::Asystole => {
                (EventKind::Asystole, Priority::High, "Asystole, no beat for 4 s", "Asystole alarm ended")
            }
            Cause::Noise => (
                EventKind::Noise,
                Priority::Medium,
                "ECG: noisy signal or no organised rhythm, check the patient",
                "ECG noise alarm ended",
            ),
            _ => (EventKind::LeadOff, Priority::Medium, "ECG: lead off", "ECG lead-off alarm ended"),
        };
        if let Some(cause) = was {
            book.clear(cause, now_s, Event::info(now_s, EventKind::AlarmCleared, words(cause).3));
        }
        if let Some(cause) = alarm {
            let (kind, priority, text, _) = words(cause);
            book.raise(cause, self.beat_s, Event::new(now_s, kind, priority, text));
        }
    }
}
