//! Philips IntelliVue monitors, by Data Export over RS232.

mod alarms;
mod decoder;
mod dialogue;
mod results;
mod simulator;
mod waves;

use super::dialogue::{escaped, unescaped};
use super::protocol::{Ability, Commands, Device, Parity, Simulator, Step, Timing};

const START: u8 = 0xc0;
const END: u8 = 0xc1;
const HEADER: [u8; 2] = [0x11, 0x01];
/// Four times the longest message that we agree to.
const LONGEST_FRAME_BYTES: usize = 4096;
const CRC: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
const TICKS_PER_S: f64 = 8000.0;

/// The first byte of a message says what it is.
const DATA: u8 = 0xe1;
const ACCEPTED: u8 = 0x0e;
const REFUSED: u8 = 0x0c;
const ABORTED: u8 = 0x19;
const RELEASED: u8 = 0x0a;

pub static DEVICE: Device = Device {
    name: "philips",
    description: "Philips IntelliVue monitor",
    bauds: &[115_200, 19_200],
    parity: Parity::None,
    setup: "give the MIB/RS232 port the Data Export driver, at a fixed 115200 baud",
    rate_hz: 500.0,
    frame_bytes: 500,
    timing: Timing::Blocks,
    rails: None,
    commands: Commands {
        dialogue: Some(|| Box::new(dialogue::Client::default())),
        ..Commands::NONE
    },
    abilities: &[Ability::Datagrams],
    decoder: |_| Box::new(decoder::Philips::default()),
    simulator: Simulator::Monitor(|| Box::new(simulator::Monitor::default())),
};

pub fn frame(message: &[u8]) -> Vec<u8> {
    let mut inside = [&HEADER, &(message.len() as u16).to_be_bytes(), message].concat();
    inside.extend(CRC.checksum(&inside).to_le_bytes());
    escaped(&inside, [START, END])
}

pub fn unframe(bytes: &[u8]) -> Result<(Vec<u8>, usize), Step> {
    let Some((&START, rest)) = bytes.split_first() else {
        return Err(Step::Garbage);
    };
    let end = match memchr::memchr2(START, END, &rest[..rest.len().min(LONGEST_FRAME_BYTES)]) {
        Some(end) if rest[end] == END => end,
        Some(end) => return Err(Step::Bad(end + 1)),
        None if rest.len() < LONGEST_FRAME_BYTES => return Err(Step::NeedMore),
        None => return Err(Step::Garbage),
    };
    let inside = unescaped(&rest[..end]);
    let message = || {
        let (covered, crc) = inside.split_last_chunk()?;
        let (length, message) = covered.strip_prefix(&HEADER)?.split_first_chunk()?;
        let is_whole =
            usize::from(u16::from_be_bytes(*length)) == message.len() && !message.is_empty();
        (is_whole && CRC.checksum(covered) == u16::from_le_bytes(*crc)).then(|| message.to_vec())
    };
    message()
        .map(|message| (message, end + 2))
        .ok_or(Step::Bad(end + 2))
}

/// The big-endian word at an offset.
fn word(message: &[u8], offset: usize) -> Option<u16> {
    message
        .get(offset..)?
        .first_chunk()
        .copied()
        .map(u16::from_be_bytes)
}

fn bytes_of(words: &[u16]) -> Vec<u8> {
    words.iter().flat_map(|word| word.to_be_bytes()).collect()
}
