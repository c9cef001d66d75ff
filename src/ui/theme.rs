//! Colours and glyphs. The 16 basic colours are used, on the terminal's own background.

use ratatui::style::{Color, Modifier, Style};
use serde::{Deserialize, Serialize};

use crate::signal::{Priority, Side, Vital, VitalGroup};

pub const PLAIN: Style = Style::new();
pub const STRONG: Style = Style::new().add_modifier(Modifier::BOLD);
pub const FAINT: Style = Style::new().fg(Color::DarkGray);
pub const TAG: Style = Style::new().add_modifier(Modifier::REVERSED.union(Modifier::BOLD));
/// Yellow is for medium alarms alone, and for the numbers that may soon raise one.
pub const BREATHING: Style = Style::new().fg(Color::LightBlue);
pub const HEART: Style = Style::new().fg(Color::Green);
pub const OXYGEN: Style = Style::new().fg(Color::Cyan);
pub const BRAIN: Style = Style::new().fg(Color::Magenta);
pub const SECOND_BRAIN: Style = Style::new().fg(Color::LightMagenta);
pub const CUFF: Style = Style::new().fg(Color::LightMagenta);
pub const ARTERIAL: Style = Style::new().fg(Color::LightRed);
pub const DANGER: Style = Style::new().fg(Color::Red);

/// A number takes the colour of its wave.
pub const fn of_vital(vital: Vital) -> Style {
    match vital.group() {
        VitalGroup::Breathing => BREATHING,
        VitalGroup::Heart => HEART,
        VitalGroup::Oximeter => OXYGEN,
        VitalGroup::Brain => BRAIN,
        VitalGroup::SecondBrain => SECOND_BRAIN,
        VitalGroup::Cuff => CUFF,
        VitalGroup::Arterial => ARTERIAL,
        VitalGroup::Other => PLAIN,
    }
}

pub const fn of_priority(priority: Priority) -> Style {
    match priority {
        Priority::Info => PLAIN,
        Priority::Low => STRONG.fg(Color::Cyan),
        Priority::Medium => STRONG.fg(Color::Yellow),
        Priority::High => STRONG.fg(Color::Red),
    }
}

/// What marks a number that is beyond a limit, with or without colour.
pub const fn arrow(side: Side) -> &'static str {
    match side {
        Side::Low => "▼",
        Side::High => "▲",
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Glyphs {
    Braille,
    Block,
    Ascii,
}

impl Glyphs {
    pub const fn next(self) -> Self {
        match self {
            Self::Braille => Self::Block,
            Self::Block => Self::Ascii,
            Self::Ascii => Self::Braille,
        }
    }
}

/// The ASCII stand-in for a character. Panels draw in Unicode, and this is applied last.
pub const fn to_ascii(c: char) -> char {
    match c {
        _ if c.is_ascii() => c,
        '─' | '–' | '┄' | '▄' => '-',
        '│' | '┊' | '╵' | '↕' => '|',
        '╎' => ':',
        '╌' => '.',
        '┌' | '┐' | '└' | '┘' | '├' | '┤' | '┬' | '┴' | '┼' => '+',
        '┃' | '┏' | '┓' | '┗' | '┛' | '█' | '▉' | '▊' | '▋' | '▌' | '▇' => {
            '#'
        }
        '━' | '▅' | '▆' => '=',
        '▍' | '▎' | '▏' | '░' | '·' | '▂' | '▃' => '.',
        '▁' => '_',
        '●' => '*',
        '▾' | '▼' | '↓' => 'v',
        '▲' | '↑' => '^',
        '▶' | '→' | '…' => '>',
        '←' => '<',
        'µ' => 'u',
        _ => '?',
    }
}
