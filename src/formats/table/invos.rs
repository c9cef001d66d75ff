//! The case history of an INVOS 7100, which has no headings.

use super::layout::Layout;
use crate::formats::reader::DateOrder;

/// A version, a date and a time, then rSO2, event, status and a zero for each channel.
const LEADING_COLUMNS: usize = 3;
const CHANNEL_COLUMNS: [&str; 4] = ["rSO2", "event", "status", "spare"];
const INVOS_CHANNELS: usize = 4;

/// Names the columns if the table is such a file, and returns the order of its dates.
pub fn name_columns(layout: &mut Layout) -> Option<DateOrder> {
    let is_version =
        |cell: &String| cell.matches('.').count() == 3 && cell.matches('/').count() == 2;
    if layout.headings.len() != LEADING_COLUMNS + INVOS_CHANNELS * CHANNEL_COLUMNS.len()
        || !layout.rows.first()?.cells.first().is_some_and(is_version)
    {
        return None;
    }
    for (position, heading) in layout.headings.iter_mut().enumerate().skip(LEADING_COLUMNS) {
        let channel = (position - LEADING_COLUMNS) / CHANNEL_COLUMNS.len();
        let field = (position - LEADING_COLUMNS) % CHANNEL_COLUMNS.len();
        // A channel without a sensor reads 0, and must not take the place of one that has.
        let is_idle = field == 0
            && layout
                .rows
                .iter()
                .all(|row| row.cells.get(position).is_none_or(|cell| cell == "0"));
        let word = if is_idle {
            "idle"
        } else {
            CHANNEL_COLUMNS[field]
        };
        heading.name = format!("{word} {}", channel + 1);
        heading.unit.clear();
    }
    Some(DateOrder::Mdy)
}
