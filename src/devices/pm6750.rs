//! The Berry PM6750 multi-parameter module.

use super::protocol::{
    Commands, Decoder, Device, Item, Moment, Parity, Simulator, Step, Timing, byte_sum, checked,
};
use crate::signal::{CuffReading, EventKind, Kind, Reason};

const SYNC: [u8; 2] = [0x55, 0xaa];
const ECG_WAVE: u8 = 0x01;
const ECG_NUMBERS: u8 = 0x02;
const CUFF: u8 = 0x03;
const OXIMETRY: u8 = 0x04;
const TEMPERATURE: u8 = 0x05;
const PLETH_WAVE: u8 = 0xfe;
const RESP_WAVE: u8 = 0xff;
/// Pleth and respiration have one sample to this many of the ECG.
const SLOW_WAVE_FRAMES: u32 = 5;
const CUFF_FINISHED: u8 = 0;
const CUFF_MEASURING: u8 = 1;
/// The cuff's states from 2 up.
const CUFF_FAILURES: [&str; 7] = [
    "stopped",
    "overpressure",
    "cuff loose",
    "timed out",
    "error",
    "disturbed",
    "out of range",
];
const ANALYSING: u8 = 0;
/// The module's rhythm codes that are alarms.
const LETHAL_RHYTHMS: [(u8, EventKind, &str); 2] = [
    (2, EventKind::Asystole, "Asystole"),
    (3, EventKind::VentricularFibrillation, "VF or VT"),
];
/// Its other rhythm codes, from 4 up.
const RHYTHMS: [&str; 9] = [
    "R on T",
    "multiple PVCs",
    "couplet",
    "PVC",
    "bigeminy",
    "trigeminy",
    "tachycardia",
    "bradycardia",
    "missed beats",
];

pub static DEVICE: Device = Device {
    name: "pm6750",
    description: "Berry PM6750 module",
    bauds: &[115_200],
    parity: Parity::None,
    setup: "",
    rate_hz: 250.0,
    frame_bytes: 8,
    timing: Timing::Fixed,
    rails: Some((0.0, 250.0)),
    // Turns on the numbers and the waves. Command 0x02, which inflates the cuff, is never sent.
    commands: Commands {
        start: &[
            0x55, 0xaa, 0x04, 0x01, 0x01, 0xf9, 0x55, 0xaa, 0x04, 0x03, 0x01, 0xf7, 0x55, 0xaa,
            0x04, 0x04, 0x01, 0xf6, 0x55, 0xaa, 0x04, 0xfb, 0x01, 0xff, 0x55, 0xaa, 0x04, 0xfe,
            0x01, 0xfc, 0x55, 0xaa, 0x04, 0xff, 0x01, 0xfb,
        ],
        ..Commands::NONE
    },
    abilities: &[],
    decoder: |_| Box::new(Pm6750::default()),
    simulator: Simulator::Frames(encode),
};

#[derive(Clone, Default)]
struct Pm6750 {
    lead: Option<Reason>,
    finger: Option<Reason>,
    rhythm: u8,
    /// The cuff's state and its three pressures, which the module repeats.
    cuff: Option<(u8, [u8; 3])>,
}

fn checksum(bytes: &[u8]) -> u8 {
    !byte_sum(bytes)
}

impl Pm6750 {
    fn read_rhythm(&mut self, code: u8, out: &mut Vec<Item>) {
        // Sent each time, so that an alarm that a silence left unknown goes on.
        out.extend(LETHAL_RHYTHMS.map(|(own, kind, name)| {
            Item::Condition(kind, name, (code != ANALYSING).then_some(code == own))
        }));
        if std::mem::replace(&mut self.rhythm, code) != code {
            out.extend(
                RHYTHMS
                    .get(usize::from(code.wrapping_sub(4)))
                    .map(|name| Item::Note(format!("the device reports {name}"))),
            );
        }
    }

    fn read_cuff(&mut self, state: u8, half_mmhg: u8, mmhg: [u8; 3], out: &mut Vec<Item>) {
        out.push(Item::Value(Kind::Cuff, Ok(2.0 * f32::from(half_mmhg))));
        let before = self.cuff.replace((state, mmhg));
        if before == Some((state, mmhg)) {
            return;
        }
        if state == CUFF_FINISHED && mmhg[0] > mmhg[2] && mmhg[2] > 0 {
            out.push(Item::Pressure(CuffReading {
                mmhg: mmhg.map(f32::from),
                is_old: before.is_none(),
            }));
        }
        out.extend(
            CUFF_FAILURES
                .get(usize::from(state.wrapping_sub(2)))
                .map(|why| Item::Note(format!("cuff measurement failed: {why}"))),
        );
    }
}

impl Decoder for Pm6750 {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        if bytes.iter().zip(SYNC).any(|(&byte, sync)| byte != sync)
            || bytes.get(2).is_some_and(|&count| count < 3)
        {
            return Step::Garbage;
        }
        let Some(frame) = bytes
            .get(2)
            .and_then(|&count| bytes.get(..usize::from(count) + 2))
        else {
            return Step::NeedMore;
        };
        let checked_bytes = &frame[2..frame.len() - 1];
        let sum = frame[frame.len() - 1];
        if checksum(checked_bytes) != sum {
            // The length may be what is wrong, so good frames may lie within it.
            return Step::Bad(1);
        }
        match checked_bytes[1..] {
            [ECG_WAVE, value, ..] => {
                out.push(Item::Sample(
                    Kind::RawEcg,
                    checked(Kind::RawEcg, value, self.lead),
                    1,
                ));
                return Step::Frame(frame.len());
            }
            [RESP_WAVE, value, ..] => out.push(Item::Sample(
                Kind::Resp,
                checked(Kind::Resp, value, self.lead),
                SLOW_WAVE_FRAMES,
            )),
            [PLETH_WAVE, value, ..] => out.push(Item::Sample(
                Kind::Pleth,
                checked(
                    Kind::Pleth,
                    value,
                    self.finger.filter(|&state| state != Reason::Searching),
                ),
                SLOW_WAVE_FRAMES,
            )),
            [ECG_NUMBERS, status, heart, breaths, ref rest @ ..] => {
                self.lead = (status & 0x02 != 0).then_some(Reason::LeadOff);
                out.push(Item::Value(
                    Kind::DeviceHeartRate,
                    checked(Kind::DeviceHeartRate, heart, self.lead),
                ));
                out.push(Item::Value(
                    Kind::DeviceBreathRate,
                    checked(Kind::DeviceBreathRate, breaths, self.lead),
                ));
                if let Some(&code) = rest.get(1) {
                    self.read_rhythm(if self.lead.is_some() { ANALYSING } else { code }, out);
                }
            }
            [CUFF, status, half_mmhg, systolic, mean, diastolic, ..] => self.read_cuff(
                status >> 2 & 0x0f,
                half_mmhg,
                [systolic, mean, diastolic],
                out,
            ),
            [OXIMETRY, status, spo2, pulse, ..] => {
                self.finger = [None, Some(Reason::SensorOff), Some(Reason::NoFinger)]
                    .get(usize::from(status))
                    .copied()
                    .unwrap_or(Some(Reason::Searching));
                out.extend([
                    Item::Value(Kind::Spo2, checked(Kind::Spo2, spo2, self.finger)),
                    Item::Value(Kind::Pulse, checked(Kind::Pulse, pulse, self.finger)),
                ]);
            }
            [TEMPERATURE, status, whole, tenths, ..] => {
                out.push(Item::Value(
                    Kind::Temperature,
                    checked(
                        Kind::Temperature,
                        f32::from(whole) + f32::from(tenths) / 10.0,
                        (status != 0).then_some(Reason::SensorOff),
                    ),
                ));
            }
            _ => {}
        }
        Step::Aside(frame.len())
    }
}

fn encode(n: u64, moment: &Moment, out: &mut Vec<u8>) {
    let mut send = |body: &[u8]| {
        let counted = [&[body.len() as u8 + 2], body].concat();
        out.extend(SYNC.iter().chain(&counted).chain(&[checksum(&counted)]));
    };
    let off = u8::from(moment.is_detached);
    let pulse = moment.pulse_bpm.round() as u8;
    if n.is_multiple_of(125) {
        let state = if moment.cuff_mmhg > 5.0 {
            CUFF_MEASURING
        } else {
            CUFF_FINISHED
        };
        let [systolic, mean, diastolic] = match moment.pressure_mmhg {
            Some(reading) if state == CUFF_FINISHED => reading.map(|mmhg| mmhg as u8),
            _ => [0; 3],
        };
        send(&[ECG_NUMBERS, off << 1, pulse, moment.breaths_bpm as u8, 0, 1]);
        send(&[
            CUFF,
            state << 2,
            (moment.cuff_mmhg / 2.0) as u8,
            systolic,
            mean,
            diastolic,
        ]);
        send(&if moment.is_detached {
            [OXIMETRY, 2, 127, 255]
        } else {
            [OXIMETRY, 0, moment.spo2_pct.round() as u8, pulse]
        });
        send(&[TEMPERATURE, 0, 36, 8]);
    }
    send(&[
        ECG_WAVE,
        (100.0 + 80.0 * moment.ecg_mv).clamp(0.0, 250.0) as u8,
    ]);
    if n.is_multiple_of(u64::from(SLOW_WAVE_FRAMES)) {
        send(&[PLETH_WAVE, (10.0 + 80.0 * moment.pleth) as u8]);
        send(&[RESP_WAVE, (50.0 + 150.0 * moment.chest) as u8]);
    }
}
