//! What a detector tells the alarms at each tick.

use std::borrow::Cow;

use crate::signal::{Ended, Side};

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
    /// How long it must last, where that depends on how bad it is.
    pub wait_s: Option<f64>,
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
                if worse.worst(first.value, second.value) == first.value {
                    Condition::True(first)
                } else {
                    from_second(second)
                }
            }
            [first @ Condition::True(_), _] => first,
            [_, Condition::True(second)] => from_second(second),
            [Condition::Fading, _] | [_, Condition::Fading] => Condition::Fading,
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
