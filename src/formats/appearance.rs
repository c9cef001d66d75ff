//! Holds a signal's first values against what its name says.

use super::error::Result;
use super::reader::SignalInfo;
use super::routing::Routes;
use super::timeline::Timeline;
use crate::dsp::{median, range};
use crate::signal::{Kind, Packet, names};

/// The look ends after so many blocks of a file, and keeps so many values of each signal.
const MOST_READS: usize = 8;
const MOST_VALUES: usize = 4096;
/// Fewer say nothing.
const FEWEST_VALUES: usize = 20;
/// No breath shows in samples that are this far apart.
const SLOWEST_FLOW_STEP_S: f64 = 0.9;
/// A wave changes with most of its samples, and they are at most this far apart.
const LIVELY_WAVE_STEP_S: f64 = 0.07;
/// This share of a number's values lie in its usual range.
const USUAL_SHARE: f32 = 0.9;
const SLEEPING_SPO2_PCT: std::ops::RangeInclusive<f32> = 86.0..=99.5;
const RESTING_PULSE_BPM: std::ops::RangeInclusive<f32> = 35.0..=130.0;

/// Within this long, a QRS complex covers at least this share of an ECG's whole swing.
const QRS_FLANK_S: f64 = 0.04;
const QRS_SHARE: f32 = 0.15;
/// A counter rises with this share of its samples. It may wrap.
const COUNTING_SHARE: f32 = 0.9;
/// A cuff is pumped above this, and falls by so much before it rises by as much as an artery's pulse.
const INFLATED_MMHG: f32 = 80.0;
const DEFLATION_MMHG: f32 = 20.0;
const PULSE_PRESSURE_MMHG: f32 = 12.0;
/// An artery's pressure falls for no longer than this.
const LONGEST_BEAT_S: f64 = 3.0;

#[derive(Clone, Debug, Default)]
pub struct Appearance {
    values: Vec<f32>,
    step_s: f64,
}

impl Appearance {
    /// One for each signal. Those of a format that knows its signals stay empty.
    pub fn of_each(timeline: &Timeline) -> Result<Vec<Self>> {
        let signals = &timeline.header.signals;
        let mut all = vec![Self::default(); signals.len()];
        for part in &timeline.parts {
            let wanted = Vec::from_iter(
                part.positions
                    .iter()
                    .map(|&own| signals[own].known.is_none() && all[own].values.is_empty()),
            );
            let mut reader = part.reader.clone();
            let mut packets = Vec::new();
            for _ in 0..if wanted.contains(&true) {
                MOST_READS
            } else {
                0
            } {
                if reader.read(&mut packets)?.is_none() {
                    break;
                }
            }
            for packet in packets {
                if let Packet::Samples(signal, block) = packet
                    && wanted[signal]
                {
                    let own = &mut all[part.positions[signal]];
                    own.step_s = block.step_s();
                    let room = MOST_VALUES - own.values.len();
                    own.values.extend(
                        block
                            .values
                            .into_iter()
                            .filter(|value| value.is_finite())
                            .take(room),
                    );
                }
            }
        }
        Ok(all)
    }

    fn is_wave(&self) -> bool {
        let turns = self
            .values
            .windows(2)
            .filter(|pair| pair[0] != pair[1])
            .count();
        self.step_s <= LIVELY_WAVE_STEP_S && 2 * turns > self.values.len()
    }

    /// Whether it stays where such a number does, and changes as a measurement would.
    fn could_be(&self, kind: Kind, resting: std::ops::RangeInclusive<f32>) -> bool {
        let (low, high) = kind.usual_range();
        let readings = self.values.iter().copied().filter(|&value| value != 0.0);
        let usual = readings
            .clone()
            .filter(|value| (low..=high).contains(value))
            .count();
        let is_counter = self.values.windows(2).all(|pair| pair[1] > pair[0]);
        usual >= FEWEST_VALUES
            && usual as f32 >= USUAL_SHARE * readings.clone().count() as f32
            && median(readings.clone()).is_some_and(|middle| resting.contains(&middle))
            && range(readings).is_some_and(|(low, high)| low < high)
            && !self.is_wave()
            && !is_counter
    }

    fn could_be_ecg(&self, swing: f32) -> bool {
        let rises = self.values.windows(2).filter(|pair| pair[1] > pair[0]);
        let is_counter = rises.count() as f32 > COUNTING_SHARE * self.values.len() as f32;
        let flank = ((QRS_FLANK_S / self.step_s).round() as usize).max(1);
        let is_steep = |span: &[f32]| (span[flank] - span[0]).abs() >= QRS_SHARE * swing;
        !is_counter
            && self.step_s <= LIVELY_WAVE_STEP_S
            && self.values.windows(flank + 1).any(is_steep)
    }

    /// Whether it falls steadily from a cuff's pressure.
    fn deflates(&self) -> bool {
        let (mut top, mut bottom) = (f32::MIN, f32::MIN);
        let mut fall_start = 0;
        for (position, &value) in self.values.iter().enumerate() {
            if value > top || value > bottom + PULSE_PRESSURE_MMHG {
                (top, bottom, fall_start) = (value, value, position);
            }
            bottom = bottom.min(value);
            let fall_s = (position - fall_start) as f64 * self.step_s;
            if top >= INFLATED_MMHG && top - bottom >= DEFLATION_MMHG && fall_s > LONGEST_BEAT_S {
                return true;
            }
        }
        false
    }

    /// Corrects what a name alone would make of a signal among `all`, and says so.
    pub fn correct(&self, signal: &mut SignalInfo, all: &[SignalInfo]) -> Option<String> {
        if self.values.len() < FEWEST_VALUES {
            return None;
        }
        if names::may_be_cuff(&signal.name, &signal.unit) && self.deflates() {
            signal.known = Some(Kind::Cuff);
            return Some(format!(
                "{} deflates, so it is taken as a cuff's pressure",
                signal.name
            ));
        }
        let has_others = all.iter().filter_map(SignalInfo::named).count() > 1;
        let (kind, _) = signal.named()?;
        let (low, high) = range(self.values.iter().copied())?;
        let middle = median(self.values.iter().copied())?;
        let name = &signal.name;
        match kind {
            Kind::Flow if has_others && self.step_s >= SLOWEST_FLOW_STEP_S && low >= 0.0 => {
                signal.is_foreign = true;
                Some(format!(
                    "{name} is slow and never reverses, so it is taken for a supply of gas and not used"
                ))
            }
            Kind::Ecg
                if names::is_doubtful_lead(name, &signal.unit)
                    && !self.could_be_ecg(high - low) =>
            {
                signal.is_foreign = true;
                Some(format!(
                    "{name} does not look like an ECG, so it is not used; if it is one, add --signal ecg={name}"
                ))
            }
            Kind::Pulse
                if is_named_for_its_sensor(signal, all)
                    && (*SLEEPING_SPO2_PCT.start()..=100.0).contains(&middle) =>
            {
                signal.known = Some(Kind::Spo2);
                Some(format!(
                    "{name} is taken as SpO2, and not as a second pulse"
                ))
            }
            Kind::Pulse if self.is_wave() && !(kind.is_plausible(middle) && low >= 0.0) => {
                signal.known = Some(Kind::Pleth);
                Some(format!(
                    "{name} is a wave and not a rate, so it is taken as the pleth"
                ))
            }
            Kind::Spo2 | Kind::Pulse if low != high && !kind.is_plausible(middle) => {
                // The probe may be off at first, so it only gives way to a better one.
                signal.starts_blank = true;
                None
            }
            _ => None,
        }
    }
}

/// Whether it is such a name as `SpO2 pulse` beside `Heart Rate pulse`, where the last word is the sensor's.
fn is_named_for_its_sensor(signal: &SignalInfo, all: &[SignalInfo]) -> bool {
    let parts = |signal: &SignalInfo| {
        let (own, sensor) = signal.name.rsplit_once([' ', '_'])?;
        Some((names::recognise(own, &signal.unit)?.0, sensor.to_string()))
    };
    let has_spo2 = all
        .iter()
        .filter_map(SignalInfo::named)
        .any(|named| named.0 == Kind::Spo2);
    match parts(signal) {
        Some((Kind::Spo2, sensor)) if !has_spo2 => all
            .iter()
            .filter_map(parts)
            .any(|other| other.0 == Kind::Pulse && other.1 == sensor),
        _ => false,
    }
}

/// Warns of each unused signal that looks like an oximeter's number which no other signal gives.
pub fn overlooked(
    signals: &[SignalInfo],
    appearances: &[Appearance],
    routes: &Routes,
) -> Vec<String> {
    let has = |kind: Kind| routes.iter().flatten().any(|route| route.0 == kind);
    let mut warnings = Vec::new();
    for ((signal, appearance), route) in signals.iter().zip(appearances).zip(routes) {
        let unit = names::plain_unit(&signal.unit);
        let kind = match (route, unit.as_str()) {
            (None, "" | "%")
                if appearance.could_be(Kind::Spo2, SLEEPING_SPO2_PCT) && !has(Kind::Spo2) =>
            {
                Kind::Spo2
            }
            (None, "" | "bpm" | "/min" | "1/min")
                if appearance.could_be(Kind::Pulse, RESTING_PULSE_BPM) && !has(Kind::Pulse) =>
            {
                Kind::Pulse
            }
            _ => continue,
        };
        let name = &signal.name;
        let label = kind.label();
        let key = kind.key();
        warnings.push(format!("{name} is not used, and its values look like {label}; if they are, add --signal \"{key}={name}\""));
    }
    warnings
}
