//! Reads an emulated terminal as a person would.

use vt100::{Cell, Color, Screen};

pub const SIZES: [(u16, u16); 3] = [(80, 24), (120, 40), (200, 60)];

/// After no colour: red, green, yellow, magenta, cyan, grey, light red, light blue and light magenta.
const COLOURS: [u8; 9] = [1, 2, 3, 5, 6, 8, 9, 12, 13];
const ORDINARY: &[u8] = b".rgymcfobp";
const BOLD: &[u8] = b"*RGYMCFOBP";
const REVERSED: &[u8] = b"#123456789";

fn rows(screen: &Screen) -> Vec<Vec<&Cell>> {
    let row = |y| (0..).map_while(|x| screen.cell(y, x)).collect::<Vec<_>>();
    (0..).map(row).take_while(|row| !row.is_empty()).collect()
}

fn style_letter(cell: &Cell) -> char {
    let colour = COLOURS
        .iter()
        .position(|&index| cell.fgcolor() == Color::Idx(index));
    let letters = match (cell.inverse(), cell.bold()) {
        (true, _) => REVERSED,
        _ if cell.contents().trim().is_empty() => return ' ',
        (false, true) => BOLD,
        (false, false) => ORDINARY,
    };
    letters[colour.map_or(0, |position| position + 1)].into()
}

/// The text, and then a letter for the style of each cell.
pub fn with_styles(screen: &Screen) -> String {
    let styles = rows(screen)
        .into_iter()
        .map(|row| String::from_iter(row.into_iter().map(style_letter)));
    let lines = screen
        .rows(0, u16::MAX)
        .chain([String::new()])
        .chain(styles);
    String::from_iter(lines.map(|line| line.trim_end().to_string() + "\n"))
}

fn is_stroke(cell: &Cell) -> bool {
    ["█", "▀", "▄"].contains(&cell.contents()) && !cell.inverse()
}

fn is_border(cell: &Cell) -> bool {
    ["│", "┃"].contains(&cell.contents())
}

fn is_figure(cell: &Cell) -> bool {
    cell.contents().starts_with(|c: char| c.is_ascii_digit())
}

/// Numbers have colours of their own, so two colours that meet are two numbers.
/// Large ones need three columns or a border between them.
#[track_caller]
pub fn assert_numbers_apart(screen: &Screen) {
    let rows = rows(screen);
    for (y, row) in rows.iter().enumerate() {
        for (x, cell) in row.iter().enumerate() {
            let is_other = |other: &&&Cell| other.fgcolor() != cell.fgcolor();
            let after = |count| {
                row[x + 1..]
                    .iter()
                    .take(count)
                    .take_while(|own| !is_border(own))
                    .filter(is_other)
            };
            let below = rows.get(y + 1).map(|next| next[x]);
            let touches = if is_stroke(cell) {
                let fills_row = cell.contents() != "▀";
                after(3).any(|other| is_stroke(other))
                    || after(1).any(|other| is_figure(other))
                    || below.is_some_and(|other| {
                        fills_row
                            && is_stroke(other)
                            && other.contents() != "▄"
                            && other.fgcolor() != cell.fgcolor()
                    })
            } else {
                is_figure(cell) && after(1).any(|other| is_figure(other) || is_stroke(other))
            };
            assert!(
                !touches,
                "at {x},{y} of {:?}\n{}",
                screen.size(),
                screen.contents()
            );
        }
    }
}
