//! The keys of the breathing's page. The replay's own move the cursor.

use crossterm::event::KeyCode;

use crate::analysis::EventType;
use crate::review::{BreathingCommand, Direction, ReviewCommand};
use crate::ui::message::Effect;
use crate::ui::review_state::{BREATHING_WINDOWS_S, ReviewState};
use crate::ui::views::review::page::{Hints, KeyList, send};

const EDGE_STEP_S: f64 = 1.0;

pub const HINTS: Hints = [
    &[
        ("n p", "step"),
        ("r", "reject"),
        ("o c m h", "type"),
        ("( )", "start"),
        ("< >", "end"),
        ("u", "undo"),
        ("w", "note"),
    ],
    &[
        ("v", "mark a stretch, then"),
        ("o c m h", "add"),
        ("e", "exclude"),
        ("i", "include"),
        ("z x", "zoom"),
    ],
];

/// Without a breathing signal nothing has a type.
pub const OXYGEN_HINTS: Hints = [
    &[
        ("n p", "step"),
        ("r", "reject"),
        ("( )", "start"),
        ("< >", "end"),
        ("u", "undo"),
        ("w", "note"),
        ("c", "conclude"),
    ],
    &[
        ("v", "mark a stretch, then"),
        ("e", "exclude"),
        ("i", "include"),
        ("z x", "zoom"),
    ],
];

pub const HELP: KeyList = &[
    ("n p", "next, previous event"),
    ("r", "reject it, or take back"),
    ("o c m h", "type it, or add one"),
    ("( ) < >", "move its start, its end"),
    ("v", "mark one end of a stretch"),
    ("e i", "exclude, include it"),
    ("z x", "zoom in, out"),
    ("w", "write a note"),
    ("u", "undo"),
];

pub fn press(key: KeyCode, state: &mut ReviewState, has_breathing: bool) -> Option<Vec<Effect>> {
    let command = match key {
        KeyCode::Char('n') | KeyCode::Down => BreathingCommand::Step(Direction::Later),
        KeyCode::Char('p') | KeyCode::Up => BreathingCommand::Step(Direction::Earlier),
        KeyCode::Char('r') => BreathingCommand::Reject,
        KeyCode::Char('o') => BreathingCommand::Type(EventType::Obstructive),
        KeyCode::Char('c') if has_breathing => BreathingCommand::Type(EventType::Central),
        KeyCode::Char('m') => BreathingCommand::Type(EventType::Mixed),
        KeyCode::Char('h') => BreathingCommand::Type(EventType::Hypopnea),
        KeyCode::Char('(') => BreathingCommand::MoveStart(-EDGE_STEP_S),
        KeyCode::Char(')') => BreathingCommand::MoveStart(EDGE_STEP_S),
        KeyCode::Char('<') => BreathingCommand::MoveEnd(-EDGE_STEP_S),
        KeyCode::Char('>') => BreathingCommand::MoveEnd(EDGE_STEP_S),
        KeyCode::Char('e') => BreathingCommand::Exclude,
        KeyCode::Char('i') => BreathingCommand::Include,
        KeyCode::Char('v') => return Some(send(ReviewCommand::Mark)),
        KeyCode::Char(zoom @ ('z' | 'x')) => {
            let window = state
                .breathing_window
                .saturating_add_signed(if zoom == 'z' { -1 } else { 1 });
            state.breathing_window = window.min(BREATHING_WINDOWS_S.len() - 1);
            return Some(Vec::new());
        }
        _ => return None,
    };
    Some(send(ReviewCommand::Breathing(command)))
}
