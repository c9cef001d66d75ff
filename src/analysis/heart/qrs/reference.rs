//! What the detector has learnt of a patient's beats, in a form that outlives the process.

use serde::{Deserialize, Serialize};

use super::QrsDetector;
use crate::analysis::heart::front_end::Shape;
use crate::analysis::heart::lookalikes::Lookalikes;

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
    /// `None` until beats have been alike for long enough to be usual.
    pub fn reference(&self) -> Option<QrsReference> {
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
        (self.usual_height, self.long_term_height) =
            (Some(reference.height), Some(reference.height));
        (self.usual_interval_s, self.steady_interval_s) =
            (reference.interval_s as f32, reference.interval_s);
        self.usual_deflection = reference.deflection;
        self.usual_shape = reference.shape;
        self.polarity = reference.polarity;
        self.lookalikes = reference.lookalikes;
        self.lookalikes.resume();
    }
}
