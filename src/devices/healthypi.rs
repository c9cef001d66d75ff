//! ProtoCentral's HealthyPi 3, 4 and 5, and its ADS1292R board.

use super::protocol::{
    Commands, Confirmed, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, checked,
};
use crate::signal::{Kind, Reason};

const START: [u8; 2] = [0x0a, 0xfa];
const END: [u8; 2] = [0x00, 0x0b];
const DATA: u8 = 0x02;
const HEADER_BYTES: usize = 5;
/// Payload lengths, which tell the boards apart.
const BREAKOUT: usize = 9;
const V3_OR_V4: usize = 20;
const V5: usize = 22;
/// Version 4 always sends these, and version 3 the first. They are not a blood pressure. Version 5's
/// older firmware has frames of the same length, with zeros here.
const V4_FILLER: [u8; 2] = [80, 120];
const V5_RATE_HZ: f64 = 128.0;
/// Version 5 repeats its last SpO2 with the finger off. Its own test for a finger is this much light.
const LEAST_LIGHT: f32 = 1000.0;
/// The breakout sends an ECG of 0 with a lead off. A live one never stays at exactly that for a second.
const LEAD_OFF_ZEROS: u32 = 125;

pub static DEVICE: Device = Device {
    name: "healthypi",
    description: "ProtoCentral HealthyPi or ADS1292R board",
    bauds: &[115_200, 57_600],
    parity: Parity::None,
    setup: "",
    rate_hz: 125.0,
    frame_bytes: HEADER_BYTES + V3_OR_V4 + END.len(),
    timing: Timing::Fixed,
    rails: Some((-32_768.0, 32_767.0)),
    commands: Commands::NONE,
    abilities: &[],
    decoder: |_| Box::new(HealthyPi::default()),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Default)]
struct HealthyPi {
    confirmed: Confirmed,
    resp: f32,
    /// The breakout's last chest sample, which is the low half of a longer one.
    wrapped_resp: Option<i16>,
    zeros: u32,
    has_met_batches: bool,
}

/// One frame's payload.
#[derive(Clone, Copy)]
struct Payload<'a>(&'a [u8]);

impl Payload<'_> {
    const fn short(self, at: usize) -> i16 {
        i16::from_le_bytes([self.0[at], self.0[at + 1]])
    }

    const fn long(self, at: usize) -> f32 {
        i32::from_le_bytes([self.0[at], self.0[at + 1], self.0[at + 2], self.0[at + 3]]) as f32
    }
}

impl HealthyPi {
    fn read(&mut self, bytes: &[u8], out: &mut Vec<Item>) {
        let payload = Payload(bytes);
        match bytes.len() {
            V5 => {
                out.push(Item::Rate(V5_RATE_HZ));
                self.read_v5(
                    payload,
                    payload.long(13),
                    [bytes[19], bytes[20]].map(Some),
                    out,
                );
                Self::extras(bytes[21], payload.short(17), None, out);
            }
            V3_OR_V4 if bytes[17] == 0 => {
                self.read_v5(payload, payload.long(9), [Some(bytes[19]), None], out)
            }
            V3_OR_V4 => self.read_v3_or_v4(payload, out),
            _ => self.read_breakout(payload, out),
        }
    }

    fn read_v5(
        &mut self,
        payload: Payload<'_>,
        infrared: f32,
        numbers: [Option<u8>; 2],
        out: &mut Vec<Item>,
    ) {
        self.resp = if payload.0[8] == 0 {
            payload.long(4)
        } else {
            self.resp
        };
        self.waves(payload.long(0), None, out);
        let finger =
            (payload.long(9).min(payload.long(13)) < LEAST_LIGHT).then_some(Reason::NoLight);
        self.oximeter(infrared, numbers, finger, None, out);
    }

    fn read_v3_or_v4(&mut self, payload: Payload<'_>, out: &mut Vec<Item>) {
        let bytes = payload.0;
        // Bit 1 is "no SpO2" on version 3 and a lead on version 4. Where the filler could
        // be either's, it takes both meanings: no number is better than a wrong one.
        let lead_bits = if bytes[17..19] == V4_FILLER {
            0x1f
        } else {
            0x01
        };
        let lead = (bytes[19] & lead_bits != 0).then_some(Reason::LeadOff);
        let finger = (bytes[19] & 0x02 != 0).then_some(Reason::NoFinger);
        self.resp = payload.short(2).into();
        self.waves(payload.short(0).into(), lead, out);
        self.oximeter(
            payload.long(4),
            [bytes[15], bytes[16]].map(Some),
            finger,
            lead,
            out,
        );
        Self::extras(bytes[14], payload.short(12), lead, out);
    }

    fn read_breakout(&mut self, payload: Payload<'_>, out: &mut Vec<Item>) {
        /// The whole sample has 24 bits.
        const LARGEST_RESP: f32 = 8_388_608.0;
        let ecg = payload.short(0);
        let wrapped = payload.short(2);
        let change = self
            .wrapped_resp
            .replace(wrapped)
            .map_or(wrapped, |last| wrapped.wrapping_sub(last));
        self.resp = (self.resp + f32::from(change)) % LARGEST_RESP;
        self.zeros = if ecg == 0 {
            self.zeros.saturating_add(1)
        } else {
            0
        };
        self.waves(
            ecg.into(),
            (self.zeros >= LEAD_OFF_ZEROS).then_some(Reason::LeadOff),
            out,
        );
    }

    fn waves(&self, ecg: f32, lead: Option<Reason>, out: &mut Vec<Item>) {
        out.extend(
            [(Kind::RawEcg, ecg), (Kind::Resp, self.resp)]
                .map(|(kind, value)| Item::Sample(kind, checked(kind, value, lead), 1)),
        );
    }

    fn oximeter(
        &mut self,
        infrared: f32,
        [spo2, heart]: [Option<u8>; 2],
        finger: Option<Reason>,
        lead: Option<Reason>,
        out: &mut Vec<Item>,
    ) {
        // More blood lets less light through.
        out.push(Item::Sample(
            Kind::Pleth,
            checked(Kind::Pleth, -infrared, finger),
            1,
        ));
        let number = |kind, value: Option<u8>, state| {
            (
                kind,
                value.map_or(Err(Reason::Invalid), |value| checked(kind, value, state)),
            )
        };
        self.confirmed.pass(
            [
                number(Kind::Spo2, spo2, finger),
                number(Kind::DeviceHeartRate, heart, lead),
            ],
            out,
        );
    }

    fn extras(breaths: u8, hundredths_c: i16, lead: Option<Reason>, out: &mut Vec<Item>) {
        out.push(Item::Value(
            Kind::DeviceBreathRate,
            checked(Kind::DeviceBreathRate, breaths, lead),
        ));
        out.push(Item::Value(
            Kind::Temperature,
            checked(Kind::Temperature, f32::from(hundredths_c) / 100.0, None),
        ));
    }
}

impl Decoder for HealthyPi {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        if bytes.iter().zip(START).any(|(&byte, start)| byte != start)
            || bytes.get(3).is_some_and(|&high| high != 0)
        {
            return Step::Garbage;
        }
        let Some(frame) = bytes
            .get(2)
            .and_then(|&count| bytes.get(..HEADER_BYTES + usize::from(count) + END.len()))
        else {
            return Step::NeedMore;
        };
        let Some(payload) = frame[HEADER_BYTES..].strip_suffix(&END) else {
            return Step::Bad(1);
        };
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
        [
            1000.0 * moment.ecg_mv * on,
            2000.0 * (moment.chest - 0.5) * on,
        ]
        .into_iter()
        .flat_map(|value| (value as i16).to_le_bytes()),
    );
    out.extend(
        [light, light]
            .into_iter()
            .flat_map(i32::to_le_bytes)
            .chain(3680_i16.to_le_bytes()),
    );
    out.extend(
        [moment.breaths_bpm, moment.spo2_pct, moment.pulse_bpm].map(|value| value.round() as u8),
    );
    out.extend(
        V4_FILLER
            .into_iter()
            .chain([3 * u8::from(moment.is_detached)])
            .chain(END),
    );
}
