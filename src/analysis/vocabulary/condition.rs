//! What a detector tells the alarms at each tick.

use std::borrow::Cow;

use crate::signal::{Ended, Side};

#[derive(Clone, Debug, PartialEq)]
pub enum Condition {
    True(Evidence),
    /// With how it stopped, and when, if that was before this tick.
    False(Ended, Option<f64>),
    /// Not seen now, though its detector does not yet call the episode over. It raises no alarm, and ends none.
    Fading,
    /// Pauses the delay, and ends nothing.
    Unknown,
}

#[derive(Clone, Debug, Default, PartialEq)]
pub struct Evidence {
    /// When it began, if that was before this tick.
    pub onset_s: Option<f64>,
    /// For how long it has been seen without a break, where samples tell that better than ticks.
    pub lasted_s: Option<f64>,
    pub wait: WaitRequest,
    pub value: Option<f32>,
    /// The limit that the value has passed.
    pub limit: Option<f32>,
    /// Whether it is bad enough for the next priority.
    pub is_severe: bool,
    /// The words that the table cannot know, such as why a signal is lost.
    pub remark: Cow<'static, str>,
}

/// How long a detector would have its condition last before the alarm.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum WaitRequest {
    #[default]
    Usual,
    /// So many seconds, for how bad it is. A delay that a site has set counts before this.
    Graded(f64),
    /// Another signal bears it out.
    ShorterBy(f64),
    /// It may yet turn out to be something else.
    AtLeast(f64),
}

impl WaitRequest {
    pub fn seconds(self, usual_s: f64) -> f64 {
        match self {
            Self::Usual => usual_s,
            Self::Graded(wait_s) => wait_s,
            Self::ShorterBy(by_s) => usual_s - by_s,
            Self::AtLeast(least_s) => usual_s.max(least_s),
        }
    }
}

impl Evidence {
    /// How much longer a condition that is measured by samples must last.
    pub fn time_left_s(&self, usual_wait_s: f64) -> Option<f64> {
        Some(self.wait.seconds(usual_wait_s) - self.lasted_s?)
    }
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

/// One condition from two sensors. Either can raise it, and only those that saw it can end it.
#[derive(Clone, Debug, Default)]
pub struct EitherSensor {
    /// Whether each showed it when it last could tell.
    has_shown: [bool; 2],
}

impl EitherSensor {
    pub fn join(&mut self, conditions: [Condition; 2], worse: Side) -> Condition {
        for (has_shown, condition) in self.has_shown.iter_mut().zip(&conditions) {
            match condition {
                Condition::True(_) => *has_shown = true,
                Condition::False(..) => *has_shown = false,
                Condition::Fading | Condition::Unknown => {}
            }
        }
        let from_second = |evidence| {
            Condition::True(Evidence {
                remark: ", second oximeter".into(),
                ..evidence
            })
        };
        match conditions {
            [Condition::True(first), Condition::True(second)] => {
                let lasted_s = first
                    .lasted_s
                    .into_iter()
                    .chain(second.lasted_s)
                    .reduce(f64::max);
                if worse.worst(first.value, second.value) == first.value {
                    Condition::True(Evidence { lasted_s, ..first })
                } else {
                    from_second(Evidence { lasted_s, ..second })
                }
            }
            [first @ Condition::True(_), _] => first,
            [_, Condition::True(second)] => from_second(second),
            _ if self.has_shown.contains(&true) => Condition::Unknown,
            [Condition::Unknown, second]
            | [
                Condition::False(_, None),
                second @ Condition::False(_, Some(_)),
            ] => second,
            [first, _] => first,
        }
    }
}
