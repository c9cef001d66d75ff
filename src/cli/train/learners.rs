//! The classifiers that are compared, all from `smartcore`.

use anyhow::{Context, Result};
use serde_json::Value;
use smartcore::algorithm::neighbour::KNNAlgorithmName;
use smartcore::ensemble::random_forest_classifier::{RandomForestClassifier, RandomForestClassifierParameters};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::neighbors::knn_classifier::{KNNClassifier, KNNClassifierParameters};
use smartcore::svm::Kernels;
use smartcore::svm::svc::{SVC, SVCParameters};
use smartcore::tree::decision_tree_classifier::{DecisionTreeClassifier, DecisionTreeClassifierParameters};
use smartcore::xgboost::{XGRegressor, XGRegressorParameters};

use crate::analysis::sleep::{Model, Node};
use crate::dsp::Moments;

const BOOSTED_TREES: usize = 400;
const BOOSTED_DEPTH: u16 = 5;
const LEARNING_RATE: f64 = 0.03;
const BOOSTED_SUBSAMPLE: f64 = 0.25;
const LEAST_LEAF_MINUTES: usize = 20;
const NEIGHBOURS: usize = 25;
/// The SVM and nearest neighbours learn from every so many minutes, since their cost is quadratic.
const SPARSE_STEP: usize = 4;

type Rows = [Vec<f32>];
type Predict = Box<dyn Fn(&Rows) -> Result<Vec<i32>>>;

pub enum Fitted {
    Trees(Model),
    /// Gives 1 for apnea.
    Other(Predict),
}

pub struct Learner {
    pub name: &'static str,
    pub fit: fn(&Rows, &[bool], u64) -> Result<Fitted>,
}

pub static LEARNERS: [Learner; 5] = [
    Learner { name: "decision tree", fit: tree },
    Learner { name: "nearest neighbours", fit: neighbours },
    Learner { name: "SVM", fit: svm },
    Learner { name: "random forest", fit: forest },
    Learner { name: "boosted trees", fit: boosted },
];

impl Fitted {
    pub fn scores(&self, rows: &Rows) -> Result<Vec<f32>> {
        match self {
            _ if rows.is_empty() => Ok(Vec::new()),
            Self::Trees(model) => rows
                .iter()
                .map(|row| model.score(row).context("the model asks for a feature that is not there"))
                .collect(),
            Self::Other(predict) => {
                Ok(predict(rows)?.into_iter().map(|class| f32::from(u8::from(class == 1))).collect())
            }
        }
    }

    pub fn into_model(self) -> Option<Model> {
        if let Self::Trees(model) = self { Some(model) } else { None }
    }
}

fn matrix(rows: &Rows) -> Result<DenseMatrix<f32>> {
    Ok(DenseMatrix::from_2d_vec(&rows.to_vec())?)
}

fn classes(labels: &[bool]) -> Vec<i32> {
    labels.iter().map(|&is_apnea| if is_apnea { 1 } else { -1 }).collect()
}

/// Every few minutes, and a way to give all features the same spread, as distances need.
fn sparse(
    rows: &Rows,
    labels: &[bool],
) -> Result<(DenseMatrix<f32>, Vec<i32>, impl Fn(&Rows) -> Result<DenseMatrix<f32>> + use<>)> {
    let moments: Vec<Moments> =
        (0..rows.first().map_or(0, Vec::len)).map(|feature| rows.iter().map(|row| row[feature]).collect()).collect();
    let standard = |value: f32, moments: &Moments| {
        ((f64::from(value) - moments.mean().unwrap_or(0.0)) / moments.deviation().unwrap_or(1.0).max(1e-9)) as f32
    };
    let scale = move |rows: &Rows| {
        matrix(
            &rows
                .iter()
                .map(|row| row.iter().zip(&moments).map(|(&value, moments)| standard(value, moments)).collect())
                .collect::<Vec<_>>(),
        )
    };
    Ok((
        scale(&rows.iter().step_by(SPARSE_STEP).cloned().collect::<Vec<_>>())?,
        classes(labels).into_iter().step_by(SPARSE_STEP).collect(),
        scale,
    ))
}

fn tree(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = DecisionTreeClassifierParameters { seed: Some(seed), ..Default::default() }
        .with_max_depth(8)
        .with_min_samples_leaf(LEAST_LEAF_MINUTES);
    let tree = DecisionTreeClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Fitted::Other(Box::new(move |rows| Ok(tree.predict(&matrix(rows)?)?))))
}

fn forest(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = RandomForestClassifierParameters::default()
        .with_n_trees(100)
        .with_max_depth(12)
        .with_min_samples_leaf(5)
        .with_seed(seed);
    let forest = RandomForestClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Fitted::Other(Box::new(move |rows| Ok(forest.predict(&matrix(rows)?)?))))
}

fn neighbours(rows: &Rows, labels: &[bool], _: u64) -> Result<Fitted> {
    let (known, classes, scale) = sparse(rows, labels)?;
    let neighbours = KNNClassifier::fit(
        &known,
        &classes,
        KNNClassifierParameters::default().with_k(NEIGHBOURS).with_algorithm(KNNAlgorithmName::LinearSearch),
    )?;
    Ok(Fitted::Other(Box::new(move |rows| Ok(neighbours.predict(&scale(rows)?)?))))
}

fn svm(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let ((known, classes, scale), gamma) = (sparse(rows, labels)?, 0.5 / rows.first().map_or(1, Vec::len) as f64);
    // The fitted machine borrows these, and the command ends soon after its last use.
    let parameters = Box::leak(Box::new(
        SVCParameters::default()
            .with_c(1.0)
            .with_epoch(1)
            .with_kernel(Kernels::rbf().with_gamma(gamma))
            .with_seed(Some(seed)),
    ));
    let machine = SVC::fit(&*Box::leak(Box::new(known)), &*Box::leak(Box::new(classes)), parameters)?;
    Ok(Fitted::Other(Box::new(move |rows| {
        Ok(machine.predict(Box::leak(Box::new(scale(rows)?)))?.into_iter().map(|class| class as i32).collect())
    })))
}

fn boosted(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    const BASE_SCORE: f64 = 0.5;
    let parameters = XGRegressorParameters::default()
        .with_n_estimators(BOOSTED_TREES)
        .with_max_depth(BOOSTED_DEPTH)
        .with_learning_rate(LEARNING_RATE);
    let parameters = parameters
        .with_subsample(BOOSTED_SUBSAMPLE)
        .with_min_child_weight(LEAST_LEAF_MINUTES)
        .with_base_score(BASE_SCORE)
        .with_seed(seed);
    let targets: Vec<f32> = labels.iter().map(|&is_apnea| f32::from(u8::from(is_apnea))).collect();
    // The crate's trees are private, and show only when serialised.
    let fitted = serde_json::to_value(XGRegressor::fit(&matrix(rows)?, &targets, parameters)?)?;
    let trees = fitted["regressors"]
        .as_array()
        .and_then(|trees| trees.iter().map(nodes).collect::<Option<Vec<_>>>())
        .context("smartcore's trees have changed their layout")?;
    Ok(Fitted::Trees(Model { trees: trees.into_iter().chain([vec![Node::Leaf(BASE_SCORE as f32)]]).collect() }))
}

fn nodes(tree: &Value) -> Option<Vec<Node>> {
    if tree["left"].is_null() {
        return Some(vec![Node::Leaf((LEARNING_RATE * tree["value"].as_f64()?) as f32)]);
    }
    let (lower, upper) = (nodes(&tree["left"])?, nodes(&tree["right"])?);
    let split = Node::Split {
        feature: tree["split_feature_idx"].as_u64()?.try_into().ok()?,
        threshold: tree["threshold"].as_f64()? as f32,
        skip: lower.len().try_into().ok()?,
    };
    Some([vec![split], lower, upper].concat())
}
