//! What the two ends of an SSH link say to each other, as JSON lines.

use serde::{Deserialize, Serialize};
use serde_json::Value;

/// The command of bedside that is the far end. Nothing that a user has typed is ever added to it.
pub const FAR_COMMAND: &str = "ssh-end";
/// It rises only when the two ends could no longer understand each other.
pub(super) const PROTOCOL: u32 = 1;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Wish {
    /// The screen of this monitor, or of the only one.
    Screen {
        bed: Option<String>,
        greeting: Value,
    },
    /// What a station needs of every monitor.
    Beds,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ToSite {
    /// It replaces any earlier one. The reply has the same number.
    Open { number: u32, wish: Wish },
    /// For whatever is open.
    Say(Value),
    /// The answer to a mark.
    Seen,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum FromSite {
    Hello {
        protocol: u32,
        version: String,
    },
    /// A sign of life, by whose answer the far end times the link.
    Mark,
    Opened {
        number: u32,
        bed: Option<String>,
    },
    Refused {
        number: u32,
        why: String,
    },
    Say(Value),
    /// The monitor has closed the screen.
    Closed,
    /// The link is so far behind that nothing more is sent, until it is opened again.
    Behind,
}

impl FromSite {
    pub fn hello() -> Self {
        Self::Hello {
            protocol: PROTOCOL,
            version: env!("CARGO_PKG_VERSION").into(),
        }
    }
}
