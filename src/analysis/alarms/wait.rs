//! The wait before an alarm. Trouble fills it, and good time drains it slowly.

/// A good second makes up for this much of a bad one. Trouble for 60 % of the time then fills a
/// minute's wait in three minutes, and trouble for under 40 % never builds up.
const DRAIN_SHARE: f64 = 2.0 / 3.0;
/// Absorbs rounding in sums of sample steps.
const SLACK: f64 = 1e-6;

#[derive(Clone, Copy, Debug, Default)]
pub struct Wait {
    /// From 0 for empty to 1 for an alarm.
    fullness: f64,
    /// The seconds of trouble that have filled it so far, which set how fast it drains.
    trouble_s: f64,
    /// When it was last empty.
    since_s: Option<f64>,
}

impl Wait {
    /// That of an alarm which has sounded before.
    pub const fn full(since_s: f64, wait_s: f64) -> Self {
        Self {
            fullness: 1.0,
            trouble_s: wait_s,
            since_s: Some(since_s),
        }
    }

    /// Adds trouble that would fill it in `wait_s`. That is shorter for a deeper value.
    pub fn fill(&mut self, trouble_s: f64, wait_s: f64, onset_s: f64) {
        self.since_s.get_or_insert(onset_s);
        if wait_s <= 0.0 {
            self.fullness = 1.0;
            return;
        }
        let counted_s = trouble_s.min((1.0 - self.fullness).max(0.0) * wait_s);
        self.fullness += counted_s / wait_s;
        self.trouble_s += counted_s;
    }

    pub fn drain(&mut self, good_s: f64) {
        let left_s = self.trouble_s - DRAIN_SHARE * good_s;
        if left_s <= SLACK {
            *self = Self::default();
        } else {
            self.fullness *= left_s / self.trouble_s;
            self.trouble_s = left_s;
        }
    }

    pub fn is_full(&self) -> bool {
        self.fullness + SLACK >= 1.0
    }

    /// Whether it would be full after so much more of trouble that fills it in `wait_s`.
    pub fn is_full_within(&self, trouble_s: f64, wait_s: f64) -> bool {
        self.fullness + trouble_s / wait_s + SLACK >= 1.0
    }

    /// `None` while it is empty.
    pub const fn since_s(&self) -> Option<f64> {
        self.since_s
    }

    pub fn shift(&mut self, by_s: f64) {
        self.since_s = self.since_s.map(|since_s| since_s + by_s);
    }
}
