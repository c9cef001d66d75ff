//! Several files as one, on one clock.

use std::path::{Path, PathBuf};

use super::error::{InputError, Result, warning};
use super::reader::{Header, Reader};
use crate::signal::{Clock, DAY_S, Packet, format_duration};

/// Files whose ends overlap by no more than this follow one another.
const LONGEST_OVERLAP_S: f64 = 65.0;
/// A run's last samples may reach this far past the start of the next, since waves come in blocks.
const CLOCK_SET_BACK_S: f64 = 2.0;
/// The gap that is left where the true one is not known.
const SHORTEST_RESTART_S: f64 = 1.0;

#[derive(Clone)]
pub struct Part {
    pub path: PathBuf,
    pub reader: Box<dyn Reader>,
    /// Timeline time is `offset_s + ratio * own time`.
    pub offset_s: f64,
    pub ratio: f64,
    /// The place of each of its signals in the timeline's list.
    pub positions: Vec<usize>,
    /// Whether it is known to have begun after the part before it had ended, whatever their clocks say.
    pub follows_last: bool,
    /// The end in its own time, once known.
    end_s: Option<f64>,
    /// Nothing more comes before this timeline time. `None` once it has ended.
    until_s: Option<f64>,
}

impl Part {
    pub fn new(path: &Path, reader: Box<dyn Reader>) -> Self {
        Self {
            path: path.into(),
            end_s: reader.header().end_s,
            reader,
            offset_s: 0.0,
            ratio: 1.0,
            positions: Vec::new(),
            follows_last: false,
            until_s: Some(f64::NEG_INFINITY),
        }
    }

    /// Whether it is more than a list of events or an empty file.
    pub fn has_samples(&self) -> bool {
        !self.reader.header().signals.is_empty() && self.end_s != Some(0.0)
    }

    pub fn span_s(&self) -> (f64, f64) {
        let first_s = self.reader.header().first_s;
        (
            self.offset_s + self.ratio * first_s,
            self.offset_s + self.ratio * self.end_s.unwrap_or(first_s),
        )
    }

    pub fn overlaps(&self, other: &Self) -> bool {
        let own = self.span_s();
        let other = other.span_s();
        own.1.min(other.1) - own.0.max(other.0)
            > LONGEST_OVERLAP_S.min((own.1 - own.0).min(other.1 - other.0) / 2.0)
    }

    fn find_end(&mut self) -> Result<()> {
        if self.end_s.is_none() {
            let mut reader = self.reader.clone();
            let mut packets = Vec::new();
            let mut end_s = self.reader.header().first_s;
            reader.select(&vec![false; reader.header().signals.len()]);
            while let Some(until_s) = reader.read(&mut packets)? {
                end_s = end_s.max(until_s);
                packets.clear();
            }
            let last_s = |packet: &mut Packet<usize>| {
                if let Packet::Samples(_, block) = packet {
                    Some(block.last_s())
                } else {
                    packet.instant_s().copied()
                }
            };
            self.end_s = Some(packets.iter_mut().filter_map(last_s).fold(end_s, f64::max));
        }
        Ok(())
    }
}

#[derive(Clone)]
pub struct Timeline {
    pub parts: Vec<Part>,
    pub header: Header,
}

impl Timeline {
    /// Places the parts by their clocks. [`Self::settle`] must follow any correction.
    pub fn new(mut parts: Vec<Part>) -> Result<Self> {
        let mut header = Header {
            settings: parts
                .iter()
                .find_map(|part| part.reader.header().settings.clone()),
            ..Header::default()
        };
        header.held_share = parts
            .iter()
            .find_map(|part| part.reader.header().held_share);
        header.warnings = parts
            .iter()
            .flat_map(|part| part.reader.header().warnings.clone())
            .collect();
        header.guesses = parts
            .iter()
            .flat_map(|part| part.reader.header().guesses.clone())
            .collect();
        header.text_columns = parts
            .iter()
            .flat_map(|part| part.reader.header().text_columns.clone())
            .collect();
        header.patient = patient(&parts, &mut header.warnings);
        let clocks = || {
            parts
                .iter()
                .map(|part| part.reader.header().clock)
                .filter(|clock| clock.zero.is_some())
        };
        header.clock = clocks()
            .find(|clock| clock.dated)
            .or_else(|| clocks().next())
            .unwrap_or_default();
        let is_zoned = clocks().all(|clock| clock.utc_offset_s.is_some());
        if !is_zoned && clocks().any(|clock| clock.utc_offset_s.is_some()) {
            header.clock.utc_offset_s = None;
            header.warnings.push("only some files give a time zone, so all clocks are compared as they are written; correct one with --shift".into());
        }
        if parts.len() > 1 {
            for part in &mut parts {
                part.find_end()?;
                part.offset_s = offset_s(part, header.clock, is_zoned, &mut header.warnings)?;
            }
            keep_order(&mut parts, &mut header.warnings);
        }
        let mut timeline = Self { parts, header };
        timeline.list_signals();
        Ok(timeline)
    }

    /// Gives files that follow one another the same signals, and files that overlap their own.
    fn list_signals(&mut self) {
        let parts = &mut self.parts;
        let signals = &mut self.header.signals;
        for index in 0..parts.len() {
            for signal in parts[index].reader.header().signals.clone() {
                let clashes = |(other, part): (usize, &Part), position: &usize| {
                    part.positions.contains(position)
                        && (other == index || part.overlaps(&parts[index]))
                };
                let is_free = |position: &usize| {
                    !parts.iter().enumerate().any(|part| clashes(part, position))
                };
                let same = (0..signals.len())
                    .filter(|&position| {
                        (
                            &signals[position].name,
                            &signals[position].unit,
                            signals[position].known,
                        ) == (&signal.name, &signal.unit, signal.known)
                    })
                    .find(is_free);
                parts[index].positions.push(same.unwrap_or(signals.len()));
                signals.extend(same.is_none().then_some(signal));
            }
        }
    }

    /// Makes the earliest sample time zero, unless the files keep plain seconds.
    pub fn settle(&mut self) {
        let sampled = || self.parts.iter().filter(|part| part.has_samples());
        let first_s = sampled()
            .map(|part| part.span_s().0)
            .reduce(f64::min)
            .unwrap_or(0.0);
        // One file keeps its own zero, so that a recording repeats the live session's times.
        let zero_s = match (self.header.clock.zero, &self.parts[..]) {
            (None, _) => 0.0,
            (_, [only]) => only.offset_s,
            _ => first_s,
        };
        self.header.end_s = sampled()
            .map(|part| part.end_s.map(|_| part.span_s().1 - zero_s))
            .collect::<Option<Vec<_>>>()
            .and_then(|ends| ends.into_iter().reduce(f64::max));
        (self.header.first_s, self.header.clock) =
            (first_s - zero_s, self.header.clock.moved_to(zero_s));
        let is_alone = self.parts.len() == 1;
        for part in &mut self.parts {
            part.offset_s -= zero_s;
            part.until_s = Some(if is_alone {
                f64::NEG_INFINITY
            } else {
                part.span_s().0 - 1e-6
            });
        }
    }
}

/// The number that the files agree on. Each device may have been given its own.
fn patient(parts: &[Part], warnings: &mut Vec<String>) -> Option<String> {
    let mut named = parts
        .iter()
        .filter_map(|part| Some((part, part.reader.header().patient.as_ref()?)));
    let (_, first) = named.next()?;
    let Some((part, other)) = named.find(|(_, other)| *other != first) else {
        return Some(first.clone());
    };
    let text = format!(
        "it is of patient {other}, and another of the files is of {first}; make sure that they are one person's"
    );
    warnings.push(warning(&part.path, text));
    None
}

/// Moves each part that a clock has put before the end of the one that it follows, and those after it as far.
fn keep_order(parts: &mut [Part], warnings: &mut Vec<String>) {
    let mut moved_s = 0.0;
    for position in 1..parts.len() {
        let last_end_s = parts[position - 1].span_s().1;
        let part = &mut parts[position];
        if !part.follows_last {
            moved_s = 0.0;
            continue;
        }
        part.offset_s += moved_s;
        let early_s = last_end_s - part.span_s().0;
        if early_s > CLOCK_SET_BACK_S {
            let by_s = early_s + SHORTEST_RESTART_S;
            part.offset_s += by_s;
            moved_s += by_s;
            let text = format!(
                "the computer's clock had been set back, so from here on the times are shown {} later than it had them",
                format_duration(moved_s)
            );
            warnings.push(warning(&part.path, text));
        }
    }
}

/// Where a part's time zero lies on the clock of the timeline.
fn offset_s(part: &Part, anchor: Clock, is_zoned: bool, warnings: &mut Vec<String>) -> Result<f64> {
    let header = part.reader.header();
    if header.has_ambiguous_date {
        return Err(InputError::new(
            &part.path,
            "its dates are ambiguous, day first or month first, so it cannot be lined up with the other files",
            "Add --date-order dmy or --date-order mdy",
        ));
    }
    let Some((own, anchor_zero)) = header.clock.zero.zip(anchor.zero) else {
        warnings.extend(anchor.zero.map(|_| {
            warning(&part.path, "it has no clock, so it starts with the first file that has one; move it with --shift")
        }));
        return Ok(0.0);
    };
    let zones_s = match (header.clock.utc_offset_s, anchor.utc_offset_s) {
        (Some(own_s), Some(anchor_s)) if is_zoned => own_s - anchor_s,
        _ => 0,
    };
    let offset_s = (own - anchor_zero).as_seconds_f64() - f64::from(zones_s);
    // A time of day alone belongs to the day that brings it closest.
    Ok(if header.clock.dated {
        offset_s
    } else {
        (offset_s + DAY_S / 2.0).rem_euclid(DAY_S) - DAY_S / 2.0
    })
}

impl Reader for Timeline {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &[bool]) {
        for part in &mut self.parts {
            part.reader.select(
                &part
                    .positions
                    .iter()
                    .map(|&position| wanted[position])
                    .collect::<Vec<_>>(),
            );
        }
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let is_alone = self.parts.len() == 1;
        let unfinished = self
            .parts
            .iter()
            .enumerate()
            .filter_map(|(number, part)| Some((part.until_s?, number)));
        if let Some((until_s, number)) = unfinished.min_by(|a, b| a.0.total_cmp(&b.0)) {
            let next_run = self.parts.get(number + 1).filter(|next| next.follows_last);
            let restart_s = next_run.map(|next| next.offset_s);
            let part = &mut self.parts[number];
            let mut packets = Vec::new();
            part.until_s = part
                .reader
                .read(&mut packets)?
                .map(|own_s| until_s.max(part.offset_s + part.ratio * own_s));
            if let (None, Some(restart_s)) = (part.until_s, restart_s) {
                out.push(Packet::Stopped {
                    time_s: until_s,
                    for_s: (restart_s - until_s).max(0.0),
                });
            }
            // A recording's own pace and clock cannot speak for the other files.
            packets.retain(|packet| {
                !matches!(packet, Packet::Clock(_))
                    && (is_alone || !matches!(packet, Packet::Until(_) | Packet::ClockShift(_)))
            });
            for mut packet in packets {
                packet.retime(part.offset_s, part.ratio);
                if let Packet::Fault(fault) = &mut packet
                    && !is_alone
                {
                    fault.detail = warning(&part.path, &fault.detail);
                }
                out.extend(
                    packet.route(|signal, block| Some((*part.positions.get(signal)?, block))),
                );
            }
        }
        Ok(self
            .parts
            .iter()
            .filter_map(|part| part.until_s)
            .reduce(f64::min))
    }

    fn progress(&self) -> f64 {
        self.parts
            .iter()
            .map(|part| part.reader.progress())
            .sum::<f64>()
            / self.parts.len().max(1) as f64
    }
}
