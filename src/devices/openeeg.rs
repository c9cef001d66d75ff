//! OpenEEG P2 frames, as the Olimex EKG shield sends them.

use super::protocol::{Commands, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing};
use crate::signal::{Kind, Reason};

const SYNC: [u8; 3] = [0xa5, 0x5a, 0x02];
const FRAME_BYTES: usize = 17;
const CHANNELS: usize = 6;
const REST_COUNT: u16 = 512;
/// The high byte of a 10-bit sample.
const HIGHEST_TOP_BYTE: u8 = 3;

pub static DEVICE: Device = Device {
    name: "openeeg",
    description: "Olimex EKG shield, OpenEEG P2",
    bauds: &[57_600, 115_200],
    parity: Parity::None,
    setup: "",
    rate_hz: 250.0,
    frame_bytes: FRAME_BYTES,
    timing: Timing::OneOf(&[125.0, 250.0, 256.0]),
    rails: Some((0.0, 1023.0)),
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(OpenEeg(None)),
    simulator: Simulator::Frames(encode),
};

/// The last frame's counter.
#[derive(Clone)]
struct OpenEeg(Option<u8>);

impl Decoder for OpenEeg {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        if bytes.iter().zip(SYNC).any(|(&byte, sync)| byte != sync) {
            return Step::Garbage;
        }
        let Some(frame) = bytes.first_chunk::<FRAME_BYTES>() else {
            return Step::NeedMore;
        };
        let counter = frame[3];
        let channels = frame[4..].as_chunks::<2>().0;
        if channels.iter().any(|pair| pair[0] > HIGHEST_TOP_BYTE)
            || frame[FRAME_BYTES - 1] == SYNC[0]
        {
            return Step::Bad(1);
        }
        // After a reset, one sketch sends 3 s of frames that measure nothing.
        if counter == 0
            && self.0 != Some(u8::MAX)
            && channels
                .iter()
                .all(|&pair| u16::from_be_bytes(pair) == REST_COUNT)
        {
            self.0 = None;
            out.push(Item::Sample(Kind::RawEcg, Err(Reason::Invalid), 1));
            return Step::Frame(FRAME_BYTES);
        }
        match self
            .0
            .replace(counter)
            .map(|last| counter.wrapping_sub(last))
        {
            Some(0) => return Step::Aside(FRAME_BYTES),
            step => out.push(Item::Lost(u32::from(step.unwrap_or(1) - 1))),
        }
        out.push(Item::Sample(
            Kind::RawEcg,
            Ok(f32::from(u16::from_be_bytes(channels[0]))),
            1,
        ));
        Step::Frame(FRAME_BYTES)
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    // The shield has no lead-off flag: a loose lead pins it to its rail.
    let count = if moment.is_detached {
        1023
    } else {
        (f32::from(REST_COUNT) - 150.0 * moment.ecg_mv).clamp(0.0, 1023.0) as u16
    };
    out.extend(
        SYNC.into_iter()
            .chain([n as u8])
            .chain([count.to_be_bytes(); CHANNELS].into_iter().flatten())
            .chain([1]),
    );
}
