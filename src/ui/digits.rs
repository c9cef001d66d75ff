//! Numbers large enough to read across a room, and the letters that name an emergency.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::draw::{Draw, display_width};
use super::theme::Glyphs;

const PIXEL_ROWS: u16 = 5;

#[rustfmt::skip]
const fn pixels(c: char) -> [&'static str; PIXEL_ROWS as usize] {
    match c {
        '0' => ["###", "#.#", "#.#", "#.#", "###"],
        '1' => [".#", "##", ".#", ".#", ".#"],
        '2' => ["###", "..#", "###", "#..", "###"],
        '3' => ["###", "..#", "###", "..#", "###"],
        '4' => ["#.#", "#.#", "###", "..#", "..#"],
        '5' => ["###", "#..", "###", "..#", "###"],
        '6' => ["###", "#..", "###", "#.#", "###"],
        '7' => ["###", "..#", "..#", "..#", "..#"],
        '8' => ["###", "#.#", "###", "#.#", "###"],
        '9' => ["###", "#.#", "###", "..#", "###"],
        '-' => ["...", "...", "###", "...", "..."],
        '/' => ["..#", "..#", ".#.", "#..", "#.."],
        '.' => [".", ".", ".", ".", "#"],
        'A' => [".#.", "#.#", "###", "#.#", "#.#"],
        'B' => ["###.", "#.#.", "####", "#..#", "####"],
        'C' => [".##", "#..", "#..", "#..", ".##"],
        'E' => ["###", "#..", "##.", "#..", "###"],
        'F' => ["###", "#..", "##.", "#..", "#.."],
        'H' => ["#.#", "#.#", "###", "#.#", "#.#"],
        'I' => ["###", ".#.", ".#.", ".#.", "###"],
        'L' => ["#..", "#..", "#..", "#..", "###"],
        'N' => ["#..#", "##.#", "#.##", "#..#", "#..#"],
        'O' => ["###", "#.#", "#.#", "#.#", "###"],
        'P' => ["###", "#.#", "###", "#..", "#.."],
        'S' => [".##", "#..", ".#.", "..#", "##."],
        'T' => ["###", ".#.", ".#.", ".#.", ".#."],
        'U' => ["#.#", "#.#", "#.#", "#.#", "###"],
        'V' => ["#...#", "#...#", "#...#", ".#.#.", "..#.."],
        'Y' => ["#.#", "#.#", ".#.", ".#.", ".#."],
        _ => ["."; PIXEL_ROWS as usize],
    }
}

fn is_lit(c: char, row: u16, column: u16) -> bool {
    let line = pixels(c).get(usize::from(row)).copied().unwrap_or_default();
    line.as_bytes().get(usize::from(column)) == Some(&b'#')
}

/// With the space after it.
const fn pixels_across(c: char) -> u16 {
    pixels(c)[0].len() as u16 + 1
}

/// The columns and the half rows that a pixel takes.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Size {
    pub down: u16,
    pub across: u16,
}

impl Size {
    /// Ordinary text.
    pub const TEXT: Self = Self::square(0);
    pub const SMALLEST: Self = Self::square(1);
    pub const LARGEST: Self = Self::square(5);

    pub const fn square(side: u16) -> Self {
        Self {
            down: side,
            across: side,
        }
    }

    /// This size and each smaller one, down to text.
    pub fn and_smaller(self) -> impl Iterator<Item = Self> {
        (0..=self.down).rev().map(Self::square)
    }

    /// The largest up to this one at which all of the texts fit.
    pub fn fitting(self, texts: [&str; 2], area: Rect) -> Self {
        let fits = |size: &Self| size.rows() <= area.height && size.widest(texts) <= area.width;
        self.and_smaller().find(fits).unwrap_or(Self::TEXT)
    }

    pub fn rows(self) -> u16 {
        (PIXEL_ROWS * self.down).div_ceil(2).max(1)
    }

    pub fn width(self, text: &str) -> u16 {
        if self == Self::TEXT {
            return display_width(text) as u16;
        }
        text.chars()
            .map(pixels_across)
            .sum::<u16>()
            .saturating_sub(1)
            * self.across
    }

    /// The room for a number and for the widest that it usually is, so that its size holds while it changes.
    pub fn widest(self, texts: [&str; 2]) -> u16 {
        self.width(texts[0]).max(self.width(texts[1]))
    }

    /// Two numbers that are this far apart cannot be read as one.
    pub const fn gap(self) -> u16 {
        self.across + 2
    }

    fn glyph(self, c: char, row: u16, column: u16, glyphs: Glyphs) -> char {
        let column = column / self.across;
        let upper = is_lit(c, 2 * row / self.down, column);
        let lower = is_lit(c, (2 * row + 1) / self.down, column);
        match (glyphs, upper, lower) {
            (Glyphs::Ascii, ..) if self.down == 1 => segment(c, row, column),
            (Glyphs::Ascii, true, _) => '#',
            (Glyphs::Ascii, false, _) | (_, false, false) => ' ',
            (_, true, true) => '█',
            (_, true, false) => '▀',
            (_, false, true) => '▄',
        }
    }

    pub fn lines(self, text: &str, glyphs: Glyphs) -> Vec<String> {
        if self == Self::TEXT {
            return vec![text.into()];
        }
        let columns = |c| (0..pixels_across(c) * self.across).map(move |column| (c, column));
        let line = |row| {
            let cells = text.chars().flat_map(columns).take(self.width(text).into());
            cells
                .map(|(c, column)| self.glyph(c, row, column, glyphs))
                .collect()
        };
        (0..self.rows()).map(line).collect()
    }

    /// From the top left of the area.
    pub fn draw(
        self,
        screen: &mut impl Draw,
        area: Rect,
        text: &str,
        style: Style,
        glyphs: Glyphs,
    ) {
        let style = if self == Self::TEXT {
            style.add_modifier(Modifier::BOLD)
        } else {
            style.remove_modifier(Modifier::REVERSED | Modifier::BOLD)
        };
        for (line, row) in self.lines(text, glyphs).iter().zip(area.rows()) {
            screen.text(row, line, style);
        }
    }
}

/// A seven-segment display in three rows of ASCII.
fn segment(c: char, row: u16, column: u16) -> char {
    match (c, row, column) {
        ('1', 1.., 1) => '|',
        ('.', 2, 0) => '.',
        ('/', 1, 2) | ('/', 2, 1) => '/',
        ('1' | '/' | '.', ..) => ' ',
        (_, _, 1) if is_lit(c, 2 * row, 1) => '_',
        (_, 1.., 0 | 2) if is_lit(c, 2 * row - 1, column) => '|',
        _ => ' ',
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn digits_come_in_the_size_that_fits() {
        let small = Size::SMALLEST;
        assert_eq!(
            small.lines("42", Glyphs::Braille),
            ["█ █ ▀▀█", "▀▀█ █▀▀", "  ▀ ▀▀▀"]
        );
        assert_eq!(
            small.lines("4.2", Glyphs::Ascii),
            ["       _ ", "|_|    _|", "  | . |_ "]
        );
        let fitting = |text, width, height| {
            Size::LARGEST.fitting([text, "188"], Rect::new(0, 0, width, height))
        };
        assert_eq!(fitting("42", 20, 5), Size::square(2));
        assert_eq!(fitting("242", 20, 5), Size::SMALLEST);
        assert_eq!(fitting("42", 20, 2), Size::TEXT);
    }
}
