//! A table with a row for each value: one column names the signal, and another holds the number.

use super::Reshaped;
use super::rewrite::{Rewrite, each_row};
use crate::formats::error::Result;
use crate::formats::reader::Options;
use crate::formats::table::clock::names_intervals;
use crate::formats::table::layout::{Heading, Layout, Row};
use crate::formats::table::lines::Lines;
use crate::formats::table::time::Time;
use crate::signal::{Kind, names};

const VALUE_NAMES: [&str; 8] = [
    "data", "value", "val", "values", "reading", "result", "valuenum", "wert",
];
/// A column with more different texts than this is no list of signals.
const MOST_SIGNALS: usize = 256;

/// Where a row has its parts.
struct Shape {
    time: Vec<usize>,
    name: usize,
    unit: Option<usize>,
    value: usize,
}

impl Shape {
    fn of(layout: &Layout, options: &Options) -> Option<Self> {
        let headed = |wanted: &[&str]| {
            let is_wanted =
                |heading: &Heading| wanted.contains(&heading.name.to_lowercase().as_str());
            layout.headings.iter().position(is_wanted)
        };
        let value = headed(&VALUE_NAMES).filter(|_| layout.kinds().next().is_none())?;
        let unit = headed(&["unit", "units", "uom", "valueuom"]);
        let names_signal = |text: &String| {
            let (name, unit) = names::split_unit(text);
            let is_chosen = |choice: &names::Choice| choice.name.eq_ignore_ascii_case(&name);
            let is_known = options.settings.signals.iter().any(is_chosen);
            let heading = Heading { name, unit };
            layout.dialect.number(text).is_none()
                && (is_known || heading.kind().is_some() || names_intervals(&heading))
        };
        let signals_in = |column: usize| {
            let cells = layout.rows.iter().filter_map(|row| row.cells.get(column));
            cells.filter(|cell| names_signal(cell)).count()
        };
        let name = (0..layout.headings.len())
            .filter(|&column| Some(column) != unit && signals_in(column) > 0)
            .max_by_key(|&column| signals_in(column))?;
        Some(Self {
            time: Time::find(layout, false, false)?.columns,
            name,
            unit,
            value,
        })
    }

    /// The heading of the column that a row's value belongs in.
    fn signal(&self, cells: &[String]) -> Option<String> {
        let name = cells.get(self.name).filter(|name| !name.is_empty())?;
        Some(match self.unit.and_then(|unit| cells.get(unit)) {
            Some(unit) if !unit.is_empty() => format!("{name} ({unit})"),
            _ => name.clone(),
        })
    }
}

fn heading(signal: &str) -> Heading {
    let (name, unit) = names::split_unit(signal);
    Heading { name, unit }
}

/// A list of beats sets its own times, so it is read alone unless more than a pulse rate is beside it.
fn intervals_among(signals: &[String], shape: &Shape, layout: &Layout) -> Option<String> {
    let mut kinds = signals.iter().filter_map(|signal| heading(signal).kind());
    let rows_of = |signal: &&String| {
        let is_its = |row: &&Row| shape.signal(&row.cells).as_ref() == Some(signal);
        layout.rows.iter().filter(is_its).count()
    };
    let lists = signals
        .iter()
        .filter(|signal| names_intervals(&heading(signal)));
    lists
        .max_by_key(rows_of)
        .filter(|_| kinds.all(|kind| kind == Kind::Pulse))
        .cloned()
}

pub fn spread(lines: &Lines, layout: &Layout, options: &Options) -> Result<Option<Reshaped>> {
    let Some(shape) = Shape::of(layout, options) else {
        return Ok(None);
    };
    let mut signals: Vec<String> = Vec::new();
    each_row(lines, layout, |_, cells| {
        let is_new = |signal: &String| signals.len() <= MOST_SIGNALS && !signals.contains(signal);
        let new = shape.signal(&cells).filter(is_new);
        signals.extend(new);
    })?;
    if signals.len() > MOST_SIGNALS {
        return Ok(None);
    }
    let mut note = format!(
        "each row holds one value, of the signal that the column {} names",
        layout.name(shape.name)
    );
    if let Some(intervals) = intervals_among(&signals, &shape, layout) {
        signals.retain(|signal| *signal != intervals);
        if !signals.is_empty() {
            note += &format!("; not used: {}", signals.join(", "));
        }
        signals = vec![intervals];
    }

    let time_headings = shape
        .time
        .iter()
        .map(|&column| match &layout.headings[column] {
            Heading { name, unit } if unit.is_empty() || name.ends_with(unit) => name.clone(),
            Heading { name, unit } => format!("{name} ({unit})"),
        });
    let mut rewrite = Rewrite::new(lines, layout, 0)?;
    rewrite.row(1, &Vec::from_iter(time_headings.chain(signals.clone())));
    let time_cells = shape.time.len();
    // Values with one time share a row, which is written once it is complete.
    let mut open: Option<(u64, Vec<String>)> = None;
    each_row(lines, layout, |number, cells| {
        let signal = shape.signal(&cells);
        let Some(position) = signals.iter().position(|own| Some(own) == signal.as_ref()) else {
            return;
        };
        let cell = |column: &usize| cells.get(*column).cloned().unwrap_or_default();
        let mut fresh: Vec<String> = shape.time.iter().map(cell).collect();
        let is_complete = |(_, row): &mut (u64, Vec<String>)| {
            row[..time_cells] != fresh || !row[time_cells + position].is_empty()
        };
        if let Some((number, row)) = open.take_if(is_complete) {
            rewrite.row(number, &row);
        }
        fresh.resize(time_cells + signals.len(), String::new());
        open.get_or_insert((number, fresh)).1[time_cells + position] = cell(&shape.value);
    })?;
    if let Some((number, row)) = open {
        rewrite.row(number, &row);
    }
    Ok(Some(Reshaped {
        cursor: rewrite.finish()?,
        note,
    }))
}
