//! Keeps a device's timeline in step with the session's, whatever its clock does.

use std::collections::VecDeque;

/// A device this far behind has a backlog, or has lost time.
pub const BEHIND_S: f64 = 0.75;
/// A device this far ahead is sending faster than real time, and the session follows it.
pub const AHEAD_S: f64 = 1.0;
const ADJUST_EVERY_S: f64 = 2.0;
/// A device that gave the session its time keeps its own stamps until they are this far off.
const STAMP_SLACK_S: f64 = 0.3;

/// How far a device's clock is trusted.
#[derive(Clone, Copy, Debug)]
pub struct Trust {
    /// Its pace is measured over between these many adjustments.
    marks: (usize, usize),
    /// The most that its pace can differ from the nominal one, as a factor.
    spread: f64,
    /// What is left of an error is worked off over this long.
    settle_s: f64,
}

impl Trust {
    pub const CRYSTAL: Self = Self {
        marks: (10, 150),
        spread: 1.05,
        settle_s: 60.0,
    };
    pub const LOOP: Self = Self {
        marks: (2, 5),
        spread: 2.0,
        settle_s: 20.0,
    };
}

/// Session time is `offset_s + ratio * device time`.
#[derive(Clone, Debug)]
pub struct Aligner {
    pub offset_s: f64,
    pub ratio: f64,
    trust: Trust,
    is_set: bool,
    /// Whether the device's time is the session's, untouched.
    is_exact: bool,
    pace: f64,
    /// Session and device times at recent adjustments, since the last jump.
    marks: VecDeque<(f64, f64)>,
    /// The error of the promptest arrival since the last adjustment.
    best_error_s: f64,
}

impl Aligner {
    pub const fn new(trust: Trust) -> Self {
        Self {
            offset_s: 0.0,
            ratio: 1.0,
            trust,
            is_set: false,
            is_exact: false,
            pace: 1.0,
            marks: VecDeque::new(),
            best_error_s: f64::MIN,
        }
    }

    pub const fn is_set(&self) -> bool {
        self.is_set
    }

    /// Takes the device's time as the session's.
    pub const fn adopt(&mut self) {
        self.is_set = true;
        self.is_exact = true;
    }

    /// Makes the next frame's time the present.
    pub const fn reset(&mut self) {
        self.is_set = false;
    }

    /// How far the frame of `device_s` lies ahead of the present.
    pub fn error_s(&self, device_s: f64, now_s: f64) -> f64 {
        self.offset_s + self.ratio * device_s - now_s
    }

    /// Moves the frames from here on. The pace cannot be measured across the jump.
    pub fn jump(&mut self, by_s: f64) {
        self.offset_s += by_s;
        self.is_set = true;
        self.marks.clear();
    }

    /// Notes the error of a frame that came on time.
    pub fn observe(&mut self, error_s: f64) {
        self.best_error_s = self.best_error_s.max(error_s);
    }

    /// Corrects the pace for the frames after `device_s`, without moving those before.
    pub fn adjust(&mut self, device_s: f64, now_s: f64) {
        if self
            .marks
            .back()
            .is_some_and(|mark| now_s - mark.0 < ADJUST_EVERY_S)
        {
            return;
        }
        if self.marks.len() > self.trust.marks.1 {
            self.marks.pop_front();
        }
        let error_s = std::mem::replace(&mut self.best_error_s, f64::MIN);
        self.is_exact &=
            self.marks.is_empty() || error_s == f64::MIN || error_s.abs() < STAMP_SLACK_S;
        if let Some(&(then_s, device_then_s)) = self
            .marks
            .front()
            .filter(|mark| device_s > mark.1 && error_s > f64::MIN && !self.is_exact)
        {
            if self.marks.len() >= self.trust.marks.0 {
                self.pace = ((now_s - then_s) / (device_s - device_then_s))
                    .clamp(1.0 / self.trust.spread, self.trust.spread);
            }
            let ratio = self.pace * (1.0 - error_s / self.trust.settle_s);
            self.offset_s += (self.ratio - ratio) * device_s;
            self.ratio = ratio;
        }
        self.marks.push_back((now_s, device_s));
    }
}
