//! Numbers large enough to read across a room.

use super::theme::Glyphs;

/// Five rows of three pixels, the top row in the highest bits.
const fn pixels(c: char) -> u16 {
    match c {
        '0' => 0b111_101_101_101_111,
        '1' => 0b010_110_010_010_111,
        '2' => 0b111_001_111_100_111,
        '3' => 0b111_001_111_001_111,
        '4' => 0b101_101_111_001_001,
        '5' => 0b111_100_111_001_111,
        '6' => 0b111_100_111_101_111,
        '7' => 0b111_001_001_001_001,
        '8' => 0b111_101_111_101_111,
        '9' => 0b111_101_111_001_111,
        '-' => 0b000_000_111_000_000,
        '/' => 0b001_001_010_100_100,
        '.' => 0b000_000_000_000_010,
        _ => 0,
    }
}

fn is_lit(c: char, row: usize, column: usize) -> bool {
    row < 5 && column < 3 && pixels(c) >> (14 - 3 * row - column) & 1 == 1
}

/// The rows of `text` at the largest size that fits. A space too small for any gives the text itself.
pub fn rows(text: &str, places: usize, width: u16, height: u16, glyphs: Glyphs) -> Vec<String> {
    // Numbers of up to `places` digits share one size, so that it does not change with them.
    let width = usize::from(width);
    let height = usize::from(height);
    let count = text.len().max(places);
    let fits =
        |&scale: &usize| (4 * count - 1) * scale <= width && (5 * scale).div_ceil(2) <= height;
    let Some(scale) = (1..=3).rev().find(fits) else {
        return vec![text.into()];
    };
    let row_of = |glyph: &dyn Fn(char, usize) -> char, scale: usize| {
        text.chars()
            .flat_map(|c| (0..4 * scale).map(move |column| (c, column / scale)))
            .map(|(c, column)| glyph(c, column))
            .collect::<String>()
    };
    match (glyphs, scale) {
        (Glyphs::Ascii, 1) => (0..3)
            .map(|row| row_of(&|c, column| segment(c, row, column), 1))
            .collect(),
        (Glyphs::Ascii, _) => (0..5)
            .map(|row| {
                row_of(
                    &|c, column| if is_lit(c, row, column) { '#' } else { ' ' },
                    2,
                )
            })
            .collect(),
        _ => {
            let half_blocks = |row: usize, c, column| {
                [' ', '▀', '▄', '█'][usize::from(is_lit(c, 2 * row / scale, column))
                    + 2 * usize::from(is_lit(c, (2 * row + 1) / scale, column))]
            };
            (0..(5 * scale).div_ceil(2))
                .map(|row| row_of(&|c, column| half_blocks(row, c, column), scale))
                .collect()
        }
    }
}

/// A seven-segment display in three rows of ASCII.
fn segment(c: char, row: usize, column: usize) -> char {
    match (c, row, column) {
        ('1', 1.., 2) => '|',
        ('/', 1, 2) | ('/', 2, 1) => '/',
        ('1' | '/', ..) => ' ',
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
        assert_eq!(
            rows("42", 3, 12, 3, Glyphs::Braille),
            ["█ █ ▀▀█ ", "▀▀█ █▀▀ ", "  ▀ ▀▀▀ "]
        );
        assert_eq!(
            rows("42", 3, 12, 3, Glyphs::Ascii),
            ["     _  ", "|_|  _| ", "  | |_  "]
        );
        assert_eq!(
            (
                rows("42", 3, 24, 5, Glyphs::Block).len(),
                rows("42", 3, 12, 2, Glyphs::Block)
            ),
            (5, vec!["42".into()])
        );
    }
}
