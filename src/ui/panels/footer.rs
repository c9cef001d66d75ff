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
    // At the last view, which has no name otherwise, the others give up theirs.
    let is_at_last = frame.state.view + 1 == views.clone().count();
    let is_roomy = views.clone().map(|name| name.len() + 4).sum::<usize>() <= rest.width.into();
    for (position, name) in views.enumerate() {
        let is_chosen = position == frame.state.view;
        // The last view gives up its name first.
        let is_named =
            !is_at_last && row.width >= NAMES_WIDTH && usize::from(rest.width) >= name.len() + 3;
        let text = match (is_chosen || is_roomy, !is_named) {
            (true, _) => format!(" {} {name} ", position + 1),
            (false, false) => format!(" {} {name}", position + 1),
            // A lone number beside the names would read as part of the last.
            (false, true) if !is_at_last && row.width >= NAMES_WIDTH => continue,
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
        &[
            ("b", "bed"),
            ("l", "limits"),
            ("m", "note"),
            ("space", "freeze"),
        ]
    };
    for (key, words) in extras {
        if usize::from(rest.width) > key.chars().count() + words.len() + 4 {
            rest = frame.text_right(rest, &format!(" {words}  "), FAINT);
            rest = frame.text_right(rest, key, STRONG);
        }
    }
}
