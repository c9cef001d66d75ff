//! The trained classifier: decision trees, a kernel machine, or the sum of both.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};
use wide::{i16x8, i32x4};

use super::Features;
use crate::dsp::{Node, sum_of_trees};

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
            .map(|(value, (mean, deviation))| ((value - mean) / deviation * Self::STEPS_PER_DEVIATION).round() as i8)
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
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Scores {
    pub heart: Option<f32>,
    pub oxygen: Option<f32>,
}

impl Scores {
    pub fn joint(self) -> Option<f32> {
        let blend = |(heart, oxygen): (f32, f32)| heart + OXYGEN_SHARE * (oxygen - heart) + JOINT_BONUS;
        self.heart.zip(self.oxygen).map(blend).or(self.heart).or(self.oxygen)
    }
}

pub fn shipped() -> Option<&'static Models> {
    static MODELS: LazyLock<Option<Models>> = LazyLock::new(|| postcard::from_bytes(include_bytes!("model.bin")).ok());
    MODELS.as_ref()
}

impl Models {
    pub fn scores(&self, features: &Features) -> Scores {
        Scores {
            heart: features.heart.as_ref().and_then(|features| self.heart.score(features)),
            oxygen: features.oxygen.as_ref().and_then(|features| self.oxygen.score(features)),
        }
    }
}

impl Model {
    pub fn score(&self, features: &[f32]) -> Option<f32> {
        if self.trees.is_empty() && self.machine.vectors.is_empty() {
            return None;
        }
        let scaled = self.machine.scaler.apply(features);
        let distances: Vec<i32> =
            self.machine.vectors.iter().map(|(_, vector)| squared_distance(vector, &scaled)).collect();
        let pull = |((weight, _), distance): (&(f32, _), i32)| weight * (-self.machine.gamma * distance as f32).exp();
        Some(
            self.base
                + sum_of_trees(&self.trees, features)?
                + self.machine.vectors.iter().zip(distances).map(pull).sum::<f32>(),
        )
    }
}

fn squared_distance(a: &[i16], b: &[i16]) -> i32 {
    let ((a_lanes, a_rest), (b_lanes, b_rest)) = (a.as_chunks(), b.as_chunks());
    let steps = a_lanes.iter().zip(b_lanes).map(|(&a, &b)| i16x8::from_array(a) - i16x8::from_array(b));
    let rest: i32 = a_rest.iter().zip(b_rest).map(|(&a, &b)| i32::from(a - b).pow(2)).sum();
    steps.fold(i32x4::ZERO, |sum, steps| sum + steps.dot(steps)).reduce_add() + rest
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
        let split = vec![Node::Split { feature: 1, threshold: 2.0, skip: 1 }, Node::Leaf(0.25), Node::Leaf(0.5)];
        let machine =
            Machine { scaler: Scaler(vec![(9.0, 1.0), (2.0, 0.1)]), gamma: 1.0, vectors: vec![(2.0, vec![0, 0])] };
        let model = Model { base: 0.125, trees: vec![split], machine };
        assert_eq!((model.score(&[9.0, 2.0]), model.score(&[0.0, 3.0])), (Some(2.375), Some(0.625)));
    }

    #[test]
    fn a_distance_counts_every_feature() {
        let far: Vec<i16> = (1..=19).collect();
        assert_eq!(squared_distance(&[0; 19], &far), 19 * 20 * 39 / 6);
    }

    #[test]
    fn the_shipped_model_loads_and_is_under_a_megabyte() {
        assert!(postcard::to_stdvec(shipped().unwrap()).unwrap().len() < 1_000_000);
    }
}
