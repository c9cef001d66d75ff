//! The classifiers that are compared. The SVM is `linfa`'s, because `smartcore`'s is far too slow.

use anyhow::{Context, Result};
use linfa::Dataset;
use linfa::traits::Fit;
use linfa_svm::Svm;
use ndarray::{Array1, Array2};
use serde_json::Value;
use smartcore::algorithm::neighbour::KNNAlgorithmName;
use smartcore::ensemble::random_forest_classifier::{
    RandomForestClassifier, RandomForestClassifierParameters,
};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::neighbors::knn_classifier::{KNNClassifier, KNNClassifierParameters};
use smartcore::tree::decision_tree_classifier::{
    DecisionTreeClassifier, DecisionTreeClassifierParameters,
};
use smartcore::xgboost::{XGRegressor, XGRegressorParameters};

use crate::analysis::sleep::model::{Machine, Model, Scaler, Scorer};
use crate::dsp::Moments;
use crate::dsp::Node;

const BOOSTED_TREES: usize = 250;
const BOOSTED_DEPTH: u16 = 5;
const LEARNING_RATE: f64 = 0.04;
const BOOSTED_SUBSAMPLE: f64 = 0.2;
const LEAST_LEAF_MINUTES: usize = 20;
const NEIGHBOURS: usize = 25;
/// The SVM and nearest neighbours learn from every so many minutes, since their cost is quadratic.
const SPARSE_STEP: usize = 5;
/// The kernel's gamma for standardised features, times their number.
const KERNEL_WIDTH: f32 = 0.45;
/// Turns the SVM's margin, which is 1 at a clear case, into a score like the trees'.
const SCORE_PER_MARGIN: f32 = 0.4;
const BASE_SCORE: f32 = 0.5;

type Rows = [Vec<f32>];
type Predict = Box<dyn Fn(&Rows) -> Result<Vec<i32>>>;

pub enum Fitted {
    /// A kind that the monitor can run.
    Storable(Model),
    /// Gives 1 for apnea.
    Other(Predict),
}

pub struct Learner {
    pub name: &'static str,
    pub fit: fn(&Rows, &[bool], u64) -> Result<Fitted>,
}

pub static LEARNERS: [Learner; 5] = [
    Learner {
        name: "decision tree",
        fit: tree,
    },
    Learner {
        name: "nearest neighbours",
        fit: neighbours,
    },
    Learner {
        name: "SVM",
        fit: svm,
    },
    Learner {
        name: "random forest",
        fit: forest,
    },
    Learner {
        name: "boosted trees",
        fit: boosted,
    },
];

/// The learners whose mean is compared as well. They err in different sleepers.
pub const BLENDED: [usize; 2] = [2, 4];

impl Fitted {
    pub fn scores(&self, rows: &Rows) -> Result<Vec<f32>> {
        match self {
            _ if rows.is_empty() => Ok(Vec::new()),
            Self::Storable(model) => {
                let scorer =
                    Scorer::new(model.clone()).context("the monitor cannot run this model")?;
                rows.iter()
                    .map(|row| {
                        scorer
                            .score(row)
                            .context("the model asks for a feature that is not there")
                    })
                    .collect()
            }
            Self::Other(predict) => Ok(predict(rows)?
                .into_iter()
                .map(|class| f32::from(u8::from(class == 1)))
                .collect()),
        }
    }

    pub fn into_model(self) -> Option<Model> {
        if let Self::Storable(model) = self {
            Some(model)
        } else {
            None
        }
    }
}

fn matrix(rows: &Rows) -> Result<DenseMatrix<f32>> {
    Ok(DenseMatrix::from_2d_vec(&rows.to_vec())?)
}

fn classes(labels: &[bool]) -> Vec<i32> {
    labels
        .iter()
        .map(|&is_apnea| if is_apnea { 1 } else { -1 })
        .collect()
}

/// Gives all features the same spread, as distances need.
fn scaler(rows: &Rows) -> Scaler {
    let moments = (0..rows.first().map_or(0, Vec::len))
        .map(|feature| rows.iter().map(|row| row[feature]).collect::<Moments>());
    Scaler(
        moments
            .map(|moments| {
                (
                    moments.mean().unwrap_or(0.0) as f32,
                    moments.deviation().unwrap_or(1.0).max(1e-9) as f32,
                )
            })
            .collect(),
    )
}

fn scaled<'a>(
    scaler: &Scaler,
    rows: impl Iterator<Item = &'a Vec<f32>>,
) -> Result<DenseMatrix<f32>> {
    matrix(
        &rows
            .map(|row| scaler.apply(row).into_iter().map(f32::from).collect())
            .collect::<Vec<_>>(),
    )
}

fn tree(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = DecisionTreeClassifierParameters {
        seed: Some(seed),
        ..Default::default()
    }
    .with_max_depth(8)
    .with_min_samples_leaf(LEAST_LEAF_MINUTES);
    let tree = DecisionTreeClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Fitted::Other(Box::new(move |rows| {
        Ok(tree.predict(&matrix(rows)?)?)
    })))
}

fn forest(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = RandomForestClassifierParameters::default()
        .with_n_trees(100)
        .with_max_depth(12)
        .with_min_samples_leaf(5)
        .with_seed(seed);
    let forest = RandomForestClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Fitted::Other(Box::new(move |rows| {
        Ok(forest.predict(&matrix(rows)?)?)
    })))
}

fn neighbours(rows: &Rows, labels: &[bool], _: u64) -> Result<Fitted> {
    let scaler = scaler(rows);
    let (known, classes) = (
        scaled(&scaler, rows.iter().step_by(SPARSE_STEP))?,
        Vec::from_iter(classes(labels).into_iter().step_by(SPARSE_STEP)),
    );
    let neighbours = KNNClassifier::fit(
        &known,
        &classes,
        KNNClassifierParameters::default()
            .with_k(NEIGHBOURS)
            .with_algorithm(KNNAlgorithmName::LinearSearch),
    )?;
    Ok(Fitted::Other(Box::new(move |rows| {
        Ok(neighbours.predict(&scaled(&scaler, rows.iter())?)?)
    })))
}

fn svm(rows: &Rows, labels: &[bool], _: u64) -> Result<Fitted> {
    let scaler = scaler(rows);
    let known: Vec<Vec<i16>> = rows
        .iter()
        .step_by(SPARSE_STEP)
        .map(|row| scaler.apply(row))
        .collect();
    let gamma = KERNEL_WIDTH / scaler.0.len() as f32 / Scaler::STEPS_PER_DEVIATION.powi(2);
    let records = Array2::from_shape_fn((known.len(), scaler.0.len()), |(row, feature)| {
        f64::from(known[row][feature])
    });
    let minutes = Dataset::new(
        records,
        Array1::from_iter(labels.iter().copied().step_by(SPARSE_STEP)),
    );
    let fitted = Svm::<f64, bool>::params()
        .pos_neg_weights(1.0, 1.0)
        .eps(1e-3)
        .gaussian_kernel(1.0 / f64::from(gamma))
        .fit(&minutes)?;
    let vectors = fitted
        .alpha
        .iter()
        .map(|&weight| SCORE_PER_MARGIN * weight as f32)
        .zip(known);
    let (machine, bias) = (
        Machine {
            scaler,
            gamma,
            vectors: vectors.filter(|vector| vector.0 != 0.0).collect(),
        },
        -fitted.rho as f32,
    );
    Ok(Fitted::Storable(Model {
        base: BASE_SCORE + SCORE_PER_MARGIN * bias,
        machine,
        ..Model::default()
    }))
}

/// The model whose score is the mean of theirs. At most one of them may have a kernel machine.
pub fn average(models: Vec<Model>) -> Model {
    let (share, mut mean) = (1.0 / models.len() as f32, Model::default());
    for mut model in models {
        for vector in &mut model.machine.vectors {
            vector.0 *= share;
        }
        for node in model.trees.iter_mut().flatten() {
            if let Node::Leaf(value) = node {
                *value *= share;
            }
        }
        mean.base += share * model.base;
        mean.trees.append(&mut model.trees);
        if !model.machine.vectors.is_empty() {
            mean.machine = model.machine;
        }
    }
    mean
}

fn boosted(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = XGRegressorParameters::default()
        .with_n_estimators(BOOSTED_TREES)
        .with_max_depth(BOOSTED_DEPTH)
        .with_learning_rate(LEARNING_RATE);
    let parameters = parameters
        .with_subsample(BOOSTED_SUBSAMPLE)
        .with_min_child_weight(LEAST_LEAF_MINUTES)
        .with_base_score(BASE_SCORE.into())
        .with_seed(seed);
    let targets: Vec<f32> = labels
        .iter()
        .map(|&is_apnea| f32::from(u8::from(is_apnea)))
        .collect();
    // The crate's trees are private, and show only when serialised.
    let fitted = serde_json::to_value(XGRegressor::fit(&matrix(rows)?, &targets, parameters)?)?;
    let trees = fitted["regressors"]
        .as_array()
        .and_then(|trees| trees.iter().map(nodes).collect::<Option<Vec<_>>>())
        .context("smartcore's trees have changed their layout")?;
    Ok(Fitted::Storable(Model {
        base: BASE_SCORE,
        trees,
        ..Model::default()
    }))
}

fn nodes(tree: &Value) -> Option<Vec<Node>> {
    if tree["left"].is_null() {
        return Some(vec![Node::Leaf(
            (LEARNING_RATE * tree["value"].as_f64()?) as f32,
        )]);
    }
    let (lower, upper) = (nodes(&tree["left"])?, nodes(&tree["right"])?);
    let split = Node::Split {
        feature: tree["split_feature_idx"].as_u64()?.try_into().ok()?,
        threshold: tree["threshold"].as_f64()? as f32,
        skip: lower.len().try_into().ok()?,
    };
    Some([vec![split], lower, upper].concat())
}
