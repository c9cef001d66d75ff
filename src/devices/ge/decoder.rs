//! Numbers and waves from the monitor's records.

use bytes::Buf;

use super::dialogue::NUMBERS_EVERY_S;
use super::{
    AIRWAY_FLOW, AIRWAY_PRESSURE, ALARMS, CHEST, CO2, DISPLAYED, DISPLAYED_BYTES, ECG,
    FIRST_PRESSURE, LEAST_VALUE, NUMBERS, PLETH, WAVES, alarms, parts, rate_hz, unframe, word,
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
/// The labels ART, ABP, FEM and UAC.
const ARTERIAL_LABELS: [u16; 4] = [1, 8, 16, 17];
/// The temperatures of the airway, the room and the myocardium are not the body's.
const NOT_BODY_LABELS: [u16; 3] = [8, 9, 10];
const ALARM_LIST: u8 = 1;
/// A bit of the cuff's label: the reading is older than a minute.
const CUFF_IS_OLD: u16 = 0x100;
/// Bits of a wave's status.
const AFTER_GAP: u16 = 0x01;
const LEAD_OFF: u16 = 0x08;

/// A record of waves holds up to this much, from before its stamp.
const WAVE_LAG_S: f64 = 1.0;
/// Stamps are whole seconds. A wave that is this far behind them has lost samples.
const LOST_SAMPLES_S: f64 = 1.5;
const PAST_STAMP_WEIGHT: f64 = 0.02;
/// The numbers keep the time once there has been no wave for this long.
const WAVELESS_S: f64 = 2.5;
/// A stamp that is this far from where it is due has leapt.
const STAMP_LEAP_S: f64 = 3.0;
const SLOWEST_NUMBERS_S: f64 = 30.0;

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
    /// The counter of the last record of numbers.
    numbers_counter: Option<u8>,
    is_leap_in_doubt: bool,
    has_odd_alarms: bool,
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
            numbers_counter: None,
            is_leap_in_doubt: false,
            has_odd_alarms: false,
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

    /// A stamp leaps when the clock is set, and after an outage. Only an outage breaks the count of records.
    fn time_of(&mut self, record_type: u16, counter: u8, stamp_s: f64, out: &mut Vec<Item>) -> f64 {
        let has_waves = self
            .wave_s
            .is_some_and(|wave_s| self.stamps.latest_s() - wave_s <= WAVELESS_S);
        let due_s = if has_waves { 0.0 } else { self.cadence.step_s };
        let leap_s = self.stamps.leap_s(stamp_s);
        let has_leapt = !(-STAMP_LEAP_S..=due_s + STAMP_LEAP_S).contains(&leap_s);
        let is_unbroken =
            [self.counter, self.numbers_counter].contains(&Some(counter.wrapping_sub(1)));
        let was_in_doubt = std::mem::take(&mut self.is_leap_in_doubt);
        // The interval of the numbers is the monitor's choice, so only a long leap counts without waves.
        if has_leapt && is_unbroken && (has_waves || !(0.0..SLOWEST_NUMBERS_S).contains(&leap_s)) {
            self.stamps.follow_on(stamp_s, due_s);
            out.push(Item::Note(format!(
                "its clock was set by {leap_s:+.0} s, which is ignored"
            )));
        } else if has_leapt && record_type == NUMBERS && has_waves && !was_in_doubt {
            // The next record of waves will tell.
            self.is_leap_in_doubt = true;
            return self.stamps.latest_s();
        }
        self.stamps.place(stamp_s)
    }

    fn read_alarms(&mut self, record: &[u8], out: &mut Vec<Item>) {
        let Some((_, part)) = parts(record).find(|(subtype, _)| *subtype == ALARM_LIST) else {
            return;
        };
        match alarms::read(part) {
            Some(alarms) => out.push(Item::OwnAlarms(alarms)),
            None if self.has_odd_alarms => {}
            None => {
                self.has_odd_alarms = true;
                let name = "its own alarms, whose layout is unknown";
                out.extend([
                    Item::Note(format!("{name}, are not shown")),
                    Item::Unwatched(name.into()),
                ]);
            }
        }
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
        let ecg = group(ECG_GROUP);
        let oximeter = group(OXIMETER_GROUP);
        let co2 = group(CO2_GROUP);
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
        for offset in TEMPERATURE_GROUPS {
            let probe = group(offset);
            let celsius = probe.value(0, 100.0);
            if !NOT_BODY_LABELS.contains(&probe.label()) {
                numbers.push((Kind::Temperature, offset, celsius));
            } else if celsius.is_some() {
                out.push(Item::Unwatched(format!(
                    "the temperature with label {}",
                    probe.label()
                )));
            }
        }
        for line in PRESSURE_GROUPS.map(group) {
            if !ARTERIAL_LABELS.contains(&line.label())
                && line.pressures_mmhg().iter().any(Option::is_some)
            {
                out.push(Item::Unwatched(format!(
                    "the pressure with label {}",
                    line.label()
                )));
            }
        }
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
        let cuff = group(CUFF_GROUP);
        let (was_old, renewals) = self.cuff_age;
        let is_old = cuff.label() & CUFF_IS_OLD != 0;
        self.cuff_age = (is_old, renewals + u64::from(was_old && !is_old));
        out.extend(
            self.cuff
                .offer(cuff.pressures_mmhg(), Some(self.cuff_age.1))
                .map(Item::Pressure),
        );
    }

    /// What a wave is, and the factor to that kind's unit.
    fn kind_of(&self, subtype: u8) -> Option<(Kind, f32)> {
        match subtype {
            ECG..FIRST_PRESSURE => Some((Kind::Ecg, 1e-3)),
            FIRST_PRESSURE..PLETH => {
                self.is_arterial[usize::from(subtype - FIRST_PRESSURE)].then_some((Kind::Abp, 0.01))
            }
            PLETH => Some((Kind::Pleth, 0.01)),
            CO2 => Some((Kind::Co2, 1e-4 * self.air_mmhg?)),
            AIRWAY_PRESSURE => Some((Kind::MaskPressure, 0.1)),
            AIRWAY_FLOW => Some((Kind::Flow, 0.1 / 60.0)),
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
        let count = usize::from(word(part, 0)?);
        let status = word(part, 2)?;
        let step_s = 1.0 / f64::from(rate_hz(subtype)?);
        let samples = part
            .get(6..6 + 2 * count)
            .filter(|samples| !samples.is_empty())?;
        let length_s = step_s * count as f64;
        let lost_s = (f64::from(lost_records) * length_s).min(LOST_SAMPLES_S);
        // The length of a gap is not given. Two samples are enough to keep anything from being measured across it.
        let hole_s = if status & AFTER_GAP == 0 {
            lost_s
        } else {
            lost_s.max(2.0 * step_s)
        };
        let next_s = &mut self.next_s[usize::from(subtype)];
        let start_s = next_s
            .map(|next_s| next_s + hole_s)
            .filter(|start_s| time_s - start_s - length_s < LOST_SAMPLES_S)
            .unwrap_or(time_s + self.past_stamp_s - length_s);
        self.past_stamp_s += PAST_STAMP_WEIGHT * (start_s + length_s - time_s - self.past_stamp_s);
        self.past_stamp_s = self.past_stamp_s.clamp(-1.0, 1.0);
        *next_s = Some(start_s + length_s);
        self.wave_s = Some(time_s);
        self.move_to(start_s, WAVE_LAG_S, out);
        let (kind, scale) = self.kind_of(subtype)?;
        let is_off = kind == Kind::Ecg && status & LEAD_OFF != 0;
        let value = |&pair: &[u8; 2]| match i16::from_le_bytes(pair) {
            sample if sample <= LEAST_VALUE || is_off => f32::NAN,
            sample => scale * f32::from(sample),
        };
        let start = Grid {
            origin_s: start_s,
            step_s,
        }
        .slot(0);
        let values = samples.as_chunks().0.iter().map(value).collect();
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
                let time_s = self.time_of(NUMBERS, record[2], stamp_s, out);
                self.numbers_counter = Some(record[2]);
                self.read_numbers(part, time_s, out);
            }
            (Some(WAVES), _) => {
                let time_s = self.time_of(WAVES, record[2], stamp_s, out);
                self.read_waves(&record, time_s, out);
            }
            (Some(ALARMS), _) => {
                self.read_alarms(&record, out);
                return Step::Aside(length);
            }
            _ => return Step::Aside(length),
        }
        Step::Frame(length)
    }
}
