//! What passes between a terminal and its render loop.

use crossterm::event::KeyEvent;
use serde::{Deserialize, Serialize};

use super::theme::Glyphs;
use crate::monitor::{Command, StopReason};

/// How a terminal wants its screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Look {
    pub glyphs: Glyphs,
    pub has_colour: bool,
    #[serde(default)]
    pub has_256_colours: bool,
    pub is_low_bandwidth: bool,
    /// A screen of an older version does not give this, and so is asked nothing.
    #[serde(default)]
    pub pixels: PixelChoice,
}

/// Whether ECG paper is drawn in pixels.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub enum PixelChoice {
    #[default]
    Never,
    IfAble,
    Always(Protocol),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Protocol {
    Sixel,
    Kitty,
}

/// In pixels.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct CellSize {
    pub width: u16,
    pub height: u16,
}

/// Asks a terminal to say when it has drawn all that came before.
pub const STATUS_QUERY: &str = "\x1b[5n";

/// What a terminal says when it is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// To a [`STATUS_QUERY`].
    Ready,
    Attributes {
        has_sixel: bool,
    },
    HasKittyGraphics,
    Cell(CellSize),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Input {
    Key(KeyEvent),
    /// Columns and rows.
    Size(u16, u16),
    /// A monitor of an older version never asks, and so never gets one.
    Answer(Answer),
    /// The last frame has left for the screen. No other is made before, so none can go stale.
    Shown,
    /// The signals that end the monitor: SIGTERM, and Ctrl-C.
    Terminate,
    Interrupt,
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Output {
    /// An empty one only says that the monitor is alive.
    Frame(String),
    End(Ending),
}

/// What a key asks of the world outside the screen.
#[derive(Debug)]
pub enum Effect {
    Send(Command),
    End(Ending),
}

/// What a screen is to its monitor, which decides what quitting it means.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Replay,
    Demo,
    /// Monitoring ends with it.
    OnlyScreen,
    /// The monitor can go on without it.
    Visitor,
}

/// Why a screen closed.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Ending {
    Stopped,
    LeftRunning,
    /// The monitor ended by itself, or someone else ended it.
    MonitorStopped(StopReason),
    /// The same, with no reason given.
    MonitorGone,
    NotResponding,
    HungUp,
}
