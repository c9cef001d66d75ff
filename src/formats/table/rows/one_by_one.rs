//! Reads any row by itself, however it is written.

use std::borrow::Cow;

use super::column::Column;
use crate::devices::venturi::{self, Rig};
use crate::formats::table::columns::Group;
use crate::formats::table::dialect::{Dialect, Splitter, is_no_value};
use crate::formats::table::layout::{Layout, is_blank};
use crate::formats::table::time::Time;
use crate::signal::{Fault, FaultKind, Packet, names};

/// How a row that sums up the table begins.
const SUMMARY_WORDS: [&str; 9] = [
    "total", "sum", "mean", "average", "avg", "min", "max", "count", "median",
];
/// More rows of text than this in a row are no footer.
const LONGEST_FOOTER: usize = 100;

#[derive(Clone)]
pub struct Rows {
    pub dialect: Dialect,
    /// Whether its columns may end before the table does, and be filled up with nothing or with zeros.
    pub may_be_padded: bool,
    pub(super) last_heading_line: u64,
    pub(super) width: usize,
    pub(super) time: Time,
    pub(super) columns: Vec<Column>,
    /// The columns whose values are wanted.
    pub(super) wanted: Vec<usize>,
    pub(super) groups: Vec<Group>,
    pub(super) rig: Option<Rig>,
    /// Scratch space: the row's cells as numbers, and a value for each signal.
    pub(super) numbers: Vec<f64>,
    pub(super) values: Vec<f32>,
    /// Rows of text, which are a footer unless more data follows.
    pub(super) footer: Vec<u64>,
    pub(super) last_s: f64,
    /// Whether nearly every row has every cell, and whether an empty line is a row.
    is_full: bool,
    has_empty_rows: bool,
    /// Rows without a value since the last one with. `None` before the first.
    empty_rows: Option<u64>,
}

impl Rows {
    pub fn new(
        layout: &Layout,
        time: Time,
        columns: Vec<Column>,
        groups: Vec<Group>,
        rig: Option<Rig>,
    ) -> Self {
        let values = vec![0.0; columns.len() + 2 * usize::from(rig.is_some())];
        let wanted = (0..columns.len()).collect();
        let dialect = layout.dialect;
        let last_heading_line = layout.last_heading_line;
        let width = layout.headings.len();
        let is_mostly = |count: usize| 10 * count >= 9 * layout.rows.len().saturating_sub(1);
        let is_single_spaced = 2 * layout
            .rows
            .windows(2)
            .filter(|pair| pair[1].line == pair[0].line + 1)
            .count()
            >= layout.rows.len().saturating_sub(1);
        Self {
            is_full: is_mostly(
                layout
                    .rows
                    .iter()
                    .filter(|row| row.cells.len() >= width)
                    .count(),
            ),
            has_empty_rows: width == 1 && is_single_spaced,
            empty_rows: None,
            may_be_padded: false,
            dialect,
            last_heading_line,
            width,
            time,
            columns,
            groups,
            rig,
            numbers: vec![0.0; width],
            wanted,
            values,
            footer: Vec::new(),
            last_s: 0.0,
        }
    }

    pub fn select(&mut self, wanted: &[bool]) {
        self.wanted.retain(|&signal| wanted[signal]);
        for group in &mut self.groups {
            group.select(wanted);
        }
        self.groups
            .retain(|group| !group.is_sparse || !group.signals.is_empty());
    }

    #[inline]
    pub fn push(
        &mut self,
        number: u64,
        line: &[u8],
        splitter: &mut Splitter,
        out: &mut Vec<Packet<usize>>,
    ) {
        if number <= self.last_heading_line {
            return;
        }
        if self.time.is_counted() && self.is_empty_row(line) {
            self.empty_rows = self.empty_rows.map(|rows| rows + 1);
            return;
        }
        if let Some(rows @ 1..) = self.empty_rows {
            self.time.skip(rows);
            self.empty_rows = Some(0);
        }
        if self.time.is_numeric() && self.dialect.plain_numbers(line, &mut self.numbers) {
            self.push_numbers(number, out);
        } else if let Err(cause) = self.push_cells(number, &splitter.split(line), out) {
            self.reject(number, &cause, out);
        }
    }

    /// Takes the row of plain numbers that lies in the scratch space.
    pub(super) fn push_numbers(&mut self, number: u64, out: &mut Vec<Packet<usize>>) {
        let Some(time_s) = self.time.of_numbers(|column| Some(self.numbers[column])) else {
            return self.reject(number, "the time is impossible", out);
        };
        if let Err(cause) = self.place(time_s, number, None, out) {
            self.reject(number, &cause, out);
        }
    }

    fn reject(&self, number: u64, cause: &str, out: &mut Vec<Packet<usize>>) {
        self.fault(
            FaultKind::RejectedRow,
            format!("line {number}: {cause}"),
            out,
        );
    }

    /// Whether a line stands for a sample that is missing.
    fn is_empty_row(&self, line: &[u8]) -> bool {
        let has_cells = line.contains(&b'"')
            || (self.width > 1
                && self.dialect.separator != b' '
                && line.contains(&self.dialect.separator));
        line.iter()
            .all(|&byte| byte == self.dialect.separator || b"\" ".contains(&byte))
            && (has_cells || self.has_empty_rows)
    }

    /// Takes a last line without an end, unless its writer plainly died within it.
    pub fn push_unended(
        &mut self,
        number: u64,
        line: &[u8],
        splitter: &mut Splitter,
        out: &mut Vec<Packet<usize>>,
    ) {
        /// A number that has lost a digit is about a tenth of the one before.
        const CUT_SHARE: f32 = 0.2;
        let cells = splitter.split(line);
        let last = cells.last().and_then(|cell| self.dialect.number(cell));
        let has_lost_digit = |&signal: &usize| {
            let column = &self.columns[signal];
            let is_number = names::recognise(&column.info.name, "")
                .is_some_and(|(kind, _)| kind.is_read_in_round_numbers());
            is_number
                && column.position + 1 == cells.len()
                && last.is_some_and(|last| column.value(last) < CUT_SHARE * self.values[signal])
        };
        let has_lost_cells = self.is_full && cells.len() < self.width && last.is_some();
        if self.rig.is_none()
            && self.empty_rows.is_some()
            && (has_lost_cells || self.wanted.iter().any(has_lost_digit))
        {
            return self.reject(number, "the file ends within it", out);
        }
        self.push(number, line, splitter, out);
    }

    fn push_cells(
        &mut self,
        number: u64,
        cells: &[Cow<'_, str>],
        out: &mut Vec<Packet<usize>>,
    ) -> Result<(), String> {
        let lacks_time = || {
            self.time
                .columns
                .iter()
                .all(|&column| cells.get(column).is_none_or(|cell| is_no_value(cell)))
        };
        if (self.may_be_padded && lacks_time()) || is_blank(cells) || cells[0] == "\u{1a}" {
            return Ok(());
        }
        for (position, number) in self.numbers.iter_mut().enumerate() {
            let is_needed = self.time.is_numeric() || !self.time.columns.contains(&position);
            let cell = cells
                .get(position)
                .filter(|cell| is_needed && !cell.is_empty());
            *number = cell
                .and_then(|cell| self.dialect.number(cell))
                .unwrap_or(f64::NAN);
        }
        let label = || {
            cells
                .iter()
                .find(|cell| !cell.is_empty())
                .filter(|cell| !is_no_value(cell) && self.dialect.number(cell).is_none())
        };
        let is_summary = || {
            label().is_some_and(|label| {
                names::words(label)
                    .iter()
                    .any(|word| SUMMARY_WORDS.contains(&word.as_str()))
            })
        };
        // Such as a ventilator's mark for a breath.
        let is_remark = || {
            self.width > 1 && label().is_some() && self.numbers.iter().all(|number| number.is_nan())
        };
        let time_s = if self.time.is_counted() && (is_summary() || is_remark()) {
            None
        } else {
            self.time.of_cells(cells, self.dialect)
        };
        let Some(time_s) = time_s else {
            let is_text = label().is_some()
                && (2 * self
                    .numbers
                    .iter()
                    .filter(|number| !number.is_nan())
                    .count()
                    <= self.width
                    || is_summary());
            if is_text && self.footer.len() < LONGEST_FOOTER {
                self.footer.push(number);
                return Ok(());
            }
            return Err("the time cannot be read".into());
        };
        let filled = cells
            .iter()
            .rposition(|cell| !cell.is_empty() && !cell.starts_with('#'))
            .map_or(0, |last| last + 1);
        let is_short = self.rig.is_some()
            && self
                .columns
                .last()
                .is_some_and(|last| cells.len() <= last.position);
        if filled > self.width || is_short {
            return Err(format!(
                "{} fields where {} belong",
                cells.len(),
                self.width
            ));
        }

        self.place(time_s, number, Some(cells), out)
    }

    /// `cells` is given when some of them may not be numbers.
    #[inline(always)]
    fn place(
        &mut self,
        time_s: f64,
        line: u64,
        cells: Option<&[Cow<'_, str>]>,
        out: &mut Vec<Packet<usize>>,
    ) -> Result<(), String> {
        if self.may_be_padded && time_s == 0.0 && self.last_s > 0.0 {
            return Ok(());
        }
        if let Some(rig) = &self.rig {
            let mut counts = [0.0; venturi::FIELDS - 1];
            for (count, column) in counts.iter_mut().zip(&self.columns) {
                *count = self.numbers[column.position];
            }
            let measured = rig.measure(&counts[..self.columns.len()])?;
            if let [.., flow_lps, mask_cmh2o] = &mut self.values[..] {
                *flow_lps = measured.flow_lps;
                *mask_cmh2o = measured.mask_cmh2o;
            }
            if measured.is_impossible {
                self.fault(
                    FaultKind::ImpossiblePressure,
                    venturi::impossible_pressure(line),
                    out,
                );
            }
        }
        let cell = |column: &Column| {
            cells.map(|cells| cells.get(column.position).map_or("", AsRef::as_ref))
        };
        for &signal in &self.wanted {
            let column = &self.columns[signal];
            let value = &mut self.values[signal];
            *value = column.value(self.numbers[column.position]);
            if cell(column).is_some_and(|text| column.has_other_unit(text)) {
                *value = f32::NAN;
            }
            if let Some(text) = cell(column).filter(|text| value.is_nan() && !is_no_value(text)) {
                let detail = format!(
                    "line {line}: `{}` in {} is not a number",
                    text.chars().take(24).collect::<String>(),
                    column.info.name
                );
                out.push(Packet::Fault(Fault {
                    time_s,
                    kind: FaultKind::BadCell,
                    detail,
                }));
            }
        }
        for group in &mut self.groups {
            if !group.is_sparse || cell(&self.columns[group.signals[0]]) != Some("") {
                group.push(time_s, line, &self.values);
            }
        }
        self.last_s = time_s;
        self.empty_rows = Some(0);
        if !self.footer.is_empty() {
            for line in std::mem::take(&mut self.footer) {
                self.reject(line, "the time cannot be read", out);
            }
        }
        Ok(())
    }

    fn fault(&self, kind: FaultKind, detail: String, out: &mut Vec<Packet<usize>>) {
        out.push(Packet::Fault(Fault {
            time_s: self.groups[0].now_s().unwrap_or(self.last_s),
            kind,
            detail,
        }));
    }

    /// Releases the rows held back, and returns warnings about the table as a whole.
    pub fn finish(&mut self) -> impl Iterator<Item = String> + use<> {
        for group in &mut self.groups {
            group.finish();
        }
        self.footer
            .first()
            .map(|line| format!("the text from line {line} on is taken for a footer"))
            .into_iter()
            .chain(self.time.note.take())
    }

    /// Returns the time up to which the rows are out.
    pub fn drain(&mut self, out: &mut Vec<Packet<usize>>) -> f64 {
        for group in &mut self.groups {
            group.drain(out);
        }
        out.extend(self.groups[0].now_s().map(Packet::Covers));
        self.groups.iter().filter_map(Group::held_from_s).fold(
            self.groups[0].now_s().unwrap_or(f64::NEG_INFINITY),
            f64::min,
        )
    }
}
