//! Numbers and waves from the monitor's records.

use bytes::Buf;

use super::dialogue::NUMBERS_EVERY_S;
use super::{
    CHEST, CO2, DISPLAYED, DISPLAYED_BYTES, ECG, FIRST_PRESSURE, LEAST_VALUE, NUMBERS, PLETH,
    WAVES, parts, rate_hz, unframe, word,
};
use crate::devices::blocks::{Cadence, ChannelChoices, CuffMemory, Stamps, asystole};
use crate::devices::protocol::{Decoder, Item, Step};
use crate::signal::{Block, Grid, Kind, Reason};

/// Where the groups of the basic class lie.
pub const ECG_GROUP: usize = 4;
pub const PRESSURE_GROUPS: [usize; 4] = [20, 34, 48, 62];
pub const CUFF_GROUP: usize = 76;
pub const TEMPERATURE_GROUPS: [usize; 4] = [90, 98, 106, 114];
pub const OXIMETER_GROUP: usize = 122;
pub const CO2_GROUP: usize = 136;
/// Bits of a group's status: the module is there, and the ECG's asystole.
const PRESENT: u16 = 0x01;
const ASYSTOLE: u16 = 0x04;
/// The labels ART and ABP.
const ARTERIAL_LABELS: [u16; 2] = [1, 8];
/// A bit of the cuff's label: the reading is older than a minute.
const CUFF_IS_OLD: u16 = 0x100;
/// Bits of a wave's status.
const AFTER_GAP: u16 = 0x01;
const LEAD_OFF: u16 = 0x08;

/// A record of waves holds up to this much, from before its stamp.
const WAVE_LAG_S: f64 = 1.0;
/// Stamps are whole seconds. A wave that is this far behind them has lost samples.
const BEHIND_S: f64 = 1.5;
const PAST_STAMP_WEIGHT: f64 = 0.02;
/// The numbers keep the time once there has been no wave for this long.
const WAVELESS_S: f64 = 2.5;

/// A status, a label and values.
#[derive(Clone, Copy)]
struct Group<'a>(&'a [u8]);

impl Group<'_> {
    fn status(self) -> u16 {
        word(self.0, 0).unwrap_or(0)
    }

    fn label(self) -> u16 {
        word(self.0, 4).unwrap_or(0)
    }

    fn value(self, place: usize, scale: f32) -> Option<f32> {
        let value = word(self.0, 6 + 2 * place)? as i16;
        (value >= LEAST_VALUE && self.status() & PRESENT != 0).then(|| f32::from(value) / scale)
    }

    /// Systolic, mean and diastolic.
    fn pressures_mmhg(self) -> [Option<f32>; 3] {
        [0, 2, 1].map(|place| self.value(place, 100.0))
    }
}

#[derive(Clone, Debug)]
pub struct Ge {
    stamps: Stamps,
    cadence: Cadence,
    now_s: f64,
    wave_s: Option<f64>,
    /// Where the next block of each subtype goes.
    next_s: [Option<f64>; CHEST as usize + 1],
    /// How far past its stamp a block usually ends, which places the first one after a gap.
    past_stamp_s: f64,
    /// The counter of the last record of waves, and whether bytes were lost since.
    counter: Option<u8>,
    has_lost_bytes: bool,
    is_arterial: [bool; PRESSURE_GROUPS.len()],
    air_mmhg: Option<f32>,
    channels: ChannelChoices,
    cuff: CuffMemory,
    /// Whether the cuff's reading is old, and how often a fresh one has replaced an old one.
    cuff_age: (bool, u64),
}

impl Default for Ge {
    fn default() -> Self {
        Self {
            stamps: Stamps::new(WAVE_LAG_S),
            cadence: Cadence::new(NUMBERS_EVERY_S.into()),
            now_s: 0.0,
            wave_s: None,
            next_s: Default::default(),
            past_stamp_s: 0.0,
            counter: None,
            has_lost_bytes: false,
            is_arterial: Default::default(),
            air_mmhg: None,
            channels: ChannelChoices::default(),
            cuff: CuffMemory::default(),
            cuff_age: (false, 0),
        }
    }
}

impl Ge {
    fn move_to(&mut self, time_s: f64, period_s: f64, out: &mut Vec<Item>) {
        self.now_s = self.now_s.max(time_s);
        out.push(Item::Clock {
            now_s: self.now_s,
            period_s,
        });
    }

    fn read_numbers(&mut self, part: &[u8], time_s: f64, out: &mut Vec<Item>) {
        self.cadence.note(time_s);
        if self
            .wave_s
            .is_none_or(|wave_s| time_s - wave_s > WAVELESS_S)
        {
            self.move_to(time_s - WAVE_LAG_S, self.cadence.step_s, out);
        }
        let group = |offset: usize| Group(&part[offset..]);
        let (ecg, oximeter, co2) = (group(ECG_GROUP), group(OXIMETER_GROUP), group(CO2_GROUP));
        self.air_mmhg = co2
            .value(3, 10.0)
            .filter(|&mmhg| mmhg > 0.0)
            .or(self.air_mmhg);
        self.is_arterial =
            PRESSURE_GROUPS.map(|offset| ARTERIAL_LABELS.contains(&group(offset).label()));
        let mut numbers = vec![
            (Kind::DeviceHeartRate, ECG_GROUP, ecg.value(0, 1.0)),
            (Kind::DeviceBreathRate, CO2_GROUP, co2.value(2, 1.0)),
            (Kind::DeviceBreathRate, ECG_GROUP, ecg.value(4, 1.0)),
            (Kind::Spo2, OXIMETER_GROUP, oximeter.value(0, 100.0)),
            (Kind::Pulse, OXIMETER_GROUP, oximeter.value(1, 1.0)),
            (
                Kind::Etco2,
                CO2_GROUP,
                co2.value(0, 10_000.0)
                    .zip(self.air_mmhg)
                    .map(|(share, air_mmhg)| share * air_mmhg),
            ),
        ];
        numbers.extend(
            TEMPERATURE_GROUPS
                .map(|offset| (Kind::Temperature, offset, group(offset).value(0, 100.0))),
        );
        for (offset, _) in PRESSURE_GROUPS
            .into_iter()
            .zip(self.is_arterial)
            .filter(|line| line.1)
        {
            let kinds = [Kind::AbpSystolic, Kind::AbpMean, Kind::AbpDiastolic];
            numbers.extend(
                kinds
                    .into_iter()
                    .zip(group(offset).pressures_mmhg())
                    .map(|(kind, mmhg)| (kind, offset, mmhg)),
            );
        }
        let grid = Grid {
            origin_s: self.now_s,
            step_s: self.cadence.step_s,
        };
        for (kind, offset, value) in numbers {
            self.channels
                .number(kind, offset as u16, value.ok_or(Reason::Invalid), grid, out);
        }
        out.push(asystole(ecg.status() & ASYSTOLE != 0, ecg.value(0, 1.0)));
        let (cuff, (was_old, renewals)) = (group(CUFF_GROUP), self.cuff_age);
        let is_old = cuff.label() & CUFF_IS_OLD != 0;
        self.cuff_age = (is_old, renewals + u64::from(was_old && !is_old));
        out.extend(
            self.cuff
                .offer(cuff.pressures_mmhg(), Some(self.cuff_age.1))
                .map(Item::Pressure),
        );
    }

    /// What a wave is, and the factor to that kind's unit. The airway's waves have a disputed scale, and are not read.
    fn kind_of(&self, subtype: u8) -> Option<(Kind, f32)> {
        match subtype {
            ECG..FIRST_PRESSURE => Some((Kind::Ecg, 1e-3)),
            FIRST_PRESSURE..PLETH => {
                self.is_arterial[usize::from(subtype - FIRST_PRESSURE)].then_some((Kind::Abp, 0.01))
            }
            PLETH => Some((Kind::Pleth, 0.01)),
            CO2 => Some((Kind::Co2, 1e-4 * self.air_mmhg?)),
            CHEST => Some((Kind::Resp, 0.01)),
            _ => None,
        }
    }

    fn read_waves(&mut self, record: &[u8], time_s: f64, out: &mut Vec<Item>) {
        let skipped = self
            .counter
            .replace(record[2])
            .map_or(0, |last| record[2].wrapping_sub(last).saturating_sub(1));
        let lost_records = if std::mem::take(&mut self.has_lost_bytes) {
            skipped
        } else {
            0
        };
        for (subtype, part) in parts(record) {
            self.read_wave(subtype, part, lost_records, time_s, out);
        }
    }

    fn read_wave(
        &mut self,
        subtype: u8,
        part: &[u8],
        lost_records: u8,
        time_s: f64,
        out: &mut Vec<Item>,
    ) -> Option<()> {
        let (count, status, step_s) = (
            usize::from(word(part, 0)?),
            word(part, 2)?,
            1.0 / f64::from(rate_hz(subtype)?),
        );
        let samples = part
            .get(6..6 + 2 * count)
            .filter(|samples| !samples.is_empty())?;
        let length_s = step_s * count as f64;
        let lost_s = (f64::from(lost_records) * length_s).min(BEHIND_S);
        // The length of a gap is not given. Two samples are enough to keep anything from being measured across it.
        let hole_s = if status & AFTER_GAP == 0 {
            lost_s
        } else {
            lost_s.max(2.0 * step_s)
        };
        let next_s = &mut self.next_s[usize::from(subtype)];
        let start_s = next_s
            .map(|next_s| next_s + hole_s)
            .filter(|start_s| time_s - start_s - length_s < BEHIND_S)
            .unwrap_or(time_s + self.past_stamp_s - length_s);
        self.past_stamp_s += PAST_STAMP_WEIGHT * (start_s + length_s - time_s - self.past_stamp_s);
        self.past_stamp_s = self.past_stamp_s.clamp(-1.0, 1.0);
        *next_s = Some(start_s + length_s);
        self.wave_s = Some(time_s);
        self.move_to(start_s, WAVE_LAG_S, out);
        let (kind, scale) = self.kind_of(subtype)?;
        let is_off = kind == Kind::Ecg && status & LEAD_OFF != 0;
        let value = |&pair: &[u8; 2]| match i16::from_le_bytes(pair) {
            sample if sample < LEAST_VALUE || is_off => f32::NAN,
            sample => scale * f32::from(sample),
        };
        let (start, values) = (
            Grid {
                origin_s: start_s,
                step_s,
            }
            .slot(0),
            samples.as_chunks().0.iter().map(value).collect(),
        );
        let missing = if is_off {
            Reason::LeadOff
        } else {
            Reason::Invalid
        };
        self.channels.wave(
            kind,
            subtype.into(),
            Block {
                start,
                values,
                missing,
            },
            out,
        );
        Some(())
    }
}

impl Decoder for Ge {
    fn step(&mut self, bytes: &[u8], out: &mut Vec<Item>) -> Step {
        let (record, length) = match unframe(bytes) {
            Ok(found) => found,
            Err(step) => {
                self.has_lost_bytes |= step != Step::NeedMore;
                return step;
            }
        };
        let stamp_s = f64::from((&record[6..]).get_u32_le());
        // The other classes have the same subtype, and another layout.
        let is_basic = |(subtype, part): &(u8, &[u8])| {
            *subtype == DISPLAYED
                && word(part, DISPLAYED_BYTES - 2).is_some_and(|last| last >> 8 & 0x0f == 0)
        };
        match (word(&record, 14), parts(&record).find(is_basic)) {
            (Some(NUMBERS), Some((_, part))) => {
                let time_s = self.stamps.place(stamp_s);
                self.read_numbers(part, time_s, out);
            }
            (Some(WAVES), _) => {
                let time_s = self.stamps.place(stamp_s);
                self.read_waves(&record, time_s, out);
            }
            _ => return Step::Aside(length),
        }
        Step::Frame(length)
    }
}
