//! Gradient-boosted trees for a yes or a no, on binned features (Friedman 2001; Chen and Guestrin 2016).
//!
//! `smartcore`'s take no weights, which the rhythm's few true examples need.

use fastrand::Rng;

use crate::dsp::convnet::probability;
use crate::dsp::{Node, TREE_DEPTH};

const TREES: usize = 100;
const LEARNING_RATE: f64 = 0.15;
const BINS: usize = 64;
/// These three keep a tree from learning single records: the rows in a leaf, the pull of its value
/// towards zero, and the share of the features that each split may choose from.
const LEAST_LEAF_ROWS: usize = 60;
const SHRINKAGE: f64 = 10.0;
const FEATURE_SHARE: f64 = 0.2;

#[derive(Clone)]
pub struct Example {
    pub features: Vec<f32>,
    pub label: bool,
    pub weight: f32,
}

struct Column {
    /// A value is in the first bin whose edge it does not exceed.
    edges: Vec<f32>,
    bins: Vec<u8>,
}

impl Column {
    fn of(examples: &[Example], feature: usize) -> Self {
        let mut sorted = Vec::from_iter(examples.iter().map(|example| example.features[feature]));
        sorted.sort_by(f32::total_cmp);
        let mut edges = Vec::from_iter((1..BINS).map(|bin| sorted[bin * sorted.len() / BINS]));
        edges.dedup();
        // Half way to the next value, so that an unseen one goes with its nearer neighbour.
        for edge in &mut edges {
            let next = sorted.get(sorted.partition_point(|value| value <= edge));
            *edge = next.map_or(*edge, |&next| edge.midpoint(next));
        }
        let bin = |example: &Example| {
            edges.partition_point(|&edge| edge < example.features[feature]) as u8
        };
        Self {
            bins: examples.iter().map(bin).collect(),
            edges,
        }
    }
}

/// The loss's first and second derivative, summed over some rows.
#[derive(Clone, Copy, Default)]
struct Sums {
    slope: f64,
    curvature: f64,
    rows: usize,
}

impl Sums {
    fn plus(self, other: Self) -> Self {
        Self {
            slope: self.slope + other.slope,
            curvature: self.curvature + other.curvature,
            rows: self.rows + other.rows,
        }
    }

    fn less(self, other: Self) -> Self {
        Self {
            slope: self.slope - other.slope,
            curvature: self.curvature - other.curvature,
            rows: self.rows - other.rows,
        }
    }

    fn best_step(self) -> f64 {
        -self.slope / (self.curvature + SHRINKAGE)
    }

    fn gain(self) -> f64 {
        -self.slope * self.best_step()
    }
}

struct Split {
    feature: usize,
    bin: usize,
    gain: f64,
}

struct Grower {
    columns: Vec<Column>,
    derivatives: Vec<Sums>,
    scores: Vec<f32>,
    random: Rng,
}

impl Grower {
    fn best_split(&mut self, rows: &[usize], total: Sums) -> Option<Split> {
        let count = (FEATURE_SHARE * self.columns.len() as f64).ceil() as usize;
        let mut best: Option<Split> = None;
        for feature in self.random.choose_multiple(0..self.columns.len(), count) {
            let column = &self.columns[feature];
            let mut histogram = [Sums::default(); BINS];
            for &row in rows {
                let sums = &mut histogram[usize::from(column.bins[row])];
                *sums = sums.plus(self.derivatives[row]);
            }
            let mut lower = Sums::default();
            for (bin, &sums) in histogram.iter().enumerate().take(column.edges.len()) {
                lower = lower.plus(sums);
                let upper = total.less(lower);
                let gain = lower.gain() + upper.gain() - total.gain();
                if lower.rows.min(upper.rows) >= LEAST_LEAF_ROWS
                    && gain > best.as_ref().map_or(0.0, |best| best.gain)
                {
                    best = Some(Split { feature, bin, gain });
                }
            }
        }
        best
    }

    /// Also adds each leaf to the scores of its rows.
    fn grow(&mut self, rows: &[usize], levels: usize) -> Vec<Node> {
        let total = rows.iter().fold(Sums::default(), |sums, &row| {
            sums.plus(self.derivatives[row])
        });
        let split = if levels > 0 {
            self.best_split(rows, total)
        } else {
            None
        };
        let Some(Split { feature, bin, .. }) = split else {
            let value = (LEARNING_RATE * total.best_step()) as f32;
            rows.iter().for_each(|&row| self.scores[row] += value);
            return vec![Node::Leaf(value)];
        };
        let column = &self.columns[feature];
        let threshold = column.edges[bin];
        let (lower, upper): (Vec<usize>, Vec<usize>) = rows
            .iter()
            .partition(|&&row| usize::from(column.bins[row]) <= bin);
        let [lower, upper] = [lower, upper].map(|rows| self.grow(&rows, levels - 1));
        [
            vec![Node::Split {
                feature: feature as u16,
                threshold,
                skip: lower.len() as u16,
            }],
            lower,
            upper,
        ]
        .concat()
    }
}

/// The trees add up to the log odds of a yes. `None` unless there are examples of both labels.
pub fn fit(examples: &[Example], seed: u64) -> Option<Vec<Vec<Node>>> {
    let weight_of = |label: bool| {
        examples
            .iter()
            .filter(|example| example.label == label)
            .map(|example| f64::from(example.weight))
            .sum::<f64>()
    };
    let base =
        Some((weight_of(true) / weight_of(false)).ln() as f32).filter(|base| base.is_finite())?;
    let mut grower = Grower {
        columns: (0..examples[0].features.len())
            .map(|feature| Column::of(examples, feature))
            .collect(),
        derivatives: Vec::new(),
        scores: vec![base; examples.len()],
        random: Rng::with_seed(seed),
    };
    let rows = Vec::from_iter(0..examples.len());
    let mut trees = vec![vec![Node::Leaf(base)]];
    for _ in 0..TREES {
        let derivative = |(example, &score): (&Example, &f32)| {
            let likelihood = f64::from(probability(score));
            let weight = f64::from(example.weight);
            Sums {
                slope: weight * (likelihood - f64::from(example.label)),
                curvature: weight * likelihood * (1.0 - likelihood),
                rows: 1,
            }
        };
        grower.derivatives = examples
            .iter()
            .zip(&grower.scores)
            .map(derivative)
            .collect();
        trees.push(grower.grow(&rows, TREE_DEPTH));
    }
    Some(trees)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::Forest;

    #[test]
    fn the_trees_learn_the_weighted_odds_of_a_corner() {
        let mut random = Rng::with_seed(1);
        let mut examples = Vec::new();
        for _ in 0..3000 {
            let features = vec![random.f32(), random.f32(), random.f32()];
            let yes_weight = if features[0] > 0.5 && features[2] < 0.5 {
                4.0
            } else {
                0.25
            };
            examples.extend(
                [(true, yes_weight), (false, 1.0)].map(|(label, weight)| Example {
                    features: features.clone(),
                    label,
                    weight,
                }),
            );
        }
        let forest = Forest::new(&fit(&examples, 1).unwrap(), 3).unwrap();
        for (row, odds) in [
            ([0.8, 0.5, 0.2], 4.0_f32),
            ([0.2, 0.5, 0.2], 0.25),
            ([0.8, 0.5, 0.8], 0.25),
        ] {
            assert!(
                (forest.sum(&row).unwrap() - odds.ln()).abs() < 0.15,
                "{row:?}"
            );
        }
        assert_eq!(fit(&examples[..1], 1), None);
    }
}
