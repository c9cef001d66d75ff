//! The Puritan Bennett 840 ventilator's waves: flow and pressure, between marks for each breath.

use std::io::Write;

use super::protocol::{
    Commands, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, next_line,
};
use crate::signal::Kind;

const RATE_HZ: f64 = 50.0;
const BREATH_START: &str = "BS, S:";
const BREATH_END: &str = "BE";

pub static DEVICE: Device = Device {
    name: "pb840",
    description: "Puritan Bennett 840 ventilator",
    bauds: &[38_400],
    parity: Parity::None,
    setup: "set the serial port to send waveforms, at 38400 baud",
    rate_hz: RATE_HZ,
    frame_bytes: 12,
    timing: Timing::Fixed,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(Pb840 { has_breath: false }),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone)]
struct Pb840 {
    /// Until a breath begins, the lines could be any board's.
    has_breath: bool,
}

/// Every number has two decimals, which shows some lost digits.
fn number(text: &str) -> Option<f32> {
    let (whole, decimals) = text.strip_prefix('-').unwrap_or(text).split_once('.')?;
    let is_digits = |part: &str| part.bytes().all(|byte| byte.is_ascii_digit());
    let is_intact = (1..=3).contains(&whole.len())
        && decimals.len() == 2
        && is_digits(whole)
        && is_digits(decimals);
    if is_intact { text.parse().ok() } else { None }
}

impl Decoder for Pb840 {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (line, length) = match next_line(bytes) {
            Ok(found) => found,
            Err(step) => return step,
        };
        let line = line.replace('\0', "");
        let line = line.trim();
        self.has_breath |= line.starts_with(BREATH_START);
        match line
            .split_once(", ")
            .and_then(|(flow, pressure)| number(flow).zip(number(pressure)))
        {
            Some((flow_lpm, cmh2o)) if self.has_breath => {
                out.extend([
                    Item::Sample(Kind::Flow, Ok(flow_lpm / 60.0), 1),
                    Item::Sample(Kind::MaskPressure, Ok(cmh2o), 1),
                ]);
                Step::Frame(length)
            }
            Some(_) => Step::Aside(length),
            None if line.is_empty()
                || line == BREATH_END
                || line.starts_with(BREATH_START)
                || is_date(line) =>
            {
                Step::Aside(length)
            }
            None => Step::Bad(length),
        }
    }
}

/// Loggers put a line such as `2016-02-17-08-43-02.525325` before a breath.
fn is_date(line: &str) -> bool {
    line.split_once('-')
        .is_some_and(|(year, _)| year.len() == 4 && year.parse::<u16>().is_ok())
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    let samples_per_breath = ((60.0 * RATE_HZ as f32 / moment.breaths_bpm) as u64).max(1);
    if n.is_multiple_of(samples_per_breath) {
        let _ = write!(
            out,
            "{BREATH_END}\n{BREATH_START}{},\n",
            n / samples_per_breath
        );
    }
    let (flow_lpm, cmh2o) = if moment.is_detached {
        (0.0, 0.0)
    } else {
        (60.0 * moment.flow_lps, moment.mask_cmh2o)
    };
    let _ = writeln!(out, "{flow_lpm:.2}, {cmh2o:.2}");
}
