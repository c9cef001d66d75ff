//! What the classifier is shown of one beat: the network's verdict, and the beat beside this patient's others.

use std::collections::VecDeque;

use super::templates::{Complex, Complexes, Templates, Traits};
use crate::analysis::detectors::model_file::named_features;
use crate::analysis::vocabulary::TemplateId;
use crate::dsp::{dot, median};

/// Log odds are cut off here, and divided by the unit. All measures then lie within a few units of zero.
const MOST_SCORE: f32 = 10.0;
pub const SCORE_UNIT: f32 = 4.0;
/// The typical interval is the median of so many.
const TYPICAL_INTERVALS: usize = 9;
/// The resting interval moves this far with each beat, so it outlasts a short run.
const RESTING_WEIGHT: f32 = 0.02;

named_features! {
    /// The model's file keeps these names. A score is the log odds of a class against a normal beat, and a lateness
    /// is the logarithm of the beat's interval over another. Distances and ratios are to the usual beat.
    pub struct BeatMeasures {
        supraventricular_score, ventricular_score, paced_score, confidence, trust,
        has_interval, interval, lateness, lateness_by_last, lateness_by_rest, irregularity,
        qrs_distance, shape_distance, furthest_lead_distance, size_ratio, steepness_ratio, p_wave_distance, p_wave_correlation,
        last_beat_distance,
        template_supraventricular_score, template_ventricular_score, template_paced_score, template_lateness, template_distance,
        template_share, template_beats,
        usual_supraventricular_score, usual_ventricular_score, usual_paced_score, usual_qrs_distance, usual_p_wave_distance, usual_beats,
    }
}

/// A beat as the network that reads the waves gives it.
pub struct Sighting<'a> {
    pub complexes: &'a Complexes,
    /// Of normal, supraventricular, ventricular and paced.
    pub class_scores: [f32; 4],
    pub confidence: f32,
    /// In the best lead, from 0 to 1.
    pub trust: f32,
    /// `None` across a hole or noise.
    pub interval_s: Option<f32>,
    pub is_clean: bool,
}

#[derive(Clone, Debug, Default)]
pub struct Measurer {
    templates: Templates,
    last_beat: Vec<Complex>,
    /// The logarithms of the last intervals, the newest last.
    log_intervals: VecDeque<f32>,
    resting_log_interval: Option<f32>,
}

/// From about -1.5 for twins to 1 for opposites, with room for the small differences.
fn distance(similarity: f32) -> f32 {
    0.5 * (1.01 - similarity).max(0.01).ln() + 0.7
}

fn correlation(one: &[f32], other: &[f32]) -> f32 {
    dot(one, other) / (dot(one, one) * dot(other, other)).sqrt().max(1e-9)
}

fn squared_difference(one: &[f32], other: &[f32]) -> f32 {
    (dot(one, one) + dot(other, other) - 2.0 * dot(one, other)).max(0.0)
}

/// A wide complex has little.
fn steepness(complex: &Complex) -> f32 {
    squared_difference(&complex.qrs[1..], &complex.qrs[..complex.qrs.len() - 1])
        / complex.power.max(1e-9)
}

fn log_ratio(own: f32, other: f32) -> f32 {
    ((own + 1e-4) / (other + 1e-4)).ln().clamp(-4.0, 4.0)
}

impl Measurer {
    pub fn forget_shapes(&mut self) {
        self.templates.forget();
        self.last_beat.clear();
    }

    pub fn forget_intervals(&mut self) {
        self.log_intervals.clear();
        self.resting_log_interval = None;
    }

    /// The beat's measures and its template. Both the templates and the intervals learn from it.
    pub fn measure(&mut self, beat: &Sighting<'_>) -> (BeatMeasures, Option<TemplateId>) {
        let timing = self.time(beat.interval_s);
        let complexes = beat.complexes;
        let usual = self.templates.usual();
        let usual_leads = usual.map_or(&complexes.leads, |usual| &usual.leads);
        let by = |compare: fn(&Complex, &Complex) -> f32| complexes.compare(usual_leads, compare);
        let [normal, others @ ..] = beat.class_scores;
        let [supraventricular, ventricular, paced] =
            others.map(|score| (score - normal).clamp(-MOST_SCORE, MOST_SCORE));
        let own = Traits {
            supraventricular,
            ventricular,
            paced,
            lateness: timing.lateness,
            qrs_distance: distance(by(Complex::similarity)),
            p_wave_distance: by(|own, usual| {
                0.3 * log_ratio(
                    squared_difference(&own.p_wave, &usual.p_wave),
                    dot(&usual.p_wave, &usual.p_wave),
                )
            }),
        };
        let trusted = complexes
            .leads
            .iter()
            .zip(usual_leads)
            .zip(&complexes.weights);
        let least_similarity = trusted
            .filter(|&(_, &weight)| weight > 0.2)
            .map(|((own, usual), _)| own.similarity(usual))
            .fold(1.0, f32::min);
        let usual_traits = usual.map_or(own, |usual| usual.traits);
        let maturity = |beats: f32| 0.3 * (1.0 + beats.min(200.0)).ln();
        let mut measures = BeatMeasures {
            supraventricular_score: supraventricular / SCORE_UNIT,
            ventricular_score: ventricular / SCORE_UNIT,
            paced_score: paced / SCORE_UNIT,
            confidence: 4.0 * (1.0 - beat.confidence),
            trust: 2.0 * (1.0 - beat.trust),
            has_interval: f32::from(beat.interval_s.is_some()),
            interval: 2.0 * timing.log_interval,
            lateness: 4.0 * timing.lateness,
            lateness_by_last: 4.0 * timing.lateness_by_last,
            lateness_by_rest: 4.0 * timing.lateness_by_rest,
            irregularity: 0.5 * log_ratio(timing.irregularity + 0.01, 0.05),
            qrs_distance: own.qrs_distance,
            shape_distance: distance(by(|own, usual| correlation(&own.qrs, &usual.qrs))),
            furthest_lead_distance: distance(least_similarity),
            size_ratio: 0.7 * by(|own, usual| log_ratio(own.power, usual.power)),
            steepness_ratio: by(|own, usual| log_ratio(steepness(own), steepness(usual))),
            p_wave_distance: own.p_wave_distance,
            p_wave_correlation: by(|own, usual| correlation(&own.p_wave, &usual.p_wave)),
            last_beat_distance: distance(complexes.compare(&self.last_beat, Complex::similarity)),
            template_supraventricular_score: 0.0,
            template_ventricular_score: 0.0,
            template_paced_score: 0.0,
            template_lateness: 0.0,
            template_distance: 0.0,
            template_share: 0.0,
            template_beats: 0.0,
            usual_supraventricular_score: usual_traits.supraventricular / SCORE_UNIT,
            usual_ventricular_score: usual_traits.ventricular / SCORE_UNIT,
            usual_paced_score: usual_traits.paced / SCORE_UNIT,
            usual_qrs_distance: usual_traits.qrs_distance,
            usual_p_wave_distance: usual_traits.p_wave_distance,
            usual_beats: maturity(usual.map_or(0.0, |usual| usual.beats)),
        };
        let usual_share = usual.map_or(0.0, |usual| usual.share);
        let template = self.templates.sort(complexes, own, beat.is_clean);
        let traits = template.map_or(own, |template| template.traits);
        measures.template_supraventricular_score = traits.supraventricular / SCORE_UNIT;
        measures.template_ventricular_score = traits.ventricular / SCORE_UNIT;
        measures.template_paced_score = traits.paced / SCORE_UNIT;
        measures.template_lateness = 4.0 * traits.lateness;
        measures.template_distance = traits.qrs_distance;
        measures.template_share =
            0.5 * log_ratio(template.map_or(0.0, |own| own.share), usual_share);
        measures.template_beats = maturity(template.map_or(0.0, |own| own.beats));
        let id = template.map(|template| template.id);
        self.last_beat.clone_from(&complexes.leads);
        (measures, id)
    }

    fn time(&mut self, interval_s: Option<f32>) -> Timing {
        let earlier = &self.log_intervals;
        let changes = earlier.iter().zip(earlier.iter().skip(1));
        let irregularity = median(changes.map(|(one, next)| (next - one).abs())).unwrap_or(0.0);
        let Some(log_interval) = interval_s.map(f32::ln) else {
            return Timing {
                irregularity,
                ..Timing::default()
            };
        };
        let after =
            |other: Option<f32>| other.map_or(0.0, |other| (log_interval - other).clamp(-1.0, 1.0));
        let timing = Timing {
            log_interval,
            lateness: after(median(earlier.iter().copied())),
            lateness_by_last: after(earlier.back().copied()),
            lateness_by_rest: after(self.resting_log_interval),
            irregularity,
        };
        *self.resting_log_interval.get_or_insert(log_interval) +=
            RESTING_WEIGHT * timing.lateness_by_rest;
        if self.log_intervals.len() == TYPICAL_INTERVALS {
            self.log_intervals.pop_front();
        }
        self.log_intervals.push_back(log_interval);
        timing
    }
}

/// All are logarithms of intervals, or differences of those.
#[derive(Clone, Copy, Default)]
struct Timing {
    log_interval: f32,
    lateness: f32,
    lateness_by_last: f32,
    lateness_by_rest: f32,
    irregularity: f32,
}
