//! Takes one signal out of a file's frames, and gives it its physical unit.

use super::header::Signal;
use super::packing::Packing;

/// Single precision holds the difference of two whole numbers below this exactly.
const EXACT_IN_SINGLE: i32 = 1 << 23;

/// Unpacked samples, in which the signals take turns.
pub struct Frames<'a> {
    pub samples: &'a [i32],
    /// Samples in a frame.
    pub width: usize,
    pub packing: Packing,
}

impl Frames<'_> {
    /// `column` is where the signal starts in a frame. An invalid sample becomes NaN.
    pub fn physical(&self, signal: &mut Signal, column: usize) -> Vec<f32> {
        let Signal { baseline, gain, .. } = *signal;
        let samples = self.samples_of(column, signal.per_frame).into_iter();
        let scale = 1.0 / gain;
        let in_double = |sample: i32| ((f64::from(sample) - baseline) * scale) as f32;
        let Some(invalid) = self.packing.invalid() else {
            let add = |difference: i32| {
                signal.initial = signal.initial.wrapping_add(difference);
                in_double(signal.initial)
            };
            return samples.map(add).collect();
        };
        // Adding, where an `if` would choose, lets several samples be converted at once.
        let blank = |sample: i32| if sample == invalid { f32::NAN } else { 0.0 };

        // Single precision is twice as fast. No sample is further from zero than the invalid one.
        let fits_single = invalid > -EXACT_IN_SINGLE
            && baseline.abs() < f64::from(EXACT_IN_SINGLE)
            && f64::from(gain as f32) == gain;
        if fits_single {
            let in_single = |sample: i32| (sample as f32 - baseline as f32) / gain as f32;
            samples
                .map(|sample| in_single(sample) + blank(sample))
                .collect()
        } else {
            samples
                .map(|sample| in_double(sample) + blank(sample))
                .collect()
        }
    }

    fn samples_of(&self, column: usize, per_frame: usize) -> Vec<i32> {
        let frames = self.samples.chunks_exact(self.width);
        // Two leads are the usual record, and a fixed stride is taken several samples at a time.
        let pairs = self.samples.as_chunks().0.iter();
        match (per_frame, self.width, column) {
            _ if per_frame == self.width => self.samples.to_vec(),
            (1, 2, 0) => pairs.map(|&[first, _]| first).collect(),
            (1, 2, _) => pairs.map(|&[_, second]| second).collect(),
            (1, ..) => frames.map(|frame| frame[column]).collect(),
            _ => frames
                .flat_map(|frame| &frame[column..column + per_frame])
                .copied()
                .collect(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn second_of_two(samples: [i32; 3], packing: Packing, baseline: f64, gain: f64) -> Vec<f32> {
        let frames = Frames {
            samples: &samples.map(|sample| [0, sample]).concat(),
            width: 2,
            packing,
        };
        frames.physical(
            &mut Signal {
                baseline,
                gain,
                per_frame: 1,
                ..Signal::default()
            },
            1,
        )
    }

    #[test]
    fn a_sample_counts_from_its_baseline_and_an_invalid_one_has_no_value() {
        let values = second_of_two([1224, 924, -2048], Packing::Pairs12, 1024.0, 200.0);
        assert_eq!(values[..2], [1.0, -0.5]);
        assert!(values[2].is_nan());
    }

    #[test]
    fn a_wide_sample_keeps_its_last_bit_beside_a_large_baseline() {
        let samples = [2_000_000_001, 2_000_000_000, 1_999_999_997];
        let values = second_of_two(samples, Packing::Bits32, 2e9, 2.0);
        assert_eq!(values, [0.5, 0.0, -1.5]);
    }
}
