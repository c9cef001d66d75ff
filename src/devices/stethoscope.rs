//! A microphone's sound, as it is kept once all but the band of the Korotkoff sounds is taken out.
//!
//! A frame is one sample of 21 bits, seven in each byte with the highest first. Only its first byte has the top bit set.

use super::protocol::{Commands, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing};
use crate::signal::Kind;

const FRAME_BYTES: usize = 3;
const FIRST_BYTE: u8 = 0x80;
/// Silence, and the distance from there to either end.
const MIDDLE: f32 = (1 << 20) as f32;

pub static DEVICE: Device = Device {
    name: "stethoscope",
    description: "a microphone's sound below 400 Hz",
    bauds: &[0],
    parity: Parity::None,
    setup: "",
    rate_hz: 800.0,
    frame_bytes: FRAME_BYTES,
    timing: Timing::Fixed,
    rails: None,
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(Stethoscope),
    simulator: Simulator::Frames(encode_silence),
};

/// The frame for a sample from -1 to 1.
pub fn frame(sample: f32) -> [u8; FRAME_BYTES] {
    let sample = if sample.is_finite() { sample } else { 0.0 };
    let count = (MIDDLE * (1.0 + sample))
        .round()
        .clamp(0.0, 2.0 * MIDDLE - 1.0) as u32;
    let seven_bits = |shift: u32| (count >> shift) as u8 & 0x7f;
    [FIRST_BYTE | seven_bits(14), seven_bits(7), seven_bits(0)]
}

#[derive(Clone)]
struct Stethoscope;

impl Decoder for Stethoscope {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let Some(&[high, middle, low]) = bytes.first_chunk() else {
            return Step::NeedMore;
        };
        if high & FIRST_BYTE == 0 || (middle | low) & FIRST_BYTE != 0 {
            return Step::Garbage;
        }
        let count = u32::from(high & 0x7f) << 14 | u32::from(middle) << 7 | u32::from(low);
        out.push(Item::Sample(
            Kind::Sound,
            Ok(count as f32 / MIDDLE - 1.0),
            1,
        ));
        Step::Frame(FRAME_BYTES)
    }
}

/// A simulated patient's arm has no cuff on it.
fn encode_silence(_: u64, _: &Moment, out: &mut Vec<u8>) {
    out.extend(frame(0.0));
}
