//! The keys of the ECG's page.

use crossterm::event::KeyCode;

use crate::monitor::{Command, Transport};
use crate::review::{DeskView, Direction, HeartCommand, ReviewCommand};
use crate::ui::message::Effect;
use crate::ui::review_state::{COLUMN_TIMES_S, ReviewState, Sheet};
use crate::ui::views::review::page::{Hints, KeyList, change_leads, class_of, send, send_heart};

/// The steps of the calipers.
const FINE_STEP_S: f64 = 0.01;
const COARSE_STEP_S: f64 = 0.1;

pub const HELP: KeyList = &[
    ("Tab 1-9", "next page; another view"),
    ("← →", "previous, next beat"),
    ("↑ ↓", "previous, next line"),
    ("PgUp PgDn", "turn the page"),
    (", . < >", "move by 10 ms, 100 ms"),
    ("n p", "next, previous finding"),
    ("f", "choose which findings"),
    ("z x", "zoom in, out"),
    ("- + l", "less, more gain; leads"),
    ("N S V P U", "class a beat; U unknown"),
    ("i d", "add, delete a beat"),
    ("v", "calipers, or a stretch"),
    ("e E", "it is noise, or readable"),
    ("F", "it is atrial fibrillation"),
    ("r", "reject a finding or a mark"),
    ("k", "a strip for the report"),
    ("w c", "write a note, a conclusion"),
    ("u", "undo"),
];

pub fn hints(desk: &DeskView) -> Hints {
    if desk.marked_s.is_some() {
        return [
            &[
                ("← →", "beat"),
                (", .", "10 ms"),
                ("< >", "100 ms"),
                ("↑ ↓", "line"),
                ("PgUp PgDn", "page"),
                ("v", "drop the mark"),
            ],
            &[
                ("N S V P U", "class all"),
                ("d", "delete"),
                ("e", "noise"),
                ("E", "readable"),
                ("F", "AF"),
                ("r", "not AF"),
            ],
        ];
    }
    [
        &[
            ("← →", "beat"),
            ("n p", "finding"),
            ("f", "which"),
            ("PgUp PgDn", "page"),
            ("z x", "zoom"),
            ("v", "calipers"),
            ("Tab", "more"),
            ("- +", "gain"),
        ],
        &[
            ("N S V P U", "class"),
            ("i", "add"),
            ("d", "delete"),
            ("r", "reject"),
            ("k", "keep strip"),
            ("c", "conclude"),
            ("u", "undo"),
            ("w", "note"),
        ],
    ]
}

pub fn press(key: KeyCode, state: &mut ReviewState) -> Option<Vec<Effect>> {
    if let Some(by_s) = step_s(key, state.sheet) {
        return Some(vec![Effect::Send(Command::Transport(Transport::Step(
            by_s,
        )))]);
    }
    let command = match key {
        KeyCode::Left => HeartCommand::StepBeat(Direction::Earlier),
        KeyCode::Right => HeartCommand::StepBeat(Direction::Later),
        KeyCode::Char('p') => HeartCommand::Step(Direction::Earlier),
        KeyCode::Char('n') => HeartCommand::Step(Direction::Later),
        KeyCode::Char('i') => HeartCommand::Insert,
        KeyCode::Char('d') | KeyCode::Delete => HeartCommand::Delete,
        KeyCode::Char('e') => HeartCommand::Noise,
        KeyCode::Char('E') => HeartCommand::Readable,
        KeyCode::Char('F') => HeartCommand::Fibrillation,
        KeyCode::Char('r') => HeartCommand::Reject,
        KeyCode::Char('k') => HeartCommand::ChooseStrip,
        KeyCode::Char('v') => return Some(send(ReviewCommand::Mark)),
        KeyCode::Char(zoom @ ('z' | 'x')) => {
            let zoomed = state
                .zoom
                .saturating_add_signed(if zoom == 'z' { -1 } else { 1 });
            state.zoom = zoomed.min(COLUMN_TIMES_S.len() - 1);
            return Some(Vec::new());
        }
        _ if change_leads(key, state) => return Some(Vec::new()),
        _ => HeartCommand::Class(class_of(key)?),
    };
    Some(send_heart(command))
}

/// How far a key moves the cursor.
fn step_s(key: KeyCode, sheet: Option<Sheet>) -> Option<f64> {
    Some(match key {
        KeyCode::Char(',') => -FINE_STEP_S,
        KeyCode::Char('.') => FINE_STEP_S,
        KeyCode::Char('<') => -COARSE_STEP_S,
        KeyCode::Char('>') => COARSE_STEP_S,
        KeyCode::Up => -sheet?.line_s,
        KeyCode::Down => sheet?.line_s,
        KeyCode::PageUp => -sheet?.duration_s(),
        KeyCode::PageDown => sheet?.duration_s(),
        _ => return None,
    })
}
