//! The trained classifiers, and how their scores are blended.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::Features;
use super::convnet::{Layer, Memory};
use super::heart_features::HeartMinute;
use crate::dsp::{Forest, Node, Points};

/// The share of the beats' score that comes from the convolutional network.
const CONVNET_SHARE: f32 = 0.5;
/// The share of a minute's score that comes from SpO2, where both signals are usable.
const OXYGEN_SHARE: f32 = 0.6;
/// Some patients do not desaturate and some hearts do not answer, so the two together need less.
const JOINT_BONUS: f32 = 0.1;
/// A minute has apnea above this score. Models score people whom they have not seen a little low.
pub const APNEA_SCORE: f32 = 0.45;
/// The share of a minute's score that comes from the minutes before it.
const CARRY_OVER: f32 = 0.2;

/// Gives each feature the range of a byte, and the same spread as the others.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scaler(pub Vec<(f32, f32)>);

impl Scaler {
    /// A byte then holds four deviations on each side of the mean.
    pub const STEPS_PER_DEVIATION: f32 = 32.0;

    pub fn apply(&self, features: &[f32]) -> Vec<i16> {
        features
            .iter()
            .zip(&self.0)
            .map(|(value, (mean, deviation))| {
                ((value - mean) / deviation * Self::STEPS_PER_DEVIATION).round() as i8
            })
            .map(i16::from)
            .collect()
    }
}

/// A support vector machine with a Gaussian kernel.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Machine {
    pub scaler: Scaler,
    pub gamma: f32,
    /// Each support vector with its weight.
    pub vectors: Vec<(f32, Vec<i16>)>,
}

/// Its parts add up to a score that is about 1 for apnea and 0 for none.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Model {
    pub base: f32,
    pub trees: Vec<Vec<Node>>,
    pub machine: Machine,
}

/// A model for each signal, so that either can do alone.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Models {
    pub heart: Model,
    pub oxygen: Model,
    pub convnet: Vec<Layer>,
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Scores {
    pub heart: Option<f32>,
    pub oxygen: Option<f32>,
}

impl Scores {
    pub fn joint(self) -> Option<f32> {
        let blend =
            |(heart, oxygen): (f32, f32)| heart + OXYGEN_SHARE * (oxygen - heart) + JOINT_BONUS;
        self.heart
            .zip(self.oxygen)
            .map(blend)
            .or(self.heart)
            .or(self.oxygen)
    }
}

/// A [`Model`], laid out for scoring.
pub struct Scorer {
    base: f32,
    trees: Forest,
    scaler: Scaler,
    gamma: f32,
    weights: Vec<f32>,
    vectors: Points,
}

impl Scorer {
    /// `None` for a model that has learnt nothing, or whose trees do not fit a [`Forest`].
    pub fn new(
        Model {
            base,
            trees,
            machine:
                Machine {
                    scaler,
                    gamma,
                    vectors,
                },
        }: Model,
    ) -> Option<Self> {
        if trees.is_empty() && vectors.is_empty() {
            return None;
        }
        let (weights, points): (_, Vec<_>) = vectors
            .iter()
            .map(|(weight, vector)| (weight, vector.as_slice()))
            .unzip();
        Some(Self {
            base,
            trees: Forest::new(&trees)?,
            scaler,
            gamma,
            weights,
            vectors: Points::new(&points),
        })
    }

    /// `None` for more or fewer features than its kernel machine learnt from.
    pub fn score(&self, features: &[f32]) -> Option<f32> {
        if !self.weights.is_empty() && features.len() != self.scaler.0.len() {
            return None;
        }
        let distances = self.vectors.squared_distances(&self.scaler.apply(features));
        let kernels: Vec<f32> = distances
            .into_iter()
            .map(|distance| (-self.gamma * distance as f32).exp())
            .collect();
        let pull: f32 = self
            .weights
            .iter()
            .zip(kernels)
            .map(|(weight, kernel)| weight * kernel)
            .sum();
        Some(self.base + self.trees.sum(features) + pull)
    }
}

const SHIPPED: &[u8] = include_bytes!("model.bin");

/// The beats' score. The network and the features' model err in different sleepers.
pub fn blend_beats(by_features: Option<f32>, by_convnet: Option<f32>) -> Option<f32> {
    Some((1.0 - CONVNET_SHARE) * by_features? + CONVNET_SHARE * by_convnet?)
}

/// What the shipped models make of the next minute.
pub fn scores(features: &Features, memory: &mut Memory) -> Scores {
    static SCORERS: LazyLock<(Option<Scorer>, Option<Scorer>, Vec<Layer>)> = LazyLock::new(|| {
        let Models {
            heart,
            oxygen,
            convnet,
        } = postcard::from_bytes(SHIPPED).unwrap_or_default();
        (Scorer::new(heart), Scorer::new(oxygen), convnet)
    });
    let (heart, oxygen, convnet) = &*SCORERS;
    let of_beats = |minute: &HeartMinute| {
        blend_beats(
            heart.as_ref()?.score(&minute.features),
            memory.score(convnet, &minute.log_intervals),
        )
    };
    Scores {
        heart: features.heart.as_ref().and_then(of_beats),
        oxygen: features
            .oxygen
            .as_ref()
            .and_then(|features| oxygen.as_ref()?.score(features)),
    }
}

/// Apneas come in runs, so a minute leans on those before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smoother(f32);

impl Smoother {
    pub fn is_apnea(&mut self, score: f32) -> bool {
        self.0 = CARRY_OVER * self.0 + (1.0 - CARRY_OVER) * score;
        self.0 > APNEA_SCORE
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_score_is_the_sum_of_the_parts() {
        let split = vec![
            Node::Split {
                feature: 1,
                threshold: 2.0,
                skip: 1,
            },
            Node::Leaf(0.25),
            Node::Leaf(0.5),
        ];
        let machine = Machine {
            scaler: Scaler(vec![(9.0, 1.0), (2.0, 0.1)]),
            gamma: 1.0,
            vectors: vec![(2.0, vec![0, 0])],
        };
        let model = Scorer::new(Model {
            base: 0.125,
            trees: vec![split],
            machine,
        })
        .unwrap();
        assert_eq!(
            (model.score(&[9.0, 2.0]), model.score(&[0.0, 3.0])),
            (Some(2.375), Some(0.625))
        );
        assert_eq!(model.score(&[9.0]), None);
    }

    #[test]
    fn the_shipped_model_loads_and_is_under_a_megabyte() {
        postcard::from_bytes::<Models>(SHIPPED).unwrap();
        assert!(SHIPPED.len() < 1_000_000);
    }
}
