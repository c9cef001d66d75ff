//! Tables as people save them.

mod columns;
mod date_order;
mod dialect;
mod invos;
mod layout;
mod lines;
mod rig;
mod rows;
mod stamp;
mod time;

use self::columns::Group;
use self::dialect::Splitter;
use self::layout::Layout;
use self::lines::Lines;
use self::rows::{Column, Rows};
use self::time::Time;
use super::capture;
use super::cursor::Cursor;
use super::error::{Result, warning};
use super::reader::{Header, MOST_SIGNALS, Options, Reader, SignalInfo};
use crate::devices::venturi::{self, Rig};
use crate::signal::{Clock, Kind, Packet, RowClock, count_of, names};

/// The layout is judged from this many lines, or bytes if that is less.
const SAMPLE_LINES: usize = 1500;
const SAMPLE_BYTES: u64 = 1 << 19;

#[derive(Clone)]
struct Table {
    header: Header,
    lines: Lines,
    rows: Rows,
}

/// Whether the bytes are text.
pub fn sniff(start: &[u8]) -> bool {
    let is_binary = |byte: &&u8| **byte < 0x20 && !b"\t\n\r\x0c\x1a\x1b".contains(byte);
    lines::encoding(start).0.is_some() || start.iter().filter(is_binary).count() * 50 <= start.len()
}

pub fn open(cursor: Cursor, options: &Options) -> Result<Box<dyn Reader>> {
    let (lines, mut sample) = (Lines::new(cursor.clone())?, Vec::new());
    let mut ahead = lines.clone();
    while ahead.read(|number, line| {
        sample.extend((sample.len() < SAMPLE_LINES && !line.trim_ascii().is_empty()).then(|| (number, line.to_vec())))
    })? && sample.len() < SAMPLE_LINES
        && ahead.cursor.position < SAMPLE_BYTES
    {}
    let Some(mut layout) = layout::find(&sample) else {
        return Err(cursor.error(
            format!("there is no row of numbers in the first {}", count_of(ahead.number as usize, "line")),
            format!("A table needs a row for each sample. {}", capture::hint(&cursor.peek(4096)?)),
        ));
    };
    if layout.headings.len() > MOST_SIGNALS {
        return Err(cursor.error(
            format!("the table has {} columns, and the limit is {MOST_SIGNALS}", layout.headings.len()),
            "Put each signal in a column, with time running down",
        ));
    }
    let mut header = Header::default();
    let options = &Options { date_order: options.date_order.or(invos::name_columns(&mut layout)), ..options.clone() };
    let is_rig = rig::is_one(&layout, options);
    let time = find_time(&lines, &layout, is_rig, options, &mut header)?;
    if is_rig && !rig::is_in_order(&layout, &time.columns) {
        return Err(cursor.error(
            "the venturi's columns are not in their order",
            "Put the time first, then the patient's p2, p1 in and p1 out, then the same of the CPAP side",
        ));
    }
    let mut columns: Vec<Column> = (0..layout.headings.len())
        .filter(|column| !time.columns.contains(column))
        .filter_map(|column| Column::new(&layout, column, is_rig))
        .collect();
    columns.truncate(if is_rig { venturi::FIELDS - 1 } else { usize::MAX });
    header.signals = columns.iter().map(|column| column.info.clone()).collect();
    header.signals.extend([Kind::RigFlow, Kind::MaskPressure].into_iter().filter(|_| is_rig).map(SignalInfo::of_kind));

    let clock = || {
        options
            .settings
            .rate_hz
            .filter(|_| time.is_counted())
            .map_or_else(RowClock::default, |rate_hz| RowClock::with_step(1.0 / rate_hz))
    };
    let is_sparse =
        |&signal: &usize| !is_rig && !time.is_counted() && columns::is_sparse(&layout, &time, columns[signal].position);
    let (sparse, dense): (Vec<usize>, Vec<usize>) = (0..header.signals.len()).partition(is_sparse);
    let groups = [Group::new(dense, false, clock())]
        .into_iter()
        .chain(sparse.into_iter().map(|signal| Group::new(vec![signal], true, clock())))
        .collect();

    let mut probe = time.clone();
    let first_s = layout.rows.iter().find_map(|row| probe.of_cells(&row.1, layout.dialect));
    header.first_s = first_s.ok_or_else(|| {
        cursor.error(
            format!("line {}: the time cannot be read", layout.rows[0].0),
            "Write it as seconds or as 2026-12-31 23:59:59, or check --date-order",
        )
    })?;
    header.clock = Clock { dated: probe.clock.dated && !header.has_ambiguous_date, ..probe.clock };
    let rig = is_rig.then(|| Rig::new(&options.settings.venturi));
    Ok(Box::new(Table { rows: Rows::new(&layout, time, columns, groups, rig), header, lines }))
}

fn find_time(lines: &Lines, layout: &Layout, is_rig: bool, options: &Options, header: &mut Header) -> Result<Time> {
    let (cursor, rate_hz) = (&lines.cursor, options.settings.rate_hz);
    let chosen = options.settings.signals.iter().filter_map(names::Choice::kind);
    let has_wave = is_rig
        || chosen
            .chain(layout.headings.iter().filter_map(|(name, unit)| Some(names::recognise(name, unit)?.0)))
            .any(Kind::is_wave);
    let Some(mut time) =
        Time::find(layout, has_wave, is_rig || rate_hz.is_none()).or_else(|| rate_hz.map(Time::counted))
    else {
        return Err(cursor.error(
            format!("line {}: no column holds a time that can be read", layout.rows[0].0),
            "Write it as plain seconds or as 2026-12-31 23:59:59, or give the rows a second with --rate HZ",
        ));
    };
    if rate_hz.is_some() && !time.is_counted() {
        header.warnings.push(warning(&cursor.path, "the table has its own time, so --rate is not used"));
    }
    header.warnings.extend(time.note.take().map(|note| warning(&cursor.path, note)));
    match options
        .date_order
        .map_or_else(|| date_order::settle(lines.clone(), layout, &time), |order| Ok(Some(order)))?
    {
        Some(order) => time.order = order,
        None => {
            header.has_ambiguous_date = true;
            header.warnings.push(warning(&cursor.path, "the dates are ambiguous, day first or month first, so the start date is unknown; settle it with --date-order dmy or mdy"));
        }
    }
    Ok(time)
}

impl Reader for Table {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &[bool]) {
        self.rows.select(wanted);
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let mut splitter = Splitter::new(self.rows.dialect.separator);
        let has_more = self.lines.read(|number, line| self.rows.push(number, line, &mut splitter, out))?;
        if !has_more {
            out.extend(self.rows.finish().map(|text| Packet::Warning(warning(&self.lines.cursor.path, text))));
        }
        let until_s = self.rows.drain(out);
        Ok(has_more.then_some(until_s))
    }

    fn progress(&self) -> f64 {
        self.lines.cursor.progress()
    }
}
