//! Masimo's ASCII 1 output: one line a second.

use std::io::Write;

use chrono::{DateTime, NaiveDateTime};

use super::protocol::{
    Commands, Decoder, Device, Item, LineCounter, Moment, Parity, SIMULATED_EPOCH_S, Simulator,
    Step, Timing, checked, next_line,
};
use crate::signal::{Kind, Reason};

const STAMP_FORMAT: &str = "%m/%d/%y %H:%M:%S";
/// Bits of `EXC` that leave no reading. 0x800 is normal operation.
const FAULTS: [(u32, Reason); 3] = [
    (0x083, Reason::SensorOff),
    (0x020, Reason::NoFinger),
    (0x008, Reason::Searching),
];
/// Bits of `EXC` that cast doubt on a reading.
const DOUBTS: [(u32, &str); 4] = [
    (0x004, "low perfusion"),
    (0x010, "interference"),
    (0x040, "ambient light"),
    (0x400, "low signal quality"),
];

pub static DEVICE: Device = Device {
    name: "masimo",
    description: "Masimo oximeter, ASCII 1",
    bauds: &[9600],
    parity: Parity::None,
    setup: "set the serial output to ASCII 1",
    rate_hz: 1.0,
    frame_bytes: 110,
    timing: Timing::Stamped,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(Masimo::default()),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Default)]
struct Masimo {
    lines: LineCounter,
    first: Option<NaiveDateTime>,
    exceptions: u32,
}

impl Masimo {
    fn read(&mut self, line: &str, out: &mut Vec<Item>) -> Option<()> {
        let (stamp, rest) = NaiveDateTime::parse_and_remainder(line, STAMP_FORMAT).ok()?;
        let item = |key: &str| {
            rest.split_whitespace()
                .find_map(|item| item.strip_prefix(key)?.strip_prefix('='))
        };
        let exceptions = u32::from_str_radix(item("EXC")?, 16).ok()?;
        let state = FAULTS
            .into_iter()
            .find(|fault| exceptions & fault.0 != 0)
            .map(|fault| fault.1);
        let reading = |kind: Kind, key: &str| {
            // There is no checksum. The fixed width shows a dropped digit, which would turn 097 into 07.
            let text = item(key)
                .map(|text| text.trim_end_matches('%'))
                .filter(|text| text.len() >= 3)?;
            Some((
                kind,
                checked(
                    kind,
                    if text.starts_with('-') {
                        0.0
                    } else {
                        text.parse::<f32>().ok()?
                    },
                    state,
                ),
            ))
        };
        let readings = vec![reading(Kind::Spo2, "SPO2")?, reading(Kind::Pulse, "BPM")?];
        out.push(Item::Row(
            (stamp - *self.first.get_or_insert(stamp)).as_seconds_f64(),
            self.lines.number,
            readings,
        ));
        let new = exceptions & !std::mem::replace(&mut self.exceptions, exceptions);
        out.extend(
            DOUBTS
                .iter()
                .filter(|doubt| new & doubt.0 != 0)
                .map(|doubt| Item::Note(format!("the device reports {}", doubt.1))),
        );
        Some(())
    }
}

impl Decoder for Masimo {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (line, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        self.lines.count(&bytes[..length]);
        match self.read(line.trim(), out) {
            Some(()) => Step::Frame(length),
            None if line.trim().is_empty() || self.lines.number == 1 => Step::Aside(length),
            None => Step::Bad(length),
        }
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    let stamp = DateTime::from_timestamp(SIMULATED_EPOCH_S + n as i64, 0)
        .unwrap_or_default()
        .format(STAMP_FORMAT);
    let (numbers, exceptions) = match moment.is_detached {
        true => ("SPO2=---% BPM=--- PI=--.--%".into(), 0x820),
        false => (
            format!(
                "SPO2={:03.0}% BPM={:03.0} PI=03.10%",
                moment.spo2_pct, moment.pulse_bpm
            ),
            0x800,
        ),
    };
    let _ = write!(
        out,
        "{stamp} SN=0000000000 {numbers} DESAT=-- PIDELTA=+-- ALARM=0000 EXC={exceptions:06X}\r\n"
    );
}
