//! The shapes that a lead's beats come in, and which of them is the patient's normal.

use serde::{Deserialize, Serialize};

use super::qrs::Detection;
use super::shape::Shape;

const MOST_TEMPLATES: usize = 4;
/// A beat joins a template that it is this like, within this factor of its size.
const JOINING_CORRELATION: f32 = 0.88;
const JOINING_SIZES: std::ops::Range<f32> = 0.55..1.8;
/// A template moves this far towards each of its beats, and its count fades this much with every beat.
const BLENDING: f32 = 0.08;
const FADING: f32 = 0.995;
/// A steeper template wins against one with up to this many times its beats, as in bigeminy.
const STEEP_ADVANTAGE: f32 = 3.0;

#[derive(Clone, Copy, Debug, Serialize, Deserialize)]
pub struct Template {
    shape: Shape,
    pub size: f32,
    /// The candidate's height over the size. A wide complex has little.
    pub steepness: f32,
    pub count: f32,
    pub interval_s: f32,
}

/// A beat beside the normal one.
#[derive(Clone, Copy, Debug)]
pub struct Comparison {
    pub correlation: f32,
    pub size_ratio: f32,
    pub steepness_ratio: f32,
    pub interval_ratio: f32,
}

impl Comparison {
    pub fn is_alike(self) -> bool {
        self.correlation > JOINING_CORRELATION && JOINING_SIZES.contains(&self.size_ratio)
    }
}

impl Template {
    fn compare(&self, beat: &Detection, interval_s: f32) -> Comparison {
        Comparison {
            correlation: self.shape.correlation(&beat.outline.shape),
            size_ratio: beat.outline.size / self.size,
            steepness_ratio: steepness(beat) / self.steepness,
            interval_ratio: interval_s / self.interval_s,
        }
    }
}

pub fn steepness(beat: &Detection) -> f32 {
    beat.height / beat.outline.size.max(f32::MIN_POSITIVE)
}

/// The normal one first.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Templates(Vec<Template>);

impl Templates {
    pub fn normal(&self) -> Option<&Template> {
        self.0.first()
    }

    pub fn compare(&self, beat: &Detection, interval_s: f32) -> Comparison {
        let same = Comparison {
            correlation: 1.0,
            size_ratio: 1.0,
            steepness_ratio: 1.0,
            interval_ratio: 1.0,
        };
        self.normal()
            .map_or(same, |normal| normal.compare(beat, interval_s))
    }

    pub fn learn(&mut self, beat: &Detection, interval_s: f32) {
        if beat.outline.size <= 0.0 || beat.height <= 0.0 {
            return;
        }
        for template in &mut self.0 {
            template.count *= FADING;
        }
        let Some(position) = self
            .0
            .iter()
            .position(|template| template.compare(beat, interval_s).is_alike())
        else {
            if self.0.len() == MOST_TEMPLATES {
                self.0[1..].sort_by(|a, b| b.count.total_cmp(&a.count));
                self.0.pop();
            }
            let shape = beat.outline.shape;
            let size = beat.outline.size;
            return self.0.push(Template {
                shape,
                size,
                steepness: steepness(beat),
                count: 1.0,
                interval_s,
            });
        };
        let template = &mut self.0[position];
        template.count += 1.0;
        let weight = BLENDING.max(1.0 / template.count);
        template.shape.blend(&beat.outline.shape, weight);
        template.size += weight * (beat.outline.size - template.size);
        template.steepness += weight * (steepness(beat) - template.steepness);
        template.interval_s += weight * (interval_s - template.interval_s);
        let own = self.0[position];
        let normal = self.0[0];
        let advantage = (own.steepness / normal.steepness)
            .powi(3)
            .clamp(1.0 / STEEP_ADVANTAGE, STEEP_ADVANTAGE);
        if position > 0 && own.count * advantage > 1.2 * normal.count {
            self.0.swap(0, position);
        }
    }
}
