//! A table that is sorted with its newest row first.

use super::Reshaped;
use super::rewrite::{Rewrite, each_line};
use crate::dsp::median;
use crate::formats::error::Result;
use crate::formats::reader::{DateOrder, Options};
use crate::formats::table::clock::times_s;
use crate::formats::table::layout::Layout;
use crate::formats::table::lines::Lines;
use crate::formats::table::time::Time;

/// It is turned round in memory.
const LARGEST_BYTES: u64 = 256 << 20;
/// The order shows in this many rows.
const JUDGED_ROWS: usize = 200;

/// The usual change of time from row to row, if time goes on.
fn step_s(layout: &Layout) -> Option<f32> {
    let mut time = Time::find(layout, false, false)?;
    // Which of day and month comes first is settled later. Either will do that reads the rows.
    let in_order = |order| {
        time.order = order;
        times_s(&time, layout)
    };
    let times_s = [DateOrder::Dmy, DateOrder::Mdy]
        .into_iter()
        .map(in_order)
        .max_by_key(Vec::len)?;
    let changes_s = times_s.windows(2).map(|pair| (pair[1] - pair[0]) as f32);
    median(changes_s.filter(|&change_s| change_s != 0.0)).filter(|&step_s| step_s > 0.0)
}

fn is_newest_first(layout: &Layout) -> bool {
    let mut judged = Layout {
        dialect: layout.dialect,
        headings: layout.headings.clone(),
        last_heading_line: layout.last_heading_line,
        rows: layout.rows.iter().take(JUDGED_ROWS).cloned().collect(),
    };
    let down_s = step_s(&judged);
    judged.rows.reverse();
    // A time of day that steps back a second can be read as nearly a day forward.
    judged.rows.len() > 2
        && step_s(&judged).is_some_and(|up_s| down_s.is_none_or(|down_s| down_s > 2.0 * up_s))
}

pub fn reverse(lines: &Lines, layout: &Layout, options: &Options) -> Result<Option<Reshaped>> {
    if options.settings.rate_hz.is_some() || !is_newest_first(layout) {
        return Ok(None);
    }
    if lines.cursor.length > LARGEST_BYTES {
        return Err(lines.cursor.error(
            "its newest row comes first, and it is too large to turn round",
            "Sort it by time, with the oldest row first",
        ));
    }
    let first_line = layout.rows[0].line;
    let mut text = Vec::new();
    each_line(lines, |number, line| {
        if number >= first_line {
            text.extend(line);
            text.push(b'\n');
        }
    })?;
    let mut rewrite = Rewrite::new(lines, layout, first_line - 1)?;
    let rows = text.rsplit(|&byte| byte == b'\n');
    // A footer must not become the headings.
    for line in rows.skip_while(|line| !line.iter().any(u8::is_ascii_digit)) {
        rewrite.line(line);
    }
    Ok(Some(Reshaped {
        cursor: rewrite.finish()?,
        note: "its newest row comes first, so the rows are read, and counted, from the last".into(),
    }))
}
