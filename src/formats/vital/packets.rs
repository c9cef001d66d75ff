//! The packets of an unpacked file: tracks, and their records.

use bytes::Buf;

use crate::formats::cursor::{Cursor, decode_text};
use crate::formats::error::Result;
use crate::formats::reader::{RATES_HZ, SignalInfo};
use crate::signal::{Kind, names};

pub const TRACK: u8 = 0;
pub const RECORD: u8 = 1;
/// A track with this meaning is no artery, whatever its name.
const VENOUS_PRESSURE: u8 = 20;
const PACKET_HEAD_BYTES: usize = 5;
/// The file is read this much at a time, and no more than half of it is seen of one packet.
const BUFFER_BYTES: usize = 1 << 16;
/// From 1990 to 2200, since VitalDB dates its cases 2100. In seconds since 1970.
const CREDIBLE_TIMES_S: std::ops::Range<f64> = 6.3e8..7.2e9;

pub struct RawPacket<'a> {
    pub kind: u8,
    /// Where the packet begins in the file, and where its body does.
    pub position: u64,
    pub body_position: u64,
    pub length: u64,
    /// The body, or the start of a long one.
    pub body: &'a [u8],
}

/// Walks from packet to packet.
#[derive(Clone, Debug)]
pub struct Packets {
    pub cursor: Cursor,
    buffer: Vec<u8>,
    buffer_position: u64,
}

impl Packets {
    pub const fn new(cursor: Cursor) -> Self {
        Self {
            cursor,
            buffer: Vec::new(),
            buffer_position: 0,
        }
    }

    /// `None` at the end, or at a packet that the end cuts.
    pub fn next(&mut self) -> Result<Option<RawPacket<'_>>> {
        let position = self.cursor.position;
        let buffer_end = self.buffer_position + self.buffer.len() as u64;
        if position + BUFFER_BYTES as u64 / 2 > buffer_end && buffer_end < self.cursor.length {
            self.buffer = self.cursor.peek(BUFFER_BYTES)?;
            self.buffer_position = position;
        }
        let mut rest = self
            .buffer
            .get((position - self.buffer_position) as usize..)
            .unwrap_or_default();
        let (Ok(kind), Ok(length)) = (rest.try_get_u8(), rest.try_get_u32_le()) else {
            return Ok(None);
        };
        let body_position = position + PACKET_HEAD_BYTES as u64;
        let length = u64::from(length);
        if body_position + length > self.cursor.length {
            return Ok(None);
        }
        self.cursor.position = body_position + length;
        Ok(Some(RawPacket {
            kind,
            position,
            body_position,
            length,
            body: &rest[..rest.len().min(length as usize)],
        }))
    }
}

pub fn text(bytes: &mut &[u8]) -> Option<String> {
    let length = bytes.try_get_u32_le().ok()?;
    Some(decode_text(bytes.split_off(..length as usize)?).into())
}

pub struct Record<'a> {
    pub time_s: f64,
    pub track: u16,
    pub content: &'a [u8],
}

impl<'a> Record<'a> {
    pub fn read(mut body: &'a [u8]) -> Option<Self> {
        let length = body.try_get_u16_le().ok()?;
        let mut fields = body.split_off(..usize::from(length))?;
        let time_s = fields
            .try_get_f64_le()
            .ok()
            .filter(|time_s| CREDIBLE_TIMES_S.contains(time_s))?;
        Some(Self {
            time_s,
            track: fields.try_get_u16_le().ok()?,
            content: body,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Content {
    Wave,
    Number,
    Text,
}

#[derive(Clone, Debug)]
pub struct Track {
    pub id: u16,
    pub content: Content,
    pub info: SignalInfo,
    /// Its place among systolic, mean and diastolic, if it is the cuff's.
    pub cuff_part: Option<usize>,
    format: u8,
    gain: f64,
    offset: f64,
    /// To the unit of the kind that it is known as.
    factor: f32,
}

/// By the file's code for its meaning, or else by its name.
fn kind_of(content: Content, meaning: u8, name: &str, unit: &str) -> Option<Kind> {
    let named = names::recognise(name, unit).map(|found| found.0);
    match (content, meaning) {
        (_, VENOUS_PRESSURE) => None,
        // A wave's name also tells the better of two leads, so that is left to the routing.
        (Content::Wave, _) if named.is_some() => None,
        (Content::Wave, 1) => Some(Kind::Ecg),
        (Content::Wave, 4) => Some(Kind::Abp),
        (Content::Wave, 8) => Some(Kind::Pleth),
        (Content::Wave, 11) => Some(Kind::Resp),
        (Content::Wave, 13) => Some(Kind::Co2),
        (Content::Number, 2) => Some(Kind::DeviceHeartRate),
        (Content::Number, 5) => Some(Kind::AbpSystolic),
        (Content::Number, 6) => Some(Kind::AbpDiastolic),
        (Content::Number, 7) => Some(Kind::AbpMean),
        (Content::Number, 9) => Some(Kind::Pulse),
        (Content::Number, 10) => Some(Kind::Spo2),
        (Content::Number, 12) => Some(Kind::DeviceBreathRate),
        (Content::Number, 15) => Some(Kind::Etco2),
        (Content::Number, 19) => Some(Kind::Temperature),
        (Content::Number, _) => match name {
            "HR" | "ECG_HR" => Some(Kind::DeviceHeartRate),
            "PLETH_HR" => Some(Kind::Pulse),
            "PLETH_SAT_O2" => Some(Kind::Spo2),
            "RR" => Some(Kind::DeviceBreathRate),
            "BT" => Some(Kind::Temperature),
            _ => named.filter(|&kind| {
                kind.is_stand_in() || matches!(kind, Kind::Spo2 | Kind::Rso2 | Kind::Temperature)
            }),
        },
        _ => None,
    }
}

impl Track {
    pub fn read(mut body: &[u8]) -> Option<Self> {
        let id = body.try_get_u16_le().ok()?;
        let content = body.try_get_u8().ok()?;
        let format = body.try_get_u8().ok()?;
        let content = match content {
            1 => Content::Wave,
            2 => Content::Number,
            5 => Content::Text,
            _ => return None,
        };
        let name = text(&mut body)?;
        let unit = text(&mut body).unwrap_or_default();
        // The range and the colour on a screen. What follows may be left out.
        body = body.get(12..).unwrap_or_default();
        let rate_hz = body
            .try_get_f32_le()
            .ok()
            .map(f64::from)
            .filter(|rate_hz| content == Content::Wave && RATES_HZ.contains(rate_hz));
        let gain = body.try_get_f64_le().unwrap_or(1.0);
        let offset = body.try_get_f64_le().unwrap_or(0.0);
        let meaning = body.try_get_u8().unwrap_or(0);
        let cuff_names = [
            (16, ["NIBP_SYS", "NIBP_SBP"]),
            (18, ["NIBP_MEAN", "NIBP_MBP"]),
            (17, ["NIBP_DIA", "NIBP_DBP"]),
        ];
        let cuff_part = cuff_names.iter().position(|part| {
            content == Content::Number && (part.0 == meaning || part.1.contains(&name.as_str()))
        });
        let known =
            kind_of(content, meaning, &name, &unit).and_then(|kind| names::convert(kind, &unit));
        let unit = known
            .filter(|known| known.1 != 1.0)
            .map_or(unit.as_str(), |known| known.0.unit());
        let info = SignalInfo {
            known: known.map(|known| known.0),
            is_foreign: content != Content::Wave || meaning == VENOUS_PRESSURE,
            ..SignalInfo::new(&name, unit, rate_hz)
        };
        let is_readable = content == Content::Text
            || ((1..=8).contains(&format) && (content == Content::Number || rate_hz.is_some()));
        is_readable.then_some(Self {
            id,
            content,
            info,
            cuff_part,
            format,
            gain,
            offset,
            factor: known.map_or(1.0, |known| known.1),
        })
    }

    pub const fn sample_bytes(&self) -> usize {
        match self.format {
            3 | 4 => 1,
            5 | 6 => 2,
            2 => 8,
            _ => 4,
        }
    }

    /// The end of an integer's range marks a gap.
    pub fn values<'a>(&'a self, stored: &'a [u8]) -> impl Iterator<Item = f32> + 'a {
        stored.chunks_exact(self.sample_bytes()).map(|mut sample| {
            let bytes = sample.len();
            let bits = 8 * sample.len() as u32;
            let scaled = |count: i64, gap: i64| {
                if count == gap {
                    f64::NAN
                } else {
                    self.offset + self.gain * count as f64
                }
            };
            let value = match self.format {
                1 => sample.get_f32_le().into(),
                2 => sample.get_f64_le(),
                3 | 5 | 7 => scaled(sample.get_int_le(bytes), -(1 << (bits - 1))),
                _ => scaled(sample.get_uint_le(bytes) as i64, (1 << bits) - 1),
            };
            self.factor * value as f32
        })
    }
}
