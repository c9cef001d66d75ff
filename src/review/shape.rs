//! The mean QRS complex of some beats in all leads, to tell whether two templates are twins.

use super::ecg::Ecg;
use crate::dsp::{dot, mean};
use crate::signal::Span;

/// A complex is read at so many moments, from this long before its beat.
const MOMENTS: usize = 36;
const STEP_S: f64 = 0.008;
const BEFORE_S: f64 = 0.12;
/// Beats may have been timed in different leads, so two shapes are compared at shifts of up to so many moments.
const MOST_SHIFT: usize = 2;
const COMPARED: usize = MOMENTS - 2 * MOST_SHIFT;
const MOST_AVERAGED_BEATS: usize = 12;
/// It is 1 for the same shape at the same size. The detector joins a single beat to a template from 0.9.
const TWIN_SIMILARITY: f32 = 0.92;

/// One for each lead that is analysed, each without its level.
pub struct Shape(Vec<[f32; MOMENTS]>);

impl Shape {
    pub fn of(times_s: &[f64], ecg: &Ecg) -> Self {
        let averaged_s = times_s
            .iter()
            .step_by(times_s.len().div_ceil(MOST_AVERAGED_BEATS).max(1));
        let weight = 1.0 / averaged_s.len() as f32;
        let mut leads = Vec::new();
        for lead in ecg.leads.iter().filter(|lead| lead.is_analysed) {
            let gain = if lead.is_in_millivolts {
                1.0
            } else {
                1.0 / lead.usual_swing
            };
            let mut sums = [0.0; MOMENTS];
            for time_s in averaged_s.clone() {
                let start_s = time_s - BEFORE_S;
                let points =
                    ecg.during(lead, Span::new(start_s, start_s + STEP_S * MOMENTS as f64));
                let level = mean(points.iter().map(|point| point.value)).unwrap_or(0.0);
                for (moment, sum) in sums.iter_mut().enumerate() {
                    let moment_s = start_s + STEP_S * moment as f64;
                    let next = points.get(points.partition_point(|point| point.time_s < moment_s));
                    *sum += weight * gain * next.map_or(0.0, |point| point.value - level);
                }
            }
            leads.push(sums);
        }
        Self(leads)
    }

    pub fn is_twin_of(&self, other: &Self) -> bool {
        (0..=2 * MOST_SHIFT).any(|shift| {
            let mut common = 0.0;
            let mut power = 0.0;
            for (own, other) in self.0.iter().zip(&other.0) {
                let own = &own[shift..][..COMPARED];
                let other = &other[MOST_SHIFT..][..COMPARED];
                common += 2.0 * dot(own, other);
                power += dot(own, own) + dot(other, other);
            }
            common > TWIN_SIMILARITY * power
        })
    }
}
