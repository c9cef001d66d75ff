//! One heartbeat.

use std::num::NonZeroU16;

use crate::signal::BeatClass;

/// After this long without a beat, nothing that came before says anything about the rhythm.
pub const LONG_GAP_S: f64 = 30.0;

/// Beats of one shape share a number. They count from 1, in the order in which the shapes first came.
pub type TemplateId = NonZeroU16;

#[derive(Clone, Copy, Debug)]
pub struct Beat {
    pub time_s: f64,
    /// NaN for none, which takes a third off the size of days of beats.
    interval_s: f32,
    /// Whether that interval joins two normal beats of a sinus rhythm, and so counts for the variability.
    pub is_normal: bool,
    pub class: BeatClass,
    /// `None` for a beat from annotations, or one whose shape is lost in noise.
    pub template: Option<TemplateId>,
}

impl Beat {
    pub fn new(time_s: f64, interval_s: Option<f32>, class: BeatClass) -> Self {
        Self {
            time_s,
            interval_s: interval_s.unwrap_or(f32::NAN),
            is_normal: false,
            class,
            template: None,
        }
    }

    /// From the beat before. `None` across a gap or noise.
    pub fn interval_s(&self) -> Option<f32> {
        (!self.interval_s.is_nan()).then_some(self.interval_s)
    }
}
