//! The parts that views are made of, and the drawing that they share.

pub mod alarm;
pub mod arterial;
pub mod breathing;
pub mod co2;
pub mod cuff;
pub mod events;
pub mod footer;
pub mod header;
pub mod heart;
pub mod numbers;
pub mod oxygen;
pub mod pulse;
pub mod recorded;
pub mod sparklines;
pub mod strip;
pub mod temperature;
pub mod tile;
pub mod timeline;
pub mod trend;
pub mod wave;

use std::borrow::Cow;

use ratatui::buffer::Buffer;
use ratatui::layout::{Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};

use super::state::State;
use super::theme::FAINT;
use crate::analysis::Status;
use crate::monitor::Snapshot;
use crate::signal::Reading;

/// A box's border, and a column of space on each side of its text.
pub const BOX_MARGIN: Margin = Margin::new(2, 1);

/// One frame while it is drawn.
pub struct Frame<'a> {
    pub snapshot: &'a Snapshot,
    pub status: &'a Status,
    pub state: &'a mut State,
    pub buffer: &'a mut Buffer,
    /// Areas with numbers, which are never left half painted on a slow link.
    pub urgent: Vec<Rect>,
}

/// A number, or `--`.
pub fn figure(reading: Reading, decimals: usize) -> String {
    reading.map_or_else(|_| "--".into(), |value| optional(Some(f64::from(value)), decimals))
}

pub fn optional(value: Option<f64>, decimals: usize) -> String {
    let scale = 10_f64.powi(decimals as i32);
    // Half rounds up, as it does for the limits, and there is no minus zero.
    value.map_or_else(|| "--".into(), |value| format!("{:.decimals$}", (value * scale).round() / scale + 0.0))
}

/// `45 s`, `4 min` or `2 h`.
pub fn rough_duration(duration_s: f64) -> String {
    match duration_s.max(0.0) as u64 {
        seconds @ ..100 => format!("{seconds} s"),
        seconds @ ..7200 => format!("{} min", seconds / 60),
        seconds => format!("{} h", seconds / 3600),
    }
}

fn display_width(text: &str) -> usize {
    Span::raw(text).width()
}

/// Text that is too long ends in `…`, and loses a number whole: `pulse 8` for `pulse 84` would be wrong.
fn fitted(text: &str, width: usize) -> Cow<'_, str> {
    if text.len() <= width || display_width(text.trim_end()) <= width {
        return text.into();
    }
    let mut end = text.char_indices().nth(width.saturating_sub(1)).map_or(text.len(), |(position, _)| position);
    while end > 0 && display_width(&text[..end]) >= width {
        end = text.floor_char_boundary(end - 1);
    }
    let is_numeric = |c: char| c.is_ascii_digit() || ".:/-".contains(c);
    let (kept, lost) = text.split_at(end);
    format!("{}…", if lost.starts_with(is_numeric) { kept.trim_end_matches(is_numeric) } else { kept }).into()
}

impl Frame<'_> {
    /// Writes from the left of a row, shortened to fit. Returns the rest of the row.
    pub fn text(&mut self, row: Rect, text: &str, style: Style) -> Rect {
        let row = row.intersection(self.buffer.area);
        if row.is_empty() {
            return row;
        }
        let shown = fitted(text, row.width.into());
        let (x, _) = self.buffer.set_stringn(row.x, row.y, &shown, row.width.into(), Style::reset().patch(style));
        // Nothing may follow a cut.
        let x = if shown == text { x } else { row.right() };
        Rect { x, width: row.right() - x, ..row }
    }

    /// Writes up to the right of a row if all of it fits. Returns the rest of the row.
    pub fn text_right(&mut self, row: Rect, text: &str, style: Style) -> Rect {
        let Some(width) = row.width.checked_sub(display_width(text) as u16) else { return row };
        self.text(Rect { x: row.x + width, width: row.width - width, ..row }, text, style);
        Rect { width, ..row }
    }

    pub fn text_centred(&mut self, area: Rect, text: &str, style: Style) {
        let indent = area.width.saturating_sub(display_width(text) as u16) / 2;
        self.text(
            Rect {
                x: area.x + indent,
                y: area.y + area.height.saturating_sub(1) / 2,
                width: area.width - indent,
                height: area.height.min(1),
            },
            text,
            style,
        );
    }

    pub fn line(&mut self, row: Rect, line: Line<'_>) {
        line.iter().fold(row, |rest, span| self.text(rest, &span.content, line.style.patch(span.style)));
    }

    pub fn put(&mut self, x: u16, y: u16, glyph: char, style: Style) {
        if let Some(cell) = self.buffer.cell_mut((x, y)) {
            cell.reset();
            cell.set_char(glyph).set_style(style);
        }
    }

    /// Draws a border, joined to a box that ends on its top line, and returns the padded inside.
    pub fn boxed(&mut self, area: Rect, title: &str, style: Style, note: &str) -> Rect {
        let area = area.intersection(self.buffer.area);
        if area.width < 2 || area.height < 2 {
            return Rect { width: 0, height: 0, ..area };
        }
        let (left, right, top, bottom) = (area.x, area.right() - 1, area.y, area.bottom() - 1);
        let is_joined = self.buffer[(left, top)].symbol() == "└";
        (left..right).flat_map(|x| [(x, top), (x, bottom)]).for_each(|(x, y)| self.put(x, y, '─', FAINT));
        (top..bottom).flat_map(|y| [(left, y), (right, y)]).for_each(|(x, y)| self.put(x, y, '│', FAINT));
        let upper = if is_joined { ['├', '┤'] } else { ['┌', '┐'] };
        for (x, y, corner) in [(left, top, upper[0]), (right, top, upper[1]), (left, bottom, '└'), (right, bottom, '┘')]
        {
            self.put(x, y, corner, FAINT);
        }
        self.caption(area, title, style, note);
        area.inner(BOX_MARGIN)
    }

    /// Writes on a box's top line.
    pub fn caption(&mut self, area: Rect, title: &str, style: Style, note: &str) {
        let rest = self.text(Rect { height: 1, ..area }.inner(Margin::new(1, 0)), &format!(" {title} "), style);
        if !note.is_empty() {
            self.text_right(rest, &format!(" {note} "), FAINT);
        }
    }
}

/// Cuts a column into boxes that share their borders. Each height counts a box's top line.
pub fn stack(area: Rect, heights: &[u16]) -> Vec<Rect> {
    let mut y = area.y;
    let next = |&height: &u16| {
        y += height;
        Rect { y: y - height, height: if height == 0 { 0 } else { height + 1 }, ..area }.intersection(area)
    };
    heights.iter().map(next).collect()
}

/// The rows of a list to show, so that `chosen` is among them.
pub fn window(count: usize, chosen: usize, height: u16) -> std::ops::Range<usize> {
    let start = chosen.saturating_sub(usize::from(height) / 2).min(count.saturating_sub(height.into()));
    start..count.min(start + usize::from(height))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_marked_and_never_splits_a_number() {
        let text = "Cuff 126/103, pulse 84 ";
        for (width, shown) in
            [(22, text), (21, "Cuff 126/103, pulse …"), (13, "Cuff 126/103…"), (9, "Cuff …"), (1, "…")]
        {
            assert_eq!(fitted(text, width), shown);
        }
        assert_eq!(fitted("病棟病棟", 6), "病棟…");
    }
}
