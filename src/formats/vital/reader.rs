//! Opens a file, and reads its tracks in the order of time.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Buf;
use chrono::{DateTime, TimeDelta};

use super::contents::{Contents, DISORDER_S, Stretch};
use super::packets::{Content, Packets, RECORD, Record, Track};
use crate::formats::cursor::Cursor;
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, Options, Reader, SignalInfo};
use crate::signal::{Block, Clock, Event, EventKind, Grid, Packet, Slot};

const SIGNATURE: &[u8] = b"VITA";
const VERSION: u32 = 3;
/// The signature, the version and the length of the header's rest.
const FIXED_HEADER_BYTES: u64 = 10;
/// A record that starts this close to the end of the last one follows on from it.
const RECORD_JITTER_S: f64 = 0.2;
const RECORDS_PER_READ: usize = 256;
const SAMPLES_PER_READ: usize = 4096;

#[derive(Debug)]
struct Signal {
    track: Track,
    /// Its place in the header.
    position: usize,
    step_s: f64,
}

#[derive(Clone)]
struct VitalFile {
    header: Header,
    cursor: Cursor,
    signals: Arc<BTreeMap<u16, Signal>>,
    /// What is left of each stretch, and the time before which it has nothing more.
    stretches: Vec<(Stretch, f64)>,
    next_slots: BTreeMap<u16, Slot>,
    /// Time zero, in seconds since 1970.
    zero_s: f64,
    /// The marks and the cuff readings, until the first read.
    instants: Vec<Packet<usize>>,
}

pub fn sniff(start: &[u8]) -> bool {
    start.starts_with(SIGNATURE) && start.get(5..8) == Some(&[0; 3])
}

/// Moves the cursor to the first packet, and returns the zone's offset from UTC in seconds.
fn read_header(cursor: &mut Cursor) -> Result<i32> {
    let bytes = cursor.peek(FIXED_HEADER_BYTES as usize + 2)?;
    let mut fields = bytes.get(SIGNATURE.len()..).unwrap_or_default();
    match (
        fields.try_get_u32_le(),
        fields.try_get_u16_le(),
        fields.try_get_i16_le(),
    ) {
        (Ok(VERSION), Ok(length), Ok(bias_min)) => {
            cursor.position = FIXED_HEADER_BYTES + u64::from(length);
            Ok(if length >= 2 && bias_min.unsigned_abs() < 24 * 60 {
                -60 * i32::from(bias_min)
            } else {
                0
            })
        }
        (Ok(version), Ok(_), Ok(_)) => Err(cursor.error(
            format!(
                "it has version {version} of Vital Recorder's format, and bedside reads {VERSION}"
            ),
            "Export it as EDF or CSV",
        )),
        _ => Err(cursor.error("it ends within its header", "Copy it again")),
    }
}

pub fn open(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    let utc_offset_s = read_header(&mut cursor)?;
    let mut packets = Packets::new(cursor.clone());
    let contents = Contents::of(&mut packets)?;
    let (zero_s, end_s) = contents.span_s.ok_or_else(|| {
        cursor.error(
            "it holds no wave and no number",
            "Check that Vital Recorder was receiving data",
        )
    })?;
    let zero = DateTime::from_timestamp_micros((1e6 * zero_s) as i64)
        .map(|utc| utc.naive_utc() + TimeDelta::seconds(utc_offset_s.into()));
    let mut header = Header {
        clock: Clock {
            zero,
            dated: true,
            utc_offset_s: Some(utc_offset_s),
        },
        end_s: Some(end_s - zero_s),
        ..Header::default()
    };
    if packets.cursor.remaining() > 0 {
        let text = format!(
            "it is cut short or damaged, and is read up to byte {} of its content",
            packets.cursor.position
        );
        header.warnings.push(warning(&cursor.path, text));
    }
    if contents.unread_packets > 0 {
        header.warnings.push(warning(
            &cursor.path,
            format!(
                "{} of its packets make no sense, and are left out",
                contents.unread_packets
            ),
        ));
    }
    let mut signals = BTreeMap::new();
    for track in contents
        .tracks
        .values()
        .filter(|track| track.content != Content::Text)
    {
        let step_s = contents.step_s(track);
        signals.insert(
            track.id,
            Signal {
                track: track.clone(),
                position: header.signals.len(),
                step_s,
            },
        );
        header.signals.push(SignalInfo {
            starts_blank: contents.is_brief(track),
            ..track.info.clone()
        });
    }
    let marks = contents.marks.iter().map(|(time_s, text)| {
        Packet::Event(Event::info(time_s - zero_s, EventKind::Annotation, text))
    });
    let readings = contents
        .cuff_readings()
        .into_iter()
        .map(|(time_s, reading)| Packet::DevicePressure(time_s - zero_s, reading));
    let instants = marks.chain(readings).collect();
    let stretches = contents
        .stretches
        .iter()
        .map(|stretch| (stretch.clone(), stretch.first_s - zero_s - 1e-6))
        .collect();
    Ok(Box::new(VitalFile {
        header,
        cursor,
        signals: Arc::new(signals),
        stretches,
        next_slots: BTreeMap::new(),
        zero_s,
        instants,
    }))
}

impl VitalFile {
    fn place(&mut self, id: u16, time_s: f64, stored: &[u8], out: &mut Vec<Packet<usize>>) {
        let Some(Signal {
            track,
            position,
            step_s,
        }) = self.signals.get(&id)
        else {
            return;
        };
        let follows = |next: &Slot| (next.time_s() - time_s).abs() < RECORD_JITTER_S;
        let start = self.next_slots.get(&id).copied().filter(follows).unwrap_or(
            Grid {
                origin_s: time_s,
                step_s: *step_s,
            }
            .slot(0),
        );
        let values: Vec<f32> = track.values(stored).collect();
        self.next_slots.insert(id, start.after(values.len()));
        out.extend(
            (!values.is_empty()).then(|| Packet::Samples(*position, Block::new(start, values))),
        );
    }

    /// The stored samples of a record.
    fn samples<'a>(&self, record: &Record<'a>) -> Option<&'a [u8]> {
        let track = &self.signals.get(&record.track)?.track;
        let mut content = record.content;
        let count = if track.content == Content::Wave {
            content.try_get_u32_le().ok()? as usize
        } else {
            1
        };
        content.get(..count * track.sample_bytes())
    }

    /// Each of these moves a stretch on, and returns the time before which it has nothing more.
    fn read_records(&mut self, stretch: &mut Stretch, out: &mut Vec<Packet<usize>>) -> Result<f64> {
        let mut cursor = self.cursor.clone();
        let mut latest_s = f64::MIN;
        cursor.position = stretch.bytes.start;
        cursor.length = stretch.bytes.end;
        let mut packets = Packets::new(cursor);
        for _ in 0..RECORDS_PER_READ {
            let Some(packet) = packets.next()? else {
                stretch.bytes.start = stretch.bytes.end;
                break;
            };
            stretch.bytes.start = packet.body_position + packet.length;
            if packet.kind == RECORD
                && let Some(record) = Record::read(packet.body)
                && let Some(samples) = self.samples(&record)
            {
                latest_s = latest_s.max(record.time_s - self.zero_s);
                self.place(record.track, record.time_s - self.zero_s, samples, out);
            }
        }
        Ok(latest_s - DISORDER_S)
    }

    fn read_long_record(
        &mut self,
        id: u16,
        stretch: &mut Stretch,
        out: &mut Vec<Packet<usize>>,
    ) -> Result<f64> {
        let (sample_bytes, step_s) = self.signals.get(&id).map_or((1, 0.0), |signal| {
            (signal.track.sample_bytes(), signal.step_s)
        });
        self.cursor.position = stretch.bytes.start;
        let stored = self.cursor.take(
            (SAMPLES_PER_READ * sample_bytes)
                .min((stretch.bytes.end - stretch.bytes.start) as usize),
        )?;
        self.place(id, stretch.first_s - self.zero_s, &stored, out);
        stretch.bytes.start = self.cursor.position;
        stretch.first_s += step_s * (stored.len() / sample_bytes) as f64;
        Ok(stretch.first_s - self.zero_s - step_s / 2.0)
    }
}

impl Reader for VitalFile {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        out.append(&mut self.instants);
        if let Some(behind) = (0..self.stretches.len())
            .min_by(|&a, &b| self.stretches[a].1.total_cmp(&self.stretches[b].1))
        {
            let (mut stretch, until_s) = self.stretches.swap_remove(behind);
            let reached_s = match stretch.long_track {
                Some(id) => self.read_long_record(id, &mut stretch, out)?,
                None => self.read_records(&mut stretch, out)?,
            };
            self.stretches
                .extend((!stretch.bytes.is_empty()).then_some((stretch, until_s.max(reached_s))));
        }
        Ok(self
            .stretches
            .iter()
            .map(|stretch| stretch.1)
            .reduce(f64::min))
    }

    fn progress(&self) -> f64 {
        let left: u64 = self
            .stretches
            .iter()
            .map(|(stretch, _)| stretch.bytes.end - stretch.bytes.start)
            .sum();
        1.0 - left as f64 / self.cursor.length.max(1) as f64
    }
}
