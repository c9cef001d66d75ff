//! Good samples in a bad stretch, and when they are enough to end it.

/// Longer than one sample of the slowest common logger, which takes one every 4 s.
pub const RECOVERY_S: f64 = 5.0;

/// Good time counts up and bad time counts it down again, so a stretch lasts while it is mostly bad.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Lapse {
    good_s: f64,
    /// The first of the good samples that go on until now.
    pub since_s: Option<f64>,
}

impl Lapse {
    pub fn add_bad(&mut self, duration_s: f64) {
        self.good_s = (self.good_s - duration_s).max(0.0);
        self.since_s = None;
    }

    /// Returns the time at which the stretch ended, once it has.
    pub fn add_good(&mut self, time_s: f64, duration_s: f64) -> Option<f64> {
        self.good_s += duration_s;
        let since_s = *self.since_s.get_or_insert(time_s);
        (self.good_s >= RECOVERY_S).then_some(since_s)
    }
}
