//! The records of an EDF or BDF file.

use std::collections::BTreeMap;

use super::header::{self, Content, Layout, Part, REMEDY};
use super::{DURATION, END_OF_TEXT};
use crate::formats::cursor::{Cursor, decode_text};
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, Options, Reader};
use crate::signal::{Annotation, Author, Block, DAY_S, Fault, FaultKind, Grid, Packet};

/// Short records are read together, up to this size.
const BLOCK_BYTES: usize = 32_768;
/// A signal contradicts its header when this share of its samples is far outside its range.
const WILD_SHARE: f64 = 0.1;
/// A record that starts within this of its due time follows on from the last.
const ON_TIME_S: f64 = 1e-3;
/// Three years. A later onset is damage.
const LATEST_ONSET_S: f64 = 1e8;

#[derive(Clone)]
struct Edf {
    header: Header,
    layout: Layout,
    cursor: Cursor,
    wanted: Vec<bool>,
    /// The first record's onset, which becomes time zero.
    first_onset_s: f64,
    /// The start of the unbroken run of records, and how many it has had.
    run: (f64, u64),
    records_read: u64,
}

pub fn sniff(start: &[u8]) -> bool {
    // Some writers put other things in the version. The header's own length still gives it away.
    let number = |at: usize, width: usize| {
        decode_text(start.get(at..at + width)?)
            .trim()
            .parse::<usize>()
            .ok()
    };
    let adds_up = number(184, 8)
        .zip(number(252, 4))
        .is_some_and(|(bytes, signals)| bytes == 256 * (signals + 1));
    (adds_up && !start[..256].contains(&b'\n'))
        || start.starts_with(b"\xffBIOSEMI")
        || (start.starts_with(b"0       ") && !start.iter().take(168).any(|&byte| byte == b'\n'))
}

pub fn open(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    let (mut header, layout) = header::read(&mut cursor)?;
    if layout.is_resmed && layout.record_s == DAY_S {
        let cause = "this is a ResMed card's summary, with one record a day and no night in it";
        return Err(cursor.error(
            cause,
            "The nights are in the DATALOG folder beside it: give that with --each, or the card's folder",
        ));
    }
    let wild = layout.wild_signals(&cursor.peek(BLOCK_BYTES.max(layout.record_bytes))?);
    let wild_names = Vec::from_iter(
        wild.iter()
            .map(|&position| header.signals[position].name.as_str()),
    )
    .join(", ");
    // One sensor may be off its scale. Many show that the samples do not lie where the header says.
    if !wild.is_empty()
        && (wild.len() == header.signals.len()
            || (wild.len() >= 2 && 3 * wild.len() >= header.signals.len()))
    {
        return Err(cursor.error(format!("the samples of {wild_names} lie far outside the ranges in its header, so the header does not describe the data"), REMEDY));
    }
    if !wild.is_empty() {
        header.warnings.push(warning(&cursor.path, format!("the samples of {wild_names} lie far outside their range in the header, and are not used unless --signal names them")));
        wild.iter()
            .for_each(|&position| header.signals[position].is_foreign = true);
    }
    let has_samples = layout.records > 0 && layout.record_s > 0.0;
    let first_onset_s = if has_samples {
        layout
            .onset_s(&cursor.peek(layout.record_bytes)?)
            .unwrap_or(0.0)
    } else {
        0.0
    };
    header.clock = header.clock.moved_to(first_onset_s);
    Ok(Box::new(Edf {
        wanted: vec![true; header.signals.len()],
        header,
        layout,
        cursor,
        first_onset_s,
        run: (0.0, 0),
        records_read: 0,
    }))
}

/// Each annotation list: its onset, its duration and its texts.
fn lists(bytes: &[u8]) -> impl Iterator<Item = (f64, f64, impl Iterator<Item = &[u8]>)> {
    bytes
        .split(|&byte| byte == 0)
        .filter(|list| !list.is_empty())
        .filter_map(|list| {
            let mut texts = list.split(|&byte| byte == END_OF_TEXT);
            let mut times = texts.next()?.split(|&byte| byte == DURATION).map(|time| {
                decode_text(time)
                    .parse::<f64>()
                    .ok()
                    .filter(|time_s| time_s.abs() < LATEST_ONSET_S)
            });
            Some((
                times.next()??,
                times.next().flatten().unwrap_or(0.0),
                texts.filter(|text| !text.is_empty()),
            ))
        })
}

impl Layout {
    fn split<'a>(&'a self, mut record: &'a [u8]) -> impl Iterator<Item = (&'a Part, &'a [u8])> {
        self.parts.iter().map_while(move |part| {
            Some((part, record.split_off(..part.samples * part.width.bytes())?))
        })
    }

    /// The signals whose first samples are often nowhere near the range that the header gives them.
    fn wild_signals(&self, records: &[u8]) -> Vec<usize> {
        let mut counts: BTreeMap<usize, (usize, usize)> = BTreeMap::new();
        for (part, bytes) in records
            .chunks_exact(self.record_bytes)
            .flat_map(|record| self.split(record))
        {
            let Content::Signal { position, .. } = part.content else {
                continue;
            };
            let low = *part.digital.start();
            let high = *part.digital.end();
            // The ends of 16 bits are common marks for no reading.
            let is_wild = |digital: i32| {
                !(2.0 * low - high..=2.0 * high - low).contains(&digital.into())
                    && digital.abs() < i16::MAX.into()
            };
            let (wild, all) = counts.entry(position).or_default();
            *wild += part
                .width
                .decode(bytes, is_wild)
                .into_iter()
                .filter(|&is_wild| is_wild)
                .count();
            *all += part.samples;
        }
        counts
            .into_iter()
            .filter(|&(_, (wild, all))| wild as f64 > WILD_SHARE * all as f64)
            .map(|(position, _)| position)
            .collect()
    }

    fn onset_s(&self, record: &[u8]) -> Option<f64> {
        let (_, bytes) = self
            .split(record)
            .find(|part| matches!(part.0.content, Content::Annotations))?;
        lists(bytes).next().map(|list| list.0)
    }
}

impl Edf {
    fn due_s(&self) -> f64 {
        self.run.0 + self.run.1 as f64 * self.layout.record_s
    }

    fn read_record(&mut self, record: &[u8], out: &mut Vec<Packet<usize>>) {
        let may_have_gaps = self.layout.is_discontinuous && self.layout.record_s > 0.0;
        let onset_s = if may_have_gaps {
            self.layout.onset_s(record)
        } else {
            None
        };
        match onset_s.map(|onset_s| onset_s - self.first_onset_s) {
            Some(onset_s) if onset_s > self.due_s() + ON_TIME_S => self.run = (onset_s, 0),
            Some(onset_s) if onset_s < self.due_s() - ON_TIME_S => {
                let detail = format!(
                    "record {} starts before the last one ends, and is placed after it",
                    self.records_read + 1
                );
                out.push(Packet::Fault(Fault {
                    time_s: self.due_s(),
                    kind: FaultKind::ClockStep,
                    detail,
                }));
            }
            _ => {}
        }
        for (part, bytes) in self.layout.split(record) {
            match part.content {
                Content::Annotations => self.annotate(bytes, out),
                Content::Signal {
                    position,
                    gain,
                    offset,
                    missing,
                } if self.wanted[position] => {
                    let physical = |digital: i32| {
                        if missing == Some(digital) {
                            f32::NAN
                        } else {
                            (gain * f64::from(digital) + offset) as f32
                        }
                    };
                    let values = part.width.decode(bytes, physical);
                    let grid = Grid {
                        origin_s: self.run.0,
                        step_s: self.layout.record_s / values.len() as f64,
                    };
                    out.push(Packet::Samples(
                        position,
                        Block::new(grid.slot(self.run.1 * values.len() as u64), values),
                    ));
                }
                _ => {}
            }
        }
        self.run.1 += 1;
        self.records_read += 1;
    }

    fn annotate(&self, bytes: &[u8], out: &mut Vec<Packet<usize>>) {
        for (onset_s, duration_s, texts) in lists(bytes) {
            // ResMed stamps an event with its end.
            let (author, time_s) = if self.layout.is_resmed {
                (Author::Machine, onset_s - duration_s)
            } else {
                (Author::File, onset_s - self.first_onset_s)
            };
            for text in
                texts.filter(|text| !(self.layout.is_resmed && text.starts_with(b"Recording ")))
            {
                let annotation = Annotation::new(time_s, author, &decode_text(text), duration_s);
                out.push(Packet::Annotation(annotation));
            }
        }
    }
}

impl Reader for Edf {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &[bool]) {
        self.wanted = wanted.into();
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let records = (self.layout.records - self.records_read)
            .min((BLOCK_BYTES / self.layout.record_bytes).max(1) as u64);
        for record in self
            .cursor
            .take(records as usize * self.layout.record_bytes)?
            .chunks_exact(self.layout.record_bytes)
        {
            self.read_record(record, out);
        }
        Ok((self.records_read < self.layout.records).then(|| self.due_s() - ON_TIME_S / 1000.0))
    }

    fn progress(&self) -> f64 {
        self.cursor.progress()
    }
}
