//! The value of a given rank. Several are taken for every beat, so short lists have ways of their own.

use wide::{f32x4, f32x8, i32x8};

/// From this many values on, selecting is faster than comparing each with all.
const FEW: usize = 32;
/// So many values fill one vector, and the lowest so many can be found by sorting.
const LANES: usize = 8;

pub fn median(values: impl IntoIterator<Item = f32>) -> Option<f32> {
    quantile(values, 0.5)
}

/// The value with this share of the others below it.
pub fn quantile(values: impl IntoIterator<Item = f32>, share: f32) -> Option<f32> {
    let mut values = values.into_iter();
    let mut few = [f32::NAN; FEW];
    let count = few
        .iter_mut()
        .zip(&mut values)
        .map(|(slot, value)| *slot = value)
        .count();
    let rank_among = |count: usize| (count.saturating_sub(1) as f32 * share + 0.5) as u32 as usize;
    let rank = rank_among(count);
    match count {
        0 => None,
        FEW => {
            let mut all: Vec<f32> = few.into_iter().chain(values).collect();
            let rank = rank_among(all.len());
            Some(*all.select_nth_unstable_by(rank, f32::total_cmp).1)
        }
        _ if count > LANES && rank < LANES => Some(by_sorting(&few, rank)),
        _ => Some(by_counting(&few, count, rank)),
    }
}

/// Counts how many lie below each value, which needs no branch. Places past `count` are NaN.
fn by_counting(values: &[f32; FEW], count: usize, rank: usize) -> f32 {
    let higher = |best: f32x8, &lanes: &[f32; LANES]| {
        let own = f32x8::from_array(lanes);
        // A comparison that holds gives all ones, which is -1.
        let add = |below: i32x8, &other: &f32| {
            below - f32x8::splat(other).simd_lt(own).to_bits().cast_signed()
        };
        let below = f32x8::from_i32x8(values[..count].iter().fold(i32x8::ZERO, add));
        (below.simd_le(f32x8::splat(rank as f32)) & own.simd_gt(best)).select(own, best)
    };
    let vectors = values.as_chunks().0.iter().take(count.div_ceil(LANES));
    vectors.fold(f32x8::splat(f32::MIN), higher).reduce_max()
}

/// Sorts four columns of eight side by side, and merges their low ends by Batcher's bitonic method.
fn by_sorting(values: &[f32; FEW], rank: usize) -> f32 {
    // `min` turns the NaN of an empty place into a value that sorts last.
    let last = f32x4::splat(f32::INFINITY);
    let mut rows: [f32x4; LANES] =
        std::array::from_fn(|row| f32x4::from_array(values.as_chunks().0[row]).min(last));
    for pass in 0..LANES {
        for row in (pass % 2..LANES - 1).step_by(2) {
            put_in_order(&mut rows, row, row + 1);
        }
    }

    // The lowest eight of two sorted columns are the lesser of each pair, with one column upside down.
    let neighbours = |row: f32x4| {
        let [first, second, third, fourth] = row.to_array();
        f32x4::from_array([second, first, fourth, third])
    };
    let mut lowest: [f32x4; LANES] =
        std::array::from_fn(|row| rows[row].fast_min(neighbours(rows[LANES - 1 - row])));
    for gap in [4, 2, 1] {
        for pair in 0..LANES / 2 {
            let row = pair / gap * 2 * gap + pair % gap;
            put_in_order(&mut lowest, row, row + gap);
        }
    }

    // The same for the two columns that are left, and the highest of those has the rank.
    let lesser = |row: usize| lowest[row].to_array()[0].min(lowest[rank - row].to_array()[2]);
    (0..=rank).map(lesser).fold(f32::MIN, f32::max)
}

#[inline(always)]
fn put_in_order(rows: &mut [f32x4; LANES], low: usize, high: usize) {
    let lesser = rows[low].fast_min(rows[high]);
    rows[high] = rows[low].fast_max(rows[high]);
    rows[low] = lesser;
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_median_is_the_middle_value_and_an_empty_list_has_none() {
        assert_eq!(median([9.0, 1.0, 5.0, 5.0, 0.0]), Some(5.0));
        assert_eq!(median([]), None);
    }

    #[test]
    fn every_rank_of_a_list_of_any_length_is_what_sorting_gives() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (2..=2 * FEW).cycle().take(2000) {
            // Few different values, so that there are ties.
            let values: Vec<f32> = (0..count).map(|_| random.i8(-20..20).into()).collect();
            let mut sorted = values.clone();
            sorted.sort_by(f32::total_cmp);
            for (rank, &wanted) in sorted.iter().enumerate() {
                let share = rank as f32 / (count - 1) as f32;
                assert_eq!(quantile(values.clone(), share), Some(wanted));
            }
        }
    }
}
