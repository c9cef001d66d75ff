//! A monitor that is as strict as a real one is said to be.

use std::collections::VecDeque;

use super::decoder::{CUFF_IDS, CUFF_TIME, NUMBER, NUMBER_LIST, WAVE_BLOCK};
use super::results::{NUMBERS, PERIODIC_POLL, SINGLE_POLL, WAVES};
use super::waves::{LAYOUT, MARKERS, PERIOD, SCALE, UNIT};
use super::{
    ABORTED, ACCEPTED, DATA, REFUSED, RELEASED, TICKS_PER_S, bytes_of, frame, unframe, word,
};
use crate::devices::dialogue::Inbox;
use crate::devices::protocol::{Moment, SimulatedMonitor};

/// It aborts an association after this long without a message.
const TIMEOUT_S: f64 = 10.0;
/// It takes this many frames in this long, and drops the rest.
const FRAME_LIMIT: (usize, f64) = (4, 0.128);
const BLOCK_SAMPLES: usize = 128;
/// Waves are sent this many blocks late, and numbers with every fourth.
const LATE_BLOCKS: usize = 8;
const BLOCKS_PER_NUMBERS: u64 = 4;
/// The monitor has been on for this long at time zero.
const UPTIME_S: f64 = 100.0;
const EVENT_COUNTER: u16 = 0x0101;
const INVALID: u16 = 0x8000;
const DEMONSTRATION: u16 = 0x0400;
const MMHG: u16 = 0x0f20;

struct Wave {
    id: u16,
    /// It has one sample to this many of the ECG.
    every: usize,
    unit: u16,
    /// The values of the lowest and the highest sample.
    range: (f32, f32),
    value: fn(&Moment) -> f32,
}

const TOP_COUNT: u16 = 0x3fff;
const SENT_WAVES: [Wave; 5] = [
    Wave {
        id: 0x0102,
        every: 1,
        unit: 0x10b2,
        range: (-40.0, 40.0),
        value: |moment| moment.ecg_mv,
    },
    Wave {
        id: 0x4bb4,
        every: 4,
        unit: 0x0200,
        range: (-1.0, 3.0),
        value: |moment| moment.pleth,
    },
    Wave {
        id: 0x4a14,
        every: 4,
        unit: MMHG,
        range: (-40.0, 520.0),
        value: |moment| moment.abp_mmhg,
    },
    Wave {
        id: 0x50ac,
        every: 8,
        unit: MMHG,
        range: (-5.0, 100.0),
        value: |moment| moment.co2_mmhg,
    },
    Wave {
        id: 0x5000,
        every: 8,
        unit: 0x10c0,
        range: (-1.0, 3.0),
        value: |moment| moment.chest,
    },
];

#[derive(Clone, Debug, Default)]
struct Association {
    heard_s: f64,
    is_confirmed: bool,
    chosen: Vec<u16>,
    /// Until when numbers and waves are polled.
    numbers_until_s: f64,
    waves_until_s: f64,
}

#[derive(Clone, Debug, Default)]
pub struct Monitor {
    inbox: Inbox,
    arrivals_s: VecDeque<f64>,
    association: Option<Association>,
    samples: VecDeque<Moment>,
    blocks: u64,
}

fn long(value: u32) -> [u16; 2] {
    [(value >> 16) as u16, value as u16]
}

/// With two decimals.
fn float(value: f32) -> [u16; 2] {
    long(0xfe00_0000 | ((100.0 * value).round() as i32 as u32 & 0x00ff_ffff))
}

fn sized(tag: u16, words: &[u16]) -> Vec<u16> {
    [&[tag, 2 * words.len() as u16], words].concat()
}

fn list(entries: &[Vec<u16>]) -> Vec<u16> {
    sized(entries.len() as u16, &entries.concat())
}

fn object(handle: u16, attributes: &[Vec<u16>]) -> Vec<u16> {
    [vec![handle], list(attributes)].concat()
}

fn data(kind: u16, counter: u16, command: u16, body: &[u16]) -> Vec<u8> {
    let operation = [
        vec![counter],
        sized(command, &[&[0x0021, 0, 0], body].concat()),
    ]
    .concat();
    frame(&bytes_of(
        &[vec![0xe100, 2], sized(kind, &operation)].concat(),
    ))
}

fn result(class: u16, time_s: f64, objects: &[Vec<u16>]) -> Vec<u8> {
    let stamp = long(((UPTIME_S + time_s) * TICKS_PER_S).round() as u32);
    let contexts = list(&[object(0, objects)]);
    data(
        2,
        0,
        7,
        &sized(
            PERIODIC_POLL,
            &[&[0, 0], &stamp[..], &[0xffff; 4], &[1, class, 0], &contexts].concat(),
        ),
    )
}

fn state(moment: &Moment) -> u16 {
    (INVALID * u16::from(moment.is_detached)) | (DEMONSTRATION * u16::from(moment.is_demonstration))
}

fn numbers(moment: &Moment) -> Vec<u8> {
    let number =
        |id: u16, unit: u16, value: f32| [&[id, state(moment), unit], &float(value)[..]].concat();
    let pressures = |ids: [u16; 3], mmhg: [f32; 3]| {
        sized(
            NUMBER_LIST,
            &list(&[0, 1, 2].map(|part| number(ids[part], MMHG, mmhg[part]))),
        )
    };
    let singles = [
        (0x4182, 0x0aa0, moment.pulse_bpm.round()),
        (0x4bb8, 0x0220, moment.spo2_pct),
        (0x4822, 0x0aa0, moment.pulse_bpm.round()),
        (0x500a, 0x0ae0, moment.breaths_bpm),
        (0x50b0, MMHG, moment.etco2_mmhg),
        (0x4b48, 0x17a0, moment.temperature_c),
    ];
    let mut objects: Vec<Vec<u16>> = singles
        .map(|(id, unit, value)| object(id, &[sized(NUMBER, &number(id, unit, value))]))
        .into();
    objects.push(object(
        1,
        &[pressures([0x4a15, 0x4a17, 0x4a16], moment.abp_numbers_mmhg)],
    ));
    let taken = sized(CUFF_TIME, &[0x2026, 0x0101, 0, 0]);
    objects.extend(
        moment
            .pressure_mmhg
            .map(|mmhg| object(2, &[pressures(CUFF_IDS, mmhg), taken])),
    );
    result(NUMBERS, moment.time_s, &objects)
}

impl Wave {
    fn block(&self, moments: &[Moment], is_described: bool) -> Vec<u16> {
        let (low, high) = self.range;
        let count = |moment| {
            (((self.value)(moment) - low) / (high - low) * f32::from(TOP_COUNT)).round() as u16
        };
        let samples: Vec<u16> = moments.iter().step_by(self.every).map(count).collect();
        let mut attributes = vec![sized(
            WAVE_BLOCK,
            &[vec![self.id], sized(state(&moments[0]), &samples)].concat(),
        )];
        if is_described {
            attributes.extend([
                sized(LAYOUT, &[samples.len() as u16, 0x100e, 0]),
                sized(PERIOD, &long(16 * self.every as u32)),
                sized(UNIT, &[self.unit]),
                sized(SCALE, &[float(low), float(high), [0, TOP_COUNT]].concat()),
                sized(MARKERS, &list(&[vec![2, 0x8004]])),
            ]);
        }
        object(self.id, &attributes)
    }
}

impl Association {
    fn answer(&mut self, message: &[u8], time_s: f64, out: &mut Vec<u8>) -> Option<()> {
        let at = |offset| word(message, offset);
        (usize::from(at(6)?) + 8 == message.len() && at(12)? + 6 == at(6)?).then_some(())?;
        self.heard_s = time_s;
        match (at(4)?, at(10)?) {
            (2, 1) => self.is_confirmed |= at(8)? == EVENT_COUNTER,
            _ if !self.is_confirmed => {}
            (1, 5) => {
                self.chosen = (0..usize::from(at(34)?))
                    .filter_map(|entry| at(40 + 4 * entry))
                    .collect()
            }
            (1, 7) if at(24)? == SINGLE_POLL => {
                out.extend(data(2, at(8)?, 7, &sized(SINGLE_POLL, &[0; 12])))
            }
            (1, 7) if at(24)? == PERIODIC_POLL => {
                let until_s =
                    time_s + f64::from(u32::from(at(44)?) << 16 | u32::from(at(46)?)) / TICKS_PER_S;
                match at(32)? {
                    NUMBERS => self.numbers_until_s = until_s,
                    WAVES => self.waves_until_s = until_s,
                    _ => {}
                }
            }
            _ => {}
        }
        Some(())
    }
}

impl SimulatedMonitor for Monitor {
    fn hear(&mut self, bytes: &[u8], time_s: f64, out: &mut Vec<u8>) {
        for message in self.inbox.take(bytes, unframe) {
            while self
                .arrivals_s
                .pop_front_if(|then_s| time_s - *then_s > FRAME_LIMIT.1)
                .is_some()
            {}
            self.arrivals_s.push_back(time_s);
            let is_whole = message
                .get(1)
                .is_some_and(|&length| usize::from(length) + 2 == message.len());
            match (message[0], &mut self.association) {
                _ if self.arrivals_s.len() > FRAME_LIMIT.0 => {}
                (0x0d, Some(_)) => out.extend(frame(&[REFUSED, 3, 0x32, 1, 0])),
                (0x0d, None) if is_whole => {
                    self.association = Some(Association {
                        heard_s: time_s,
                        ..Association::default()
                    });
                    out.extend(frame(&[ACCEPTED, 0]));
                    out.extend(data(1, EVENT_COUNTER, 1, &[0, 0, 0x0d06, 0]));
                }
                (0x09, Some(_)) if is_whole => {
                    self.association = None;
                    out.extend(frame(&[RELEASED, 0]));
                }
                (DATA, Some(association)) => drop(association.answer(&message, time_s, out)),
                _ => {}
            }
        }
    }

    fn sample(&mut self, moment: &Moment, out: &mut Vec<u8>) {
        if self
            .association
            .take_if(|association| moment.time_s - association.heard_s > TIMEOUT_S)
            .is_some()
        {
            out.extend(frame(&[ABORTED, 0]));
        }
        self.samples.push_back(*moment);
        if self.samples.len() < (LATE_BLOCKS + 1) * BLOCK_SAMPLES {
            return;
        }
        let block: Vec<Moment> = self.samples.drain(..BLOCK_SAMPLES).collect();
        self.blocks += 1;
        let Some(association) = &self.association else {
            return;
        };
        let round = self.blocks / BLOCKS_PER_NUMBERS;
        let is_round_start = self.blocks.is_multiple_of(BLOCKS_PER_NUMBERS);
        if moment.time_s < association.numbers_until_s && is_round_start {
            out.extend(numbers(moment));
        }
        let chosen: Vec<&Wave> = SENT_WAVES
            .iter()
            .filter(|wave| association.chosen.contains(&wave.id))
            .collect();
        if moment.time_s < association.waves_until_s && !chosen.is_empty() {
            // One wave is described in each round.
            let described = is_round_start.then_some(round as usize % chosen.len());
            let objects: Vec<Vec<u16>> = chosen
                .iter()
                .enumerate()
                .map(|(place, wave)| wave.block(&block, described == Some(place)))
                .collect();
            out.extend(result(WAVES, block[0].time_s, &objects));
        }
    }
}
