//! The bottom line: the views, and the keys that matter most.

use ratatui::layout::Rect;

use super::Frame;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

pub fn draw<'a>(frame: &mut Frame<'_>, row: Rect, views: impl Iterator<Item = &'a str>) {
    let mut rest = row;
    for (key, deed) in [("q", " quit "), ("?", " help  ")] {
        rest = frame.text_right(rest, deed, FAINT);
        rest = frame.text_right(rest, key, STRONG);
    }
    for (position, name) in views.enumerate() {
        rest = frame.text(
            rest,
            &format!(" {} {name} ", position + 1),
            if position == frame.state.view { TAG } else { PLAIN },
        );
    }
    let extras: &[_] = if frame.snapshot.replay().is_some() {
        &[("space", "pause"), ("n", "next event"), ("← →", "jump"), ("- +", "speed")]
    } else {
        &[("space", "freeze"), ("m", "mark"), ("l", "limits")]
    };
    for (key, deed) in extras {
        if usize::from(rest.width) > key.chars().count() + deed.len() + 4 {
            rest = frame.text_right(rest, &format!(" {deed}  "), FAINT);
            rest = frame.text_right(rest, key, STRONG);
        }
    }
}
