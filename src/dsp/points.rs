//! Many points of small whole numbers, laid out for finding the distance to all of them at once.

use wide::{i16x8, i32x4};

/// Points that are worked on together, four to a vector. Their sums just fit the registers.
const GROUP_VECTORS: usize = 8;
const GROUP_POINTS: usize = 4 * GROUP_VECTORS;

/// Coordinates must fit a byte, so that no sum overflows.
#[derive(Clone, Debug)]
pub struct Points {
    /// For each group and each pair of coordinates, that pair of every point in the group.
    pairs: Vec<[i16x8; GROUP_VECTORS]>,
    pair_count: usize,
    squared_lengths: Vec<i32>,
}

fn coordinate(point: &[i16], position: usize) -> i16 {
    point.get(position).copied().unwrap_or(0)
}

fn squared_length(point: &[i16]) -> i32 {
    point.iter().map(|&value| i32::from(value).pow(2)).sum()
}

impl Points {
    pub fn new(points: &[&[i16]]) -> Self {
        let pair_count = points
            .first()
            .map_or(0, |point| point.len())
            .div_ceil(2)
            .max(1);
        let gather = |group: &[&[i16]], pair: usize| {
            std::array::from_fn(|vector| {
                i16x8::from_array(std::array::from_fn(|lane| {
                    group
                        .get(4 * vector + lane / 2)
                        .map_or(0, |point| coordinate(point, 2 * pair + lane % 2))
                }))
            })
        };
        let pairs = points
            .chunks(GROUP_POINTS)
            .flat_map(|group| (0..pair_count).map(move |pair| gather(group, pair)));
        Self {
            pairs: pairs.collect(),
            pair_count,
            squared_lengths: points.iter().map(|point| squared_length(point)).collect(),
        }
    }

    /// From each point, in their order: its squared length and the target's, less twice their product.
    pub fn squared_distances(&self, target: &[i16]) -> Vec<i32> {
        let repeat = |pair: usize| {
            i16x8::from_array(std::array::from_fn(|lane| {
                coordinate(target, 2 * pair + lane % 2)
            }))
        };
        let target_pairs: Vec<i16x8> = (0..self.pair_count).map(repeat).collect();
        let mut products = Vec::with_capacity(self.squared_lengths.len() + GROUP_POINTS);
        for group in self.pairs.chunks_exact(self.pair_count) {
            let mut sums = [i32x4::ZERO; GROUP_VECTORS];
            for (vectors, &target) in group.iter().zip(&target_pairs) {
                sums = std::array::from_fn(|n| sums[n] + vectors[n].dot(target));
            }
            products.extend_from_slice(sums.map(i32x4::to_array).as_flattened());
        }
        let own = squared_length(target);
        self.squared_lengths
            .iter()
            .zip(products)
            .map(|(length, product)| length + own - 2 * product)
            .collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn distances_are_the_plain_sums_for_any_count_and_length() {
        let mut random = fastrand::Rng::with_seed(1);
        for (count, length) in [(0, 3), (1, 1), (31, 2), (32, 19), (70, 150)] {
            let mut point = || Vec::from_iter((0..length).map(|_| i16::from(random.i8(..))));
            let (target, points) = (point(), Vec::from_iter((0..count).map(|_| point())));
            let plain = |point: &Vec<i16>| {
                point
                    .iter()
                    .zip(&target)
                    .map(|(&a, &b)| i32::from(a - b).pow(2))
                    .sum()
            };
            let laid_out = Points::new(&Vec::from_iter(points.iter().map(Vec::as_slice)));
            assert_eq!(
                laid_out.squared_distances(&target),
                points.iter().map(plain).collect::<Vec<i32>>()
            );
        }
    }
}
