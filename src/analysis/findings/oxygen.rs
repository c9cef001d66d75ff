//! The indices of a night's SpO2.

use serde::Serialize;

use super::event_burden::area_after;
use super::hourly::hourly_index;
use crate::analysis::detectors::{DEEP_FALL_PCT, Episode, LOW_SPO2_PCT, OxygenStatus};
use crate::analysis::vocabulary::{
    BreathEvent, Desaturation, Exclusion, LeftOut, Series, exclusion_at,
};
use crate::dsp::mean;
use crate::signal::Span;

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct OxygenSummary {
    pub valid_s: f64,
    pub mean_pct: Option<f64>,
    pub min_pct: Option<f32>,
    pub t90_s: Option<f64>,
    pub odi3: Option<f64>,
    pub odi4: Option<f64>,
    /// The area of the desaturations below the level before each, in %·min an hour.
    pub hypoxic_burden: Option<f64>,
    /// The same for the falls that follow scored apneas and hypopneas, however small.
    pub event_burden: Option<f64>,
    /// The part of `valid_s` that the indices are over.
    pub scored_s: f64,
    pub desaturations: Vec<Desaturation>,
    pub mean_pulse_bpm: Option<f64>,
    pub mean_rso2_pct: Option<f32>,
    pub hypoxia_spo2: f32,
    pub hypoxia_seconds: f64,
    pub episodes: Vec<Episode>,
}

impl OxygenSummary {
    /// `events` are the apneas and hypopneas that count, if breathing was watched.
    pub fn of(
        oxygen: &OxygenStatus,
        mean_pulse_bpm: Option<f64>,
        events: Option<&[BreathEvent]>,
        left_out: &[LeftOut],
    ) -> Self {
        let indices = OxygenIndices::of(oxygen, left_out);
        let levels = Levels::of(oxygen);
        let event_area_pct_min = events.map(|events| area_after(events, &oxygen.spo2));
        Self {
            valid_s: oxygen.valid_s,
            mean_pct: levels.mean_pct,
            min_pct: levels.min_pct,
            t90_s: levels.t90_s,
            odi3: indices.odi3,
            odi4: indices.odi4,
            hypoxic_burden: indices.hypoxic_burden,
            event_burden: event_area_pct_min.and_then(|area| hourly_index(area, indices.scored_s)),
            scored_s: indices.scored_s,
            desaturations: counted_dips(oxygen, left_out).copied().collect(),
            mean_pulse_bpm,
            mean_rso2_pct: mean(
                oxygen.rso2[0]
                    .between(f64::MIN, f64::MAX)
                    .map(|sample| sample.value),
            ),
            hypoxia_spo2: oxygen.threshold_pct,
            hypoxia_seconds: oxygen.least_s,
            episodes: oxygen.episodes().collect(),
        }
    }
}

/// An airflow sensor that is off takes nothing from the oximeter.
fn concerns_oximeter(why: Exclusion) -> bool {
    why != Exclusion::LostSignal
}

fn counted_dips<'a>(
    oxygen: &'a OxygenStatus,
    left_out: &'a [LeftOut],
) -> impl Iterator<Item = &'a Desaturation> + Clone {
    let counts =
        |dip: &&Desaturation| !exclusion_at(left_out, dip.nadir_s).is_some_and(concerns_oximeter);
    oxygen.desaturations.iter().filter(counts)
}

#[derive(Clone, Copy, Debug)]
pub struct OxygenIndices {
    pub scored_s: f64,
    pub odi3: Option<f64>,
    pub odi4: Option<f64>,
    pub hypoxic_burden: Option<f64>,
}

impl OxygenIndices {
    pub fn of(oxygen: &OxygenStatus, left_out: &[LeftOut]) -> Self {
        let unscored = left_out.iter().filter(|own| concerns_oximeter(own.why));
        let left_out_s: f64 = unscored
            .map(|own| oxygen.spo2.covered_s(own.span.start_s, own.span.end_s))
            .sum();
        let scored_s = (oxygen.valid_s - left_out_s).max(0.0);

        // After days of watching, the oldest dips are only counted.
        let listed = counted_dips(oxygen, left_out);
        let dips = oxygen.desaturations.forgotten() + listed.clone().count();
        let deep_dips = oxygen.forgotten.deep
            + listed
                .clone()
                .filter(|dip| dip.falls_by(DEEP_FALL_PCT))
                .count();
        let listed_pct_min: f64 = listed.map(|dip| dip.area_pct_s / 60.0).sum();
        let area_pct_min = oxygen.forgotten.area_pct_s / 60.0 + listed_pct_min;
        Self {
            scored_s,
            odi3: hourly_index(dips as f64, scored_s),
            odi4: hourly_index(deep_dips as f64, scored_s),
            hypoxic_burden: hourly_index(area_pct_min, scored_s),
        }
    }
}

/// How low SpO2 was. That is a fact while awake too, so only what a reviewer calls false is left out.
struct Levels {
    mean_pct: Option<f64>,
    min_pct: Option<f32>,
    t90_s: Option<f64>,
}

impl Levels {
    fn of(oxygen: &OxygenStatus) -> Self {
        let has_reading = oxygen.min_pct.is_some();
        if oxygen.false_readings.is_empty() {
            return Self {
                mean_pct: has_reading.then(|| oxygen.sum_pct_s / oxygen.valid_s),
                min_pct: oxygen.min_pct,
                t90_s: has_reading.then_some(oxygen.t90_s),
            };
        }
        let kept_pct = oxygen.true_readings_pct();
        let falsely_low_s: f64 = oxygen
            .false_readings
            .iter()
            .map(|&span| low_time_s(&oxygen.spo2, span))
            .sum();
        Self {
            mean_pct: mean(kept_pct.clone()).map(f64::from),
            min_pct: kept_pct.reduce(f32::min),
            t90_s: has_reading.then(|| (oxygen.t90_s - falsely_low_s).max(0.0)),
        }
    }
}

fn low_time_s(spo2: &Series, stretch: Span) -> f64 {
    let is_low = |pct: f32| f32::from(u8::from(pct < LOW_SPO2_PCT));
    spo2.integral(stretch.start_s, stretch.end_s, is_low)
}
