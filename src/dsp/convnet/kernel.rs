//! The sums of products in which a network spends its time, with the widest instructions that the processor has.
//!
//! Each sum is added up in one order, whatever the width, so AVX2 and NEON give the same result.

#[cfg(any(test, feature = "train"))]
use pulp::Arch;
use pulp::{Simd, WithSimd};

/// Every layer has this many outputs, which fill three vectors of AVX2.
pub const CHANNELS: usize = 24;
/// A layer's output for one moment.
pub type Frame = [f32; CHANNELS];

/// Nine sums keep the processor busy. With twelve, the compiler runs out of AVX2's registers and the speed is halved.
const TILE_FRAMES: usize = 3;
const TILE_VECTORS: usize = 3;

/// Where each sum finds its factors. All three count values of the input.
#[derive(Clone, Copy, Debug)]
pub struct Windows {
    /// From one sum's window to the next.
    pub step: usize,
    /// A window is made of runs of this length, which begin this far apart.
    pub run_length: usize,
    pub run_step: usize,
}

#[cfg(feature = "train")]
pub fn add_windows(sums: &mut [Frame], input: &[f32], windows: Windows, rows: &[Frame]) {
    Arch::new().dispatch(AddWindows {
        sums,
        input,
        windows,
        rows,
    });
}

/// Adds to each sum the rows, each times its factor in that sum's window of the input.
pub(super) struct AddWindows<'a> {
    pub sums: &'a mut [Frame],
    pub input: &'a [f32],
    pub windows: Windows,
    pub rows: &'a [Frame],
}

impl WithSimd for AddWindows<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let mut start = 0;
        let mut next_input = |frames: usize| {
            let input = &self.input[start..];
            start += frames * self.windows.step;
            input
        };
        let (tiles, rest) = self.sums.as_chunks_mut::<TILE_FRAMES>();
        let (pairs, rest) = rest.as_chunks_mut::<2>();
        for tile in tiles {
            add_windows_to_tile(simd, tile, next_input(TILE_FRAMES), self.windows, self.rows);
        }
        for pair in pairs {
            add_windows_to_tile(simd, pair, next_input(2), self.windows, self.rows);
        }
        for single in rest.as_chunks_mut::<1>().0 {
            add_windows_to_tile(simd, single, next_input(1), self.windows, self.rows);
        }
    }
}

#[inline(always)]
fn add_windows_to_tile<S: Simd, const FRAMES: usize>(
    simd: S,
    tile: &mut [Frame; FRAMES],
    input: &[f32],
    windows: Windows,
    rows: &[Frame],
) {
    let runs = rows.chunks_exact(windows.run_length).enumerate();
    let terms = runs.map(|(run, rows)| {
        let start = |frame: usize| frame * windows.step + run * windows.run_step;
        let factors: [&[f32]; FRAMES] =
            std::array::from_fn(|frame| &input[start(frame)..][..rows.len()]);
        (0..rows.len())
            .map(move |row| (std::array::from_fn(|frame| factors[frame][row]), &rows[row]))
    });
    add_to_tile(simd, tile, terms);
}

/// Adds to sum `n` each row `k`, times the input's value at `k * step + n`. Training needs this for the slopes of weights.
#[cfg(feature = "train")]
pub fn add_columns(sums: &mut [Frame], input: &[f32], step: usize, rows: &[Frame]) {
    Arch::new().dispatch(AddColumns {
        sums,
        input,
        step,
        rows,
    });
}

#[cfg(feature = "train")]
struct AddColumns<'a> {
    sums: &'a mut [Frame],
    input: &'a [f32],
    step: usize,
    rows: &'a [Frame],
}

#[cfg(feature = "train")]
impl WithSimd for AddColumns<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let (tiles, rest) = self.sums.as_chunks_mut::<TILE_FRAMES>();
        let mut column = 0;
        for tile in tiles {
            let terms = self.rows.iter().enumerate().map(|(number, row)| {
                let own = &self.input[column + number * self.step..][..TILE_FRAMES];
                ([own[0], own[1], own[2]], row)
            });
            add_to_tile(simd, tile, std::iter::once(terms));
            column += TILE_FRAMES;
        }
        for sum in rest {
            let factors = self.input[column..].iter().step_by(self.step);
            let terms = factors.map(|&factor| [factor]).zip(self.rows);
            add_to_tile(simd, std::array::from_mut(sum), std::iter::once(terms));
            column += 1;
        }
    }
}

/// Each term is a row, and its factor for each sum. The sums stay in registers through all of them.
#[inline(always)]
fn add_to_tile<'a, S: Simd, const FRAMES: usize>(
    simd: S,
    tile: &mut [Frame; FRAMES],
    runs_of_terms: impl Iterator<Item = impl Iterator<Item = ([f32; FRAMES], &'a Frame)>> + Clone,
) {
    for part in 0..CHANNELS / (TILE_VECTORS * S::F32_LANES) {
        let first = part * TILE_VECTORS;
        let mut sums = [[simd.splat_f32s(0.0); TILE_VECTORS]; FRAMES];
        for frame in 0..FRAMES {
            sums[frame] = vectors::<S>(&tile[frame], first);
        }
        for terms in runs_of_terms.clone() {
            for (factors, row) in terms {
                let weights = vectors::<S>(row, first);
                for frame in 0..FRAMES {
                    let factor = simd.splat_f32s(factors[frame]);
                    sums[frame] = [
                        simd.mul_add_e_f32s(factor, weights[0], sums[frame][0]),
                        simd.mul_add_e_f32s(factor, weights[1], sums[frame][1]),
                        simd.mul_add_e_f32s(factor, weights[2], sums[frame][2]),
                    ];
                }
            }
        }
        for frame in 0..FRAMES {
            let (stored, _) = S::as_mut_simd_f32s(&mut tile[frame]);
            [stored[first], stored[first + 1], stored[first + 2]] = sums[frame];
        }
    }
}

#[inline(always)]
fn vectors<S: Simd>(frame: &Frame, first: usize) -> [S::f32s; TILE_VECTORS] {
    let (all, _) = S::as_simd_f32s(frame);
    [all[first], all[first + 1], all[first + 2]]
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_width_of_vector_gives_the_plain_sums() {
        let mut random = fastrand::Rng::with_seed(1);
        // Small whole numbers, so that no sum is rounded.
        let mut number = || f32::from(random.i8(-9..=9));
        let input = Vec::from_iter((0..200).map(|_| number()));
        let rows: Vec<Frame> = (0..10).map(|_| std::array::from_fn(|_| number())).collect();
        let windows = Windows {
            step: 7,
            run_length: 5,
            run_step: 11,
        };
        let plain = |sum: usize, channel: usize| {
            let term = |row: usize| input[7 * sum + 11 * (row / 5) + row % 5] * rows[row][channel];
            1.0 + (0..10).map(term).sum::<f32>()
        };
        let wanted: Vec<Frame> = (0..11)
            .map(|sum| std::array::from_fn(|channel| plain(sum, channel)))
            .collect();
        for arch in [Arch::new(), Arch::Scalar] {
            let mut sums = vec![[1.0; CHANNELS]; 11];
            arch.dispatch(AddWindows {
                sums: &mut sums,
                input: &input,
                windows,
                rows: &rows,
            });
            assert_eq!(sums, wanted);
        }
    }

    #[test]
    #[cfg(target_arch = "aarch64")]
    fn the_networks_use_neon() {
        assert!(matches!(Arch::new(), Arch::Neon(_)));
    }
}
