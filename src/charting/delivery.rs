//! How a message is written, and how its delivery went.

use super::entry::Entry;

/// How one try ended.
#[derive(Clone, Debug, PartialEq)]
pub enum Delivery {
    Accepted,
    /// The receiver has not seen it.
    Unreachable(String),
    /// It has not stored it, and may later. `wait_s` is how long it has asked to be left alone.
    Deferred {
        why: String,
        wait_s: Option<f64>,
    },
    /// It will never take this one.
    Refused(String),
}

impl Delivery {
    pub(super) const fn deferred(why: String) -> Self {
        Self::Deferred { why, wait_s: None }
    }
}

/// `None` for an entry that this protocol has no message for, and an error for one that it cannot write.
pub type Compose = fn(&Entry) -> Result<Option<String>, String>;
