//! Mindray's PDS: we ask, nothing is acknowledged, and no message has a time or a unit.

use std::collections::{BTreeMap, BTreeSet};

use super::decoder::arrival_s;
use super::message::{Message, Row};
use super::readings::{Readings, WavePiece};
use super::received::Content;
use super::{frame, unframe};
use crate::devices::blocks::{CuffMemory, Stamps};
use crate::devices::dialogue::Inbox;
use crate::devices::own_alarms::{Described, MOST_ALARMS};
use crate::devices::protocol::{Decoder, Dialogue, Item, Step};
use crate::dsp::range;
use crate::signal::{Kind, OwnAlarm, Priority, Reason};

/// The types of message.
pub const NUMBERS: u32 = 204;
pub const CUFF: u32 = 503;
const PATIENT_ALARMS: u32 = 54;
const TECHNICAL_ALARMS: u32 = 56;
pub const SCALE: u32 = 161;
pub const WAVE: u32 = 157;
pub const READ_TYPES: [u32; 6] = [NUMBERS, CUFF, PATIENT_ALARMS, TECHNICAL_ALARMS, SCALE, WAVE];

/// The channels of waves.
pub const ECG: u16 = 1101;
pub const CHEST: u16 = 1151;
pub const PLETH: u16 = 1152;
/// Systolic, mean and diastolic.
const CUFF_CODES: [u16; 3] = [170, 172, 171];
const NO_READING: [f32; 2] = [-100.0, -1000.0];
const LEAD_OFF_ALARM: u32 = 5;
/// An ECG that moves less than this in a second has no beat in it.
const FLAT_MV: f32 = 0.2;
/// No body is this many degrees Celsius, so the monitor is set to Fahrenheit.
const FAHRENHEIT_ABOVE: f32 = 60.0;
/// Numbers and waves come this often, and the monitor wants a keep-alive as often.
const MESSAGE_STEP_S: f64 = 1.0;
/// A monitor ignores a query during its opening burst. It is asked again when numbers have not come for the second.
const FIRST_QUERY_S: f64 = 2.0;
const QUERY_AGAIN_S: f64 = 4.0;

const KEEP_ALIVE: &str = "MSH|^~\\&|||||||ORU^R01|106|P|2.3.1|\r";
/// For numbers, three waves, and both kinds of alarm.
const QUERY: &str = "MSH|^~\\&|||||||QRY^R02|1203|P|2.3.1\rQRD|20060731145557|R|I|Q1|||||RES\r\
    QRF|MON||||0&0^1^1^1^\rQRF|MON||||0&0^2^1^0^1101&1151&1152\rQRF|MON||||0&0^3^1^1^\rQRF|MON||||0&0^4^1^1^\r";

#[derive(Clone, Debug, Default)]
pub struct Client {
    inbox: Inbox,
    keep_alive_s: Option<f64>,
    query_s: Option<f64>,
    has_asked: bool,
}

impl Dialogue for Client {
    fn turn(&mut self, heard: &[u8], now_s: f64) -> Vec<u8> {
        let query_s = self.query_s.get_or_insert(now_s + FIRST_QUERY_S);
        let is_numbers = |bytes: &Vec<u8>| {
            Message::parse(bytes).is_some_and(|message| message.pds_type() == Some(NUMBERS))
        };
        let mut said = Vec::new();
        if self.inbox.take(heard, unframe).iter().any(is_numbers) && self.has_asked {
            *query_s = now_s + QUERY_AGAIN_S;
        }
        if self.keep_alive_s.is_none_or(|due_s| now_s >= due_s) {
            self.keep_alive_s = Some(now_s + MESSAGE_STEP_S);
            said.extend(frame(KEEP_ALIVE.as_bytes()));
        }
        if now_s >= *query_s {
            *query_s = now_s + QUERY_AGAIN_S;
            self.has_asked = true;
            said.extend(frame(QUERY.as_bytes()));
        }
        said
    }

    fn is_answered(&self) -> bool {
        true
    }

    fn farewell(&self) -> Vec<u8> {
        Vec::new()
    }
}

#[derive(Clone, Copy, Debug)]
struct Scale {
    per_count: f32,
    zero: f32,
    rate_hz: f64,
}

#[derive(Clone, Debug)]
pub struct Pds {
    stamps: Stamps,
    readings: Readings,
    /// In a capture, the modules and waves of the present second. One that comes again begins the next.
    heard: BTreeSet<(u32, u16)>,
    scales: BTreeMap<u16, Scale>,
    cuff: CuffMemory,
    patient_alarms: Vec<OwnAlarm>,
    technical_alarms: Vec<OwnAlarm>,
}

impl Default for Pds {
    fn default() -> Self {
        Self {
            stamps: Stamps::new(0.0),
            readings: Readings::default(),
            heard: BTreeSet::new(),
            scales: BTreeMap::new(),
            cuff: CuffMemory::default(),
            patient_alarms: Vec::new(),
            technical_alarms: Vec::new(),
        }
    }
}

const fn number_kind(code: u16) -> Option<Kind> {
    match code {
        101 => Some(Kind::DeviceHeartRate),
        151 => Some(Kind::DeviceBreathRate),
        160 => Some(Kind::Spo2),
        161 => Some(Kind::Pulse),
        200 | 201 => Some(Kind::Temperature),
        220 | 250 => Some(Kind::Etco2),
        500 => Some(Kind::AbpSystolic),
        501 => Some(Kind::AbpMean),
        502 => Some(Kind::AbpDiastolic),
        _ => None,
    }
}

const fn wave_kind(channel: u16) -> Option<Kind> {
    match channel {
        ECG => Some(Kind::Ecg),
        CHEST => Some(Kind::Resp),
        PLETH => Some(Kind::Pleth),
        _ => None,
    }
}

fn code(row: Row<'_>) -> Option<u16> {
    row.subject().component(1).parsed()
}

fn reading(row: Row<'_>) -> Option<f32> {
    row.number().filter(|value| !NO_READING.contains(value))
}

pub const fn content(message_type: u32) -> Content {
    match message_type {
        NUMBERS => Content::Numbers,
        WAVE => Content::Waves,
        _ => Content::Other,
    }
}

pub fn has_reading(rows: &[Row<'_>]) -> bool {
    let is_known = |row: Row<'_>| code(row).and_then(number_kind).is_some();
    rows.iter()
        .any(|&row| is_known(row) && reading(row).is_some_and(|value| value > 0.0))
}

/// With the Internet's checksum among them, the words of a block add up to 0.
pub fn word_sum(bytes: &[u8]) -> u32 {
    let word = |pair: &[u8]| u32::from(pair[0]) << 8 | u32::from(pair.get(1).copied().unwrap_or(0));
    bytes
        .chunks(2)
        .fold(0, |sum, pair| (sum + word(pair)) % 0xffff)
}

/// A wave's channel and counts. Each eighth byte holds the top bits of the seven before it.
fn unpack(packed: &[u8]) -> Option<(u16, Vec<u8>)> {
    const HEAD_BYTES: usize = 8;
    let mut bytes = Vec::new();
    for group in packed.as_chunks::<8>().0 {
        bytes.extend((0..7).map(|place| group[place] & 0x7f | (group[7] >> place & 1) << 7));
    }
    let &[_, _, channel_high, channel_low, 1, count_high, count_low, _] =
        bytes.first_chunk::<HEAD_BYTES>()?
    else {
        return None;
    };
    let block =
        bytes.get(..HEAD_BYTES + usize::from(u16::from_be_bytes([count_high, count_low])))?;
    (word_sum(block) == 0).then(|| {
        (
            u16::from_be_bytes([channel_high, channel_low]),
            block[HEAD_BYTES..].into(),
        )
    })
}

/// A patient alarm has stars before its text.
fn patient_priority(text: &str) -> Priority {
    match text.bytes().take_while(|&byte| byte == b'*').count() {
        1 => Priority::Low,
        0 | 2 => Priority::Medium,
        _ => Priority::High,
    }
}

/// A technical alarm has a level in place of its row's code, with 1 the highest.
fn technical_priority(row: Row<'_>, id: u32) -> Priority {
    match code(row) {
        Some(1) => Priority::High,
        Some(2) => Priority::Medium,
        // The wave does not show a lead that is off, so this one must sound.
        _ if id == LEAD_OFF_ALARM => Priority::Medium,
        _ => Priority::Low,
    }
}

fn alarms(rows: &[Row<'_>], is_technical: bool) -> Vec<OwnAlarm> {
    let alarm = |row: &Row<'_>| {
        let id: u32 = row.value().component(1).parsed()?;
        let text = row.value().component(2).text();
        let priority = if is_technical {
            technical_priority(*row, id)
        } else {
            patient_priority(&text)
        };
        // Rows with the id 0 tell of the alarm sound.
        (id != 0).then(|| {
            Described {
                kind: None,
                limit: None,
                code: Some(id),
                priority,
                is_technical,
                text: &text,
            }
            .relayed()
        })
    };
    rows.iter().filter_map(alarm).take(MOST_ALARMS).collect()
}

impl Pds {
    fn keep_time(&mut self, message: &Message<'_>, source: (u32, u16), out: &mut Vec<Item>) {
        if let Some(arrival_s) = arrival_s(message) {
            self.readings.now_s = self.readings.now_s.max(self.stamps.place(arrival_s));
        } else if !self.heard.insert(source) {
            self.heard = [source].into();
            self.readings.now_s += MESSAGE_STEP_S;
        }
        out.push(Item::Clock {
            now_s: self.readings.now_s,
            period_s: MESSAGE_STEP_S,
        });
    }

    fn read_numbers(&mut self, rows: &[Row<'_>], out: &mut Vec<Item>) {
        for &row in rows {
            let Some(code) = code(row) else {
                continue;
            };
            match (number_kind(code), reading(row)) {
                (Some(Kind::Temperature), Some(degrees)) if degrees > FAHRENHEIT_ABOVE => {
                    self.readings.number(
                        Kind::Temperature,
                        code,
                        Ok((degrees - 32.0) / 1.8),
                        MESSAGE_STEP_S,
                        out,
                    );
                }
                (Some(kind), value) => self.readings.number(
                    kind,
                    code,
                    value.ok_or(Reason::Invalid),
                    MESSAGE_STEP_S,
                    out,
                ),
                (None, Some(_)) => out.push(Item::Unwatched(format!(
                    "{code} {:.20}",
                    row.subject().component(2).text()
                ))),
                (None, None) => {}
            }
        }
    }

    fn read_cuff(&mut self, rows: &[Row<'_>], out: &mut Vec<Item>) {
        let parts =
            CUFF_CODES.map(|wanted| rows.iter().copied().find(|&row| code(row) == Some(wanted)));
        let stamp = parts[0].and_then(Row::stamp_s).map(f64::to_bits);
        out.extend(
            self.cuff
                .offer(parts.map(|row| reading(row?)), stamp)
                .map(Item::Pressure),
        );
    }

    fn read_scale(&mut self, row: Row<'_>) -> Option<()> {
        let value = row.value();
        let channel = value.component(1).parsed()?;
        let scale = Scale {
            per_count: value.component(3).subcomponent(1).number()?,
            zero: value.component(4).subcomponent(2).number()?,
            rate_hz: value.component(5).number()?.into(),
        };
        if wave_kind(channel).is_some() && (1.0..=4000.0).contains(&scale.rate_hz) {
            self.scales.insert(channel, scale);
        }
        Some(())
    }

    fn read_wave(&mut self, channel: u16, counts: &[u8], out: &mut Vec<Item>) {
        let Some(kind) = wave_kind(channel) else {
            return;
        };
        let Some(scale) = self.scales.get(&channel) else {
            out.push(Item::Unwatched(format!(
                "a wave of {} without its scale",
                kind.label()
            )));
            return;
        };
        let mut values: Vec<f32> = counts
            .iter()
            .map(|&count| (f32::from(count) - scale.zero) * scale.per_count)
            .collect();
        // The wave has no mark for a lead that is off. With that alarm, one that is flat or at its ends is no asystole.
        let is_lead_off = self
            .technical_alarms
            .iter()
            .any(|alarm| alarm.key.code == LEAD_OFF_ALARM);
        let is_flat = range(values.iter().copied()).is_none_or(|(low, high)| high - low < FLAT_MV);
        if kind == Kind::Ecg
            && is_lead_off
            && (is_flat || counts.contains(&0) || counts.contains(&u8::MAX))
        {
            values.fill(f32::NAN);
        }
        self.readings.wave(
            WavePiece {
                kind,
                channel,
                rate_hz: scale.rate_hz,
                values,
                stamp_s: None,
            },
            out,
        );
    }
}

impl Decoder for Pds {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (bytes, length) = match unframe(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        let Some(message) = Message::parse(&bytes) else {
            return Step::Bad(length);
        };
        let rows = message.rows();
        match message.pds_type() {
            None => return Step::Bad(length),
            Some(NUMBERS) => {
                let first_code = rows.first().and_then(|&row| code(row)).unwrap_or(0);
                self.keep_time(&message, (NUMBERS, first_code), out);
                self.read_numbers(&rows, out);
                return Step::Frame(length);
            }
            Some(WAVE) => {
                let Some((channel, counts)) = message
                    .first("ZMW")
                    .and_then(|wave| unpack(wave.field(1).bytes))
                else {
                    return Step::Bad(length);
                };
                self.keep_time(&message, (WAVE, channel), out);
                self.read_wave(channel, &counts, out);
                return Step::Frame(length);
            }
            Some(CUFF) => self.read_cuff(&rows, out),
            Some(SCALE) => rows.into_iter().for_each(|row| _ = self.read_scale(row)),
            Some(list @ (PATIENT_ALARMS | TECHNICAL_ALARMS)) => {
                if list == PATIENT_ALARMS {
                    self.patient_alarms = alarms(&rows, false);
                } else {
                    self.technical_alarms = alarms(&rows, true);
                }
                out.push(Item::OwnAlarms(
                    [&self.patient_alarms[..], &self.technical_alarms].concat(),
                ));
            }
            Some(_) => {}
        }
        Step::Aside(length)
    }
}
