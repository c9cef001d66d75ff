//! Text and boxes, which every screen is made of.

use std::borrow::Cow;

use ratatui::buffer::{Buffer, Cell};
use ratatui::layout::{Constraint, Margin, Rect};
use ratatui::style::Style;
use ratatui::text::{Line, Span};
use ratatui::widgets::{Block, BorderType, Clear, Widget};

use super::theme::{FAINT, STRONG};

/// A box's border, and a column of space on each side of its text.
pub const BOX_MARGIN: Margin = Margin::new(2, 1);

pub fn display_width(text: &str) -> usize {
    Span::raw(text).width()
}

/// Text that is too long ends in `…`, and loses a number whole: `pulse 8` for `pulse 84` would be wrong.
pub fn fitted(text: &str, width: usize) -> Cow<'_, str> {
    if text.len() <= width || display_width(text.trim_end()) <= width {
        return text.into();
    }
    let mut end = text
        .char_indices()
        .nth(width.saturating_sub(1))
        .map_or(text.len(), |(position, _)| position);
    while end > 0 && display_width(&text[..end]) >= width {
        end = text.floor_char_boundary(end - 1);
    }
    let is_numeric = |c: char| c.is_ascii_digit() || ".:/-".contains(c);
    let (kept, lost) = text.split_at(end);
    format!(
        "{}…",
        if lost.starts_with(is_numeric) {
            kept.trim_end_matches(is_numeric)
        } else {
            kept
        }
    )
    .into()
}

/// Text and boxes, on a buffer or on whatever holds one.
pub trait Draw {
    fn buffer(&mut self) -> &mut Buffer;

    /// Writes from the left of a row, shortened to fit. Returns the rest of the row.
    fn text(&mut self, row: Rect, text: &str, style: Style) -> Rect {
        let row = row.intersection(self.buffer().area);
        if row.is_empty() {
            return row;
        }
        let shown = fitted(text, row.width.into());
        let (x, _) = self.buffer().set_stringn(
            row.x,
            row.y,
            &shown,
            row.width.into(),
            Style::reset().patch(style),
        );
        // Nothing may follow a cut.
        let x = if shown == text { x } else { row.right() };
        Rect {
            x,
            width: row.right() - x,
            ..row
        }
    }

    /// Writes up to the right of a row if all of it fits. Returns the rest of the row.
    fn text_right(&mut self, row: Rect, text: &str, style: Style) -> Rect {
        let Some(width) = row.width.checked_sub(display_width(text) as u16) else {
            return row;
        };
        self.text(
            Rect {
                x: row.x + width,
                width: row.width - width,
                ..row
            },
            text,
            style,
        );
        Rect { width, ..row }
    }

    fn text_centred(&mut self, area: Rect, text: &str, style: Style) {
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

    fn line(&mut self, row: Rect, line: Line<'_>) {
        line.iter().fold(row, |rest, span| {
            self.text(rest, &span.content, line.style.patch(span.style))
        });
    }

    fn put(&mut self, x: u16, y: u16, glyph: char, style: Style) {
        if let Some(cell) = self.buffer().cell_mut((x, y)) {
            cell.reset();
            cell.set_char(glyph).set_style(style);
        }
    }

    /// Draws a titled box, and returns the padded inside.
    fn boxed(&mut self, area: Rect, title: &str, style: Style, note: &str) -> Rect {
        let inner = self.bordered(area, FAINT);
        if area.width >= 2 && area.height >= 2 {
            self.caption(area, title, style, note);
        }
        inner
    }

    /// Draws a border, joined to a box that ends on its top line, and returns the padded inside.
    fn bordered(&mut self, area: Rect, style: Style) -> Rect {
        let area = area.intersection(self.buffer().area);
        if area.width < 2 || area.height < 2 {
            return Rect {
                width: 0,
                height: 0,
                ..area
            };
        }
        let left = area.x;
        let right = area.right() - 1;
        let top = area.y;
        let bottom = area.bottom() - 1;
        let is_joined = self.buffer()[(left, top)].symbol() == "└";
        let mut across = Cell::new("─");
        across.set_style(style);
        let mut down = Cell::new("│");
        down.set_style(style);
        let buffer = self.buffer();
        for y in [top, bottom] {
            let first = buffer.index_of(left, y);
            buffer.content[first..first + usize::from(area.width)].fill(across.clone());
        }
        for y in top..bottom {
            buffer[(left, y)] = down.clone();
            buffer[(right, y)] = down.clone();
        }
        let upper = if is_joined {
            ['├', '┤']
        } else {
            ['┌', '┐']
        };
        for (x, y, corner) in [
            (left, top, upper[0]),
            (right, top, upper[1]),
            (left, bottom, '└'),
            (right, bottom, '┘'),
        ] {
            self.put(x, y, corner, style);
        }
        area.inner(BOX_MARGIN)
    }

    /// A border that stands out from the others, with or without colour.
    fn heavy_border(&mut self, area: Rect, style: Style) {
        let block = Block::bordered()
            .border_type(BorderType::Thick)
            .border_style(style);
        block.render(area, self.buffer());
    }

    /// A box in the middle of `area`, over what is there. Returns its place.
    fn dialog(&mut self, area: Rect, title: &str, lines: Vec<Line<'_>>) -> Rect {
        let outer = area.centered(
            Constraint::Length(dialog_width(&lines)),
            Constraint::Length(lines.len() as u16 + 2),
        );
        Clear.render(outer, self.buffer());
        let inner = self.boxed(outer, title, STRONG, "");
        for (line, row) in lines.into_iter().zip(inner.rows()) {
            self.line(row, line);
        }
        outer
    }

    /// Writes on a box's top line.
    fn caption(&mut self, area: Rect, title: &str, style: Style, note: &str) {
        let rest = self.text(
            Rect { height: 1, ..area }.inner(Margin::new(1, 0)),
            &format!(" {title} "),
            style,
        );
        if !note.is_empty() {
            self.text_right(rest, &format!(" {note} "), FAINT);
        }
    }
}

/// With its border, and a space inside that.
pub fn dialog_width(lines: &[Line<'_>]) -> u16 {
    lines.iter().map(Line::width).max().unwrap_or(0) as u16 + 4
}

impl Draw for Buffer {
    fn buffer(&mut self) -> &mut Buffer {
        self
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cut_is_marked_and_never_splits_a_number() {
        let text = "Cuff 126/103, pulse 84 ";
        for (width, shown) in [
            (22, text),
            (21, "Cuff 126/103, pulse …"),
            (13, "Cuff 126/103…"),
            (9, "Cuff …"),
            (1, "…"),
        ] {
            assert_eq!(fitted(text, width), shown);
        }
        assert_eq!(fitted("病棟病棟", 6), "病棟…");
    }
}
