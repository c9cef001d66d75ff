//! What passes between a terminal and its render loop.

use crossterm::event::KeyEvent;
use serde::{Deserialize, Serialize};

use super::theme::Glyphs;
use crate::monitor::{Command, StopReason};
use crate::signal::Sounding;
use crate::sound::SoundChoice;

/// How a terminal wants its screen.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Look {
    pub glyphs: Glyphs,
    pub has_colour: bool,
    #[serde(default)]
    pub has_256_colours: bool,
    pub is_low_bandwidth: bool,
    /// A screen of an older version gives none of the following, and so is asked nothing.
    #[serde(default)]
    pub pixels: PixelChoice,
    /// Whether the terminal's answers reach the render loop.
    #[serde(default)]
    pub passes_answers: bool,
    #[serde(default)]
    pub is_over_ssh: bool,
    #[serde(default)]
    pub sound: SoundChoice,
}

/// The first line from a visitor.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Greeting {
    #[serde(flatten)]
    pub look: Look,
    /// How long ago the viewer lost their link, if they have yet to see what happened since.
    #[serde(default)]
    pub missed_s: Option<f64>,
    /// Who sits at the station that has opened this screen.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub operator: Option<String>,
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
/// Asks where the cursor is. Its answer differs from the others, and so marks a place among them.
pub const CURSOR_QUERY: &str = "\x1b[6n";
pub const BELL: &str = "\x07";

/// A frame that does is followed by its answer, and any other by [`Input::Shown`].
pub fn asks_status(frame: &str) -> bool {
    frame.ends_with(STATUS_QUERY)
}

/// What a terminal says when it is asked.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Answer {
    /// To a [`STATUS_QUERY`].
    Ready,
    /// To a [`CURSOR_QUERY`].
    Cursor,
    Attributes {
        has_sixel: bool,
    },
    HasKittyGraphics,
    Cell(CellSize),
}

#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Input {
    Key(KeyEvent),
    /// Columns and rows.
    Size(u16, u16),
    /// A monitor of an older version never asks, and so never gets one.
    Answer(Answer),
    /// The last frame has left for the screen. No other is made before, so none can go stale.
    Shown,
    /// The tones cannot be played for this reason, or with `None` can again.
    SoundFailure(Option<String>),
    /// The signals that end the monitor: SIGTERM, and Ctrl-C.
    Terminate,
    Interrupt,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub enum Output {
    /// An empty one only says that the monitor is alive.
    Frame(String),
    /// For a terminal that plays tones. A bell is part of a frame.
    Sound(Option<Sounding>),
    TestSound,
    /// Only to a station.
    PauseSound,
    End(Ending),
}

/// What a key asks of the world outside the screen.
#[derive(Debug)]
pub enum Effect {
    Send(Command),
    TestSound,
    PauseStationSound,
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
    /// The same, at the near end of an SSH link. Its render loop knows it as a visitor.
    FarVisitor,
    /// The same, under a station's banner.
    AtStation,
}

impl Role {
    pub const fn is_visitor(self) -> bool {
        matches!(self, Self::Visitor | Self::FarVisitor | Self::AtStation)
    }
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
    /// The SSH link to it has failed, for this reason.
    LinkLost(String),
    HungUp,
}
