//! Brings a window of ECG at any working rate to a fixed number of points.

use std::sync::OnceLock;

use wide::f32x4;

pub const POINTS: usize = 256;
/// A point is made of this many neighbouring samples, at most.
const REACH: usize = 4;
/// From here on its two places would lie too far apart for that.
const MOST_SAMPLES: usize = 4 * POINTS;

/// How one point is made.
struct Tap {
    first_sample: usize,
    weights: f32x4,
}

/// Each point is the mean of two interpolated places, so that little is aliased.
/// `None` for too few or too many samples.
pub fn resample(samples: &[f32]) -> Option<Vec<f32>> {
    // Every window of a lead has the same length, so its taps are worked out once.
    static TAPS_BY_LENGTH: [OnceLock<Vec<Tap>>; MOST_SAMPLES] =
        [const { OnceLock::new() }; MOST_SAMPLES];
    if samples.len() < REACH {
        return None;
    }
    let taps = TAPS_BY_LENGTH.get(samples.len())?.get_or_init(|| {
        let taps = (0..POINTS).map(|point| Tap::new(point, samples.len()));
        taps.collect()
    });
    let point = |tap: &Tap| {
        let neighbours = &samples[tap.first_sample..][..REACH];
        let neighbours = f32x4::from_array(std::array::from_fn(|lane| neighbours[lane]));
        (neighbours * tap.weights).reduce_add()
    };
    Some(taps.iter().map(point).collect())
}

impl Tap {
    fn new(point: usize, sample_count: usize) -> Self {
        let spacing = (sample_count - 1) as f64 / POINTS as f64;
        let places = [0.25, 0.75].map(|offset| (point as f64 + offset) * spacing);
        let first_sample = (places[0] as usize).min(sample_count - REACH);
        let mut weights = [0.0; REACH];
        for place in places {
            let before = place as usize - first_sample;
            let fraction = place.fract() as f32;
            weights[before] += 0.5 * (1.0 - fraction);
            weights[before + 1] += 0.5 * fraction;
        }
        Self {
            first_sample,
            weights: f32x4::from_array(weights),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ramp_of_any_length_is_read_at_the_middle_of_each_point() {
        for length in REACH..MOST_SAMPLES {
            let ramp = Vec::from_iter((0..length).map(|sample| sample as f32));
            for (point, value) in resample(&ramp).unwrap().into_iter().enumerate() {
                let wanted = (point as f32 + 0.5) * (length - 1) as f32 / POINTS as f32;
                assert!((value - wanted).abs() < 1e-3, "{point} of {length}");
            }
        }
    }

    #[test]
    fn too_few_or_too_many_samples_give_no_points() {
        assert_eq!(resample(&[0.0; REACH - 1]), None);
        assert_eq!(resample(&[0.0; MOST_SAMPLES]), None);
    }
}
