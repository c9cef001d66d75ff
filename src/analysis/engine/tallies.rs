//! The mean and the extremes, over a whole recording, of the numbers that need no more than that.

use serde::Serialize;

use crate::dsp::Moments;
use crate::signal::{Vital, Vitals};

const TALLIED: [Vital; 5] = [
    Vital::Etco2,
    Vital::AbpSystolic,
    Vital::AbpDiastolic,
    Vital::AbpMean,
    Vital::Temperature,
];

#[derive(Clone, Debug, Default)]
struct Tally {
    moments: Moments,
    extremes: Option<(f32, f32)>,
}

#[derive(Clone, Debug, Default)]
pub struct Tallies([Tally; TALLIED.len()]);

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct CapnographySummary {
    pub etco2_mean_mmhg: Option<f64>,
    pub etco2_min_mmhg: Option<f64>,
    pub etco2_max_mmhg: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct ArterialSummary {
    pub systolic_mean_mmhg: Option<f64>,
    pub diastolic_mean_mmhg: Option<f64>,
    /// Of the mean arterial pressure.
    pub map_mean_mmhg: Option<f64>,
    pub map_min_mmhg: Option<f64>,
    pub map_max_mmhg: Option<f64>,
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct TemperatureSummary {
    pub mean_c: f64,
    pub min_c: f64,
    pub max_c: f64,
}

impl Tallies {
    /// Takes one tick's numbers.
    pub fn add(&mut self, vitals: &Vitals) {
        for (vital, tally) in TALLIED.into_iter().zip(&mut self.0) {
            if let Ok(value) = vitals[vital] {
                tally.moments.add(value.into());
                let (low, high) = tally.extremes.unwrap_or((value, value));
                tally.extremes = Some((low.min(value), high.max(value)));
            }
        }
    }

    /// The mean, the lowest and the highest.
    fn of(&self, vital: Vital) -> [Option<f64>; 3] {
        let Some((_, tally)) = TALLIED
            .into_iter()
            .zip(&self.0)
            .find(|entry| entry.0 == vital)
        else {
            return [None; 3];
        };
        let (low, high) = tally.extremes.unzip();
        [
            tally.moments.mean(),
            low.map(f64::from),
            high.map(f64::from),
        ]
    }

    pub fn capnography(&self, vitals: &Vitals) -> Option<CapnographySummary> {
        let [etco2_mean_mmhg, etco2_min_mmhg, etco2_max_mmhg] = self.of(Vital::Etco2);
        vitals.has(Vital::Etco2).then_some(CapnographySummary {
            etco2_mean_mmhg,
            etco2_min_mmhg,
            etco2_max_mmhg,
        })
    }

    pub fn arterial(&self, vitals: &Vitals) -> Option<ArterialSummary> {
        let [map_mean_mmhg, map_min_mmhg, map_max_mmhg] = self.of(Vital::AbpMean);
        (vitals.has(Vital::AbpMean) || vitals.has(Vital::AbpSystolic)).then(|| ArterialSummary {
            systolic_mean_mmhg: self.of(Vital::AbpSystolic)[0],
            diastolic_mean_mmhg: self.of(Vital::AbpDiastolic)[0],
            map_mean_mmhg,
            map_min_mmhg,
            map_max_mmhg,
        })
    }

    pub fn temperature(&self) -> Option<TemperatureSummary> {
        let [mean_c, min_c, max_c] = self.of(Vital::Temperature);
        Some(TemperatureSummary {
            mean_c: mean_c?,
            min_c: min_c?,
            max_c: max_c?,
        })
    }
}
