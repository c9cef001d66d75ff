//! Lines as a home-made board prints them.

mod columns;
mod decoder;
mod line;
mod ramps;
#[cfg(test)]
mod tests;

use std::collections::BTreeMap;
use std::io::Write;

use self::columns::Column;
use self::decoder::Text;
use self::line::{Content, Line};
use super::protocol::{Ability, Commands, Device, Moment, Parity, Simulator, Timing};

pub static DEVICE: Device = Device {
    name: "text",
    description: "Arduino-style lines",
    bauds: &[9600, 115_200, 57_600],
    parity: Parity::None,
    setup: "",
    rate_hz: 192.0,
    frame_bytes: 5,
    timing: Timing::Unclocked,
    rails: Some((0.0, 1023.0)),
    commands: Commands::NONE,
    abilities: &[Ability::Headings],
    decoder: |settings| Box::new(Text::new(settings)),
    simulator: Simulator::Frames(encode),
};

fn whole_lines(bytes: &[u8]) -> impl DoubleEndedIterator<Item = Line<'_>> {
    let end = memchr::memrchr2(b'\n', b'\r', bytes).unwrap_or(0);
    bytes[..end]
        .split(|byte| b"\r\n".contains(byte))
        .filter_map(|line| std::str::from_utf8(line).ok())
        .map(Line::read)
}

/// Whether a person could read these bytes, which shows that the line's speed is right. A sign such as `°` is allowed.
pub fn is_readable(bytes: &[u8]) -> bool {
    let is_plain = |c: char| !c.is_control() || c.is_ascii_whitespace();
    // The bytes may start and end within such a sign.
    let mut pieces = bytes.utf8_chunks();
    pieces.clone().count() <= 2
        && pieces.all(|piece| piece.valid().chars().all(is_plain))
        && 2 * bytes.iter().filter(|byte| byte.is_ascii()).count() >= bytes.len()
}

/// The last whole line of these bytes that may name a board's columns.
pub fn heading_in(bytes: &[u8]) -> Option<&str> {
    let may_be_heading = |line: &Line| {
        line.text.starts_with(char::is_alphabetic)
            && matches!(line.content, Content::Words | Content::Paired(_))
    };
    whole_lines(bytes)
        .rfind(may_be_heading)
        .map(|line| line.text)
}

/// How many of these lines give the same signal with its name, or numbers after a serial monitor's time.
/// It is 0 where other lines of numbers are more, as in a table below a patient's figures.
pub fn labelled_lines(bytes: &[u8]) -> usize {
    let mut counts = BTreeMap::<&str, usize>::new();
    let mut others = 0;
    for line in whole_lines(bytes) {
        match &line.content {
            Content::Bare(_) if line.stamp_s.is_some() => *counts.entry("").or_default() += 1,
            Content::Named(fields, _) | Content::Paired(fields) => {
                for field in fields {
                    if Column::new(field.name, field.unit, 0)
                        .named_kind()
                        .is_some()
                    {
                        *counts.entry(field.name).or_default() += 1;
                    }
                }
            }
            Content::Bare(_) | Content::Broken => others += 1,
            Content::Words | Content::SensorOff(_) => {}
        }
    }
    let most = counts.into_values().max();
    most.filter(|&count| count > others).unwrap_or(0)
}

/// An AD8232 board.
fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let _ = if moment.is_detached {
        write!(out, "!\r\n")
    } else {
        write!(
            out,
            "{:.0}\r\n",
            (400.0 + 250.0 * moment.ecg_mv).clamp(0.0, 1023.0)
        )
    };
}
