//! What the detector has learnt of a patient's beats, in a form that outlives the process.

use serde::{Deserialize, Serialize};

use super::detector::{QrsDetector, TALLEST_USUAL};
use crate::analysis::detectors::heart::bigeminy::Rise;
use crate::analysis::detectors::heart::front_end::Candidate;
use crate::analysis::detectors::heart::lookalikes::Lookalikes;
use crate::analysis::detectors::heart::shape::Shape;

/// Tapping on a lead can repeat itself for some seconds. A heart goes on for this long.
const CONFIRMING_S: f32 = 12.0;
/// A beat agrees if it has this many twins among the recent ones, which every beat of a bigeminy has.
const AGREEING_TWINS: usize = 2;
/// A beat weighs as much as its interval, up to this.
const LONGEST_WEIGHT_S: f32 = 2.0;
/// The upper bound of a normal P wave in the limb leads.
const LARGEST_P_WAVE_MV: f32 = 0.25;

#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct QrsReference {
    height: f32,
    deflection: f32,
    interval_s: f64,
    shape: Option<Shape>,
    polarity: f32,
    lookalikes: Lookalikes,
}

impl QrsDetector {
    /// Until then, what it has learnt may be of hands on the leads.
    pub fn is_confirmed(&self) -> bool {
        self.agreeing_s >= CONFIRMING_S
    }

    pub(super) fn count_agreement(&mut self, twins: usize, interval_s: Option<f32>) {
        if self.is_confirmed() {
            return;
        }
        let weight_s = interval_s.unwrap_or(0.0).min(LONGEST_WEIGHT_S);
        self.agreeing_s = (self.agreeing_s
            + if twins >= AGREEING_TWINS {
                weight_s
            } else {
                -weight_s
            })
        .max(0.0);
    }

    /// Far taller beats change a confirmed reference only once they have lasted as long as it took to confirm.
    pub(super) fn may_teach(&mut self, candidate: Candidate, interval_s: Option<f32>) -> bool {
        let is_outsized = self.is_confirmed()
            && self
                .long_term_height
                .is_some_and(|height| candidate.height > TALLEST_USUAL * height);
        let weight_s = interval_s.unwrap_or(0.0).min(LONGEST_WEIGHT_S);
        self.outsized_s = (self.outsized_s + if is_outsized { weight_s } else { -weight_s })
            .clamp(0.0, CONFIRMING_S);
        !is_outsized || self.outsized_s >= CONFIRMING_S
    }

    /// Small and blunt, as anyone's P wave is. Without a unit, size cannot tell.
    pub(super) fn could_be_any_p_wave(&self, candidate: Candidate) -> bool {
        let rise = Rise::at(&self.front, self.r_peak(candidate));
        self.is_in_millivolts && rise.size < LARGEST_P_WAVE_MV && !rise.is_sharp()
    }

    /// `None` until it is confirmed.
    pub fn reference(&self) -> Option<QrsReference> {
        if !self.is_confirmed() {
            return None;
        }
        Some(QrsReference {
            height: self.long_term_height?,
            deflection: self.usual_deflection,
            interval_s: self.steady_interval_s,
            shape: self.usual_shape,
            polarity: self.polarity,
            lookalikes: self.lookalikes.clone(),
        })
    }

    pub fn take_reference(&mut self, reference: QrsReference) {
        self.usual_height = Some(reference.height);
        self.long_term_height = Some(reference.height);
        self.usual_interval_s = reference.interval_s as f32;
        self.steady_interval_s = reference.interval_s;
        self.usual_deflection = reference.deflection;
        self.usual_shape = reference.shape;
        self.polarity = reference.polarity;
        self.agreeing_s = CONFIRMING_S;
        self.lookalikes = reference.lookalikes;
        self.lookalikes.resume();
    }
}
