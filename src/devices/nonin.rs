//! Nonin oximeters, data formats 2 and 7.

use super::protocol::{
    Commands, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, byte_sum, checked,
};
use crate::signal::{Kind, Reason};

const FRAME_BYTES: usize = 5;
const PACKET_FRAMES: u32 = 25;
/// Format 2 opens with this byte. Format 7 opens with the status.
const FORMAT_2: u8 = 0x01;
const STATUS: u8 = 0x80;
const FIRST_FRAME: u8 = 0x01;

pub static DEVICE: Device = Device {
    name: "nonin",
    description: "Nonin oximeter, format 2 or 7",
    bauds: &[9600],
    parity: Parity::None,
    setup: "a silent 9560 is told to use format 2, which it keeps in its memory",
    rate_hz: 75.0,
    frame_bytes: FRAME_BYTES,
    timing: Timing::Fixed,
    rails: None,
    // Selects format 2 on a 9560.
    commands: Commands {
        start: &[0x02, 0x70, 0x02, 0x02, 0x02, 0x03],
        is_start_stored: true,
        ..Commands::NONE
    },
    abilities: &[],
    decoder: |_| Box::new(Nonin::default()),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Default)]
struct Nonin {
    /// The value bytes of this packet so far. Only their place says what they are, so any doubt
    /// about the count empties them.
    values: Vec<u8>,
    is_format_2: Option<bool>,
    garbage_bytes: usize,
}

impl Decoder for Nonin {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let Some(&[first, second, third, value, sum]) = bytes.first_chunk() else {
            return Step::NeedMore;
        };
        let is_format_2 = first == FORMAT_2;
        let (status, pleth) = if is_format_2 {
            (second, u16::from(third))
        } else {
            (first, u16::from_be_bytes([second, third]))
        };
        if status & STATUS == 0
            || byte_sum(&bytes[..4]) != sum
            || self.is_format_2.is_some_and(|known| known != is_format_2)
        {
            self.values.clear();
            self.garbage_bytes += 1;
            // The format is learnt again if a whole packet does not fit it.
            self.is_format_2
                .take_if(|_| self.garbage_bytes > FRAME_BYTES * PACKET_FRAMES as usize);
            return Step::Garbage;
        }
        self.garbage_bytes = 0;
        if status & FIRST_FRAME != 0 {
            self.values = vec![value];
        } else if !self.values.is_empty() {
            self.values.push(value);
        }
        let detached = [(0x40, Reason::SensorOff), (0x08, Reason::NoFinger)]
            .into_iter()
            .find(|flag| status & flag.0 != 0)
            .map(|flag| flag.1);
        out.push(Item::Sample(
            Kind::Pleth,
            checked(Kind::Pleth, pleth, detached),
            1,
        ));
        if let [high, low, spo2] = self.values[..] {
            let state = detached.or((status & 0x10 != 0).then_some(Reason::Searching));
            let pulse = u16::from(high & 0x03) << 7 | u16::from(low & 0x7f);
            out.extend([
                Item::Value(Kind::Spo2, checked(Kind::Spo2, spo2, state)),
                Item::Value(Kind::Pulse, checked(Kind::Pulse, pulse, state)),
            ]);
            self.values.clear();
            self.is_format_2 = Some(is_format_2);
        }
        Step::Frame(FRAME_BYTES)
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    let (pulse, spo2) = if moment.is_detached {
        (511, 127)
    } else {
        (
            moment.pulse_bpm.round() as u16,
            moment.spo2_pct.round() as u8,
        )
    };
    let place = (n % u64::from(PACKET_FRAMES)) as usize;
    let value = [(pulse >> 7) as u8, pulse as u8 & 0x7f, spo2]
        .get(place)
        .copied()
        .unwrap_or(0);
    let frame = [
        FORMAT_2,
        STATUS | u8::from(place == 0) | u8::from(moment.is_detached) << 3,
        (30.0 + 190.0 * moment.pleth) as u8,
        value,
    ];
    out.extend(frame.into_iter().chain([byte_sum(&frame)]));
}
