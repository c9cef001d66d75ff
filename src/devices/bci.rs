//! The 5-byte oximeter frame that BerryMed and older Contec units share.

use super::protocol::{
    Commands, Confirmed, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, checked,
};
use crate::signal::{Kind, Reason};

const FRAME_BYTES: usize = 5;
const SYNC: u8 = 0x80;

pub static BERRY: Device = Device {
    name: "berry",
    description: "BerryMed (BCI) oximeter",
    bauds: &[115_200],
    parity: Parity::None,
    setup: "",
    rate_hz: 100.0,
    frame_bytes: FRAME_BYTES,
    timing: Timing::Fixed,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| {
        Box::new(Bci {
            is_berry: true,
            numbers: Confirmed::default(),
        })
    },
    simulator: Simulator::Frames(encode),
};

pub static CONTEC_OLD: Device = Device {
    name: "contec-old",
    description: "Contec CMS50 oximeter, 5-byte frames",
    bauds: &[19_200, 4800],
    parity: Parity::Odd,
    setup: "",
    rate_hz: 60.0,
    frame_bytes: FRAME_BYTES,
    timing: Timing::Fixed,
    rails: None,
    // Any byte starts the stream. This one cannot be half of the download command.
    commands: Commands {
        start: &[0x00],
        ..Commands::NONE
    },
    abilities: &[],
    decoder: |_| {
        Box::new(Bci {
            is_berry: false,
            numbers: Confirmed::default(),
        })
    },
    simulator: Simulator::Frames(encode),
};

#[derive(Clone)]
struct Bci {
    is_berry: bool,
    numbers: Confirmed,
}

impl Decoder for Bci {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        if bytes
            .iter()
            .take(FRAME_BYTES)
            .enumerate()
            .any(|(position, byte)| (byte & SYNC != 0) != (position == 0))
        {
            return Step::Garbage;
        }
        let Some(&[status, pleth, flags, pulse, spo2]) = bytes.first_chunk() else {
            return Step::NeedMore;
        };
        let detached = if self.is_berry && status & 0x20 != 0 {
            Some(Reason::SensorOff)
        } else if flags & 0x10 != 0 || status & 0x10 != 0 {
            Some(Reason::NoFinger)
        } else {
            None
        };
        let state = detached.or((flags & 0x20 != 0).then_some(Reason::Searching));
        let no_pleth = detached.or((self.is_berry && pleth == 0).then_some(Reason::Searching));
        out.push(Item::Sample(
            Kind::Pleth,
            checked(Kind::Pleth, pleth, no_pleth),
            1,
        ));
        self.numbers.pass(
            [
                (Kind::Spo2, checked(Kind::Spo2, spo2, state)),
                (
                    Kind::Pulse,
                    checked(Kind::Pulse, pulse | (flags & 0x40) << 1, state),
                ),
            ],
            out,
        );
        Step::Frame(FRAME_BYTES)
    }
}

fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let pulse = moment.pulse_bpm.round() as u8;
    out.extend(match moment.is_detached {
        true => [SYNC, 0, 0x50, 0x7f, 0x7f],
        false => [
            SYNC | 5,
            (10.0 + 80.0 * moment.pleth) as u8,
            7 | (pulse & 0x80) >> 1,
            pulse & 0x7f,
            moment.spo2_pct.round() as u8,
        ],
    });
}
