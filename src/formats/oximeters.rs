//! The files of Contec's SpO2 Assistant, and of Wellue and Viatom rings. Both are a header and rows of one width.

use bytes::Buf;
use chrono::{NaiveDate, NaiveDateTime};

use super::cursor::Cursor;
use super::error::{Result, warning};
use super::reader::{Header, Options, Reader, SignalInfo};
use crate::signal::{Block, Clock, Grid, Kind, Packet};

const ROWS_PER_READ: u64 = 1024;
/// Contec's date lies this far after the offset that its file begins with, and is followed by the count of rows.
const CONTEC_DATE_AFTER: usize = 200;
const CONTEC_FIELD_BYTES: usize = 28;
const CONTEC_WIDTHS: std::ops::RangeInclusive<u64> = 2..=64;
const RING_HEADER_BYTES: u64 = 40;
const RING_ROW_BYTES: u64 = 5;
/// A ring logs every 2 or 4 s, and some write each row twice.
const RING_STEPS_S: [f64; 3] = [1.0, 2.0, 4.0];
const STEP_TOLERANCE: f64 = 0.1;
const COPY_AGAIN: &str = "Copy it again, or download it from the oximeter again";

#[derive(Clone)]
struct Rows {
    header: Header,
    cursor: Cursor,
    grid: Grid,
    width: u64,
    rows_read: u64,
    /// SpO2 and pulse. The makers' marks for no reading are outside what either can be.
    decode: fn(&[u8]) -> [f32; 2],
}

/// From year to second.
fn moment(fields: [u32; 6]) -> Option<NaiveDateTime> {
    let [year, month, day, hour, minute, second] = fields;
    if !(1990..2200).contains(&year) {
        return None;
    }
    NaiveDate::from_ymd_opt(year as i32, month, day)?.and_hms_opt(hour, minute, second)
}

impl Rows {
    /// `cursor` must be at the first row.
    fn new(
        cursor: Cursor,
        start: NaiveDateTime,
        step_s: f64,
        width: u64,
        decode: fn(&[u8]) -> [f32; 2],
    ) -> Self {
        let signal = |kind| SignalInfo {
            rate_hz: Some(1.0 / step_s),
            ..SignalInfo::of_kind(kind)
        };
        let header = Header {
            signals: [Kind::Spo2, Kind::Pulse].map(signal).into(),
            clock: Clock::local(start),
            end_s: Some((cursor.remaining() / width) as f64 * step_s),
            ..Header::default()
        };
        Self {
            header,
            cursor,
            grid: Grid {
                origin_s: 0.0,
                step_s,
            },
            width,
            rows_read: 0,
            decode,
        }
    }
}

impl Reader for Rows {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let bytes = self.cursor.take((ROWS_PER_READ * self.width) as usize)?;
        let rows = Vec::from_iter(bytes.chunks_exact(self.width as usize).map(self.decode));
        for signal in 0..if rows.is_empty() {
            0
        } else {
            self.header.signals.len()
        } {
            let values = rows.iter().map(|row| row[signal]).collect();
            out.push(Packet::Samples(
                signal,
                Block::new(self.grid.slot(self.rows_read), values),
            ));
        }
        self.rows_read += rows.len() as u64;
        let reached_s = self.grid.slot(self.rows_read).time_s() - self.grid.step_s / 2.0;
        Ok((self.cursor.remaining() >= self.width).then_some(reached_s))
    }

    fn progress(&self) -> f64 {
        self.cursor.progress()
    }
}

struct ContecHeader {
    start: NaiveDateTime,
    rows: u64,
    length: u64,
}

fn contec_header(bytes: &[u8]) -> Option<ContecHeader> {
    let at = usize::from(u16::from_le_bytes(*bytes.first_chunk()?)) + CONTEC_DATE_AFTER;
    let mut fields = bytes.get(at..at + CONTEC_FIELD_BYTES)?;
    let start = moment(std::array::from_fn(|_| fields.get_u32_le()))?;
    Some(ContecHeader {
        start,
        rows: fields.get_u32_le().into(),
        length: (at + CONTEC_FIELD_BYTES) as u64,
    })
}

pub fn sniff_contec(start: &[u8]) -> bool {
    contec_header(start).is_some()
}

pub fn open_contec(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    let bytes = cursor.peek(usize::from(u16::MAX) + CONTEC_DATE_AFTER + CONTEC_FIELD_BYTES)?;
    let header = contec_header(&bytes)
        .ok_or_else(|| cursor.error("its Contec header is cut short or has no date", COPY_AGAIN))?;
    cursor.position = header.length;
    let held = cursor.remaining();
    // The width of a row is known only from the file's length, so a part of a file cannot be read.
    let width = held
        .checked_div(header.rows)
        .filter(|width| CONTEC_WIDTHS.contains(width) && held - width * header.rows < *width);
    let Some(width) = width else {
        let cause = format!(
            "its header counts {} rows, and the {held} bytes after it do not divide into those, so it is cut short or damaged",
            header.rows
        );
        return Err(cursor.error(cause, COPY_AGAIN));
    };
    let decode = |row: &[u8]| [row[row.len() - 2].into(), row[row.len() - 1].into()];
    Ok(Box::new(Rows::new(
        cursor,
        header.start,
        1.0,
        width,
        decode,
    )))
}

fn ring_start(bytes: &[u8]) -> Option<NaiveDateTime> {
    let &[
        3 | 5,
        0,
        year_low,
        year_high,
        month,
        day,
        hour,
        minute,
        second,
    ] = bytes.first_chunk()?
    else {
        return None;
    };
    let year = u16::from_le_bytes([year_low, year_high]);
    moment([
        year.into(),
        month.into(),
        day.into(),
        hour.into(),
        minute.into(),
        second.into(),
    ])
}

pub fn sniff_ring(start: &[u8]) -> bool {
    ring_start(start).is_some()
}

pub fn open_ring(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    const SIZE_AT: usize = 9;
    let bytes = cursor.take(RING_HEADER_BYTES as usize)?;
    let has_row = cursor.remaining() >= RING_ROW_BYTES;
    let start = if has_row { ring_start(&bytes) } else { None };
    let start = start
        .ok_or_else(|| cursor.error("this ring's file ends before its first row", COPY_AGAIN))?;
    let mut fields = &bytes[SIZE_AT..];
    let size = u64::from(fields.get_u32_le());
    let seconds = fields.get_u16_le();
    let rows = (size.max(cursor.length) - RING_HEADER_BYTES) / RING_ROW_BYTES;
    let fits =
        |step_s: &f64| (f64::from(seconds) / rows as f64 / step_s - 1.0).abs() < STEP_TOLERANCE;
    let Some(step_s) = RING_STEPS_S.into_iter().find(fits) else {
        return Err(cursor.error(format!("its header gives {seconds} s for {rows} rows, and a ring logs every 2 or 4 s, so it is damaged"), COPY_AGAIN));
    };
    let held = cursor.remaining() / RING_ROW_BYTES;
    let cut = (held < rows).then(|| {
        warning(
            &cursor.path,
            format!("it is cut short, and {held} of its {rows} rows are read"),
        )
    });
    let decode = |row: &[u8]| [row[0].into(), u16::from_le_bytes([row[1], row[2]]).into()];
    let mut reader = Rows::new(cursor, start, step_s, RING_ROW_BYTES, decode);
    reader.header.warnings.extend(cut);
    Ok(Box::new(reader))
}
