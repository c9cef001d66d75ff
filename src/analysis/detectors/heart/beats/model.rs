//! The weights that find and class the beats. `bedside train --model heart` makes them.

use std::sync::{Arc, LazyLock};

use serde::{Deserialize, Serialize};

use super::classifier::CLASSIFIER_SHAPES;
use super::measures::BeatMeasures;
use super::network::{INPUT_NAMES, JOINT_SHAPES, LEAD_OUTPUT_SHAPES, LEAD_SHAPES};
use crate::analysis::detectors::model_file;
use crate::dsp::convnet::{Layer, fits};

/// What the file holds after its heading.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Model {
    pub lead: Vec<Layer>,
    pub lead_output: Vec<Layer>,
    pub joint: Vec<Layer>,
    pub classifier: Vec<Layer>,
}

pub fn feature_names() -> Vec<String> {
    let of_waves = INPUT_NAMES.map(String::from).into_iter();
    of_waves.chain(BeatMeasures::names("beat")).collect()
}

impl Model {
    pub fn decode(bytes: &[u8]) -> Result<Self, String> {
        let model: Self = model_file::decode(bytes, &feature_names())?;
        let is_whole = fits(&model.lead, &LEAD_SHAPES)
            && fits(&model.lead_output, &LEAD_OUTPUT_SHAPES)
            && fits(&model.joint, &JOINT_SHAPES)
            && fits(&model.classifier, &CLASSIFIER_SHAPES);
        if !is_whole {
            return Err("its networks have another shape".into());
        }
        let is_finite = |layer: &Layer| {
            let weights = layer.weights.as_flattened().iter();
            weights.chain(&layer.bias).all(|weight| weight.is_finite())
        };
        let layers = [
            &model.lead,
            &model.lead_output,
            &model.joint,
            &model.classifier,
        ];
        if !layers.into_iter().flatten().all(is_finite) {
            return Err("its weights are not all numbers".into());
        }
        Ok(model)
    }
}

/// The error is a clause about the file.
pub fn loaded() -> Result<Arc<Model>, String> {
    static MODEL: LazyLock<Result<Arc<Model>, String>> = LazyLock::new(|| read().map(Arc::new));
    #[cfg(feature = "train")]
    if let Some(model) = ON_TRIAL.with_borrow(Clone::clone) {
        return Ok(model);
    }
    MODEL.clone()
}

fn read() -> Result<Model, String> {
    // A new model can be tried before it is built in.
    #[cfg(any(debug_assertions, feature = "train-rhythm"))]
    if let Some(path) = std::env::var_os("BEDSIDE_RHYTHM_MODEL") {
        let bytes = std::fs::read(path).map_err(|error| format!("it cannot be read: {error}"))?;
        return Model::decode(&bytes);
    }
    Model::decode(include_bytes!("model.bin"))
}

#[cfg(feature = "train")]
thread_local! {
    static ON_TRIAL: std::cell::RefCell<Option<Arc<Model>>> = const { std::cell::RefCell::new(None) };
}

/// Whatever `analyse` does on this thread uses this model, and not the one that is built in.
#[cfg(feature = "train")]
pub fn on_trial<T>(model: &Arc<Model>, analyse: impl FnOnce() -> T) -> T {
    ON_TRIAL.set(Some(Arc::clone(model)));
    let result = analyse();
    ON_TRIAL.set(None);
    result
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_shipped_model_learnt_from_what_the_code_measures() {
        assert_eq!(super::loaded().err(), None);
    }
}
