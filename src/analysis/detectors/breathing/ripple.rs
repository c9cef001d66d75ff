//! Tells the heart's ripple from small breaths: ripples come in a run, at a heart's pace.

use super::breath::Breath;

/// A ripple is smaller than this share of the usual breath.
pub const RIPPLE_SHARE: f32 = 0.6;
/// Ripples follow each other within this share of the usual time between breaths, or within this
/// share of the time between heartbeats, and never more slowly than at 30 a minute.
const BREATH_PERIODS: f64 = 0.65;
const BEAT_PERIODS: f64 = 1.2;
const UNMEASURED_BEAT_S: f64 = 1.6;
pub const LONGEST_BEAT_S: f64 = 2.0;
/// This many in a row are the heart. Fewer were breaths after all.
const RUN: u32 = 3;
/// Once it is the heart, a breath must exceed the ripple by this factor.
const OVER_RIPPLE: f32 = 1.4;

#[derive(Clone, Debug, Default)]
pub struct Ripple {
    /// The time between heartbeats, where something measures it.
    pub beat_s: Option<f32>,
    /// The small swings since the last breath: their count, the first and the last, and their size.
    count: u32,
    first_s: f64,
    last_s: f64,
    swing: f32,
    longest_interval_s: f64,
    /// Those of them that are breaths if no run follows.
    held: Vec<Breath>,
}

impl Ripple {
    /// Since when nothing but the heart has moved the signal.
    pub fn since_s(&self) -> Option<f64> {
        (self.count >= RUN).then_some(self.first_s)
    }

    pub const fn is_holding(&self) -> bool {
        self.count > 0 && self.count < RUN
    }

    /// Whether a swing may be a ripple, beside breaths of this size and period.
    pub fn suspects(&mut self, swing: &Breath, usual_swing: f32, usual_period_s: f64) -> bool {
        let by_heart_s = self
            .beat_s
            .map_or(0.0, |beat_s| BEAT_PERIODS * f64::from(beat_s))
            .min(LONGEST_BEAT_S);
        self.longest_interval_s = (BREATH_PERIODS * usual_period_s)
            .min(UNMEASURED_BEAT_S)
            .max(by_heart_s);
        let is_over_ripple = self.count >= RUN
            && swing.swing >= OVER_RIPPLE * self.swing
            && !self.follows(swing.time_s);
        swing.swing < RIPPLE_SHARE * usual_swing
            && swing.width_s < LONGEST_BEAT_S / 2.0
            && !is_over_ripple
    }

    /// Whether a swing at this time would carry the run on.
    pub fn follows(&self, time_s: f64) -> bool {
        time_s - self.last_s <= self.longest_interval_s
    }

    /// Takes a suspect. `is_breath` says whether it would pass for one.
    pub fn add(&mut self, swing: Breath, is_breath: bool) {
        if self.count == 0 {
            self.first_s = swing.time_s;
        }
        self.count = self.count.saturating_add(1);
        self.last_s = swing.time_s;
        self.swing += (swing.swing - self.swing) / self.count as f32;
        self.held.extend(is_breath.then_some(swing));
        if self.count >= RUN {
            self.held.clear();
        }
    }

    /// The run is broken. Returns the swings that were held back.
    pub fn end(&mut self) -> Vec<Breath> {
        self.count = 0;
        std::mem::take(&mut self.held)
    }
}
