//! The network for the beats and the trees for SpO2, and how their scores are blended.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::convnet::{INPUT_NAMES, Memory, SHAPES};
use super::features::Features;
use super::oxygen_features;
use crate::analysis::detectors::model_file;
use crate::dsp::convnet::{Layer, fits, probability};
use crate::dsp::{Forest, Node};

/// The share of a minute's score that comes from SpO2, where both signals are usable.
const OXYGEN_SHARE: f32 = 0.6;
/// Some patients do not desaturate and some hearts do not answer, so the two together need less.
const JOINT_BONUS: f32 = 0.1;
/// A minute has apnea above this score. Models score people whom they have not seen a little low.
pub const APNEA_SCORE: f32 = 0.45;
/// The share of a minute's score that comes from the minutes before it.
const CARRY_OVER: f32 = 0.2;

/// What the file holds after its heading. There are no trees if no night had SpO2.
#[derive(Serialize, Deserialize)]
pub struct StoredModel {
    pub convnet: Vec<Layer>,
    pub oxygen: Vec<Vec<Node>>,
}

pub struct Model {
    convnet: Vec<Layer>,
    oxygen: Option<Forest>,
}

pub fn feature_names() -> Vec<String> {
    [
        INPUT_NAMES.map(String::from).into(),
        oxygen_features::names(),
    ]
    .concat()
}

impl Model {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let StoredModel { convnet, oxygen } = model_file::decode(bytes, &feature_names())?;
        if !fits(&convnet, &SHAPES) {
            return Err("its network has another shape".into());
        }
        let forest =
            Forest::new(&oxygen, oxygen_features::names().len()).ok_or("its trees are damaged")?;
        Ok(Self {
            convnet,
            oxygen: (!oxygen.is_empty()).then_some(forest),
        })
    }

    /// What it makes of the next minute.
    pub fn scores(&self, features: &Features, memory: &mut Memory) -> Scores {
        let by_oxygen = |row: &Vec<f32>| self.oxygen.as_ref()?.sum(row).map(probability);
        Scores {
            heart: features
                .log_intervals
                .as_ref()
                .and_then(|minute| memory.score(&self.convnet, minute)),
            oxygen: features.oxygen.as_ref().and_then(by_oxygen),
        }
    }
}

pub fn loaded() -> &'static Result<Model, String> {
    static MODEL: LazyLock<Result<Model, String>> =
        LazyLock::new(|| Model::decode(include_bytes!("model.bin")));
    &MODEL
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
    #[test]
    fn the_shipped_model_learnt_from_what_the_code_measures() {
        assert_eq!(
            super::loaded().as_ref().map(|model| model.oxygen.is_some()),
            Ok(true)
        );
    }
}
