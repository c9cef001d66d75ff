//! Turns the change from one frame to the next into as few bytes as it can.

use std::fmt::Write;

use ratatui::buffer::{Buffer, Cell, CellWidth};
use ratatui::layout::{Position, Rect};
use ratatui::style::{Color, Modifier};

use super::message::Look;

/// Writing this many unchanged blanks is shorter than moving over them.
const SHORT_HOP: u16 = 3;

#[derive(Clone, Copy, PartialEq, Eq)]
struct Pen {
    colour: Color,
    modifier: Modifier,
}

const DEFAULT_PEN: Pen = Pen {
    colour: Color::Reset,
    modifier: Modifier::empty(),
};

/// Enough of a cell to tell whether it has changed. Every cell is compared in every frame, so it is kept small.
#[derive(Clone, Copy, PartialEq, Eq)]
struct Painted {
    /// The symbol's bytes as one number, which is unique up to seven of them.
    symbol: u64,
    width: u16,
    pen: Pen,
}

impl Painted {
    const BLANK: Self = Self {
        symbol: b' ' as u64,
        width: 1,
        pen: DEFAULT_PEN,
    };
    /// Equal to no cell.
    const UNKNOWN: Self = Self {
        width: 0,
        ..Self::BLANK
    };

    fn of(cell: &Cell) -> Self {
        let symbol = cell.symbol();
        let add_byte = |number: u64, byte: u8| number.wrapping_mul(257).wrapping_add(byte.into());
        Self {
            symbol: symbol.bytes().fold(0, add_byte),
            width: width_of(symbol),
            pen: Pen {
                colour: cell.fg,
                modifier: cell.modifier,
            },
        }
    }
}

/// Knows what the terminal shows.
pub struct Painter {
    area: Rect,
    /// Row by row.
    shown: Vec<Painted>,
    look: Look,
    pen: Pen,
    cursor: Option<Position>,
    /// Where painting stopped for lack of bytes, so that no row waits for ever.
    resume_row: u16,
}

impl Painter {
    pub fn new(look: Look) -> Self {
        Self {
            area: Rect::ZERO,
            shown: Vec::new(),
            look,
            pen: DEFAULT_PEN,
            cursor: None,
            resume_row: 0,
        }
    }

    /// The terminal no longer shows what was painted.
    pub fn forget(&mut self) {
        self.area = Rect::ZERO;
    }

    /// The terminal shows something else in these cells.
    pub fn forget_cells(&mut self, cells: Rect) {
        for cell in cells.intersection(self.area).positions() {
            let position = usize::from(cell.y) * usize::from(self.area.width) + usize::from(cell.x);
            self.shown[position] = Painted::UNKNOWN;
        }
    }

    pub const fn forget_cursor(&mut self) {
        self.cursor = None;
    }

    /// Paints all changes within `urgent`, then others until `budget` bytes are used. What is left
    /// goes with a later frame.
    pub fn paint(&mut self, frame: &Buffer, urgent: &[Rect], budget: usize) -> String {
        let mut out = String::new();
        if self.area != frame.area {
            self.area = frame.area;
            self.shown = vec![Painted::BLANK; frame.content.len()];
            self.pen = DEFAULT_PEN;
            self.cursor = None;
            out.push_str("\x1b[m\x1b[2J");
        }
        let urgent = if budget == usize::MAX { &[] } else { urgent };
        for row in urgent
            .iter()
            .flat_map(|area| area.intersection(frame.area).rows())
        {
            self.paint_row(frame, row, &mut out);
        }
        let height = frame.area.height;
        let first_row = self.resume_row;
        for y in (0..height).map(|row| (row + first_row) % height) {
            if out.len() >= budget {
                self.resume_row = y;
                break;
            }
            self.paint_row(
                frame,
                Rect {
                    y,
                    height: 1,
                    ..frame.area
                },
                &mut out,
            );
        }
        out
    }

    fn paint_row(&mut self, frame: &Buffer, row: Rect, out: &mut String) {
        let start = usize::from(row.y) * usize::from(frame.area.width);
        let mut x = row.x;
        while x < row.right() {
            let position = start + usize::from(x);
            let cell = &frame.content[position];
            let new = Painted::of(cell);
            let old = self.shown[position];
            if new != old {
                self.move_to(Position { x, y: row.y }, out);
                self.write(cell, out);
                // Half of a wide character is gone once anything is written over the other.
                let covered = new.width.max(old.width).min(frame.area.width - x);
                self.shown[position..position + usize::from(covered)].fill(Painted::UNKNOWN);
                self.shown[position] = new;
                let next = Position { x: x + 1, y: row.y };
                let is_cursor_known = new.width == 1 && next.x < frame.area.width;
                self.cursor = is_cursor_known.then_some(next);
            }
            x += new.width;
        }
    }

    fn move_to(&mut self, to: Position, out: &mut String) {
        let start = usize::from(to.y) * usize::from(self.area.width);
        let is_blank = |x: u16| self.shown[start + usize::from(x)] == Painted::BLANK;
        let _ = match self.cursor.filter(|at| at.y == to.y && at.x <= to.x) {
            Some(at) if at.x == to.x => Ok(()),
            Some(at)
                if to.x - at.x <= SHORT_HOP
                    && !self.pen.modifier.contains(Modifier::REVERSED)
                    && (at.x..to.x).all(is_blank) =>
            {
                write!(out, "{:1$}", "", usize::from(to.x - at.x))
            }
            Some(at) => write!(out, "\x1b[{}C", to.x - at.x),
            None => write!(out, "\x1b[{};{}H", to.y + 1, to.x + 1),
        };
    }

    fn write(&mut self, cell: &Cell, out: &mut String) {
        let colour = if self.look.has_colour {
            cell.fg
        } else {
            Color::Reset
        };
        let pen = Pen {
            colour,
            modifier: cell.modifier,
        };
        let is_invisible = cell.symbol() == " "
            && !(pen.modifier | self.pen.modifier).contains(Modifier::REVERSED);
        if pen != self.pen && !is_invisible {
            let restarts = pen.modifier != self.pen.modifier;
            let codes = [
                (restarts, "0"),
                (restarts && pen.modifier.contains(Modifier::BOLD), "1"),
                (restarts && pen.modifier.contains(Modifier::REVERSED), "7"),
                (
                    !restarts || pen.colour != Color::Reset,
                    colour_code(pen.colour, self.look),
                ),
            ];
            let codes: Vec<&str> = codes
                .into_iter()
                .filter_map(|(is_needed, code)| is_needed.then_some(code))
                .collect();
            let _ = write!(out, "\x1b[{}m", codes.join(";"));
            self.pen = pen;
        }
        out.push_str(cell.symbol());
    }
}

fn width_of(symbol: &str) -> u16 {
    // ASCII, and the lines, blocks and braille that most of a screen is made of.
    match symbol.as_bytes() {
        [_] | [0xe2, 0x94..=0x96 | 0xa0..=0xa3, _] => 1,
        _ => symbol.cell_width().max(1),
    }
}

const fn colour_code(colour: Color, look: Look) -> &'static str {
    match colour {
        Color::Red => "31",
        Color::Green => "32",
        // The basic yellow is faint on white. This amber reads on white and on black.
        Color::Yellow if look.has_256_colours => "38;5;172",
        Color::Yellow => "33",
        Color::Magenta => "35",
        Color::Cyan => "36",
        Color::DarkGray => "90",
        Color::LightRed => "91",
        Color::LightBlue => "94",
        Color::LightMagenta => "95",
        _ => "39",
    }
}
