//! ProtoCentral's HealthyPi 3, 4 and 5, and its ADS1292R board.

use super::protocol::{Commands, Confirmed, Decoder, Device, Item, Moment, Step, Timing, checked};
use crate::signal::{Kind, Reason};

const START: [u8; 2] = [0x0a, 0xfa];
const END: [u8; 2] = [0x00, 0x0b];
const DATA: u8 = 0x02;
const HEADER_BYTES: usize = 5;
/// Payload lengths, which tell the boards apart.
const BREAKOUT: usize = 9;
const V3_OR_V4: usize = 20;
const V5: usize = 22;
/// Version 4 always sends these where version 3 has other filler. They are not a blood pressure.
const V4_FILLER: [u8; 2] = [80, 120];

pub static DEVICE: Device = Device {
    name: "healthypi",
    description: "ProtoCentral HealthyPi or ADS1292R board",
    bauds: &[115_200, 57_600],
    has_odd_parity: false,
    rate_hz: 125.0,
    frame_bytes: HEADER_BYTES + V3_OR_V4 + END.len(),
    timing: Timing::Fixed,
    rails: Some((-32_768.0, 32_767.0)),
    commands: Commands::NONE,
    decoder: |_| Box::new(HealthyPi::default()),
    encode,
};

#[derive(Clone, Default)]
struct HealthyPi {
    confirmed: Confirmed,
    resp: f32,
    has_met_batches: bool,
}

impl HealthyPi {
    fn read(&mut self, payload: &[u8], out: &mut Vec<Item>) {
        let short = |at: usize| f32::from(i16::from_le_bytes([payload[at], payload[at + 1]]));
        let long =
            |at: usize| i32::from_le_bytes([payload[at], payload[at + 1], payload[at + 2], payload[at + 3]]) as f32;
        let (ecg, lead, numbers) = match payload.len() {
            V5 => {
                self.resp = if payload[8] == 0 { long(4) } else { self.resp };
                (long(0), None, Some((long(13), short(17), [payload[19], payload[20], payload[21]], None)))
            }
            V3_OR_V4 => {
                self.resp = short(2);
                // Bit 1 is "no SpO2" on version 3 and a lead on version 4. Where the filler could
                // be either's, it takes both meanings: no number is better than a wrong one.
                let lead_bits = if payload[17..19] == V4_FILLER { 0x1f } else { 0x01 };
                let (lead, finger) = (
                    (payload[19] & lead_bits != 0).then_some(Reason::LeadOff),
                    (payload[19] & 0x02 != 0).then_some(Reason::NoFinger),
                );
                (short(0), lead, Some((long(4), short(12), [payload[15], payload[16], payload[14]], finger)))
            }
            _ => {
                self.resp = short(2);
                (short(0), None, None)
            }
        };
        out.extend([
            Item::Sample(Kind::RawEcg, checked(Kind::RawEcg, ecg, lead), 1),
            Item::Sample(Kind::Resp, checked(Kind::Resp, self.resp, lead), 1),
        ]);
        if let Some((infrared, hundredths_c, [spo2, heart, breaths], finger)) = numbers {
            // More blood lets less light through.
            out.push(Item::Sample(Kind::Pleth, checked(Kind::Pleth, -infrared, finger), 1));
            self.confirmed.pass(
                [
                    (Kind::Spo2, checked(Kind::Spo2, spo2, finger)),
                    (Kind::DeviceHeartRate, checked(Kind::DeviceHeartRate, heart, lead)),
                ],
                out,
            );
            out.push(Item::Value(Kind::DeviceBreathRate, checked(Kind::DeviceBreathRate, breaths, lead)));
            out.push(Item::Value(Kind::Temperature, checked(Kind::Temperature, hundredths_c / 100.0, None)));
        }
    }
}

impl Decoder for HealthyPi {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        if bytes.iter().zip(START).any(|(&byte, start)| byte != start) || bytes.get(3).is_some_and(|&high| high != 0) {
            return Step::Garbage;
        }
        let Some(frame) = bytes.get(2).and_then(|&count| bytes.get(..HEADER_BYTES + usize::from(count) + END.len()))
        else {
            return Step::NeedMore;
        };
        let Some(payload) = frame[HEADER_BYTES..].strip_suffix(&END) else { return Step::Bad(1) };
        if frame[4] == DATA && [BREAKOUT - 1, BREAKOUT, V3_OR_V4, V5].contains(&payload.len()) {
            self.read(payload, out);
            return Step::Frame(frame.len());
        }
        if !std::mem::replace(&mut self.has_met_batches, true) {
            out.push(Item::Note(format!(
                "frames of type {} with {} bytes are not supported; use firmware that sends type 2",
                frame[4],
                payload.len()
            )));
        }
        Step::Aside(frame.len())
    }
}

fn encode(_: u64, moment: &Moment, out: &mut Vec<u8>) {
    let on = f32::from(u8::from(!moment.is_detached));
    let light = (100_000.0 - 4000.0 * moment.pleth) as i32;
    out.extend(START.into_iter().chain([V3_OR_V4 as u8, 0, DATA]));
    out.extend(
        [1000.0 * moment.ecg_mv * on, 2000.0 * (moment.chest - 0.5) * on]
            .into_iter()
            .flat_map(|value| (value as i16).to_le_bytes()),
    );
    out.extend([light, light].into_iter().flat_map(i32::to_le_bytes).chain(3680_i16.to_le_bytes()));
    out.extend([moment.breaths_bpm, moment.spo2_pct, moment.pulse_bpm].map(|value| value.round() as u8));
    out.extend(V4_FILLER.into_iter().chain([3 * u8::from(moment.is_detached)]).chain(END));
}
