//! Contec's V7 oximeter protocol.

use super::protocol::{
    Commands, Confirmed, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, checked,
};
use crate::signal::{Kind, Reason};

const LIVE: u8 = 0x01;
const LIVE_BYTES: usize = 9;
/// Set in every byte but the first. The true top bits travel in the second byte.
const BODY: u8 = 0x80;
/// The type and length of the other packets: a reply, idle, and disconnecting.
const ASIDES: [(u8, usize); 3] = [(0x0b, 4), (0x0c, 2), (0x0d, 3)];

pub static DEVICE: Device = Device {
    name: "contec",
    description: "Contec CMS50 oximeter, V7 protocol",
    bauds: &[115_200],
    parity: Parity::None,
    setup: "",
    rate_hz: 60.0,
    frame_bytes: LIVE_BYTES,
    timing: Timing::Fixed,
    rails: None,
    // The third byte is the command. 0xAE there would erase the device's memory.
    commands: Commands {
        start: &[0x7d, 0x81, 0xa1, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80],
        keep_alive: &[0x7d, 0x81, 0xaf, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80],
        stop: &[0x7d, 0x81, 0xa2, 0x80, 0x80, 0x80, 0x80, 0x80, 0x80],
        ..Commands::NONE
    },
    abilities: &[],
    decoder: |_| Box::new(Contec(Confirmed::default())),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone)]
struct Contec(Confirmed);

impl Decoder for Contec {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let length = ASIDES
            .into_iter()
            .chain([(LIVE, LIVE_BYTES)])
            .find(|packet| packet.0 == bytes[0])
            .map(|packet| packet.1);
        let Some(length) = length.filter(|&length| {
            bytes
                .iter()
                .take(length)
                .skip(1)
                .all(|byte| byte & BODY != 0)
        }) else {
            return Step::Garbage;
        };
        if bytes.len() < length {
            return Step::NeedMore;
        }
        if bytes[0] != LIVE {
            return Step::Aside(length);
        }
        let [status, wave, _, pulse, spo2] =
            std::array::from_fn(|n| bytes[n + 2] & !BODY | (bytes[1] >> n & 1) << 7);
        let detached = (status & 0x80 != 0).then_some(Reason::NoFinger);
        let state = detached.or((wave & 0x80 != 0).then_some(Reason::Searching));
        out.push(Item::Sample(
            Kind::Pleth,
            checked(Kind::Pleth, wave & 0x7f, detached),
            1,
        ));
        self.0.pass(
            [
                (Kind::Spo2, checked(Kind::Spo2, spo2, state)),
                (Kind::Pulse, checked(Kind::Pulse, pulse, state)),
            ],
            out,
        );
        Step::Frame(length)
    }
}

fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let body = match moment.is_detached {
        true => [0x84, 64, 0x10, 0, 0, 0xff, 0xff],
        false => [
            5,
            (10.0 + 100.0 * moment.pleth) as u8,
            0x18,
            moment.pulse_bpm.round() as u8,
            moment.spo2_pct.round() as u8,
            0xff,
            0xff,
        ],
    };
    out.extend([
        LIVE,
        body.iter()
            .enumerate()
            .fold(BODY, |tops, (n, byte)| tops | (byte >> 7) << n),
    ]);
    out.extend(body.map(|byte| byte | BODY));
}
