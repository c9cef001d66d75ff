//! The bottom line: the views, and the keys that matter most.

use ratatui::layout::Rect;

use super::Frame;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

/// Below this width only the chosen view is named.
const NAMES_WIDTH: u16 = 78;

pub fn draw<'a>(frame: &mut Frame<'_>, row: Rect, views: impl Iterator<Item = &'a str> + Clone) {
    let mut rest = row;
    for (key, words) in [("q", " quit "), ("?", " help  ")] {
        rest = frame.text_right(rest, words, FAINT);
        rest = frame.text_right(rest, key, STRONG);
    }
    let is_roomy = views.clone().map(|name| name.len() + 4).sum::<usize>() <= rest.width.into();
    for (position, name) in views.enumerate() {
        let is_chosen = position == frame.state.view;
        let text = match (is_chosen || is_roomy, row.width < NAMES_WIDTH) {
            (true, _) => format!(" {} {name} ", position + 1),
            (false, false) => format!(" {} {name}", position + 1),
            (false, true) => format!(" {} ", position + 1),
        };
        rest = frame.text(rest, &text, if is_chosen { TAG } else { PLAIN });
    }
    let extras: &[_] = if frame.snapshot.replay().is_some() {
        &[
            ("space", "pause"),
            ("n", "next event"),
            ("← →", "jump"),
            ("- +", "speed"),
        ]
    } else {
        &[("space", "freeze"), ("m", "mark"), ("l", "limits")]
    };
    for (key, words) in extras {
        if usize::from(rest.width) > key.chars().count() + words.len() + 4 {
            rest = frame.text_right(rest, &format!(" {words}  "), FAINT);
            rest = frame.text_right(rest, key, STRONG);
        }
    }
}
