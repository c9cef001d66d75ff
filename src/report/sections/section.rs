//! A heading with its rows.

use crate::signal::Vital;

/// A longer list belongs in the JSON or the report.
const MOST_LISTED: usize = 5;

/// What is left of 80 columns beside the indent.
const LINE_WIDTH: usize = 78;

/// A label and its text.
pub type Row = (&'static str, String);

pub struct Section {
    pub title: &'static str,
    pub rows: Vec<Row>,
    /// The trend that goes with it.
    pub trend: Option<Vital>,
}

impl Section {
    /// One without labels.
    pub fn of_lines(title: &'static str, lines: Vec<String>) -> Self {
        Self {
            title,
            rows: lines.into_iter().map(|line| ("", line)).collect(),
            trend: None,
        }
    }
}

pub fn wrapped(text: &str) -> Vec<String> {
    textwrap::wrap(text, LINE_WIDTH)
        .into_iter()
        .map(String::from)
        .collect()
}

/// The first few entries as rows without a label.
pub fn listed(entries: impl ExactSizeIterator<Item = String>) -> impl Iterator<Item = Row> {
    let more = entries
        .len()
        .checked_sub(MOST_LISTED)
        .filter(|&more| more > 0)
        .map(|more| format!("and {more} more"));
    entries.take(MOST_LISTED).chain(more).map(|text| ("", text))
}
