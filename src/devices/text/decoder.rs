//! Turns a board's lines into samples.

use std::collections::BTreeSet;

use super::columns::{Column, Columns, Role};
use super::line::{Content, Field, Line, MOST_FIELDS};
use super::ramps;
use crate::devices::protocol::{
    Decoder, DeviceSettings, Item, LineCounter, Step, VALUE_HOLD_S, next_line,
};
use crate::signal::{DAY_S, Kind, Reading, Reason, names};

/// This many lines in a row with another width mean that the sketch has changed.
const LINES_TO_RELEARN: u32 = 10;
/// A column that kept the time for only a few lines, and is then missing from this many, was part of a greeting.
const GREETING_LINES: u32 = 10;
const LINES_TO_FORGET: u32 = 20;

/// A board that keeps inventing names must not fill the log.
const MOST_NOTES: usize = 16;

/// A sample that came on a line without a time.
#[derive(Clone, Copy)]
struct Carried {
    kind: Kind,
    reading: Reading,
    /// The time of the first row that it was put in.
    since_s: Option<f64>,
}

#[derive(Clone, Copy)]
struct LastStamp {
    stamp_s: f64,
    step_s: f64,
}

#[derive(Clone, Default)]
pub struct Text {
    lines: LineCounter,
    columns: Columns,
    /// The words of the last line without numbers, which name the columns if their count fits.
    heading: Vec<String>,
    misfits: u32,
    /// The lines of values since the last that kept the time.
    lines_without_leader: u32,
    /// The first names of lines such as `HR 72`. They are readings once such a line comes again.
    paired_names: BTreeSet<String>,
    last_stamp: Option<LastStamp>,
    carried: Vec<Carried>,
    said: BTreeSet<String>,
}

/// The lines that have come do not yet tell what a new column is.
struct Undecided;

impl Text {
    pub fn new(settings: &DeviceSettings) -> Self {
        Self {
            columns: Columns::new(settings.signals.clone()),
            ..Self::default()
        }
    }

    /// The column for the field at `position` of a line.
    fn new_column(
        &self,
        name: &str,
        line: &Line,
        position: usize,
        ahead: &[u8],
    ) -> Result<Column, Undecided> {
        let mut column = Column::new(name, line.fields()[position].unit, self.lines.number);
        if column.may_pass_for_ecg() && !self.columns.has_choices() {
            column.counts_up = ramps::counts_up(line, position, ahead).ok_or(Undecided)?;
        }
        Ok(column)
    }

    /// Returns whether a column was forgotten.
    fn forget_greeting(&mut self, line: &Line) -> bool {
        let Some(leader) = self.columns.leader else {
            return false;
        };
        let column = &self.columns.all[leader];
        if column.repeats >= GREETING_LINES || line.fields().iter().any(|field| column.holds(field))
        {
            self.lines_without_leader = 0;
            return false;
        }
        self.lines_without_leader += 1;
        let is_gone = self.lines_without_leader >= LINES_TO_FORGET;
        if is_gone {
            self.columns.all.remove(leader);
            self.lines_without_leader = 0;
        }
        is_gone
    }

    fn learn_names(&mut self, line: &Line, ahead: &[u8]) -> Result<(), Undecided> {
        let mut new = Vec::new();
        for (position, field) in line.fields().iter().enumerate() {
            if self.columns.position(field).is_none() {
                new.push(self.new_column(field.name, line, position, ahead)?);
            }
        }
        let mut has_changed = self.forget_greeting(line) || !new.is_empty();
        for field in line.fields() {
            if let Some(position) = self.columns.position(field) {
                let column = &mut self.columns.all[position];
                has_changed |= !column.is_repeated();
                column.repeats = column.repeats.saturating_add(1);
            }
        }
        for column in new {
            self.columns.add(column);
        }
        if has_changed {
            self.columns.assign();
        }
        Ok(())
    }

    fn learn_positions(&mut self, line: &Line, ahead: &[u8]) -> Result<(), Undecided> {
        let width = line.fields().len();
        let known = &self.columns.all;
        // Names that came once, as in `Baud: 9600`, were a greeting.
        let is_first = !known.iter().any(|column| column.is_repeated());
        let fits = !is_first && width == known.len();
        let names_signal = |name: &String| names::recognise(name, "").is_some();
        let is_named_anew =
            self.heading.len() == width && (is_first || self.heading.iter().any(names_signal));
        if is_named_anew || is_first || (!fits && self.misfits + 1 >= LINES_TO_RELEARN) {
            let mut columns: Vec<Column> = Vec::new();
            for position in 0..width {
                let name = if is_named_anew {
                    &self.heading[position]
                } else {
                    ""
                };
                // Only the first that is no ramp can be the ECG, so the others need no wait.
                let is_settled = name.is_empty() && columns.iter().any(|column| !column.counts_up);
                let column = if is_settled {
                    Column::default()
                } else {
                    self.new_column(name, line, position, ahead)?
                };
                columns.push(Column {
                    repeats: GREETING_LINES,
                    ..column
                });
            }
            self.columns.all = columns;
            self.columns.assign();
        }
        self.misfits = if fits { 0 } else { self.misfits + 1 };
        self.heading.clear();
        Ok(())
    }

    fn note_heading(&mut self, text: &str) {
        if text.is_empty() || text.ends_with(['!', '.']) {
            return;
        }
        let separators: &[char] = if text.contains([',', '\t', ';']) {
            &[',', '\t', ';']
        } else {
            &[' ']
        };
        self.heading = text
            .split(separators)
            .map(|word| word.trim().trim_end_matches(':').to_string())
            .filter(|word| !word.is_empty())
            .collect();
    }

    fn is_paired_again(&mut self, fields: &[Field]) -> bool {
        if self.paired_names.len() > MOST_FIELDS {
            self.paired_names.clear();
        }
        fields
            .first()
            .is_some_and(|first| !self.paired_names.insert(first.name.into()))
    }

    /// The values of a line with the positions of their columns, or `None` if it is broken.
    fn values(
        &mut self,
        line: &Line,
        ahead: &[u8],
    ) -> Result<Option<Vec<(usize, f64)>>, Undecided> {
        match &line.content {
            Content::Broken => Ok(None),
            Content::Words => {
                self.note_heading(line.text);
                Ok(Some(Vec::new()))
            }
            Content::Paired(fields) if !self.is_paired_again(fields) => {
                self.note_heading(line.text);
                Ok(Some(Vec::new()))
            }
            Content::SensorOff(reason) => {
                if self.columns.all.is_empty() && *reason == Reason::LeadOff {
                    self.columns.add(Column::default());
                    self.columns.assign();
                }
                // A bare `!` stands in for a whole line.
                let is_meant = |column: &Column| {
                    line.text == "!"
                        || column
                            .kind()
                            .is_some_and(|kind| names::concerns(*reason, kind))
                };
                let columns = self.columns.all.iter().enumerate();
                let meant = columns.filter(|(_, column)| is_meant(column));
                Ok(Some(
                    meant.map(|(position, _)| (position, f64::NAN)).collect(),
                ))
            }
            // The first line may have lost its start, which would turn 512 into 12.
            _ if self.lines.number == 1 && line.stamp_s.is_none() => Ok(Some(Vec::new())),
            Content::Bare(fields) => {
                self.learn_positions(line, ahead)?;
                self.paired_names.clear();
                let values = fields.iter().map(|field| field.value).enumerate();
                Ok((fields.len() == self.columns.all.len()).then(|| values.collect()))
            }
            Content::Named(fields, _) | Content::Paired(fields) => {
                self.learn_names(line, ahead)?;
                let place = |field| Some((self.columns.position(field)?, field.value));
                Ok(fields.iter().map(place).collect())
            }
        }
    }

    fn readings(&mut self, line: &Line, values: &[(usize, f64)]) -> Vec<(Kind, Reading)> {
        for &(position, value) in values {
            let column = &mut self.columns.all[position];
            if let Role::Flag(flag) = column.role {
                column.objection = flag.objection(value);
            }
        }
        let remark = |kind: Kind| match line.content {
            Content::SensorOff(reason) => Some(reason),
            Content::Named(_, reason) => reason.filter(|&reason| names::concerns(reason, kind)),
            _ => None,
        };
        let reading = |&(position, value): &(usize, f64)| {
            let Role::Signal(signal) = self.columns.all[position].role else {
                return None;
            };
            let objection = remark(signal.kind).or_else(|| self.columns.objection(signal.kind));
            Some((signal.kind, objection.map_or(signal.reading(value), Err)))
        };
        values.iter().filter_map(reading).collect()
    }

    /// The board's own time, or else a serial monitor's.
    fn stamp_s(&mut self, line: &Line, values: &[(usize, f64)]) -> Option<f64> {
        let own_s =
            values
                .iter()
                .find_map(|&(position, value)| match self.columns.all[position].role {
                    Role::Time(unit_s) => Some(value * unit_s),
                    _ => None,
                });
        let last = self.last_stamp;
        let past_midnights = |stamp_s: f64| {
            let days = last.map_or(0.0, |last| ((last.stamp_s - stamp_s) / DAY_S).round());
            stamp_s + days * DAY_S
        };
        let stated_s = own_s.or(line.stamp_s.map(past_midnights));
        // A line that says only "lead off" comes one step after the last.
        let next_s = last.map(|last| last.stamp_s + last.step_s);
        let stamp_s = stated_s.filter(|stamp_s| !stamp_s.is_nan()).or(next_s)?;
        self.last_stamp = Some(LastStamp {
            stamp_s,
            step_s: last.map_or(0.0, |last| stamp_s - last.stamp_s),
        });
        Some(stamp_s)
    }

    fn carry(&mut self, readings: Vec<(Kind, Reading)>) {
        for (kind, reading) in readings {
            self.carried.retain(|carried| carried.kind != kind);
            self.carried.push(Carried {
                kind,
                reading,
                since_s: None,
            });
        }
    }

    fn stamped_row(&mut self, stamp_s: f64, readings: Vec<(Kind, Reading)>) -> Item {
        let has_wave = self.columns.has_wave();
        self.carried.retain(|carried| {
            let is_held = |since_s: f64| (0.0..VALUE_HOLD_S).contains(&(stamp_s - since_s));
            let may_be_held = has_wave && !carried.kind.is_wave();
            carried
                .since_s
                .is_none_or(|since_s| may_be_held && is_held(since_s))
        });
        self.carry(readings);
        let mut row = Vec::new();
        for carried in &mut self.carried {
            carried.since_s.get_or_insert(stamp_s);
            row.push((carried.kind, carried.reading));
        }
        Item::Row(stamp_s, self.lines.number, row)
    }

    /// Returns whether the line keeps the time.
    fn emit(&mut self, line: &Line, values: &[(usize, f64)], out: &mut Vec<Item>) -> bool {
        let readings = self.readings(line, values);
        let is_frame = values
            .iter()
            .any(|value| Some(value.0) == self.columns.leader);
        if is_frame && let Some(stamp_s) = self.stamp_s(line, values) {
            out.push(self.stamped_row(stamp_s, readings));
        } else if self.last_stamp.is_some() {
            self.carry(readings);
        } else {
            let has_wave = self.columns.has_wave();
            out.extend(readings.into_iter().map(|(kind, reading)| {
                if has_wave && !kind.is_wave() {
                    Item::Value(kind, reading)
                } else if is_frame {
                    Item::Sample(kind, reading, 1)
                } else {
                    Item::LateSample(kind, reading)
                }
            }));
        }
        is_frame
    }
}

impl Decoder for Text {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (text, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        let uncounted = self.lines;
        self.lines.count(&bytes[..length]);
        let line = Line::read(&text);
        let values = match self.values(&line, &bytes[length..]) {
            Ok(Some(values)) => values,
            Ok(None) => return Step::Bad(length),
            Err(Undecided) => {
                self.lines = uncounted;
                return Step::NeedMore;
            }
        };
        for note in std::mem::take(&mut self.columns.notes) {
            if self.said.len() < MOST_NOTES && self.said.insert(note.clone()) {
                out.push(Item::Note(note));
            }
        }
        if self.emit(&line, &values, out) {
            Step::Frame(length)
        } else {
            Step::Aside(length)
        }
    }
}
