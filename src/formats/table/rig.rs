//! Tells the venturi rig's table from any other.

use super::layout::Layout;
use crate::devices::venturi::FIELDS;
use crate::signal::names;

/// A sensor has 14 bits.
const COUNTS: std::ops::Range<f64> = 0.0..16_384.0;

fn has_word(heading: &(String, String), wanted: &str) -> bool {
    names::words(&heading.0).iter().any(|word| word == wanted)
}

/// Whether the headings name the rig's taps, or the rows are time and six counts that no heading
/// says are something else.
pub fn is_one(layout: &Layout) -> bool {
    let numbers = |cells: &[String]| cells.iter().filter_map(|cell| layout.dialect.number(cell)).collect::<Vec<_>>();
    let fits = |numbers: Vec<f64>| {
        numbers.len() == FIELDS
            && numbers.iter().filter(|count| count.fract() == 0.0 && COUNTS.contains(count)).count() >= FIELDS - 1
    };
    let is_other =
        |(name, unit): &(String, String)| names::recognise(name, unit).is_some() || name.eq_ignore_ascii_case("hour");
    let names_taps =
        ["p1", "p2"].iter().all(|tap| layout.headings.iter().filter(|heading| has_word(heading, tap)).count() >= 2);
    (names_taps || 2 * layout.rows.iter().filter(|row| fits(numbers(&row.1))).count() > layout.rows.len())
        && !layout.headings.iter().any(is_other)
}

/// The columns go by position, because real headers repeat a name. This catches a table whose
/// headings plainly say that the patient's three have been moved.
pub fn is_in_order(layout: &Layout, time_columns: &[usize]) -> bool {
    let last_time = time_columns.iter().copied().max();
    let counts = layout.headings.iter().skip(last_time.map_or(0, |column| column + 1));
    let misplaced: [&[&str]; 3] = [&["p1", "v2", "cpap"], &["p2", "exp", "out"], &["p2", "ins", "in"]];
    last_time.is_none_or(|column| column < time_columns.len())
        && !counts.zip(misplaced).any(|(heading, words)| words.iter().any(|word| has_word(heading, word)))
}
