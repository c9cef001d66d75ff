//! A wave with a time in its first two rows and its last only, as VitalDB writes its tracks.

use super::dialect::Splitter;
use super::layout::Layout;
use super::lines::Lines;
use super::time::{Time, is_time_name};
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, RATES_HZ};

/// The first step may be rounded by this share.
const ROUNDING_SHARE: f64 = 0.02;

pub fn time(lines: &Lines, layout: &Layout, header: &mut Header) -> Result<Option<Time>> {
    let stamp_s = |row: usize| layout.dialect.number(layout.rows.get(row)?.cells.first()?);
    let is_sparse = is_time_name(&layout.headings[0].name)
        && layout.rows.len() > 4
        && layout.numbers(0).len() <= 3;
    let (true, Some(first_s), Some(second_s)) = (is_sparse, stamp_s(0), stamp_s(1)) else {
        return Ok(None);
    };
    let mut step_s = second_s - first_s;
    if !RATES_HZ.contains(&step_s.recip()) {
        return Ok(None);
    }
    let mut ahead = lines.clone();
    let mut rows = 0_u64;
    let mut last = Vec::new();
    while ahead.read(|number, line| {
        if number >= layout.rows[0].line && !line.is_empty() {
            rows += 1;
            line.clone_into(&mut last);
        }
    })? {}
    let cells = Splitter::new(layout.dialect.separator).split(&last);
    let last_s = cells.first().and_then(|cell| layout.dialect.number(cell));
    match last_s.map(|last_s| (last_s - first_s) / (rows - 1) as f64) {
        Some(mean_s) if (mean_s / step_s - 1.0).abs() <= ROUNDING_SHARE => step_s = mean_s,
        Some(_) => {
            let cause = format!(
                "its {rows} rows of {step_s} s do not reach the time in its last row, so some are missing or doubled"
            );
            return Err(lines.cursor.error(cause, "Download the track again"));
        }
        None => header.warnings.push(warning(
            &lines.cursor.path,
            "its last row has no time, so it may be cut short",
        )),
    }
    let mut time = Time::counted(step_s.recip(), first_s);
    time.columns = vec![0];
    Ok(Some(time))
}
