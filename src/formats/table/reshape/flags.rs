//! A table in which one column says when another holds no reading.

use super::Reshaped;
use super::rewrite::{Rewrite, each_row};
use crate::formats::error::Result;
use crate::formats::reader::Options;
use crate::formats::table::layout::Layout;
use crate::formats::table::lines::Lines;
use crate::signal::Kind;
use crate::signal::names::Flag;

struct FlagColumn {
    position: usize,
    flag: Flag,
    covered: Vec<usize>,
}

fn flag_columns(layout: &Layout, options: &Options) -> Vec<FlagColumn> {
    let kind = |column: usize| -> Option<Kind> {
        let mut choices = options.settings.signals.iter();
        match choices.find(|choice| layout.position(&choice.name) == Some(column)) {
            Some(choice) => choice.kind(),
            None => layout.headings[column].kind(),
        }
    };
    let columns = 0..layout.headings.len();
    let flag_column = |position: usize| {
        let flag = Flag::named(&layout.headings[position].name)?;
        let is_covered = |&column: &usize| kind(column).is_some_and(|kind| flag.covers(kind));
        let covered: Vec<usize> = columns.clone().filter(is_covered).collect();
        // A column with other numbers than these is a score or a count.
        let is_switch = layout
            .numbers(position)
            .iter()
            .all(|number| [0.0, 1.0].contains(number));
        (is_switch && !covered.is_empty()).then_some(FlagColumn {
            position,
            flag,
            covered,
        })
    };
    columns.clone().filter_map(flag_column).collect()
}

pub fn heed(lines: &Lines, layout: &Layout, options: &Options) -> Result<Option<Reshaped>> {
    let flags = flag_columns(layout, options);
    if flags.is_empty() {
        return Ok(None);
    }
    let value = |cell: &String| match cell.to_lowercase().as_str() {
        "true" | "yes" => Some(1.0),
        "false" | "no" => Some(0.0),
        _ => layout.dialect.number(cell),
    };
    let mut rewrite = Rewrite::new(lines, layout, layout.rows[0].line - 1)?;
    each_row(lines, layout, |number, mut cells| {
        for column in &flags {
            let said = cells.get(column.position).and_then(value);
            if said.and_then(|said| column.flag.objection(said)).is_some() {
                let cells = cells.iter_mut().enumerate();
                for (_, cell) in cells.filter(|(position, _)| column.covered.contains(position)) {
                    *cell = "NaN".into();
                }
            }
        }
        rewrite.row(number, &cells);
    })?;
    let names = Vec::from_iter(flags.iter().map(|column| layout.name(column.position)));
    Ok(Some(Reshaped {
        cursor: rewrite.finish()?,
        note: format!(
            "values that {} marks as no reading are left out",
            names.join(" or ")
        ),
    }))
}
