//! A row for each instant that has a sample. A cell without one is empty.

use std::io::{self, Write};

use super::Export;
use crate::report::csv::{io_error, text_cell};

/// Samples closer than this share a row.
const SAME_INSTANT_S: f64 = 1e-6;
/// An event goes in the row of the next sample, unless that is further off than this.
const EVENT_REACH_S: f64 = 1.0;

pub fn write(out: &mut dyn Write, mut export: Export) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    let clock = export.clock;
    let has_clock = clock.iso(0.0).is_some();
    let heading = |column: &super::Column| {
        text_cell(&if column.info.unit.is_empty() {
            column.info.name.clone()
        } else {
            format!("{} ({})", column.info.name, column.info.unit)
        })
    };
    let names = ["time_s".to_string()]
        .into_iter()
        .chain(has_clock.then(|| "clock".into()))
        .chain(export.columns.iter().map(heading))
        .chain(["event".into()]);
    writer.write_record(names).map_err(io_error)?;
    let mut events = std::mem::take(&mut export.events).into_iter().peekable();
    loop {
        let next_s = |export: &Export| {
            export
                .columns
                .iter()
                .filter_map(|column| Some(column.peek()?.0))
                .reduce(f64::min)
        };
        while next_s(&export).is_none() && export.read()? {}
        export.read_past(next_s(&export).unwrap_or(f64::MIN))?;
        let sample_s =
            next_s(&export).filter(|&time_s| time_s <= export.range_s.1 + SAME_INSTANT_S);
        let lone_event_s = events
            .peek()
            .map(|event| event.time_s)
            .filter(|&event_s| sample_s.is_none_or(|sample_s| sample_s - event_s > EVENT_REACH_S));
        let Some(time_s) = lone_event_s.or(sample_s) else {
            return writer.flush();
        };
        let mut row = vec![((time_s * 1e6).round() / 1e6 + 0.0).to_string()];
        if has_clock {
            row.extend(clock.iso(time_s));
        }
        for column in &mut export.columns {
            let is_due = column
                .peek()
                .is_some_and(|next| next.0 <= time_s + SAME_INSTANT_S);
            row.push(
                Some(column.value())
                    .filter(|value| is_due && !value.is_nan())
                    .map(|value| value.to_string())
                    .unwrap_or_default(),
            );
            if is_due {
                column.skip();
            }
        }
        if time_s >= export.range_s.0 - SAME_INSTANT_S || lone_event_s.is_some() {
            let texts: Vec<_> = std::iter::from_fn(|| {
                events.next_if(|event| event.time_s <= time_s + SAME_INSTANT_S)
            })
            .map(|event| event.text)
            .collect();
            row.push(text_cell(&texts.join("; ")));
            writer.write_record(row).map_err(io_error)?;
        }
    }
}
