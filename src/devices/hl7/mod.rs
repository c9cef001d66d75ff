//! Monitors that speak HL7 version 2 in MLLP frames, and Mindray's older dialect of it, PDS.
//!
//! A live feed passes through `reception` before anything else sees it, which takes the patient's details out.

mod alarms;
mod backlog;
mod beds;
mod choice;
mod codes;
mod decoder;
mod directory;
mod identity;
mod message;
mod patient;
mod pds;
mod pds_simulator;
mod readings;
mod received;
mod reception;
mod simulator;
#[cfg(test)]
mod tests;
mod waves;

pub use self::beds::{Bed, BedCensus};
pub use self::choice::{BedChoice, Belonging};
pub use self::directory::{Directory, KeptBed};
pub use self::identity::{Conflict, KeptFeed, PatientGate};
pub use self::message::{Message, escape};
pub use self::received::Received;
pub use self::reception::Reception;
use super::protocol::{Ability, Commands, Device, Parity, Simulator, Step, Timing};

const START: u8 = 0x0b;
const END: u8 = 0x1c;
/// Thirty times the longest message that a monitor has been seen to send.
const LONGEST_FRAME_BYTES: usize = 1 << 20;
/// For a monitor that sends its messages on a serial line.
const BAUDS: &[u32] = &[115_200];

pub static DEVICE: Device = Device {
    name: "hl7",
    description: "HL7 feed of a monitor or a central station",
    bauds: BAUDS,
    parity: Parity::None,
    setup: "switch on HL7 output, with waves and the shortest interval. For one message a minute, give `check` --seconds 70",
    rate_hz: 250.0,
    frame_bytes: 1000,
    timing: Timing::Blocks,
    rails: None,
    commands: Commands::NONE,
    abilities: &[Ability::NamesPatients, Ability::ManyBeds],
    decoder: |settings| Box::new(decoder::Hl7::new(settings.bed.clone())),
    simulator: Simulator::Monitor(|| Box::new(simulator::Monitor::default())),
};

pub static MINDRAY: Device = Device {
    name: "mindray",
    description: "Mindray monitor, by PDS",
    bauds: BAUDS,
    parity: Parity::None,
    setup: "dial its port 4601, and take it out of demonstration mode",
    rate_hz: 256.0,
    frame_bytes: 200,
    timing: Timing::Blocks,
    rails: None,
    commands: Commands {
        dialogue: Some(|| Box::new(pds::Client::default())),
        ..Commands::NONE
    },
    abilities: &[Ability::NamesPatients],
    decoder: |_| Box::new(pds::Pds::default()),
    simulator: Simulator::Monitor(|| Box::new(pds_simulator::Monitor::default())),
};

pub fn frame(message: &[u8]) -> Vec<u8> {
    [&[START], message, &[END, b'\r']].concat()
}

pub fn unframe(bytes: &[u8]) -> Result<(Vec<u8>, usize), Step> {
    let rest = match bytes {
        [START, rest @ ..] => rest,
        // The end of a frame's end, and the padding of some senders.
        [b'\r' | b'\n' | 0, ..] => return Err(Step::Aside(1)),
        _ => return Err(Step::Garbage),
    };
    match memchr::memchr2(START, END, &rest[..rest.len().min(LONGEST_FRAME_BYTES)]) {
        Some(end) if rest[end] == END => Ok((rest[..end].into(), end + 2)),
        Some(end) => Err(Step::Bad(end + 1)),
        None if rest.len() < LONGEST_FRAME_BYTES => Err(Step::NeedMore),
        None => Err(Step::Bad(LONGEST_FRAME_BYTES)),
    }
}
