//! Nellcor oximeters: a line every 2 s, between headings.

use std::io::Write;

use chrono::{DateTime, NaiveDateTime};

use super::own_alarms::Described;
use super::protocol::{
    Commands, Decoder, Device, Item, LineCounter, Moment, Parity, SIMULATED_EPOCH_S, Simulator,
    Step, Timing, checked, next_line,
};
use crate::signal::{Kind, Priority, Reason};

const STAMP_FORMAT: &str = "%d-%b-%y %H:%M:%S";
/// Status codes that leave no reading, though the last numbers may still stand beside them.
const FAULTS: [(&str, Reason); 5] = [
    ("SD", Reason::SensorOff),
    ("SO", Reason::NoFinger),
    ("LP", Reason::NoPulse),
    ("LM", Reason::NoPulse),
    ("PS", Reason::Searching),
];
/// One of these is in each line of a heading.
const HEADING_WORDS: [&str; 5] = ["VERSION", "SAT-S", "%SpO2", "%SPO2", "Limit"];
const LOW_BATTERY: &str = "LB";
const LINES_PER_PAGE: u64 = 22;

pub static DEVICE: Device = Device {
    name: "nellcor",
    description: "Nellcor oximeter",
    bauds: &[9600, 19_200],
    parity: Parity::None,
    setup: "set the data port to ASCII, at 9600 or 19200 baud",
    rate_hz: 0.5,
    frame_bytes: 60,
    timing: Timing::Stamped,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(Nellcor::default()),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Default)]
struct Nellcor {
    lines: LineCounter,
    first: Option<NaiveDateTime>,
}

impl Nellcor {
    fn read(&mut self, line: &str) -> Option<Item> {
        let (stamp, rest) = NaiveDateTime::parse_and_remainder(line, STAMP_FORMAT).ok()?;
        let words: Vec<&str> = rest.split_whitespace().collect();
        let ([spo2, pulse, amplitude], codes) = words.split_first_chunk()?;
        let number = |word: &str| match word.trim_end_matches('*') {
            "---" => Some(0),
            digits => digits.parse::<u16>().ok(),
        };
        // There is no checksum. A lost or split number moves the others out of their places.
        let is_code = |word: &&str| word.bytes().all(|byte| byte.is_ascii_uppercase());
        if number(amplitude).is_none() || !codes.iter().all(is_code) {
            return None;
        }
        let state = FAULTS
            .into_iter()
            .find(|fault| codes.contains(&fault.0))
            .map(|fault| fault.1);
        let reading = |kind, word| Some((kind, checked(kind, number(word)?, state)));
        // A single digit of SpO2 has lost the other.
        if (1..10).contains(&number(spo2)?) {
            return None;
        }
        let readings = vec![reading(Kind::Spo2, spo2)?, reading(Kind::Pulse, pulse)?];
        Some(Item::Row(
            (stamp - *self.first.get_or_insert(stamp)).as_seconds_f64(),
            self.lines.number,
            readings,
        ))
    }
}

impl Decoder for Nellcor {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (line, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        self.lines.count(&bytes[..length]);
        match self.read(line.trim()) {
            Some(row) => {
                let low_battery = Described {
                    kind: None,
                    limit: None,
                    code: None,
                    priority: Priority::Medium,
                    is_technical: true,
                    text: "Oximeter battery low",
                };
                let is_low = line.split_whitespace().any(|code| code == LOW_BATTERY);
                out.extend([
                    row,
                    Item::OwnAlarms(Vec::from_iter(is_low.then(|| low_battery.relayed()))),
                ]);
                Step::Frame(length)
            }
            None if line.trim().is_empty()
                || HEADING_WORDS.iter().any(|word| line.contains(word)) =>
            {
                Step::Aside(length)
            }
            None => Step::Bad(length),
        }
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    if n.is_multiple_of(LINES_PER_PAGE) {
        out.extend(b"TIME                 %SpO2   BPM     PA     Status\r\n");
    }
    let stamp = DateTime::from_timestamp(SIMULATED_EPOCH_S + 2 * n as i64, 0)
        .unwrap_or_default()
        .format(STAMP_FORMAT);
    let _ = match moment.is_detached {
        true => write!(out, "{stamp}   ---     ---     ---    SO\r\n"),
        false => write!(
            out,
            "{stamp}   {:3.0}     {:3.0}      40      \r\n",
            moment.spo2_pct, moment.pulse_bpm
        ),
    };
}
