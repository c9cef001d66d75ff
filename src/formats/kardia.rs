//! AliveCor Kardia's `.atc` files: tagged blocks, with a block for each lead.

use std::ops::Range;

use bytes::Buf;

use super::cursor::{Cursor, decode_text};
use super::error::{Result, warning};
use super::reader::{Header, Options, Reader, SignalInfo};
use super::table::clock_of;
use crate::signal::{Block, Grid, Packet};

const SIGNATURE: &[u8] = b"ALIVE\0\0\0";
const VERSIONS: std::ops::RangeInclusive<u32> = 2..=4;
const LEADS: [(&[u8; 4], &str); 6] = [
    (b"ecg ", "I"),
    (b"ecg2", "II"),
    (b"ecg3", "III"),
    (b"ecg4", "aVR"),
    (b"ecg5", "aVL"),
    (b"ecg6", "aVF"),
];
/// A tag and a length come before a block's body, and a sum after it.
const BLOCK_HEAD_BYTES: usize = 8;
const SUM_BYTES: usize = 4;
/// Hours of one lead, where a recording lasts minutes.
const LARGEST_BLOCK_BYTES: u64 = 16 << 20;
const TIME_BYTES: usize = 32;
const SAMPLES_PER_READ: u64 = 4096;
const REMEDY: &str = "Export it from the Kardia app again";

#[derive(Clone)]
struct Kardia {
    header: Header,
    cursor: Cursor,
    /// Where each lead's samples lie.
    leads: Vec<Range<u64>>,
    format: Format,
    samples_read: u64,
}

#[derive(Clone, Copy)]
struct Format {
    rate_hz: f64,
    millivolts_per_count: f32,
}

impl Format {
    fn read(body: &[u8]) -> Option<Self> {
        let mut fields = body.get(1..5)?;
        let rate_hz = fields.get_u16_le();
        let nanovolts = fields.get_u16_le();
        (rate_hz > 0 && nanovolts > 0).then(|| Self {
            rate_hz: rate_hz.into(),
            millivolts_per_count: f32::from(nanovolts) / 1e6,
        })
    }
}

pub fn sniff(start: &[u8]) -> bool {
    start.starts_with(SIGNATURE)
}

pub fn open(mut cursor: Cursor, _: &Options) -> Result<Box<dyn Reader>> {
    cursor.position = SIGNATURE.len() as u64;
    match cursor.take(4)?.as_slice().try_get_u32_le() {
        Ok(version) if VERSIONS.contains(&version) => {}
        Ok(version) => {
            return Err(cursor.error(
                format!("it has version {version} of Kardia's format, and bedside reads 2 to 4"),
                "Export it as EDF or CSV",
            ));
        }
        Err(_) => return Err(cursor.error("it ends within its header", REMEDY)),
    }
    let mut header = Header::default();
    let mut format = None;
    let mut leads = Vec::new();
    while cursor.remaining() > 0 {
        let at = cursor.position;
        let head = cursor.take(BLOCK_HEAD_BYTES)?;
        let (tag, mut length) = head.split_at(head.len().min(4));
        let length = u64::from(length.try_get_u32_le().unwrap_or(0));
        if length.min(cursor.remaining()) > LARGEST_BLOCK_BYTES {
            return Err(cursor.error(format!("byte {at}: a block claims {length} bytes, and the limit is {LARGEST_BLOCK_BYTES}"), REMEDY));
        }
        let body_at = cursor.position;
        let body = cursor.take(length as usize)?;
        let sum = head
            .iter()
            .chain(&body)
            .fold(0_u32, |sum, &byte| sum.wrapping_add(byte.into()));
        let fault = match cursor.take(SUM_BYTES)?.as_slice().try_get_u32_le() {
            Ok(stated) => (stated != sum).then_some("fails its checksum, and may be damaged"),
            Err(_) => Some("is cut short, and what there is of it is read"),
        };
        let name = decode_text(tag);
        if let Some((_, lead)) = LEADS
            .iter()
            .find(|lead| lead.0 == tag && !header.signals.iter().any(|own| own.name == lead.1))
        {
            header.signals.push(SignalInfo::new(lead, "mV", None));
            leads.push(body_at..body_at + body.len() as u64 / 2 * 2);
        } else if tag == b"fmt " {
            format = Format::read(&body);
        } else if tag == b"info" {
            let time = decode_text(&body[..body.len().min(TIME_BYTES)]);
            header.clock = clock_of(time.trim_matches(['\0', ' '])).unwrap_or_default();
        } else if cursor.remaining() > 0 {
            continue;
        }
        header.warnings.extend(fault.map(|fault| {
            warning(
                &cursor.path,
                format!("byte {at}: its block `{}` {fault}", name.trim()),
            )
        }));
    }
    let format = format.ok_or_else(|| {
        cursor.error(
            "its `fmt` block, which gives the rate, is missing or damaged",
            REMEDY,
        )
    })?;
    let longest = leads.iter().map(|lead| (lead.end - lead.start) / 2).max();
    let longest = longest.ok_or_else(|| cursor.error("it ends before its ECG", REMEDY))?;
    header.end_s = Some(longest as f64 / format.rate_hz);
    header
        .signals
        .iter_mut()
        .for_each(|signal| signal.rate_hz = Some(format.rate_hz));
    Ok(Box::new(Kardia {
        header,
        cursor,
        leads,
        format,
        samples_read: 0,
    }))
}

impl Reader for Kardia {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let grid = Grid::from_rate(0.0, self.format.rate_hz);
        for (signal, lead) in self
            .leads
            .iter_mut()
            .enumerate()
            .filter(|(_, lead)| !lead.is_empty())
        {
            self.cursor.position = lead.start;
            let bytes = self
                .cursor
                .take((lead.end - lead.start).min(2 * SAMPLES_PER_READ) as usize)?;
            lead.start = self.cursor.position;
            let millivolts = |&pair: &[u8; 2]| {
                f32::from(i16::from_le_bytes(pair)) * self.format.millivolts_per_count
            };
            out.push(Packet::Samples(
                signal,
                Block::new(
                    grid.slot(self.samples_read),
                    bytes.as_chunks().0.iter().map(millivolts).collect(),
                ),
            ));
        }
        self.samples_read += SAMPLES_PER_READ;
        let has_more = self.leads.iter().any(|lead| !lead.is_empty());
        Ok(has_more.then(|| grid.slot(self.samples_read - 1).time_s()))
    }

    fn progress(&self) -> f64 {
        (self.samples_read as f64 / self.format.rate_hz / self.header.end_s.unwrap_or(0.0)).min(1.0)
    }
}
