//! A bed's own screen, carried beside its other messages to a station that has opened it. It never goes through a broker.

use serde::{Deserialize, Serialize};

/// From a station to a bed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ToScreen {
    pub run: String,
    /// Counts the times that the station has opened a bed. A new number begins with a greeting.
    pub visit: u32,
    /// What a terminal would send to a render loop. `None` closes the screen.
    pub line: Option<String>,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct FromScreen {
    pub bed: String,
    pub run: String,
    pub visit: u32,
    /// The next part of the render loop's lines. `None` once it has ended.
    pub text: Option<String>,
}
