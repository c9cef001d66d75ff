//! The keys of the Review view. The replay's own move the cursor.

use crossterm::event::KeyCode;

use crate::analysis::EventType;
use crate::monitor::Command;
use crate::review::ReviewCommand;
use crate::ui::message::Effect;
use crate::ui::state::{Overlay, State};

/// The lengths of the time axis.
pub const WINDOWS_S: [f64; 5] = [30.0, 60.0, 120.0, 300.0, 600.0];
pub const USUAL_WINDOW: usize = 2;
const EDGE_STEP_S: f64 = 1.0;

/// Each row is keys with what they do.
pub const HINTS: [&[(&str, &str)]; 2] = [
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

/// `None` for a key that means the same as in other views.
pub fn press(key: KeyCode, state: &mut State) -> Option<Vec<Effect>> {
    let command = match key {
        KeyCode::Char('n') | KeyCode::Down => ReviewCommand::Next,
        KeyCode::Char('p') | KeyCode::Up => ReviewCommand::Previous,
        KeyCode::Char('r') => ReviewCommand::Reject,
        KeyCode::Char('o') => ReviewCommand::Type(EventType::Obstructive),
        KeyCode::Char('c') => ReviewCommand::Type(EventType::Central),
        KeyCode::Char('m') => ReviewCommand::Type(EventType::Mixed),
        KeyCode::Char('h') => ReviewCommand::Type(EventType::Hypopnea),
        KeyCode::Char('(') => ReviewCommand::MoveStart(-EDGE_STEP_S),
        KeyCode::Char(')') => ReviewCommand::MoveStart(EDGE_STEP_S),
        KeyCode::Char('<') => ReviewCommand::MoveEnd(-EDGE_STEP_S),
        KeyCode::Char('>') => ReviewCommand::MoveEnd(EDGE_STEP_S),
        KeyCode::Char('v') => ReviewCommand::Mark,
        KeyCode::Char('e') => ReviewCommand::Exclude,
        KeyCode::Char('i') => ReviewCommand::Include,
        KeyCode::Char('u') => ReviewCommand::Undo,
        _ => return change_view(key, state).then(Vec::new),
    };
    Some(vec![Effect::Send(Command::Review(command))])
}

/// Says whether the key was one that only the screen needs to know of.
fn change_view(key: KeyCode, state: &mut State) -> bool {
    match key {
        KeyCode::Char('w') => state.overlay = Some(Overlay::Mark(String::new())),
        KeyCode::Char('z') => state.review_window = state.review_window.saturating_sub(1),
        KeyCode::Char('x') => {
            state.review_window = (state.review_window + 1).min(WINDOWS_S.len() - 1)
        }
        _ => return false,
    }
    true
}
