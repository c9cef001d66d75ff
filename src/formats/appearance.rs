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

    /// Corrects what a name alone would make of a signal, and says so.
    pub fn correct(&self, signal: &mut SignalInfo, has_others: bool) -> Option<String> {
        if self.values.len() < FEWEST_VALUES {
            return None;
        }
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
