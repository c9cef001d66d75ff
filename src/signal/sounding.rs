//! What is to be heard.

use serde::{Deserialize, Serialize};

use super::Priority;

/// The alarms that nobody has acknowledged, as one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct Sounding {
    /// The worst.
    pub priority: Priority,
    /// The latest time at which any of them began to sound.
    pub changed_s: f64,
}

impl Sounding {
    /// For a patient whose monitor cannot be heard from.
    pub const UNWATCHED: Self = Self {
        priority: Priority::High,
        changed_s: f64::MIN,
    };

    pub fn with(self, other: Self) -> Self {
        Self {
            priority: self.priority.max(other.priority),
            changed_s: self.changed_s.max(other.changed_s),
        }
    }

    /// Whether an alarm has begun or got worse since `earlier`.
    pub fn is_news_after(self, earlier: Self) -> bool {
        self.changed_s > earlier.changed_s || self.priority > earlier.priority
    }
}
