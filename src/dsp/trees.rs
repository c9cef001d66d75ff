//! Decision trees whose leaves add up to a score.

use serde::{Deserialize, Serialize};

/// Nodes are stored depth first, so a split's lower branch is the node after it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub enum Node {
    /// `skip` is the number of nodes in the lower branch.
    Split {
        feature: u16,
        threshold: f32,
        skip: u16,
    },
    Leaf(f32),
}

/// The deepest tree that a [`Forest`] holds.
pub const DEPTH: usize = 5;
const LEAVES: usize = 1 << DEPTH;
const MOST_FEATURES: usize = 256;
/// Each step down a tree waits for the one before, so the processor is given this many trees at once.
const WALKED_TOGETHER: usize = 8;

/// A tree filled out to its full depth, so that walking it needs no branch. Split `n` leads to
/// `2 n` and `2 n + 1`, from 1.
#[derive(Clone, Debug)]
struct FullTree {
    features: [u8; LEAVES],
    thresholds: [f32; LEAVES],
    leaves: [f32; LEAVES],
}

impl FullTree {
    /// Puts the subtree at the front of `nodes` at `place`.
    fn fill(&mut self, nodes: &[Node], place: usize) -> Option<()> {
        let (lower, upper) = match (*nodes.first()?, place < LEAVES) {
            (Node::Leaf(value), false) => {
                self.leaves[place - LEAVES] = value;
                return Some(());
            }
            (Node::Leaf(_), true) => (nodes, nodes),
            (
                Node::Split {
                    feature,
                    threshold,
                    skip,
                },
                true,
            ) => {
                self.features[place] = feature.try_into().ok()?;
                self.thresholds[place] = threshold;
                (nodes.get(1..)?, nodes.get(1 + usize::from(skip)..)?)
            }
            (Node::Split { .. }, false) => return None,
        };
        self.fill(lower, 2 * place)
            .and(self.fill(upper, 2 * place + 1))
    }
}

/// Shallow trees, laid out to be asked very often.
#[derive(Clone, Debug)]
pub struct Forest {
    trees: Vec<FullTree>,
    feature_count: usize,
}

impl Forest {
    /// `None` if a tree is too deep, or asks for a feature that a row does not have.
    pub fn new(trees: &[Vec<Node>], feature_count: usize) -> Option<Self> {
        let is_stray = |node: &Node| matches!(*node, Node::Split { feature, .. } if usize::from(feature) >= feature_count);
        if feature_count > MOST_FEATURES || trees.iter().flatten().any(is_stray) {
            return None;
        }
        let full = |nodes: &Vec<Node>| {
            let mut tree = FullTree {
                features: [0; LEAVES],
                thresholds: [0.0; LEAVES],
                leaves: [0.0; LEAVES],
            };
            tree.fill(nodes, 1).map(|()| tree)
        };
        Some(Self {
            trees: trees.iter().map(full).collect::<Option<_>>()?,
            feature_count,
        })
    }

    /// `None` for a row of more or fewer features than the trees learnt from.
    pub fn sum(&self, features: &[f32]) -> Option<f32> {
        if features.len() != self.feature_count {
            return None;
        }
        // A byte can index this without a check.
        let mut row = [0.0; MOST_FEATURES];
        row[..features.len()].copy_from_slice(features);
        let (groups, rest) = self.trees.as_chunks::<WALKED_TOGETHER>();
        let in_groups: f32 = groups.iter().map(|trees| walk(trees, &row)).sum();
        let singly = rest
            .iter()
            .map(|tree| walk(std::array::from_ref(tree), &row));
        Some(in_groups + singly.sum::<f32>())
    }
}

/// The sum of the leaves that a row reaches.
fn walk<const COUNT: usize>(trees: &[FullTree; COUNT], row: &[f32; MOST_FEATURES]) -> f32 {
    let mut places = [1_u8; COUNT];
    for _ in 0..DEPTH {
        for (place, tree) in places.iter_mut().zip(trees) {
            let split = usize::from(*place) % LEAVES;
            let is_above = row[usize::from(tree.features[split])] > tree.thresholds[split];
            // This doubles it. A product makes the compiler keep every step apart, which is slower.
            *place = place.rotate_left(1) + u8::from(is_above);
        }
    }
    let leaves = places
        .iter()
        .zip(trees)
        .map(|(&place, tree)| tree.leaves[usize::from(place) % LEAVES]);
    leaves.sum()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn split(feature: u16, threshold: f32, skip: u16) -> Node {
        Node::Split {
            feature,
            threshold,
            skip,
        }
    }

    #[test]
    fn a_score_is_the_sum_of_the_leaves_that_a_row_reaches() {
        let lopsided = vec![
            split(1, 2.0, 3),
            split(0, 0.0, 1),
            Node::Leaf(1.0),
            Node::Leaf(2.0),
            Node::Leaf(4.0),
        ];
        let forest = Forest::new(&[lopsided, vec![Node::Leaf(0.5)]], 2).unwrap();
        let scores = [[0.0, 2.0], [1.0, 2.0], [0.0, 3.0]].map(|row| forest.sum(&row));
        assert_eq!(scores, [Some(1.5), Some(2.5), Some(4.5)]);
        assert_eq!([forest.sum(&[0.0]), forest.sum(&[0.0; 3])], [None; 2]);
    }

    #[test]
    fn every_tree_counts_whether_or_not_it_fills_a_group() {
        let stump = |threshold: u8| {
            vec![
                split(0, threshold.into(), 1),
                Node::Leaf(0.0),
                Node::Leaf(1.0),
            ]
        };
        let forest = Forest::new(&Vec::from_iter((0..19).map(stump)), 1).unwrap();
        for above in 0..=19_u8 {
            assert_eq!(forest.sum(&[f32::from(above) - 0.5]), Some(above.into()));
        }
    }

    #[test]
    fn a_tree_that_is_too_deep_cut_short_or_asks_for_too_much_is_refused() {
        let deep = [
            [split(0, 0.0, 1), Node::Leaf(0.0)].repeat(DEPTH + 1),
            vec![Node::Leaf(0.0)],
        ]
        .concat();
        let stray = vec![split(1, 0.0, 1), Node::Leaf(0.0), Node::Leaf(0.0)];
        for tree in [deep, vec![split(0, 0.0, 1)], stray] {
            assert!(Forest::new(&[tree], 1).is_none());
        }
    }
}
