//! Lines as an Arduino prints them for the Serial Plotter.

use std::io::Write;

use super::protocol::{
    Ability, Commands, Decoder, Device, Item, LineCounter, Moment, Parity, Simulator, Step, Timing,
    next_line,
};
use crate::signal::names::{self, Choice};
use crate::signal::{Kind, Reason};

const MOST_COLUMNS: usize = 32;
/// This many lines in a row with another width mean that the sketch has changed.
const LINES_TO_RELEARN: u32 = 10;

pub static DEVICE: Device = Device {
    name: "text",
    description: "Arduino-style lines",
    bauds: &[9600, 115_200, 57_600],
    parity: Parity::None,
    setup: "",
    rate_hz: 192.0,
    frame_bytes: 5,
    timing: Timing::Unclocked,
    rails: Some((0.0, 1023.0)),
    commands: Commands::NONE,
    abilities: &[Ability::Headings],
    decoder: |settings| {
        Box::new(Text {
            choices: settings.signals.clone(),
            ..Text::default()
        })
    },
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Copy, Debug, PartialEq)]
enum ColumnRole {
    /// With the seconds in one of its units.
    Time(f64),
    Signal(Kind, f32),
    Unused,
}

#[derive(Clone, Default)]
struct Text {
    choices: Vec<Choice>,
    lines: LineCounter,
    columns: Vec<(String, ColumnRole)>,
    /// The words of the last line without numbers, which name the columns if their count fits.
    heading: Vec<String>,
    misfits: u32,
    last_stamp: Option<(f64, f64)>,
}

impl Text {
    fn name_columns(&mut self, headings: Vec<String>, out: &mut Vec<Item>) {
        let split: Vec<(String, String)> = headings
            .iter()
            .map(|heading| names::split_unit(heading))
            .collect();
        let signal = |kind, unit: &str| {
            names::convert(kind, unit).map_or(ColumnRole::Unused, |(kind, scale)| {
                ColumnRole::Signal(kind, scale)
            })
        };
        let mut roles = vec![ColumnRole::Unused; split.len()];
        for choice in &self.choices {
            if let Some((kind, position)) = choice.kind().zip(
                choice.position(
                    split
                        .iter()
                        .map(|(name, unit)| (name.as_str(), unit.as_str())),
                ),
            ) {
                if let ColumnRole::Signal(earlier, _) = roles[position] {
                    out.push(Item::Note(format!(
                        "column {} is named as both {} and {}, and is taken as the first",
                        position + 1,
                        earlier.key(),
                        kind.key()
                    )));
                    continue;
                }
                roles[position] = signal(kind, &split[position].1);
            }
        }
        for (position, (name, unit)) in split.iter().enumerate() {
            let role = time_unit_s(name, unit)
                .map(ColumnRole::Time)
                .or_else(|| names::recognise(name, unit).map(|(kind, _)| signal(kind, unit)));
            let is_free = |kind: &Kind| {
                !roles.iter().any(|role| matches!(role, ColumnRole::Signal(other, _) if other.role() == kind.role()))
            };
            roles[position] = match (roles[position], role) {
                (ColumnRole::Unused, Some(ColumnRole::Signal(kind, scale))) => kind
                    .instances()
                    .find(is_free)
                    .map_or(ColumnRole::Unused, |kind| ColumnRole::Signal(kind, scale)),
                (ColumnRole::Unused, Some(role)) => role,
                (chosen, _) => chosen,
            };
        }
        if !roles
            .iter()
            .any(|role| matches!(role, ColumnRole::Signal(..)))
        {
            if headings.iter().all(String::is_empty) {
                roles[0] = ColumnRole::Signal(Kind::RawEcg, 1.0);
                out.push(Item::Note("the columns have no names, so the first is taken as an ECG; change that with --signal KIND=POSITION".into()));
            } else {
                out.push(Item::Note(format!(
                    "no signal is recognised among {}; choose one with --signal KIND=NAME",
                    headings.join(", ")
                )));
            }
        }
        self.columns = headings.into_iter().zip(roles).collect();
    }

    /// Finds the column of each value, learning the columns where they are new.
    fn place(&mut self, items: &[(&str, f64)], out: &mut Vec<Item>) -> Option<Vec<usize>> {
        if items.iter().all(|item| !item.0.is_empty()) {
            let find = |columns: &[(String, ColumnRole)], label: &str| {
                columns.iter().position(|column| column.0 == label)
            };
            let new: Vec<&str> = items
                .iter()
                .map(|item| item.0)
                .filter(|label| find(&self.columns, label).is_none())
                .collect();
            if !new.is_empty() && self.columns.len() + new.len() <= MOST_COLUMNS {
                let known = self
                    .columns
                    .iter()
                    .map(|column| column.0.as_str())
                    .filter(|name| !name.is_empty());
                self.name_columns(known.chain(new).map(String::from).collect(), out);
            }
            return items
                .iter()
                .map(|item| find(&self.columns, item.0))
                .collect();
        }
        let is_named_anew = self.heading.len() == items.len()
            && (self.columns.is_empty()
                || self
                    .heading
                    .iter()
                    .any(|name| names::recognise(name, "").is_some()));
        self.misfits = if items.len() == self.columns.len() {
            0
        } else {
            self.misfits + 1
        };
        let heading = std::mem::take(&mut self.heading);
        if is_named_anew {
            self.name_columns(heading, out);
        } else if self.columns.is_empty() || self.misfits >= LINES_TO_RELEARN {
            self.name_columns(vec![String::new(); items.len()], out);
        }
        (items.len() == self.columns.len()).then(|| (0..items.len()).collect())
    }

    fn emit(
        &mut self,
        values: impl Iterator<Item = (ColumnRole, Result<f64, Reason>)> + Clone,
        out: &mut Vec<Item>,
    ) {
        let readings = values.clone().filter_map(|(role, value)| match role {
            ColumnRole::Signal(kind, scale) => {
                Some((kind, value.map(|value| value as f32 * scale)))
            }
            _ => None,
        });
        let stamp_s = values.into_iter().find_map(|(role, value)| match role {
            // A line that says only "lead off" comes one step after the last.
            ColumnRole::Time(unit_s) => value
                .map(|value| value * unit_s)
                .ok()
                .or(self.last_stamp.map(|(stamp_s, step_s)| stamp_s + step_s)),
            _ => None,
        });
        if let Some(stamp_s) = stamp_s {
            self.last_stamp = Some((
                stamp_s,
                self.last_stamp.map_or(0.0, |last| stamp_s - last.0),
            ));
            return out.push(Item::Row(stamp_s, self.lines.number, readings.collect()));
        }
        let has_wave = self
            .columns
            .iter()
            .any(|column| matches!(column.1, ColumnRole::Signal(kind, _) if kind.is_wave()));
        out.extend(readings.map(|(kind, reading)| {
            if has_wave && !kind.is_wave() {
                Item::Value(kind, reading)
            } else {
                Item::Sample(kind, reading, 1)
            }
        }));
    }
}

fn time_unit_s(name: &str, unit: &str) -> Option<f64> {
    let words = names::words(name);
    let first = names::plain_unit(words.first()?);
    let unit = if ["time", "t", "timestamp"].contains(&first.as_str()) {
        names::plain_unit(unit)
    } else {
        first
    };
    // A bare `time` could be in either unit, so it is left unused and the rate is measured.
    [("s", 1.0), ("ms", 1e-3), ("us", 1e-6)]
        .into_iter()
        .find(|known| known.0 == unit)
        .map(|known| known.1)
}

/// Each value of a line with its label, or `None` if it has other words.
fn items(line: &str) -> Option<Vec<(&str, f64)>> {
    let mut items = Vec::new();
    let mut label = "";
    for word in line.split([' ', '\t', ',']).filter(|word| !word.is_empty()) {
        let (own_label, number) = word.split_once(':').unwrap_or((label, word));
        label = if number.is_empty() { own_label } else { "" };
        if !number.is_empty() {
            items.push((
                own_label,
                number
                    .parse()
                    .ok()
                    .filter(|value: &f64| !value.is_infinite())?,
            ));
        }
    }
    Some(items).filter(|items| (1..=MOST_COLUMNS).contains(&items.len()))
}

/// The last whole line of these bytes that may name a board's columns.
pub fn heading_in(bytes: &[u8]) -> Option<&str> {
    let whole = &bytes[..memchr::memrchr2(b'\n', b'\r', bytes)?];
    let lines = whole
        .rsplit(|byte| b"\r\n".contains(byte))
        .filter_map(|line| std::str::from_utf8(line).ok());
    lines
        .map(str::trim)
        .find(|line| line.starts_with(char::is_alphabetic) && items(line).is_none())
}

impl Decoder for Text {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (line, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        self.lines.count(&bytes[..length]);
        let line = line.trim();
        if line
            .contains(|c: char| c == char::REPLACEMENT_CHARACTER || (c.is_control() && c != '\t'))
        {
            return Step::Bad(length);
        }
        if line == "!" {
            if self.columns.is_empty() {
                self.place(&[("", 0.0)], out);
            }
            let roles: Vec<ColumnRole> = self.columns.iter().map(|column| column.1).collect();
            self.emit(
                roles.into_iter().map(|role| (role, Err(Reason::LeadOff))),
                out,
            );
            return Step::Frame(length);
        }
        match items(line) {
            // The first line may have lost its start, which would turn 512 into 12.
            Some(_) if self.lines.number == 1 => Step::Aside(length),
            Some(items) => {
                let Some(positions) = self.place(&items, out) else {
                    return Step::Bad(length);
                };
                let values: Vec<_> = positions
                    .iter()
                    .zip(&items)
                    .map(|(&position, item)| {
                        (
                            self.columns[position].1,
                            Some(item.1)
                                .filter(|value| !value.is_nan())
                                .ok_or(Reason::Invalid),
                        )
                    })
                    .collect();
                let is_timed = values
                    .iter()
                    .any(|value| matches!(value.0, ColumnRole::Signal(kind, _) if kind.is_wave()))
                    || positions.contains(&0);
                self.emit(values.into_iter(), out);
                if is_timed {
                    Step::Frame(length)
                } else {
                    Step::Aside(length)
                }
            }
            None if line.is_empty() => Step::Aside(length),
            None if line.starts_with(|c: char| c.is_ascii_digit() || c == '-') => Step::Bad(length),
            None => {
                let separators: &[char] = if line.contains([',', '\t']) {
                    &[',', '\t']
                } else {
                    &[' ']
                };
                self.heading = line
                    .split(separators)
                    .map(|word| word.trim().trim_end_matches(':').to_string())
                    .filter(|word| !word.is_empty())
                    .collect();
                Step::Aside(length)
            }
        }
    }
}

/// An AD8232 board.
fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let _ = if moment.is_detached {
        write!(out, "!\r\n")
    } else {
        write!(
            out,
            "{:.0}\r\n",
            (400.0 + 250.0 * moment.ecg_mv).clamp(0.0, 1023.0)
        )
    };
}
