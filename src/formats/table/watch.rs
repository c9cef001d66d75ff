//! A watch's ECG in any language: lines of settings, and then one column that may have decimal commas.

use super::dialect::Dialect;
use super::layout::{Heading, Layout, Line, Row};
use super::preamble::quantity;
use crate::formats::cursor::decode_text;
use crate::signal::names;

const WATCH_RATES_HZ: std::ops::RangeInclusive<f64> = 100.0..=1100.0;

fn is_one_number(line: &str) -> bool {
    let digits = line
        .strip_prefix(['-', '−'])
        .unwrap_or(line)
        .replacen([',', '.'], "", 1);
    !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit())
}

/// The layout and the rate. The keys are in an unknown language, so the rate and the unit are known by their values.
pub fn find(lines: &[Line]) -> Option<(Layout, f64)> {
    let text = |line: &Line| decode_text(&line.bytes).trim().replace('"', "");
    let (settings, rows) =
        lines.split_at(lines.iter().position(|line| is_one_number(&text(line)))?);
    let values = Vec::from_iter(
        settings
            .iter()
            .filter_map(|line| Some(text(line).split_once([',', ';'])?.1.trim().to_string())),
    );
    let unit = values
        .iter()
        .find(|value| ["uv", "mv"].contains(&names::plain_unit(value).as_str()))?;
    let rate_hz = values.iter().find_map(|value| {
        let (number, word) = quantity(value)?;
        (value.starts_with(|c: char| c.is_ascii_digit())
            && !word.is_empty()
            && WATCH_RATES_HZ.contains(&number))
        .then_some(number)
    })?;
    let rows = Vec::from_iter(rows.iter().map(|line| Row {
        line: line.number,
        cells: vec![text(line)],
    }));
    let cells = || rows.iter().map(|row| row.cells[0].as_str());
    // A file that names its columns, as in `Time,mV`, has two.
    let is_watch = settings.len() > 2
        && 10 * cells().filter(|cell| is_one_number(cell)).count() >= 9 * rows.len();
    let decimal_mark = if cells().any(|cell| cell.contains(',')) {
        b','
    } else {
        b'.'
    };
    let layout = Layout {
        dialect: Dialect {
            separator: b';',
            decimal_mark,
        },
        headings: vec![Heading {
            name: "ECG".into(),
            unit: unit.clone(),
        }],
        last_heading_line: rows[0].line - 1,
        rows,
    };
    is_watch.then_some((layout, rate_hz))
}
