//! Results as rows for a spreadsheet.

mod cells;
mod columns;

use std::collections::BTreeMap;
use std::io::{self, Write};

use self::cells::number;
pub use self::cells::text_cell;
pub use self::columns::COLUMNS;
use crate::analysis::{Status, Summary};

/// The crate's own conversion would hide a closed pipe.
pub fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(error) => error,
        other => io::Error::other(format!("{other:?}")),
    }
}

fn write_record(
    out: &mut dyn Write,
    cells: impl IntoIterator<Item = impl AsRef<[u8]>>,
) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer.write_record(cells).map_err(io_error)?;
    writer.flush()
}

pub fn write_header(out: &mut dyn Write) -> io::Result<()> {
    write_record(
        out,
        ["file", "error"]
            .into_iter()
            .chain(COLUMNS.map(|column| column.name)),
    )
}

pub fn write_row(
    out: &mut dyn Write,
    file: &str,
    outcome: Result<&Summary, &str>,
) -> io::Result<()> {
    let values = COLUMNS.map(|column| outcome.ok().and_then(column.value).unwrap_or_default());
    write_record(
        out,
        [
            text_cell(file),
            text_cell(outcome.err().unwrap_or_default()),
        ]
        .into_iter()
        .chain(values),
    )
}

/// A row for each instant at which SpO2 or rSO2 has a sample, around each hypoxic episode.
pub fn write_episodes(out: &mut dyn Write, status: &Status) -> io::Result<()> {
    let mut writer = csv::Writer::from_writer(out);
    writer
        .write_record([
            "episode",
            "time_s",
            "clock",
            "from_start_s",
            "in_episode",
            "spo2_pct",
            "rso2_pct",
            "second_rso2_pct",
        ])
        .map_err(io_error)?;
    let Some(oxygen) = &status.oxygen else {
        return writer.flush();
    };
    for (count, episode) in (1_u32..).zip(oxygen.episodes()) {
        let ((from_s, to_s), mut rows) =
            (episode.window_s(), BTreeMap::<i64, [Option<f32>; 3]>::new());
        for (column, series) in [&oxygen.spo2, &oxygen.rso2[0], &oxygen.rso2[1]]
            .into_iter()
            .enumerate()
        {
            for sample in series.between(from_s, to_s) {
                rows.entry((1000.0 * sample.time_s).round() as i64)
                    .or_default()[column] = Some(sample.value)
            }
        }
        for (time_ms, values) in rows {
            let time_s = time_ms as f64 / 1000.0;
            let into_s = time_ms as f64 / 1000.0 - episode.start_s;
            let is_within = (-1e-3..episode.duration_s - 1e-3).contains(&into_s);
            let place = [
                count.to_string(),
                number(time_s),
                status.clock.iso(time_s).unwrap_or_default(),
                number(into_s),
                u8::from(is_within).to_string(),
            ];
            writer
                .write_record(
                    place
                        .into_iter()
                        .chain(values.map(|value| value.map(number).unwrap_or_default())),
                )
                .map_err(io_error)?;
        }
    }
    writer.flush()
}
