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
const DEPTH: usize = 5;
const LEAVES: usize = 1 << DEPTH;

/// A tree filled out to its full depth, so that walking it needs no branch. Split `n` leads to
/// `2 n` and `2 n + 1`, from 1.
#[derive(Clone, Debug)]
struct FullTree {
    splits: [(u8, f32); LEAVES],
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
                self.splits[place] = (feature.try_into().ok()?, threshold);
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
pub struct Forest(Vec<FullTree>);

impl Forest {
    /// `None` if a tree is too deep, or asks for a feature beyond the first 256.
    pub fn new(trees: &[Vec<Node>]) -> Option<Self> {
        let full = |nodes: &Vec<Node>| {
            let mut tree = FullTree {
                splits: [(0, 0.0); LEAVES],
                leaves: [0.0; LEAVES],
            };
            tree.fill(nodes, 1).map(|()| tree)
        };
        trees.iter().map(full).collect::<Option<_>>().map(Self)
    }

    pub fn sum(&self, features: &[f32]) -> f32 {
        let mut padded = [0.0; 256];
        for (slot, &value) in padded.iter_mut().zip(features) {
            *slot = value;
        }
        let leaf = |tree: &FullTree| {
            let step = |place: usize, _| {
                let (feature, threshold) = tree.splits[place % LEAVES];
                2 * place + usize::from(padded[usize::from(feature)] > threshold)
            };
            tree.leaves[(0..DEPTH).fold(1, step) % LEAVES]
        };
        self.0.iter().map(leaf).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_forest_gives_the_leaves_of_uneven_trees() {
        let split = |feature, threshold, skip| Node::Split {
            feature,
            threshold,
            skip,
        };
        let trees = [
            vec![Node::Leaf(10.0)],
            vec![
                split(0, 1.0, 3),
                split(1, 5.0, 1),
                Node::Leaf(1.0),
                Node::Leaf(2.0),
                Node::Leaf(3.0),
            ],
        ];
        let forest = Forest::new(&trees).unwrap();
        for (features, sum) in [([1.0, 5.0], 11.0), ([0.0, 6.0], 12.0), ([2.0, 0.0], 13.0)] {
            assert_eq!(forest.sum(&features), sum);
        }
    }
}
