//! What a check can measure, and how close it must come to what is expected.

use std::collections::{BTreeMap, VecDeque};

use crate::analysis::{RULES, Status};
use crate::dsp::{mean, median, range};
use crate::signal::{Kind, Timed, Vital};

/// A number is the median of what the monitor showed over this long.
const STEADY_S: f64 = 5.0;
/// A cuff's pressure is read off beside a gauge, and may be moving.
const CUFF_STEADY_S: f64 = 1.0;
/// The ECG's height is the median of so many pieces, each long enough for a beat at 30 a minute.
const ECG_PIECES: u32 = 3;
const ECG_PIECE_S: f64 = 2.0;
/// A leak shows only in a cuff that holds this much, once it has settled after the pump.
const LEAK_FROM_MMHG: f32 = 40.0;
const SETTLING_S: f64 = 3.0;
const SHORTEST_LEAK_TEST_S: f64 = 5.0;
/// A rise of this much means that the cuff was pumped again.
const PUMPED_MMHG: f32 = 2.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Method {
    Shown(Vital),
    EcgHeight,
    CuffLeak,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Measure {
    pub key: &'static str,
    pub unit: &'static str,
    pub decimals: usize,
    method: Method,
}

impl Measure {
    pub fn all() -> impl Iterator<Item = Self> {
        let shown = |key, vital: Vital| Self {
            key,
            unit: vital.unit(),
            decimals: vital.decimals(),
            method: Method::Shown(vital),
        };
        let limited = RULES.iter().filter(|rule| rule.vital != Vital::ExtremeRate);
        limited.map(move |rule| shown(rule.key, rule.vital)).chain([
            Self {
                key: "ecg_mv",
                unit: "mV",
                decimals: 2,
                method: Method::EcgHeight,
            },
            shown("tidal_ml", Vital::TidalVolume),
            shown("cuff_mmhg", Vital::CuffPressure),
            Self {
                key: "cuff_leak",
                unit: "mmHg/min",
                decimals: 1,
                method: Method::CuffLeak,
            },
        ])
    }

    /// How far from `expected` it may be, unless the user says otherwise. The manual lists these.
    pub fn usual_tolerance(self, expected: f32) -> f32 {
        let (least, share) = match self.key {
            "heart_rate" => (2.0, 0.02),
            "breath_rate" => (1.0, 0.05),
            "spo2" | "etco2" => (2.0, 0.0),
            "rso2" | "cuff_mmhg" | "abp_systolic" | "abp_diastolic" | "abp_mean" => (3.0, 0.0),
            "systolic" | "diastolic" => (5.0, 0.0),
            "temperature" => (0.2, 0.0),
            "mask_pressure" => (0.5, 0.04),
            "ecg_mv" => (0.05, 0.1),
            "tidal_ml" => (10.0, 0.1),
            "cuff_leak" => (4.0, 0.0),
            _ => (2.0, 0.1),
        };
        f32::max(least, share * expected.abs())
    }

    pub fn rounded(self, value: f32) -> f64 {
        let scale = 10_f64.powi(self.decimals as i32);
        (f64::from(value) * scale).round() / scale + 0.0
    }

    pub fn words(self, value: f32) -> String {
        format!("{:.*} {}", self.decimals, self.rounded(value), self.unit)
    }

    fn steady_s(self) -> f64 {
        if self.method == Method::Shown(Vital::CuffPressure) {
            CUFF_STEADY_S
        } else {
            STEADY_S
        }
    }

    /// A leak of a few mmHg a minute takes long to show.
    pub fn time_needed_s(self) -> f64 {
        const LEAK_TEST_S: f64 = 20.0;
        if self.method == Method::CuffLeak {
            LEAK_TEST_S
        } else {
            STEADY_S
        }
    }

    /// The ECG's rate is what a limit of the heart rate watches first, and then a pulse.
    fn now(self, status: &Status, held: &HeldCuff) -> Option<f32> {
        match self.method {
            Method::Shown(Vital::HeartRate) => status.vitals[Vital::HeartRate]
                .or(status.vitals[Vital::Pulse])
                .ok(),
            Method::Shown(vital) => status.vitals[vital].ok(),
            Method::EcgHeight => ecg_height_mv(status),
            Method::CuffLeak => held.leak_mmhg_per_min(),
        }
    }
}

/// From the lowest point to the highest.
fn ecg_height_mv(status: &Status) -> Option<f32> {
    let bins = &status.scope.wave(Kind::Ecg)?.bins;
    let height = |piece: u32| {
        let end_s = status.now_s - f64::from(piece) * ECG_PIECE_S;
        let within = bins
            .after(|bin| bin.time_s < end_s - ECG_PIECE_S)
            .take_while(|bin| bin.time_s < end_s);
        range(within.flat_map(|bin| [bin.low, bin.high])).map(|(low, high)| high - low)
    };
    median((0..ECG_PIECES).map(height).collect::<Option<Vec<f32>>>()?)
}

/// A cuff's pressure since it was last pumped.
#[derive(Default)]
struct HeldCuff {
    pressures: Vec<Timed<f32>>,
    lowest_mmhg: f32,
}

impl HeldCuff {
    fn observe(&mut self, now_s: f64, mmhg: Option<f32>) {
        let mmhg = mmhg.filter(|&mmhg| mmhg >= LEAK_FROM_MMHG);
        if self.pressures.is_empty()
            || mmhg.is_none_or(|mmhg| mmhg > self.lowest_mmhg + PUMPED_MMHG)
        {
            self.pressures.clear();
            self.lowest_mmhg = f32::MAX;
        }
        if let Some(mmhg) = mmhg {
            self.lowest_mmhg = self.lowest_mmhg.min(mmhg);
            self.pressures.push(Timed::new(now_s, mmhg));
        }
    }

    /// From the means of the two halves of the time, which noise hardly moves.
    fn leak_mmhg_per_min(&self) -> Option<f32> {
        let from_s = self.pressures.first()?.time_s + SETTLING_S;
        if self.pressures.last()?.time_s - from_s < SHORTEST_LEAK_TEST_S {
            return None;
        }
        let settled = &self.pressures[self.pressures.partition_point(|own| own.time_s < from_s)..];
        let (earlier, later) = settled.split_at(settled.len() / 2);
        let mmhg = |half: &[Timed<f32>]| mean(half.iter().map(|own| own.value));
        let time_s =
            |half: &[Timed<f32>]| mean(half.iter().map(|own| (own.time_s - from_s) as f32));
        Some(60.0 * (mmhg(earlier)? - mmhg(later)?) / (time_s(later)? - time_s(earlier)?))
    }
}

/// One unbroken run of a measure's values.
struct Run {
    since_s: f64,
    latest: VecDeque<Timed<f32>>,
}

#[derive(Default)]
pub struct Measurements {
    runs: BTreeMap<&'static str, Run>,
    held: HeldCuff,
    now_s: Option<f64>,
}

impl Measurements {
    pub fn observe(&mut self, status: &Status) {
        let now_s = status.now_s;
        if self.now_s.replace(now_s) == Some(now_s) {
            return;
        }
        self.held
            .observe(now_s, status.vitals[Vital::CuffPressure].ok());
        for measure in Measure::all() {
            let Some(value) = measure.now(status, &self.held) else {
                self.runs.remove(measure.key);
                continue;
            };
            let run = self.runs.entry(measure.key).or_insert(Run {
                since_s: now_s,
                latest: VecDeque::new(),
            });
            run.latest.push_back(Timed::new(now_s, value));
            while run
                .latest
                .pop_front_if(|first| now_s - first.time_s > measure.steady_s())
                .is_some()
            {}
        }
    }

    /// `None` where it has no value now.
    pub fn value(&self, measure: Measure) -> Option<f32> {
        median(
            self.runs
                .get(measure.key)?
                .latest
                .iter()
                .map(|own| own.value),
        )
    }

    pub fn is_settled(&self, measure: Measure) -> bool {
        let run = self.runs.get(measure.key).zip(self.now_s);
        run.is_some_and(|(run, now_s)| now_s - run.since_s >= measure.time_needed_s())
    }

    pub fn all(&self) -> impl Iterator<Item = (Measure, f32)> {
        Measure::all().filter_map(|measure| Some((measure, self.value(measure)?)))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn leak(mmhg_at: impl Fn(f64) -> f64) -> Option<f32> {
        let mut held = HeldCuff::default();
        for tick in 0..80 {
            let now_s = f64::from(tick) / 2.0;
            held.observe(now_s, Some(mmhg_at(now_s) as f32));
        }
        held.leak_mmhg_per_min()
    }

    #[test]
    fn a_leak_is_measured_from_the_last_pumping_on() {
        let pumped_then_held =
            |time_s: f64| (20.0 * time_s).min(200.0 - (time_s - 10.0) * 6.0 / 60.0);
        assert!((leak(pumped_then_held).unwrap() - 6.0).abs() < 0.05);
    }

    #[test]
    fn an_empty_cuff_does_not_pass_as_a_tight_one() {
        assert_eq!(leak(|_| 0.0), None);
        assert_eq!(leak(|time_s| (200.0 - 30.0 * time_s).max(0.0)), None);
    }
}
