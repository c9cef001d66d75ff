//! Turns the change from one frame to the next into as few bytes as it can.

use std::fmt::Write;
use std::time::Duration;

use ratatui::buffer::{Buffer, Cell, CellWidth};
use ratatui::layout::{Position, Rect};
use ratatui::style::{Color, Modifier};

use super::message::Look;

/// Writing this many unchanged blanks is shorter than moving over them.
const SHORT_HOP: u16 = 3;
/// An area that has waited this long may go beyond the budget.
const LONGEST_WAIT: Duration = Duration::from_millis(700);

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

/// What is painted before the rest, on a link that cannot carry everything.
#[derive(Default)]
pub struct Order {
    /// These never wait.
    pub first: Vec<Rect>,
    /// Each of these is painted whole or not at all, since half of two numbers is a wrong one.
    pub numbers: Vec<Rect>,
}

/// For each of some areas, since when it has had a change that is not painted.
type Waits = Vec<Option<Duration>>;

/// The positions of `count` areas, the one that has waited longest first.
fn by_wait(waits: &mut Waits, count: usize) -> Vec<usize> {
    waits.resize(count, None);
    let mut positions = Vec::from_iter(0..count);
    positions.sort_by_key(|&position| waits[position].unwrap_or(Duration::MAX));
    positions
}

/// One frame while it is painted.
struct Job<'a> {
    frame: &'a Buffer,
    budget: usize,
    now: Duration,
    /// The numbers that found no room, of which no row may paint a part.
    skipped: Vec<Rect>,
    out: String,
}

impl Job<'_> {
    fn is_skipped(&self, cell: Position) -> bool {
        self.skipped.iter().any(|area| area.contains(cell))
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
    number_waits: Waits,
    row_waits: Waits,
}

impl Painter {
    pub fn new(look: Look) -> Self {
        Self {
            area: Rect::ZERO,
            shown: Vec::new(),
            look,
            pen: DEFAULT_PEN,
            cursor: None,
            number_waits: Waits::new(),
            row_waits: Waits::new(),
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

    /// Since when the oldest change has waited for room.
    pub fn waiting_since(&self) -> Option<Duration> {
        let waits = self.number_waits.iter().chain(&self.row_waits);
        waits.flatten().min().copied()
    }

    /// Paints changes in their order until `budget` bytes are used. What is left goes with a later frame.
    pub fn paint(&mut self, frame: &Buffer, order: &Order, budget: usize, now: Duration) -> String {
        let mut job = Job {
            frame,
            budget,
            now,
            skipped: Vec::new(),
            out: String::new(),
        };
        if self.area != frame.area {
            *self = Self {
                area: frame.area,
                shown: vec![Painted::BLANK; frame.content.len()],
                ..Self::new(self.look)
            };
            job.out.push_str("\x1b[m\x1b[2J");
        }
        let mut numbers = &order.numbers[..];
        if budget == usize::MAX {
            numbers = &[];
        } else {
            for &area in &order.first {
                self.paint_area(&mut job, area);
            }
        }
        let waits = std::mem::take(&mut self.number_waits);
        self.number_waits = self.paint_in_turn(&mut job, numbers, waits);
        let waiting = numbers.iter().zip(&self.number_waits);
        job.skipped = Vec::from_iter(waiting.filter_map(|(&area, wait)| wait.and(Some(area))));
        let waits = std::mem::take(&mut self.row_waits);
        self.row_waits = self.paint_in_turn(&mut job, &Vec::from_iter(frame.area.rows()), waits);
        job.out
    }

    /// With any budget at all it paints the one that has waited too long, so that none waits for ever.
    fn paint_in_turn(&mut self, job: &mut Job<'_>, areas: &[Rect], mut waits: Waits) -> Waits {
        let bytes_before = job.out.len();
        for position in by_wait(&mut waits, areas.len()) {
            let is_overdue = waits[position].is_some_and(|since| job.now - since >= LONGEST_WAIT);
            let is_excepted = is_overdue && job.budget > 0 && job.out.len() == bytes_before;
            waits[position] = if is_excepted || job.out.len() < job.budget {
                self.paint_area(job, areas[position]);
                None
            } else if self.has_changed(job, areas[position]) {
                waits[position].or(Some(job.now))
            } else {
                None
            };
        }
        waits
    }

    fn has_changed(&self, job: &Job<'_>, area: Rect) -> bool {
        let differs = |cell: Position| {
            let position = job.frame.index_of(cell.x, cell.y);
            let is_second_half = cell.x > 0 && self.shown[position - 1].width > 1;
            !is_second_half && Painted::of(&job.frame.content[position]) != self.shown[position]
        };
        let mut cells = area.intersection(self.area).positions();
        cells.any(|cell| differs(cell) && !job.is_skipped(cell))
    }

    fn paint_area(&mut self, job: &mut Job<'_>, area: Rect) {
        for row in area.intersection(self.area).rows() {
            self.paint_row(job, row);
        }
    }

    fn paint_row(&mut self, job: &mut Job<'_>, row: Rect) {
        let frame = job.frame;
        let start = usize::from(row.y) * usize::from(frame.area.width);
        let mut x = row.x;
        while x < row.right() {
            let position = start + usize::from(x);
            let cell = &frame.content[position];
            let new = Painted::of(cell);
            let old = self.shown[position];
            let place = Position { x, y: row.y };
            if new != old && !job.is_skipped(place) {
                self.move_to(place, &mut job.out);
                self.write(cell, &mut job.out);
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
