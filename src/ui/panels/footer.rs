//! The bottom line: the views, and the keys that matter most.

use ratatui::layout::Rect;

use super::Frame;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

/// The digit that chooses a view, in the order of the keyboard.
pub const fn key_of(view: usize) -> usize {
    (view + 1) % 10
}

/// `views` are the positions and names of those to list. A view that `has_own_keys` gives the usual ones other meanings.
pub fn draw(frame: &mut Frame<'_>, row: Rect, views: &[(usize, &str)], has_own_keys: bool) {
    let mut rest = row;
    const HINTS_WIDTH: usize = "? help  q quit ".len();
    let names_width: usize = views.iter().map(|(_, name)| name.len() + 3).sum();
    // The help names the key that quits, so that hint gives way where it makes room for the names.
    let is_tight =
        (names_width + 1 + "? help ".len()..=names_width + HINTS_WIDTH).contains(&row.width.into());
    let hints: &[_] = if is_tight {
        &[("?", " help")]
    } else {
        &[("q", " quit "), ("?", " help  ")]
    };
    for (key, words) in hints {
        rest = frame.text_right(rest, words, FAINT);
        rest = frame.text_right(rest, key, STRONG);
    }
    let chosen = frame.state.view;
    let entries = |entry: fn(usize, &str) -> String| {
        let own = |&(position, name): &(usize, &str)| {
            if position == chosen {
                format!(" {} {name} ", key_of(position))
            } else {
                entry(key_of(position), name)
            }
        };
        Vec::from_iter(views.iter().map(own))
    };
    // From the roomiest form to the tightest.
    let forms: [fn(usize, &str) -> String; 3] = [
        |key, name| format!(" {key} {name} "),
        |key, name| format!(" {key} {name}"),
        |key, _| format!(" {key} "),
    ];
    let fits =
        |entries: &Vec<String>| entries.iter().map(String::len).sum::<usize>() <= rest.width.into();
    let texts = forms
        .into_iter()
        .map(entries)
        .find(fits)
        .unwrap_or_default();
    // The first spare column parts the views from the hints, and a second sets off the chosen one.
    let used: usize = texts.iter().map(String::len).sum();
    let has_spare_column = used + 1 < rest.width.into();
    let mut is_after_name = false;
    for (&(position, _), text) in views.iter().zip(texts) {
        if position == chosen {
            if is_after_name && has_spare_column {
                rest = frame.text(rest, " ", PLAIN);
            }
            rest = frame.text(rest, &text, TAG);
        } else {
            // A bold key shows where one entry ends and the next begins.
            let (key, name) = text.split_at(" 1".len());
            rest = frame.text(rest, key, STRONG);
            rest = frame.text(rest, name, PLAIN);
        }
        is_after_name = !text.ends_with(' ');
    }
    let extras: &[_] = if has_own_keys {
        &[]
    } else if frame.snapshot.replay().is_some() {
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
            ("←", "look back"),
        ]
    };
    for (key, words) in extras {
        if usize::from(rest.width) > key.chars().count() + words.len() + 4 {
            rest = frame.text_right(rest, &format!(" {words}  "), FAINT);
            rest = frame.text_right(rest, key, STRONG);
        }
    }
}
