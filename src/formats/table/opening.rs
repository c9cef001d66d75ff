//! Recognises a table, and works out how to read it.

use super::columns::Group;
use super::layout::Layout;
use super::lines::Lines;
use super::own_clocks::Section;
use super::preamble::Preamble;
use super::reader::Table;
use super::resampler::Resampler;
use super::rows::{Column, Rows};
use super::time::Time;
use super::{
    clock, columns, date_order, invos, layout, lines, own_clocks, reshape, rig, sparse_stamps,
    watch,
};
use crate::devices::venturi::{self, Rig};
use crate::formats::cursor::Cursor;
use crate::formats::error::{Result, warning};
use crate::formats::raw;
use crate::formats::reader::{Header, MOST_SIGNALS, Options, Reader, SignalInfo};
use crate::formats::timeline::{Part, Timeline};
use crate::signal::{Clock, Kind, RowClock, count_of, printable};

/// The layout is judged from this many lines, or bytes if that is less.
const SAMPLE_LINES: usize = 1500;
const SAMPLE_BYTES: u64 = 1 << 19;

/// Whether the bytes are text.
pub fn sniff(start: &[u8]) -> bool {
    let is_binary = |byte: &&u8| **byte < 0x20 && !b"\t\n\r\x0c\x1a\x1b".contains(byte);
    lines::encoding(start).0.is_some() || start.iter().filter(is_binary).count() * 50 <= start.len()
}

/// What a file's first lines show.
struct Survey {
    lines: Lines,
    sample: Vec<layout::Line>,
    layout: Layout,
    watch_hz: Option<f64>,
}

fn survey(cursor: Cursor) -> Result<Survey> {
    let lines = Lines::new(cursor.clone())?;
    let mut sample = Vec::new();
    let mut ahead = lines.clone();
    while ahead.read(|number, line| {
        if sample.len() < SAMPLE_LINES && !line.trim_ascii().is_empty() {
            sample.push(layout::Line {
                number,
                bytes: line.to_vec(),
            });
        }
    })? && sample.len() < SAMPLE_LINES
        && ahead.cursor.position < SAMPLE_BYTES
    {}
    let (watch_layout, watch_hz) = watch::find(&sample).unzip();
    let Some(layout) = watch_layout.or_else(|| layout::find(&sample)) else {
        return Err(cursor.error(
            format!(
                "there is no row of numbers in the first {}",
                count_of(ahead.number as usize, "line")
            ),
            format!(
                "A table needs a row for each sample. {}",
                raw::hint(&cursor.peek(4096)?)
            ),
        ));
    };
    if layout.headings.len() > MOST_SIGNALS {
        return Err(cursor.error(
            format!(
                "the table has {} columns, and the limit is {MOST_SIGNALS}",
                layout.headings.len()
            ),
            "Put each signal in a column, with time running down",
        ));
    }
    Ok(Survey {
        lines,
        sample,
        layout,
        watch_hz,
    })
}

pub fn open(cursor: Cursor, options: &Options) -> Result<Box<dyn Reader>> {
    let mut header = Header::default();
    let mut found = survey(cursor.clone())?;
    for reshape in reshape::ALL {
        if let Some(reshaped) = reshape(&found.lines, &found.layout, options)? {
            header.warnings.push(warning(&cursor.path, reshaped.note));
            found = survey(reshaped.cursor)?;
        }
    }
    let Survey {
        lines,
        sample,
        mut layout,
        watch_hz,
    } = found;
    layout::settle_decimal_mark(&mut layout, lines.clone())?;
    let options = &Options {
        date_order: options.date_order.or(invos::name_columns(&mut layout)),
        ..options.clone()
    };
    let preamble = Preamble::of(&sample, &layout);
    if watch_hz.is_some() || preamble.name_columns(&mut layout) {
        header
            .guesses
            .push("the names and units are from the lines above the table".into());
    }
    let stated = Stated {
        rate_hz: preamble.rate_hz().or(watch_hz),
        rows: preamble.rows(),
    };
    let is_unsettled = options.time_column.is_none() && !rig::is_one(&layout, options);
    let Some(sections) = is_unsettled
        .then(|| own_clocks::sections(&layout))
        .flatten()
    else {
        return Ok(Box::new(open_section(
            lines, &layout, None, stated, options, header,
        )?));
    };
    let mut parts = Vec::new();
    for section in sections {
        let table = open_section(
            lines.clone(),
            &layout,
            Some(section),
            stated,
            options,
            std::mem::take(&mut header),
        )?;
        parts.push(Part::new(&cursor.path, Box::new(table)));
    }
    let mut timeline = Timeline::new(parts)?;
    timeline.settle();
    timeline.header.guesses.push(
        "each signal goes by the time column beside it; name one for all with --time-column".into(),
    );
    Ok(Box::new(timeline))
}

/// What the lines above a table say of it.
#[derive(Clone, Copy)]
struct Stated {
    rate_hz: Option<f64>,
    rows: Option<u64>,
}

/// With no `section`, it is the whole table.
fn open_section(
    lines: Lines,
    layout: &Layout,
    section: Option<Section>,
    stated: Stated,
    options: &Options,
    mut header: Header,
) -> Result<Table> {
    let cursor = &lines.cursor;
    let is_rig = rig::is_one(layout, options);
    let intervals = clock::intervals(layout, options);
    let known = clock::Known {
        is_rig,
        stated_hz: stated.rate_hz,
        intervals,
    };
    let own = match &section {
        Some(section) => Time::in_column(
            layout,
            section.time_column,
            layout.kinds().any(Kind::is_wave),
        ),
        None => sparse_stamps::time(&lines, layout, &mut header)?,
    };
    let mut time = match own {
        Some(time) => time,
        None => clock::choose(cursor, layout, &known, options, &mut header)?,
    };
    settle_dates(&lines, layout, options, &mut time, &mut header)?;
    clock::refuse_impossible_pace(cursor, &time, layout)?;
    let positions = section
        .as_ref()
        .map_or(0..layout.headings.len(), |section| section.columns.clone());
    let mut columns: Vec<Column> = Vec::new();
    for position in positions.filter(|column| !time.columns.contains(column)) {
        let name = &layout.headings[position].name;
        match Column::new(layout, position, is_rig) {
            Some(column) => columns.push(column),
            None if name.is_empty() => {}
            None => header.text_columns.push(printable(name)),
        }
    }
    if options.time_column.is_none()
        && let Some(intervals) = intervals
    {
        for column in columns
            .iter_mut()
            .filter(|column| column.position == intervals.column)
        {
            column.hold_intervals(intervals.unit_s);
        }
    }
    if is_rig
        && !rig::is_in_order(layout, &time.columns)
        && rig::put_in_order(layout, &mut columns).is_none()
    {
        return Err(cursor.error(
            "the venturi's columns are not in their order, and their names do not say which is which",
            "Put the time first, then the patient's p2, p1 in and p1 out, then the same of the CPAP side",
        ));
    }
    if is_rig {
        columns.truncate(venturi::FIELDS - 1);
    }
    header.signals = columns.iter().map(|column| column.info.clone()).collect();
    if is_rig {
        header
            .signals
            .extend([Kind::RigFlow, Kind::MaskPressure].map(SignalInfo::of_kind));
    }

    let clock = || {
        time.rate_hz().map_or_else(RowClock::default, |rate_hz| {
            RowClock::with_step(1.0 / rate_hz)
        })
    };
    let is_sparse = |&signal: &usize| {
        !is_rig && !time.is_counted() && columns::is_sparse(layout, &time, columns[signal].position)
    };
    let (sparse, dense): (Vec<usize>, Vec<usize>) = (0..header.signals.len()).partition(is_sparse);
    let is_wave = Vec::from_iter(
        header
            .signals
            .iter()
            .map(|signal| signal.named().map_or(is_rig, |(kind, _)| kind.is_wave())),
    );
    let resampler = if is_wave.contains(&true) && !time.is_counted() {
        Resampler::for_stamps(&clock::times_s(&time, layout), is_wave)
    } else {
        None
    };
    if resampler.is_some() {
        header.guesses.push(
            "the pace of its rows varies, so they are put on an even grid by their times".into(),
        );
    }
    let groups = [Group::new(dense, false, clock()).resampled_by(resampler)]
        .into_iter()
        .chain(
            sparse
                .into_iter()
                .map(|signal| Group::new(vec![signal], true, clock())),
        )
        .collect();

    let mut probe = time.clone();
    let first_s = layout
        .rows
        .iter()
        .find_map(|row| probe.of_cells(&row.cells, layout.dialect));
    header.first_s = first_s.ok_or_else(|| {
        cursor.error(
            format!("line {}: the time cannot be read", layout.rows[0].line),
            "Write it as seconds or as 2026-12-31 23:59:59, or check --date-order",
        )
    })?;
    header.clock = Clock {
        dated: probe.clock.dated && !header.has_ambiguous_date,
        ..probe.clock
    };
    let rig = is_rig.then(|| Rig::new(&options.settings.venturi));
    let mut rows = Rows::new(layout, time, columns, groups, rig);
    rows.may_be_padded = section.is_some();
    let last_line = stated
        .rows
        .map(|rows| layout.last_heading_line.saturating_add(rows));
    Ok(Table {
        rows,
        header,
        lines,
        last_line,
    })
}

fn settle_dates(
    lines: &Lines,
    layout: &Layout,
    options: &Options,
    time: &mut Time,
    header: &mut Header,
) -> Result<()> {
    let cursor = &lines.cursor;
    header
        .warnings
        .extend(time.note.take().map(|note| warning(&cursor.path, note)));
    match options.date_order.map_or_else(
        || date_order::settle(lines.clone(), layout, time),
        |order| Ok(Some(order)),
    )? {
        Some(order) => time.order = order,
        None => {
            header.has_ambiguous_date = true;
            header.warnings.push(warning(&cursor.path, "the dates are ambiguous, day first or month first, so the start date is unknown; settle it with --date-order dmy or mdy"));
        }
    }
    Ok(())
}
