//! GE Datex-Ohmeda S/5 and CARESCAPE monitors.

mod alarms;
mod decoder;
mod dialogue;
mod simulator;

use super::dialogue::{escaped, unescaped};
use super::protocol::{Commands, Device, Parity, Simulator, Step, Timing, byte_sum};

const FLAG: u8 = 0x7e;
const HEADER_BYTES: usize = 40;
/// The longest record, with every byte escaped.
const LONGEST_FRAME_BYTES: usize = 3000;
const MOST_PARTS: usize = 8;
const END_OF_PARTS: u8 = 0xff;

/// The types of record.
const NUMBERS: u16 = 0;
const WAVES: u16 = 1;
const ALARMS: u16 = 4;
/// The subtype of the numbers on the monitor's screen, and the length of its part.
const DISPLAYED: u8 = 1;
const DISPLAYED_BYTES: usize = 278;
/// Anything lower is a code for no reading. In a wave, so is this.
const LEAST_VALUE: i16 = -32_000;

/// The subtypes of waves.
const ECG: u8 = 1;
const FIRST_PRESSURE: u8 = 4;
const PLETH: u8 = 8;
const CO2: u8 = 9;
const AIRWAY_PRESSURE: u8 = 13;
const AIRWAY_FLOW: u8 = 14;
const CHEST: u8 = 15;

pub static DEVICE: Device = Device {
    name: "ge",
    description: "GE S/5 or CARESCAPE monitor",
    bauds: &[19_200, 115_200],
    parity: Parity::Even,
    setup: "use the computer interface, with a cable that carries RTS and CTS",
    rate_hz: 300.0,
    frame_bytes: 300,
    timing: Timing::Blocks,
    rails: None,
    commands: Commands {
        dialogue: Some(|| Box::new(dialogue::Client::default())),
        ..Commands::NONE
    },
    abilities: &[],
    decoder: |_| Box::new(decoder::Ge::default()),
    simulator: Simulator::Monitor(|| Box::new(simulator::Monitor::default())),
};

const fn rate_hz(subtype: u8) -> Option<u16> {
    match subtype {
        ECG..FIRST_PRESSURE => Some(300),
        FIRST_PRESSURE..=PLETH => Some(100),
        CO2..=CHEST => Some(25),
        _ => None,
    }
}

/// The little-endian word at an offset.
fn word(bytes: &[u8], offset: usize) -> Option<u16> {
    bytes
        .get(offset..)?
        .first_chunk()
        .copied()
        .map(u16::from_le_bytes)
}

/// A whole frame. Each part has its subtype.
fn frame(kind: u16, counter: u8, stamp_s: u32, parts: &[(u8, Vec<u8>)]) -> Vec<u8> {
    let mut record = vec![0; HEADER_BYTES];
    record[2] = counter;
    record[6..10].copy_from_slice(&stamp_s.to_le_bytes());
    record[14..16].copy_from_slice(&kind.to_le_bytes());
    for (place, (subtype, part)) in parts.iter().enumerate().take(MOST_PARTS) {
        let [low, high] = ((record.len() - HEADER_BYTES) as u16).to_le_bytes();
        record[16 + 3 * place..][..3].copy_from_slice(&[low, high, *subtype]);
        record.extend(part);
    }
    if parts.len() < MOST_PARTS {
        record[18 + 3 * parts.len()] = END_OF_PARTS;
    }
    let length = (record.len() as u16).to_le_bytes();
    record[..2].copy_from_slice(&length);
    record.push(byte_sum(&record));
    escaped(&record, [FLAG; 2])
}

pub fn unframe(bytes: &[u8]) -> Result<(Vec<u8>, usize), Step> {
    let Some((&FLAG, rest)) = bytes.split_first() else {
        return Err(Step::Garbage);
    };
    let end = match memchr::memchr(FLAG, &rest[..rest.len().min(LONGEST_FRAME_BYTES)]) {
        None if rest.len() < LONGEST_FRAME_BYTES => return Err(Step::NeedMore),
        None | Some(0) => return Err(Step::Garbage),
        Some(end) => end,
    };
    let mut record = unescaped(&rest[..end]);
    let is_whole = record.pop() == Some(byte_sum(&record))
        && record.len() >= HEADER_BYTES
        && word(&record, 0).map(usize::from) == Some(record.len());
    // After a bad frame, the flag that seemed to end it may begin the next.
    if is_whole {
        Ok((record, end + 2))
    } else {
        Err(Step::Bad(end + 1))
    }
}

/// The subtype of each part of a record, and the bytes from its start on.
fn parts(record: &[u8]) -> impl Iterator<Item = (u8, &[u8])> {
    let entries = record[16..HEADER_BYTES]
        .as_chunks::<3>()
        .0
        .iter()
        .take_while(|entry| entry[2] != END_OF_PARTS);
    entries.filter_map(|&[low, high, subtype]| {
        Some((
            subtype,
            record.get(HEADER_BYTES + usize::from(u16::from_le_bytes([low, high]))..)?,
        ))
    })
}
