//! The classifiers that are compared. The SVM is `linfa`'s, because `smartcore`'s is far too slow.

use anyhow::{Context, Result};
use linfa::Dataset;
use linfa::traits::{Fit, Predict};
use linfa_svm::Svm;
use ndarray::{Array1, Array2};

use smartcore::algorithm::neighbour::KNNAlgorithmName;
use smartcore::ensemble::random_forest_classifier::{
    RandomForestClassifier, RandomForestClassifierParameters,
};
use smartcore::linalg::basic::matrix::DenseMatrix;
use smartcore::neighbors::knn_classifier::{KNNClassifier, KNNClassifierParameters};
use smartcore::tree::decision_tree_classifier::{
    DecisionTreeClassifier, DecisionTreeClassifierParameters,
};

use crate::dsp::convnet::probability;
use crate::dsp::{Forest, Moments, Node};
use crate::train::boosting::{self, Example};

const LEAST_LEAF_MINUTES: usize = 20;
const NEAREST_MINUTES: usize = 25;
/// The SVM and nearest neighbours learn from every so many minutes, since their cost is quadratic.
const SPARSE_STEP: usize = 5;
/// The kernel's gamma for standardised features, times their number.
const KERNEL_WIDTH: f32 = 0.45;

type Rows = [Vec<f32>];
/// Gives each row a score that is about 1 for apnea and 0 for none.
type Fitted = Box<dyn Fn(&Rows) -> Result<Vec<f32>>>;

pub struct Learner {
    pub name: &'static str,
    pub fit: fn(&Rows, &[bool], u64) -> Result<Fitted>,
}

pub const BOOSTED: Learner = Learner {
    name: "boosted trees",
    fit: boosted,
};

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
    BOOSTED,
];

fn matrix(rows: &Rows) -> Result<DenseMatrix<f32>> {
    Ok(DenseMatrix::from_2d_vec(&rows.to_vec())?)
}

fn classes(labels: &[bool]) -> Vec<i32> {
    labels
        .iter()
        .map(|&is_apnea| if is_apnea { 1 } else { -1 })
        .collect()
}

fn scores(classes: Vec<i32>) -> Vec<f32> {
    classes
        .into_iter()
        .map(|class| f32::from(class == 1))
        .collect()
}

/// Gives all features the same spread, as distances need, and cuts off outliers.
fn scaler(rows: &Rows) -> impl Fn(&Rows) -> Vec<Vec<f32>> + use<> {
    const MOST_DEVIATIONS: f32 = 4.0;
    let of_feature = |feature: usize| {
        let moments: Moments = rows.iter().map(|row| row[feature]).collect();
        (
            moments.mean().unwrap_or(0.0) as f32,
            moments.deviation().unwrap_or(1.0).max(1e-9) as f32,
        )
    };
    let moments = Vec::from_iter((0..rows.first().map_or(0, Vec::len)).map(of_feature));
    let scale = |(value, (mean, deviation)): (&f32, &(f32, f32))| {
        ((value - mean) / deviation).clamp(-MOST_DEVIATIONS, MOST_DEVIATIONS)
    };
    move |rows| {
        rows.iter()
            .map(|row| row.iter().zip(&moments).map(scale).collect())
            .collect()
    }
}

fn sparse<T: Clone>(all: &[T]) -> Vec<T> {
    all.iter().step_by(SPARSE_STEP).cloned().collect()
}

fn tree(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = DecisionTreeClassifierParameters {
        seed: Some(seed),
        ..Default::default()
    }
    .with_max_depth(8)
    .with_min_samples_leaf(LEAST_LEAF_MINUTES);
    let tree = DecisionTreeClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Box::new(move |rows| {
        Ok(scores(tree.predict(&matrix(rows)?)?))
    }))
}

fn forest(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let parameters = RandomForestClassifierParameters::default()
        .with_n_trees(100)
        .with_max_depth(12)
        .with_min_samples_leaf(5)
        .with_seed(seed);
    let forest = RandomForestClassifier::fit(&matrix(rows)?, &classes(labels), parameters)?;
    Ok(Box::new(move |rows| {
        Ok(scores(forest.predict(&matrix(rows)?)?))
    }))
}

fn neighbours(rows: &Rows, labels: &[bool], _: u64) -> Result<Fitted> {
    let scaled = scaler(rows);
    let parameters = KNNClassifierParameters::default()
        .with_k(NEAREST_MINUTES)
        .with_algorithm(KNNAlgorithmName::LinearSearch);
    let neighbours = KNNClassifier::fit(
        &matrix(&scaled(&sparse(rows)))?,
        &classes(&sparse(labels)),
        parameters,
    )?;
    Ok(Box::new(move |rows| {
        Ok(scores(neighbours.predict(&matrix(&scaled(rows))?)?))
    }))
}

fn svm(rows: &Rows, labels: &[bool], _: u64) -> Result<Fitted> {
    let scaled = scaler(rows);
    let width = rows.first().map_or(0, Vec::len);
    let records = move |rows: &Rows| {
        let rows = scaled(rows);
        Array2::from_shape_fn((rows.len(), width), |(row, feature)| {
            f64::from(rows[row][feature])
        })
    };
    let minutes = Dataset::new(records(&sparse(rows)), Array1::from(sparse(labels)));
    let parameters = Svm::<f64, bool>::params()
        .pos_neg_weights(1.0, 1.0)
        .eps(1e-3)
        .gaussian_kernel(width as f64 / f64::from(KERNEL_WIDTH));
    let machine = parameters.fit(&minutes)?;
    Ok(Box::new(move |rows| {
        let verdicts: Array1<bool> = machine.predict(&records(rows));
        Ok(verdicts.into_iter().map(f32::from).collect())
    }))
}

/// `None` unless there are minutes with and without apnea.
pub fn boosted_trees(rows: &Rows, labels: &[bool], seed: u64) -> Option<Vec<Vec<Node>>> {
    let example = |(row, &label): (&Vec<f32>, &bool)| Example {
        features: row.clone(),
        label,
        weight: 1.0,
    };
    boosting::fit(&Vec::from_iter(rows.iter().zip(labels).map(example)), seed)
}

fn boosted(rows: &Rows, labels: &[bool], seed: u64) -> Result<Fitted> {
    let forest =
        boosted_trees(rows, labels, seed).and_then(|trees| Forest::new(&trees, rows[0].len()));
    let forest = forest.context("the nights must have minutes with and without apnea")?;
    Ok(Box::new(move |rows| {
        Ok(rows
            .iter()
            .filter_map(|row| forest.sum(row))
            .map(probability)
            .collect())
    }))
}
