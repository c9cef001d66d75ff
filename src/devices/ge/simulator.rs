//! A monitor that sends what it is asked for, and nothing on a request that is wrong.

use super::decoder::{
    CO2_GROUP, CUFF_GROUP, ECG_GROUP, OXIMETER_GROUP, PRESSURE_GROUPS, TEMPERATURE_GROUPS,
};
use super::{
    CHEST, CO2, DEVICE, DISPLAYED, DISPLAYED_BYTES, ECG, END_OF_PARTS, FIRST_PRESSURE,
    HEADER_BYTES, MOST_PARTS, NUMBERS, PLETH, WAVES, frame, rate_hz, unframe, word,
};
use crate::devices::dialogue::Inbox;
use crate::devices::protocol::{Moment, SIMULATED_EPOCH_S, SimulatedMonitor};

const MOST_SAMPLES_PER_S: u16 = 600;
/// Of the ECG, which makes a record every 0.2 s.
const BLOCK_SAMPLES: usize = 60;
const INVALID: i16 = -32_767;
const AIR_MMHG: f32 = 760.0;

#[derive(Clone, Debug, Default)]
pub struct Monitor {
    inbox: Inbox,
    /// The interval of the numbers, and when they are next due.
    numbers_s: Option<(f64, f64)>,
    waves: Vec<u8>,
    samples: Vec<Moment>,
    counter: u8,
}

fn stored(value: f32, moment: &Moment) -> [u8; 2] {
    if moment.is_detached {
        INVALID
    } else {
        value.round() as i16
    }
    .to_le_bytes()
}

fn numbers(moment: &Moment) -> Vec<u8> {
    let mut part = vec![0; DISPLAYED_BYTES];
    let mut group = |offset: usize, label: u8, values: &[f32]| {
        let bytes: Vec<u8> = [3, 0, 0, 0, label, 0]
            .into_iter()
            .chain(values.iter().flat_map(|&value| stored(value, moment)))
            .collect();
        part[offset..][..bytes.len()].copy_from_slice(&bytes);
    };
    let hundredths = |[systolic, mean, diastolic]: [f32; 3]| {
        [systolic, diastolic, mean].map(|mmhg| 100.0 * mmhg)
    };
    group(
        ECG_GROUP,
        0,
        &[moment.pulse_bpm, 0.0, 0.0, 0.0, moment.breaths_bpm],
    );
    group(PRESSURE_GROUPS[0], 1, &hundredths(moment.abp_numbers_mmhg));
    group(
        CUFF_GROUP,
        0,
        &moment.pressure_mmhg.map_or([INVALID.into(); 3], hundredths),
    );
    group(TEMPERATURE_GROUPS[0], 0, &[100.0 * moment.temperature_c]);
    group(
        OXIMETER_GROUP,
        0,
        &[100.0 * moment.spo2_pct, moment.pulse_bpm],
    );
    group(
        CO2_GROUP,
        0,
        &[
            1e4 * moment.etco2_mmhg / AIR_MMHG,
            0.0,
            moment.breaths_bpm,
            10.0 * AIR_MMHG,
        ],
    );
    part
}

fn wave(subtype: u8, moments: &[Moment]) -> Option<(u8, Vec<u8>)> {
    let value: fn(&Moment) -> f32 = match subtype {
        ECG => |moment| 1000.0 * moment.ecg_mv,
        FIRST_PRESSURE => |moment| 100.0 * moment.abp_mmhg,
        PLETH => |moment| 400.0 * moment.pleth - 150.0,
        CO2 => |moment| 1e4 * moment.co2_mmhg / AIR_MMHG,
        CHEST => |moment| 300.0 * moment.chest,
        _ => return None,
    };
    let taken = moments
        .iter()
        .step_by(DEVICE.rate_hz as usize / usize::from(rate_hz(subtype)?));
    let status = if moments[0].is_detached { 0x08 } else { 0 };
    let head = [taken.len() as u8, 0, status, 0, 0, 0];
    Some((
        subtype,
        head.into_iter()
            .chain(taken.flat_map(|moment| stored(value(moment), moment)))
            .collect(),
    ))
}

impl SimulatedMonitor for Monitor {
    fn hear(&mut self, bytes: &[u8], time_s: f64, _: &mut Vec<u8>) {
        for record in self.inbox.take(bytes, unframe) {
            match (word(&record, 14), &record[HEADER_BYTES..]) {
                (Some(NUMBERS), &[DISPLAYED, low, high, _, _, _, _, _, _]) => {
                    let every_s = f64::from(i16::from_le_bytes([low, high]));
                    self.numbers_s = (every_s > 0.0).then_some((every_s, time_s));
                }
                (Some(WAVES), [0, 0, _, _, listed @ ..]) => {
                    let wanted: Vec<u8> = listed
                        .iter()
                        .copied()
                        .take(MOST_PARTS)
                        .take_while(|&subtype| subtype != END_OF_PARTS)
                        .collect();
                    if wanted
                        .iter()
                        .filter_map(|&subtype| rate_hz(subtype))
                        .sum::<u16>()
                        <= MOST_SAMPLES_PER_S
                    {
                        self.waves = wanted;
                    }
                }
                (Some(WAVES), [1, 0, ..]) => self.waves.clear(),
                _ => {}
            }
        }
    }

    fn sample(&mut self, moment: &Moment, out: &mut Vec<u8>) {
        let stamp_s = SIMULATED_EPOCH_S as u32 + moment.time_s as u32;
        if let Some((every_s, due_s)) = self
            .numbers_s
            .as_mut()
            .filter(|numbers| moment.time_s >= numbers.1)
        {
            *due_s += *every_s;
            out.extend(frame(NUMBERS, 0, stamp_s, &[(DISPLAYED, numbers(moment))]));
        }
        self.samples.push(*moment);
        if self.samples.len() == BLOCK_SAMPLES {
            let parts: Vec<(u8, Vec<u8>)> = self
                .waves
                .iter()
                .filter_map(|&subtype| wave(subtype, &self.samples))
                .collect();
            if !parts.is_empty() {
                self.counter = self.counter.wrapping_add(1);
                out.extend(frame(WAVES, self.counter, stamp_s, &parts));
            }
            self.samples.clear();
        }
    }
}
