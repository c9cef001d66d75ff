//! A second, tiny network, which classes each beat again once the next has come, by this patient's other beats.

use super::measures::BeatMeasures;
#[cfg(feature = "train")]
pub use super::measures::SCORE_UNIT;
use crate::dsp::convnet::Shape;
use crate::signal::BeatClass;

/// A frame is a beat. An output is for the beat before the newest, and its channels are [`BeatClass::ALL`].
pub const CLASSIFIER_SHAPES: [Shape; 4] = [
    Shape::strided(BeatMeasures::COUNT, 3, 1),
    Shape::looking_back(1),
    Shape::looking_back(3),
    Shape::LINEAR,
];

/// Of a patient who is known to have a pacemaker, a paced beat needs this much less in log odds.
const KNOWN_PACEMAKER_SCORE: f32 = 3.0;

/// The class with the highest score. The scores are in the order of [`BeatClass::ALL`].
pub fn likeliest(scores: &[f32], has_pacemaker: bool) -> BeatClass {
    let weighed = |(class, &score): (BeatClass, &f32)| match class {
        BeatClass::Paced if has_pacemaker => (class, score + KNOWN_PACEMAKER_SCORE),
        _ => (class, score),
    };
    let each = BeatClass::ALL.into_iter().zip(scores).map(weighed);
    let best = each.max_by(|a, b| a.1.total_cmp(&b.1));
    best.map_or(BeatClass::Unknown, |(class, _)| class)
}
