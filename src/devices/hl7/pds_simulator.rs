//! A Mindray monitor that speaks PDS once it is asked, and stops without a keep-alive.

use super::message::Message;
use super::pds::{CHEST, CUFF, ECG, NUMBERS, PLETH, SCALE, WAVE, word_sum};
use super::{MINDRAY, frame, unframe};
use crate::devices::dialogue::Inbox;
use crate::devices::protocol::{Moment, SimulatedMonitor};

const TIMEOUT_S: f64 = 10.0;

struct Wave {
    channel: u16,
    per_count: f32,
    value: fn(&Moment) -> f32,
}

const ZERO: f32 = 128.0;
const WAVES: [Wave; 3] = [
    Wave {
        channel: ECG,
        per_count: 0.019_531,
        value: |moment| moment.ecg_mv,
    },
    Wave {
        channel: CHEST,
        per_count: 0.01,
        value: |moment| moment.chest,
    },
    Wave {
        channel: PLETH,
        per_count: 0.01,
        value: |moment| moment.pleth,
    },
];

#[derive(Clone, Debug, Default)]
pub struct Monitor {
    inbox: Inbox,
    heard_s: f64,
    is_asked: bool,
    samples: Vec<Moment>,
}

fn message(kind: u32, body: &[u8]) -> Vec<u8> {
    frame(
        &[
            format!("MSH|^~\\&|||||||ORU^R01|{kind}|P|2.3.1|\r").as_bytes(),
            body,
        ]
        .concat(),
    )
}

fn numbers(values: &[(u16, f32)], moment: &Moment) -> Vec<u8> {
    let row = |&(code, value): &(u16, f32)| {
        format!(
            "OBX||NM|{code}^|0|{:.1}||||||F\r",
            if moment.is_detached { -100.0 } else { value }
        )
    };
    values.iter().map(row).collect::<String>().into()
}

fn packed(channel: u16, counts: &[u8]) -> Vec<u8> {
    let mut block = [
        &[0, 0][..],
        &channel.to_be_bytes(),
        &[1],
        &(counts.len() as u16).to_be_bytes(),
        &[0],
        counts,
    ]
    .concat();
    let checksum = 0xffff - word_sum(&block) as u16;
    block[..2].copy_from_slice(&checksum.to_be_bytes());
    block.resize(block.len().next_multiple_of(7), 0);
    let mut bytes = b"ZMW|".to_vec();
    for group in block.chunks(7) {
        bytes.extend(group.iter().map(|byte| byte | 0x80));
        bytes.push(
            group
                .iter()
                .enumerate()
                .fold(0x80, |tops, (place, byte)| tops | byte >> 7 << place),
        );
    }
    bytes.push(b'\r');
    bytes
}

impl SimulatedMonitor for Monitor {
    fn hear(&mut self, bytes: &[u8], time_s: f64, out: &mut Vec<u8>) {
        for bytes in self.inbox.take(bytes, unframe) {
            self.heard_s = time_s;
            if Message::parse(&bytes).is_some_and(|message| message.first("QRF").is_some()) {
                self.is_asked = true;
                for Wave {
                    channel, per_count, ..
                } in WAVES
                {
                    let row = format!(
                        "OBX||CD|2153^CHN|1|{channel}^^{per_count}&^1&{ZERO}^{}^0&255||||||F\r",
                        MINDRAY.rate_hz
                    );
                    out.extend(message(SCALE, row.as_bytes()));
                }
            }
        }
    }

    fn sample(&mut self, moment: &Moment, out: &mut Vec<u8>) {
        self.is_asked &= moment.time_s - self.heard_s < TIMEOUT_S;
        self.samples.push(*moment);
        if self.samples.len() < MINDRAY.rate_hz as usize {
            return;
        }
        let second = std::mem::take(&mut self.samples);
        if !self.is_asked {
            return;
        }
        let pulse_bpm = moment.pulse_bpm.round();
        let values = [
            (101, pulse_bpm),
            (151, moment.breaths_bpm),
            (160, moment.spo2_pct),
            (161, pulse_bpm),
            (200, moment.temperature_c),
        ];
        out.extend(message(NUMBERS, &numbers(&values, moment)));
        if let Some([systolic, mean, diastolic]) = moment.pressure_mmhg {
            out.extend(message(
                CUFF,
                &numbers(&[(170, systolic), (172, mean), (171, diastolic)], moment),
            ));
        }
        let lead_off = if moment.is_detached {
            "OBX||CE|4||5^ECG Lead Off||||||F|\r"
        } else {
            ""
        };
        out.extend(message(56, lead_off.as_bytes()));
        for wave in WAVES {
            let count = |moment: &Moment| {
                if moment.is_detached {
                    ZERO
                } else {
                    ZERO + (wave.value)(moment) / wave.per_count
                }
                .round() as u8
            };
            out.extend(message(
                WAVE,
                &packed(wave.channel, &Vec::from_iter(second.iter().map(count))),
            ));
        }
    }
}
