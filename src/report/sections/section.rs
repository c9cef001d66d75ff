//! A heading with its rows.

use crate::signal::Vital;

/// A longer list belongs in the JSON or the report.
const MOST_LISTED: usize = 5;

pub struct Section {
    pub title: &'static str,
    /// A label and its text.
    pub rows: Vec<(&'static str, String)>,
    /// The trend that goes with it.
    pub trend: Option<Vital>,
}

/// The first few entries as rows without a label.
pub fn listed(
    entries: impl ExactSizeIterator<Item = String>,
) -> impl Iterator<Item = (&'static str, String)> {
    let more = entries
        .len()
        .checked_sub(MOST_LISTED)
        .filter(|&more| more > 0)
        .map(|more| format!("and {more} more"));
    entries.take(MOST_LISTED).chain(more).map(|text| ("", text))
}
