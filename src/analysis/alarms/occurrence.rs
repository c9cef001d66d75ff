//! Each time that a patient's alarm called or came back. Its changes tell only of the first.

use serde::{Deserialize, Serialize};

use crate::signal::Priority;

/// Word of one stretch of an alarm's condition. A later word of the same stretch replaces it.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Occurrence {
    pub alarm_id: usize,
    /// When the stretch had lasted long enough to be logged, which tells it from the alarm's others.
    pub raised_s: f64,
    pub is_return: bool,
    pub priority: Priority,
    /// `None` while it goes on.
    pub length_s: Option<f64>,
    /// It gives the length too.
    pub text: String,
}
