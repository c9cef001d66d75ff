//! Tells the venturi rig's table from any other.

use super::layout::{Heading, Layout};
use super::rows::Column;
use crate::devices::Ability;
use crate::devices::venturi::FIELDS;
use crate::formats::reader::Options;
use crate::signal::names::{self, Choice};

/// A sensor has 14 bits.
const COUNTS: std::ops::Range<f64> = 0.0..16_384.0;

fn has_word(heading: &Heading, wanted: &str) -> bool {
    names::words(&heading.name)
        .iter()
        .any(|word| word == wanted)
}

/// Whether the user or the headings say so, or else the rows look like it. The flags may be meant
/// for another of the patient's files, so each counts only where it can apply to this one.
pub fn is_one(layout: &Layout, options: &Options) -> bool {
    let is_other =
        |heading: &Heading| heading.kind().is_some() || heading.name.eq_ignore_ascii_case("hour");
    let names_other = layout.headings.iter().any(is_other);
    if options
        .device
        .is_some_and(|device| device.has(Ability::RigLines))
    {
        return !names_other || layout.headings.len() >= FIELDS;
    }
    let names_taps = ["p1", "p2"].iter().all(|tap| {
        layout
            .headings
            .iter()
            .filter(|heading| has_word(heading, tap))
            .count()
            >= 2
    });
    let is_chosen = |choice: &Choice| layout.position(&choice.name).is_some();
    !names_other
        && (names_taps || (has_counts(layout) && !options.settings.signals.iter().any(is_chosen)))
}

/// Whether most rows are a time and six counts.
fn has_counts(layout: &Layout) -> bool {
    let numbers = |cells: &[String]| {
        cells
            .iter()
            .filter_map(|cell| layout.dialect.number(cell))
            .collect::<Vec<_>>()
    };
    let fits = |numbers: Vec<f64>| {
        numbers.len() == FIELDS
            && numbers
                .iter()
                .filter(|count| count.fract() == 0.0 && COUNTS.contains(count))
                .count()
                >= FIELDS - 1
    };
    2 * layout
        .rows
        .iter()
        .filter(|row| fits(numbers(&row.cells)))
        .count()
        > layout.rows.len()
}

/// The columns go by position, because real headers repeat a name. This catches a table whose
/// headings plainly say that the patient's three have been moved.
pub fn is_in_order(layout: &Layout, time_columns: &[usize]) -> bool {
    let last_time = time_columns.iter().copied().max();
    let counts = layout
        .headings
        .iter()
        .skip(last_time.map_or(0, |column| column + 1));
    let misplaced: [&[&str]; 3] = [
        &["p1", "v2", "cpap"],
        &["p2", "exp", "out"],
        &["p2", "ins", "in"],
    ];
    last_time.is_none_or(|column| column < time_columns.len())
        && !counts
            .zip(misplaced)
            .any(|(heading, words)| words.iter().any(|word| has_word(heading, word)))
}

/// Moves the patient's three columns to the front, if the headings name each of them once.
pub fn put_in_order(layout: &Layout, columns: &mut [Column]) -> Option<()> {
    let roles: [(&str, &[&str]); 3] = [
        ("p2", &[]),
        ("p1", &["ins", "in", "insp"]),
        ("p1", &["exp", "out"]),
    ];
    for (place, (tap, directions)) in roles.into_iter().enumerate() {
        let fits = |column: &Column| {
            let has = |word: &&str| has_word(&layout.headings[column.position], word);
            has(&tap)
                && !["v2", "cpap"].iter().any(has)
                && (directions.is_empty() || directions.iter().any(has))
        };
        if columns.iter().filter(|column| fits(column)).count() != 1 {
            return None;
        }
        let found = columns.iter().position(fits)?;
        columns.get(place)?;
        columns.swap(place, found);
    }
    Some(())
}
