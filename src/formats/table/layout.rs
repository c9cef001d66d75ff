//! Finds the table within a file's first lines: its dialect, its headings and its first row.

use super::dialect::{Dialect, SEPARATORS, Splitter, is_no_value, unit_in};
use super::lines::Lines;
use super::stamp::Stamp;
use crate::formats::error::Result;
use crate::signal::Kind;
use crate::signal::names::{self, Choice};

/// A line as the file has it.
pub struct Line {
    pub number: u64,
    pub bytes: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Row {
    pub line: u64,
    pub cells: Vec<String>,
}

/// Both parts are empty where the file gives none.
#[derive(Clone, Debug, Default)]
pub struct Heading {
    pub name: String,
    pub unit: String,
}

/// Lines that settle the dialect.
const SNIFFED_LINES: usize = 200;

#[derive(Clone, Debug)]
pub struct Layout {
    pub dialect: Dialect,
    pub headings: Vec<Heading>,
    /// The last line of the headings, or of whatever precedes the rows.
    pub last_heading_line: u64,
    /// The first rows.
    pub rows: Vec<Row>,
}

impl Heading {
    pub fn kind(&self) -> Option<Kind> {
        names::recognise(&self.name, &self.unit).map(|(kind, _)| kind)
    }
}

impl Layout {
    /// The column that a user means by a name or a position.
    pub fn position(&self, name: &str) -> Option<usize> {
        let names: Vec<String> = (0..self.headings.len())
            .map(|column| self.name(column))
            .collect();
        let columns = names
            .iter()
            .zip(&self.headings)
            .map(|(name, heading)| (name.as_str(), heading.unit.as_str()));
        Choice {
            kind: String::new(),
            name: name.into(),
        }
        .position(columns)
    }

    /// The numbers in a column's first rows.
    pub fn numbers(&self, column: usize) -> Vec<f64> {
        self.rows
            .iter()
            .filter_map(|row| self.dialect.number(row.cells.get(column)?))
            .collect()
    }

    /// The kinds that the headings suggest.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> + '_ {
        self.headings.iter().filter_map(Heading::kind)
    }

    /// What the user calls a column, whether or not it has a heading.
    pub fn name(&self, column: usize) -> String {
        let name = &self.headings[column].name;
        if name.is_empty() {
            format!("column {}", column + 1)
        } else {
            name.clone()
        }
    }
}

pub fn is_blank(cells: &[impl AsRef<str>]) -> bool {
    cells.iter().all(|cell| cell.as_ref().is_empty())
        || cells
            .first()
            .is_some_and(|cell| cell.as_ref().starts_with("```") || cell.as_ref().starts_with("# "))
}

fn split_all(lines: &[Line], separator: u8) -> Vec<Row> {
    let mut splitter = Splitter::new(separator);
    lines
        .iter()
        .map(|line| Row {
            line: line.number,
            cells: splitter
                .split(&line.bytes)
                .into_iter()
                .map(String::from)
                .collect(),
        })
        .collect()
}

/// The decimal mark that more cells need. `5,018` and `5.018` fit either, and a point wins a tie
/// unless the separator is the semicolon of comma countries.
fn decimal_mark(rows: &[Row], separator: u8) -> u8 {
    let cells = || rows.iter().flat_map(|row| &row.cells);
    let count = |decimal_mark: u8| {
        cells()
            .filter(|cell| {
                Dialect {
                    separator,
                    decimal_mark,
                }
                .number(cell)
                .is_some()
            })
            .count()
    };
    let has = |mark: char| {
        cells().any(|cell| {
            cell.contains(mark)
                && cell.starts_with(|c: char| c.is_ascii_digit())
                && Stamp::parse(cell).is_none()
        })
    };
    let commas = count(b',');
    let points = count(b'.');
    if commas > points || (commas == points && separator != b',' && has(',') && !has('.')) {
        b','
    } else {
        b'.'
    }
}

/// Where the first rows hold whole numbers only, the first that do not settle the decimal mark.
pub fn settle_decimal_mark(layout: &mut Layout, mut lines: Lines) -> Result<()> {
    let separator = layout.dialect.separator;
    let has_mark = |cell: &String| {
        cell.contains([',', '.'])
            && cell.starts_with(|c: char| c.is_ascii_digit() || c == '-')
            && Stamp::parse(cell).is_none()
            && !is_no_value(cell)
    };
    let sniffed = layout
        .rows
        .iter()
        .take(SNIFFED_LINES.saturating_sub(layout.last_heading_line as usize));
    if separator == b',' || sniffed.flat_map(|row| &row.cells).any(has_mark) {
        return Ok(());
    }
    let mut splitter = Splitter::new(separator);
    let mut marked: Vec<Row> = Vec::new();
    while marked.len() < SNIFFED_LINES
        && lines.read(|number, line| {
            if number > layout.last_heading_line && memchr::memchr2(b',', b'.', line).is_some() {
                let cells = Vec::from_iter(
                    splitter
                        .split(line)
                        .into_iter()
                        .map(String::from)
                        .filter(has_mark),
                );
                if !cells.is_empty() {
                    marked.push(Row {
                        line: number,
                        cells,
                    });
                }
            }
        })?
    {}
    if !marked.is_empty() {
        layout.dialect.decimal_mark = decimal_mark(&marked, separator);
    }
    Ok(())
}

impl Dialect {
    fn is_value(self, cell: &str) -> bool {
        self.number(cell).is_some() || Stamp::parse(cell).is_some()
    }

    /// Whether at least half of what a row says is numbers and times.
    fn is_data(self, cells: &[String]) -> bool {
        let said = cells.iter().filter(|cell| !is_no_value(cell));
        let values = said.clone().filter(|cell| self.is_value(cell)).count();
        values > 0 && (2 * values >= said.count() || values > 1)
    }
}

/// The dialect under which the most lines are rows of values, with the fewest cells left over.
fn sniff(lines: &[Line]) -> Dialect {
    let judge = |separator: u8| {
        let rows = split_all(&lines[..lines.len().min(SNIFFED_LINES)], separator);
        let dialect = Dialect {
            separator,
            decimal_mark: decimal_mark(&rows, separator),
        };
        let split = rows
            .iter()
            .filter(|row| row.cells.len() > 1 && dialect.is_data(&row.cells));
        let clean: f32 = split
            .map(|row| {
                row.cells
                    .iter()
                    .filter(|cell| dialect.is_value(cell) || is_no_value(cell))
                    .count() as f32
                    / row.cells.len() as f32
            })
            .sum();
        // Text columns lower every separator's merit alike, so only a clear lead counts.
        (
            dialect,
            (10.0 * clean / rows.len().max(1) as f32).round() as u32,
        )
    };
    let mut dialect = Dialect {
        separator: b',',
        decimal_mark: b'.',
    };
    let mut merit = 0;
    for (other, other_merit) in SEPARATORS.into_iter().map(judge) {
        if other_merit > merit + 1 || merit == 0 {
            dialect = other;
            merit = other_merit;
        }
    }
    // One column of decimal commas looks like two columns, except for its heading.
    let has_one_heading = lines.first().is_some_and(|line| {
        !line.bytes.contains(&b',') && line.bytes.first().is_some_and(u8::is_ascii_alphabetic)
    }) && lines.iter().skip(1).take(SNIFFED_LINES).all(|line| {
        line.bytes.iter().all(|byte| b"0123456789,-".contains(byte))
            && line.bytes.iter().filter(|&&byte| byte == b',').count() <= 1
    });
    if merit == 0 || has_one_heading {
        Dialect {
            separator: b';',
            decimal_mark: decimal_mark(&split_all(lines, b';'), b';'),
        }
    } else {
        dialect
    }
}

/// `None` when no line is a row of values.
pub fn find(lines: &[Line]) -> Option<Layout> {
    let dialect = sniff(lines);
    let mut rows = split_all(lines, dialect.separator);
    rows.retain(|row| row.cells.iter().any(|cell| !cell.is_empty()));
    let data = || rows.iter().filter(|row| dialect.is_data(&row.cells));
    let mut widths: Vec<usize> = data().map(|row| row.cells.len()).collect();
    widths.sort_unstable();
    let width = *widths.get(widths.len() / 2)?;
    // Lines such as `Rate,100` above the table differ from its rows in their first column.
    let mostly_values = |column: &usize| {
        2 * data()
            .filter(|row| {
                row.cells
                    .get(*column)
                    .is_some_and(|cell| dialect.is_value(cell))
            })
            .count()
            > widths.len()
    };
    let lead = (0..width).find(mostly_values)?;
    let is_row = |row: &Row| {
        dialect.is_data(&row.cells)
            && row.cells.len() + 1 >= width
            && row
                .cells
                .get(lead)
                .is_some_and(|cell| dialect.is_value(cell))
    };
    let starts_table = |&position: &usize| {
        is_row(&rows[position])
            && rows[position + 1..]
                .iter()
                .take(3)
                .filter(|row| !dialect.is_data(&row.cells))
                .count()
                <= usize::from(rows.len() - position <= 4 || position > 0)
    };
    let first = (0..rows.len())
        .find(starts_table)
        .or_else(|| rows.iter().position(is_row))?;
    let heading = rows[..first].iter().rposition(|row| {
        !dialect.is_data(&row.cells) && (dialect.separator == b' ' || 2 * row.cells.len() > width)
    });
    let headings = heading
        .map(|position| headings(&rows[..=position], dialect, width))
        .unwrap_or_default();
    let last_heading_line = if headings.is_empty() {
        rows[..first]
            .iter()
            .rev()
            .find(|row| !dialect.is_data(&row.cells))
    } else {
        heading.map(|position| &rows[position])
    }
    .map_or(0, |row| row.line);
    let mut headings = if headings.is_empty() {
        vec![Default::default(); width]
    } else {
        headings
    };
    for (column, heading) in headings.iter_mut().enumerate() {
        if !heading.unit.is_empty() {
            continue;
        }
        let mut units = rows[first..]
            .iter()
            .filter_map(|row| row.cells.get(column))
            .map(|cell| unit_in(cell));
        heading.unit = units
            .find(|unit| !unit.is_empty())
            .unwrap_or_default()
            .into();
    }
    Some(Layout {
        dialect,
        headings,
        last_heading_line,
        rows: rows.split_off(first),
    })
}

/// Reads the last of `rows` as names, or as the units of the names above it.
fn headings(rows: &[Row], dialect: Dialect, width: usize) -> Vec<Heading> {
    let is_unit = |cell: &String| {
        names::is_unit(cell)
            || is_no_value(cell)
            || cell.starts_with(['(', '['])
            || cell.contains("hh:")
            || cell.contains("HH:")
            || cell == "no_units"
    };
    let is_unit_row = |names: &Row, units: &Row| {
        let names_signal = names
            .cells
            .iter()
            .any(|name| names::recognise(name, "").is_some());
        let has_unit = units.cells.iter().any(|cell| names::is_unit(cell));
        units.cells.iter().all(is_unit)
            || (names_signal
                && has_unit
                && 2 * units.cells.iter().filter(|cell| is_unit(cell)).count() > units.cells.len())
    };
    let (names, units) = match rows {
        [.., names, units] if is_unit_row(names, units) => (&names.cells, units.cells.as_slice()),
        [.., names] => (&names.cells, &[][..]),
        [] => return Vec::new(),
    };
    let mut names: Vec<String> = names
        .iter()
        .map(|name| {
            name.trim_start_matches(['#', '%', ' '])
                .trim_matches('\'')
                .into()
        })
        .collect();
    if dialect.separator == b' ' {
        names.retain(|name| !name.is_empty());
        // `Time [s]` was split at its space.
        names = names
            .chunk_by(|_, next| next.starts_with(['(', '[']))
            .map(|words| words.join(" "))
            .collect();
        if names.len() > width {
            return Vec::new();
        }
    }
    names.resize(names.len().max(width), String::new());
    let heading = |(column, name): (usize, &String)| {
        let (name, own_unit) = names::split_unit(name);
        let unit = units
            .get(column)
            .filter(|unit| !is_no_value(unit) || *unit == "%")
            .map(|unit| unit.trim_matches(['(', ')', '[', ']', '\'']));
        let unit = match unit {
            Some(unit) if own_unit.is_empty() => unit.into(),
            _ => own_unit,
        };
        Heading { name, unit }
    };
    names.iter().enumerate().map(heading).collect()
}
