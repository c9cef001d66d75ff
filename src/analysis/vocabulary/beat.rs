//! One heartbeat.

use serde::Serialize;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum BeatClass {
    Normal,
    Ventricular,
    Paced,
    Unknown,
}

impl BeatClass {
    pub const ALL: [Self; 4] = [Self::Normal, Self::Ventricular, Self::Paced, Self::Unknown];

    pub const fn letter(self) -> char {
        match self {
            Self::Normal => 'N',
            Self::Ventricular => 'V',
            Self::Paced => 'P',
            Self::Unknown => '?',
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub struct Beat {
    pub time_s: f64,
    /// NaN for none, which takes a third off the size of days of beats.
    interval_s: f32,
    /// Whether that interval joins two normal beats.
    pub is_normal: bool,
    pub class: BeatClass,
}

impl Beat {
    pub fn new(time_s: f64, interval_s: Option<f32>, is_normal: bool, class: BeatClass) -> Self {
        Self {
            time_s,
            interval_s: interval_s.unwrap_or(f32::NAN),
            is_normal,
            class,
        }
    }

    /// From the beat before. `None` across a gap or noise.
    pub fn interval_s(&self) -> Option<f32> {
        (!self.interval_s.is_nan()).then_some(self.interval_s)
    }
}
