//! A sum of decision trees, and the file that holds it.

use std::sync::LazyLock;

/// The share of a minute's score that comes from the minutes before it.
const CARRY_OVER: f32 = 0.3;
const NODE_BYTES: usize = 8;
/// Stands where a leaf would have its feature.
const LEAF: u16 = u16::MAX;

/// Nodes are stored depth first, so a split's lower branch is the node after it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Node {
    /// `skip` is the number of nodes in the lower branch.
    Split {
        feature: u16,
        threshold: f32,
        skip: u16,
    },
    Leaf(f32),
}

/// Each tree adds to a score that is 1 for apnea and 0 for none.
#[derive(Clone, Debug, PartialEq)]
pub struct Model {
    pub trees: Vec<Vec<Node>>,
}

pub fn shipped() -> Option<&'static Model> {
    static MODEL: LazyLock<Option<Model>> = LazyLock::new(|| Model::from_bytes(include_bytes!("model.bin")));
    MODEL.as_ref()
}

impl Model {
    pub fn score(&self, features: &[f32]) -> Option<f32> {
        let leaf = |tree: &Vec<Node>| {
            let mut position = 0;
            loop {
                position += match *tree.get(position)? {
                    Node::Leaf(value) => return Some(value),
                    Node::Split { feature, threshold, .. } if *features.get(usize::from(feature))? <= threshold => 1,
                    Node::Split { skip, .. } => 1 + usize::from(skip),
                };
            }
        };
        self.trees.iter().map(leaf).sum()
    }

    /// Reads trees one after another. A node is its feature, its skip and its value, little-endian.
    fn from_bytes(bytes: &[u8]) -> Option<Self> {
        let (mut trees, mut tree, mut open_branches) = (Vec::new(), Vec::new(), 1);
        for &[a, b, c, d, e, f, g, h] in bytes.as_chunks::<NODE_BYTES>().0 {
            let (feature, skip, value) =
                (u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]), f32::from_le_bytes([e, f, g, h]));
            tree.push(if feature == LEAF {
                Node::Leaf(value)
            } else {
                Node::Split { feature, threshold: value, skip }
            });
            open_branches += if feature == LEAF { -1 } else { 1 };
            if open_branches == 0 {
                trees.push(std::mem::take(&mut tree));
                open_branches = 1;
            }
        }
        (tree.is_empty() && !trees.is_empty()).then_some(Self { trees })
    }

    #[cfg(any(test, feature = "train"))]
    pub fn to_bytes(&self) -> Vec<u8> {
        let fields = |node: &Node| match *node {
            Node::Split { feature, threshold, skip } => (feature, skip, threshold),
            Node::Leaf(value) => (LEAF, 0, value),
        };
        let bytes = |(feature, skip, value): (u16, u16, f32)| {
            [&feature.to_le_bytes()[..], &skip.to_le_bytes(), &value.to_le_bytes()].concat()
        };
        self.trees.iter().flatten().map(fields).flat_map(bytes).collect()
    }
}

/// Apneas come in runs, so a minute leans on those before it.
#[derive(Clone, Copy, Debug, Default)]
pub struct Smoother(f32);

impl Smoother {
    pub fn is_apnea(&mut self, score: f32) -> bool {
        self.0 = CARRY_OVER * self.0 + (1.0 - CARRY_OVER) * score;
        self.0 > 0.5
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_model_survives_its_file_and_sums_its_trees() {
        let split = vec![Node::Split { feature: 1, threshold: 2.0, skip: 1 }, Node::Leaf(0.25), Node::Leaf(0.5)];
        let model = Model { trees: vec![split, vec![Node::Leaf(0.125)]] };
        assert_eq!(Model::from_bytes(&model.to_bytes()).as_ref(), Some(&model));
        assert_eq!((model.score(&[9.0, 2.0]), model.score(&[0.0, 3.0])), (Some(0.375), Some(0.625)));
    }

    #[test]
    fn the_shipped_model_loads_and_is_under_a_megabyte() {
        assert!(shipped().unwrap().to_bytes().len() < 1_000_000);
    }
}
