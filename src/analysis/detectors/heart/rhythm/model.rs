//! The trees that judge ventricular beats and rhythms. `bedside train --model rhythm` makes them.

use std::sync::LazyLock;

use serde::{Deserialize, Serialize};

use super::features;
use crate::analysis::detectors::heart::ectopy::BeatMeasures;
use crate::analysis::detectors::model_file;
use crate::dsp::{Forest, Node};

/// What the file holds after its heading.
#[derive(Serialize, Deserialize)]
pub struct StoredTrees {
    pub ventricular: Vec<Vec<Node>>,
    pub fibrillation: Vec<Vec<Node>>,
    pub beats: Vec<Vec<Node>>,
}

pub struct Model {
    /// Either rhythm against all else, and fibrillation against all else.
    pub ventricular: Forest,
    pub fibrillation: Forest,
    beats: Forest,
}

/// Those of a rhythm's row, and then those of a beat's.
pub fn feature_names() -> Vec<String> {
    [features::names(), BeatMeasures::names("beat").into()].concat()
}

impl Model {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let stored: StoredTrees = model_file::decode(bytes, &feature_names())?;
        let forest =
            |trees, feature_count| Forest::new(trees, feature_count).ok_or("its trees are damaged");
        let row_length = features::names().len();
        Ok(Self {
            ventricular: forest(&stored.ventricular, row_length)?,
            fibrillation: forest(&stored.fibrillation, row_length)?,
            beats: forest(&stored.beats, BeatMeasures::COUNT)?,
        })
    }

    pub fn is_ventricular_beat(&self, measures: BeatMeasures) -> bool {
        self.beats.sum(&measures.values()) > Some(0.0)
    }
}

pub fn loaded() -> &'static Result<Model, String> {
    static MODEL: LazyLock<Result<Model, String>> = LazyLock::new(|| {
        // A new model can be tried before it is built in.
        #[cfg(any(debug_assertions, feature = "train-rhythm"))]
        if let Some(path) = std::env::var_os("BEDSIDE_RHYTHM_MODEL") {
            return Model::decode(
                &std::fs::read(path).map_err(|error| format!("it cannot be read: {error}"))?,
            );
        }
        Model::decode(include_bytes!("model.bin"))
    });
    &MODEL
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_shipped_model_learnt_from_what_the_code_measures() {
        assert_eq!(super::loaded().as_ref().err(), None);
    }
}
