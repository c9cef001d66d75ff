//! The bottom line: the views, and the keys that matter most.

use ratatui::layout::Rect;

use super::Frame;
use crate::ui::draw::{Draw, display_width};
use crate::ui::message::Role;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

/// A key, and what it does.
type Hint = (&'static str, &'static str);

const MORE_VIEWS: Hint = ("Tab", "more");
/// These are shown where every view is named already.
const FURTHER_LIVE: [Hint; 3] = [("m", "note"), ("space", "freeze"), ("←", "look back")];
const FURTHER_REPLAY: [Hint; 4] = [
    ("space", "pause"),
    ("n", "next event"),
    ("← →", "jump"),
    ("- +", "speed"),
];

/// The digit that chooses a view, in the order of the keyboard.
pub const fn key_of(view: usize) -> usize {
    (view + 1) % 10
}

/// With a space on each side, so that two stand between entries.
fn width_of(key: &str, words: &str) -> u16 {
    (display_width(key) + display_width(words)) as u16 + 3
}

/// From the right.
fn needed_hints(frame: &Frame<'_>) -> Vec<Hint> {
    let leave = match frame.state.role {
        Role::AtStation => ("Esc", "all beds"),
        _ => ("q", "quit"),
    };
    let mut hints = vec![leave, ("?", "help")];
    if frame.snapshot.live().is_some() {
        hints.extend([("l", "limits"), ("b", "bed")]);
    }
    hints
}

fn draw_hint(frame: &mut Frame<'_>, row: Rect, (key, words): Hint) -> Rect {
    if width_of(key, words) > row.width {
        return row;
    }
    let rest = frame.text_right(row, &format!(" {words} "), FAINT);
    frame.text_right(rest, &format!(" {key}"), STRONG)
}

/// `views` are positions and names, the most wanted first. A view that `has_own_keys` gives the usual ones other meanings.
pub fn draw(frame: &mut Frame<'_>, row: Rect, views: &[(usize, &str)], has_own_keys: bool) {
    let mut rest = row;
    for hint in needed_hints(frame) {
        rest = draw_hint(frame, rest, hint);
    }
    let width = |&(_, name): &(usize, &str)| width_of("1", name);
    let do_all_fit = views.iter().map(width).sum::<u16>() <= rest.width;
    let mut room = rest.width;
    if !do_all_fit {
        room = room.saturating_sub(width_of(MORE_VIEWS.0, MORE_VIEWS.1));
    }
    let mut named = Vec::new();
    for view in views {
        if named.is_empty() || width(view) <= room {
            room = room.saturating_sub(width(view));
            named.push(*view);
        }
    }
    named.sort_unstable();
    for (position, name) in named {
        let is_chosen = position == frame.state.view;
        rest = frame.text(
            rest,
            &format!(" {}", key_of(position)),
            if is_chosen { TAG } else { STRONG },
        );
        rest = frame.text(
            rest,
            &format!(" {name} "),
            if is_chosen { TAG } else { PLAIN },
        );
    }
    if !do_all_fit {
        let width = width_of(MORE_VIEWS.0, MORE_VIEWS.1).min(rest.width);
        draw_hint(frame, Rect { width, ..rest }, MORE_VIEWS);
        return;
    }
    let further: &[Hint] = match frame.snapshot.replay() {
        _ if has_own_keys => &[],
        Some(_) => &FURTHER_REPLAY,
        None => &FURTHER_LIVE,
    };
    for &hint in further {
        rest = draw_hint(frame, rest, hint);
    }
}
