//! A chest strap's log with a row a second, in which a cell can hold several beat intervals.

use super::Reshaped;
use super::rewrite::{Rewrite, each_row};
use crate::formats::error::Result;
use crate::formats::reader::Options;
use crate::formats::table::clock::interval_column;
use crate::formats::table::layout::Layout;
use crate::formats::table::lines::Lines;

/// What a strap reports, in either unit.
const INTERVALS_MS: std::ops::Range<f64> = 200.0..3000.0;
const INTERVALS_S: std::ops::Range<f64> = 0.2..3.0;
/// This share of the cells with several numbers must hold intervals, and most of them alike ones.
/// The digits after a decimal comma are neither.
const PLAUSIBLE_SHARE: f64 = 0.9;
const ALIKE_RATIOS: std::ops::Range<f64> = 0.8..1.25;

/// The numbers of a row's interval cell, and of any cells beyond the last heading that continue it.
fn parts(cells: &[String], column: usize, layout: &Layout) -> Vec<String> {
    let is_last = column + 1 == layout.headings.len();
    let own = cells
        .iter()
        .skip(column)
        .take(if is_last { usize::MAX } else { 1 });
    own.flat_map(|cell| cell.split([',', ';', ' ', '|', '[', ']']))
        .filter(|part| part.starts_with(|c: char| c.is_ascii_digit()))
        .map(String::from)
        .collect()
}

fn holds_several(lines: &Lines, layout: &Layout, column: usize) -> Result<bool> {
    let (mut several, mut plausible, mut alike) = (0_u32, 0_u32, 0_u32);
    each_row(lines, layout, |_, cells| {
        let parts = parts(&cells, column, layout);
        let numbers: Vec<f64> = parts.iter().filter_map(|part| part.parse().ok()).collect();
        if let [first, second, ..] = numbers[..] {
            let are_in =
                |range: std::ops::Range<f64>| numbers.iter().all(|number| range.contains(number));
            several += 1;
            plausible += u32::from(are_in(INTERVALS_MS) || are_in(INTERVALS_S));
            alike += u32::from(ALIKE_RATIOS.contains(&(first / second)));
        }
    })?;
    let are_all_plausible = several > 0 && plausible == several;
    let are_most_alike = 2 * alike > several;
    Ok(are_all_plausible
        || (are_most_alike && f64::from(plausible) >= PLAUSIBLE_SHARE * f64::from(several)))
}

pub fn unpack(lines: &Lines, layout: &Layout, options: &Options) -> Result<Option<Reshaped>> {
    let column = match interval_column(layout, options) {
        Some(column) if holds_several(lines, layout, column)? => column,
        _ => return Ok(None),
    };
    let mut rewrite = Rewrite::new(lines, layout, layout.rows[0].line - 1)?;
    each_row(lines, layout, |number, mut cells| {
        let parts = parts(&cells, column, layout);
        cells.truncate(layout.headings.len());
        if parts.is_empty() {
            rewrite.row(number, &cells);
        }
        for part in parts {
            cells[column] = part;
            rewrite.row(number, &cells);
        }
    })?;
    Ok(Some(Reshaped {
        cursor: rewrite.finish()?,
        note: format!(
            "some cells of {} hold several intervals, and each is read, and counted, as a row",
            layout.name(column)
        ),
    }))
}
