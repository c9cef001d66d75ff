//! What a detector tells the alarms at each tick.

use std::borrow::Cow;

use crate::signal::Ended;

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    True(Evidence),
    /// With how it stopped, and when, if that was before this tick.
    False(Ended, Option<f64>),
    /// False for now, and too briefly to end an alarm. It raises none.
    Fading,
    /// Pauses the delay, and ends nothing.
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evidence {
    /// When it began, if that was before this tick.
    pub onset_s: Option<f64>,
    /// For how long it has been seen, where samples tell that better than ticks.
    pub lasted_s: Option<f64>,
    pub value: Option<f32>,
    /// The limit that the value has passed.
    pub limit: Option<f32>,
    /// Whether it is bad enough for the next priority.
    pub is_severe: bool,
    /// The words that the table cannot know, such as why a signal is lost.
    pub remark: Cow<'static, str>,
}

impl Condition {
    pub const FALSE: Self = Self::False(Ended::Recovered, None);

    pub fn because(remark: impl Into<Cow<'static, str>>) -> Self {
        Self::True(Evidence {
            remark: remark.into(),
            ..Evidence::default()
        })
    }
}
