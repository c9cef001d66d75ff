//! One heartbeat.

use std::num::NonZeroU16;

use super::cause::ASYSTOLE_S;
use crate::dsp::median;
use crate::signal::BeatClass;

/// After this long without a beat, nothing that came before says anything about the rhythm.
pub const LONG_GAP_S: f64 = 30.0;
/// A longer interval is a pause, as Holter reports count them.
pub const PAUSE_S: f32 = 2.0;
/// A longer wait between two beats is an asystole, and belongs to no rate.
const LONGEST_INTERVAL_S: f32 = ASYSTOLE_S as f32 + 0.3;
/// A usual interval lies within this range of the median of so many before it. Another has a missed or a blocked beat in it.
const USUAL_SHARES: std::ops::Range<f32> = 0.6..1.75;
const REFERENCE_INTERVALS: usize = 7;
/// A beat without a class is premature when it cuts the last interval and that median to these shares.
const PREMATURE_SHARE_OF_LAST: f32 = 0.8;
const PREMATURE_SHARE_OF_MEDIAN: f32 = 0.87;

/// Beats of one shape share a number. They count from 1, in the order in which the shapes first came.
pub type TemplateId = NonZeroU16;

/// An interval beside those before it.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Timing {
    Usual,
    /// The beat is early, and its class does not say so: it has none, or it came in atrial fibrillation.
    Premature,
    /// There is no interval, or it cannot be trusted, or it is far too long or too short.
    Odd,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Beat {
    pub time_s: f64,
    /// Zero for none, which takes a third off the size of days of beats.
    interval_s: f32,
    pub timing: Timing,
    pub class: BeatClass,
    /// `None` for a beat from annotations, or one whose shape is lost in noise.
    pub template: Option<TemplateId>,
}

impl Beat {
    pub fn new(time_s: f64, read_interval_s: Option<f32>, class: BeatClass) -> Self {
        Self {
            time_s,
            interval_s: read_interval_s.unwrap_or(0.0),
            timing: Timing::Odd,
            class,
            template: None,
        }
    }

    /// From the beat before, however long. `None` across a gap or noise.
    pub fn read_interval_s(&self) -> Option<f32> {
        (self.interval_s > 0.0).then_some(self.interval_s)
    }

    /// The same, unless it is an asystole.
    pub fn interval_s(&self) -> Option<f32> {
        self.read_interval_s()
            .filter(|&interval_s| interval_s < LONGEST_INTERVAL_S)
    }

    /// `earlier` has the newest first. Only a beat without a class is called premature by its time alone.
    pub fn timing_after<'a>(
        &self,
        earlier: impl Iterator<Item = &'a Self> + Clone,
        is_classed: bool,
    ) -> Timing {
        let Some(interval_s) = self.interval_s() else {
            return Timing::Odd;
        };
        let mut earlier = earlier.take(REFERENCE_INTERVALS);
        let median_s = median(earlier.clone().filter_map(Self::interval_s)).unwrap_or(interval_s);
        let last_s = earlier
            .next()
            .and_then(Self::interval_s)
            .unwrap_or(median_s);
        let is_early = interval_s < PREMATURE_SHARE_OF_LAST * last_s
            && interval_s < PREMATURE_SHARE_OF_MEDIAN * median_s;
        if is_early && !is_classed {
            Timing::Premature
        } else if USUAL_SHARES.contains(&(interval_s / median_s)) {
            Timing::Usual
        } else {
            Timing::Odd
        }
    }

    /// In atrial fibrillation every beat is early or late, and none is supraventricular. Outside it, an early one is.
    pub fn class_for_rhythm(&mut self, is_fibrillating: bool) {
        if is_fibrillating && self.class == BeatClass::Supraventricular {
            self.class = BeatClass::Normal;
            self.timing = Timing::Premature;
        } else if !is_fibrillating && self.timing == Timing::Premature {
            self.class = BeatClass::Supraventricular;
        }
    }

    /// Whether it can begin or end a normal interval.
    pub fn is_sinus(&self) -> bool {
        self.class == BeatClass::Normal && self.timing != Timing::Premature
    }
}
