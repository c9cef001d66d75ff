//! The layout of the network that reads the waves, and the times that its samples and frames stand for.
//!
//! Each lead goes through the same first layers. The strongest of each channel among the leads then goes through
//! the joint layers, so a lead that is flat or blind to a beat takes nothing from the others.

use std::ops::Range;

use crate::dsp::convnet::{CHANNELS, Frame, Shape};

/// Every lead is brought to this rate.
pub const RATE_HZ: f64 = 128.0;
/// A frame lasts 62 ms. At 350 a minute the beats are nearly three frames apart.
pub const FRAME_SAMPLES: usize = 8;
pub const FRAME_S: f64 = FRAME_SAMPLES as f64 / RATE_HZ;
/// Samples are numbered from so many before time 0. A frame then ends early enough to be complete at the next tick.
const EARLY_SAMPLES: f64 = 5.0;

pub const INPUT_NAMES: [&str; 2] = ["wave.by_recent_size", "wave.by_usual_size"];

/// They see 1.3 s of the past.
pub const LEAD_SHAPES: [Shape; 6] = [
    Shape::strided(INPUT_NAMES.len(), 12, 4),
    Shape::strided(CHANNELS, 4, 2),
    Shape::looking_around(1),
    Shape::looking_back(2),
    Shape::looking_around(1),
    Shape::looking_back(6),
];
pub const LEAD_OUTPUT_SHAPES: [Shape; 1] = [Shape::LINEAR];
/// They see 8 s of the past.
pub const JOINT_SHAPES: [Shape; 7] = [
    Shape::looking_around(1),
    Shape::looking_back(8),
    Shape::looking_around(3),
    Shape::looking_back(16),
    Shape::looking_back(32),
    Shape::looking_around(1),
    Shape::LINEAR,
];
/// By how many frames an output is late, because its layers look ahead.
pub const LEAD_DELAY_FRAMES: i64 = 2;
pub const JOINT_DELAY_FRAMES: i64 = 7;
/// The middle of what the strided layers see lies this far before a frame's first sample, with the mains filter's delay.
const FRAME_LAG_SAMPLES: f64 = 7.0;

/// The channels of the outputs, all in log odds. A beat is shared between the two frames around it.
pub mod output {
    use super::Range;

    /// Of a lead, and of all together.
    pub const BEAT: usize = 0;
    /// Of a lead: its noise is so large that beats would be lost in it.
    pub const NOISE: usize = 1;
    /// Of all together: a ventricular tachycardia or fibrillation is under way; it is fibrillation.
    pub const VENTRICULAR_RHYTHM: usize = 1;
    pub const FIBRILLATION: usize = 2;
    /// Normal, supraventricular, ventricular and paced, against each other.
    pub const CLASSES: Range<usize> = 3..7;
}

/// `number` may lie between samples.
pub fn sample_time_s(number: f64) -> f64 {
    (number - EARLY_SAMPLES) / RATE_HZ
}

/// Where a time lies among the samples.
pub fn sample_at(time_s: f64) -> f64 {
    // No clock goes further, and the numbers of its samples still fit an `i64`.
    const FURTHEST_S: f64 = 1e15;
    time_s.clamp(-FURTHEST_S, FURTHEST_S) * RATE_HZ + EARLY_SAMPLES
}

/// The sample that a frame is about.
pub fn middle_of(frame: f64) -> f64 {
    frame * FRAME_SAMPLES as f64 - FRAME_LAG_SAMPLES
}

pub fn frame_time_s(frame: i64) -> f64 {
    sample_time_s(middle_of(frame as f64))
}

/// Takes one more lead into the joint layers' input.
pub fn pool(pooled: &mut [Frame], lead: &[Frame]) {
    for (strongest, &own) in pooled
        .as_flattened_mut()
        .iter_mut()
        .zip(lead.as_flattened())
    {
        *strongest = if own > *strongest { own } else { *strongest };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dsp::convnet::Activation;

    #[test]
    fn the_delays_are_those_of_the_layers() {
        let delay = |shape: &Shape| match shape.activation {
            Activation::Residual { tap } => ((shape.taps - 1 - tap) * shape.dilation) as i64,
            _ => 0,
        };
        let of_lead: i64 = LEAD_SHAPES.iter().map(delay).sum();
        let of_joint: i64 = JOINT_SHAPES.iter().map(delay).sum();
        assert_eq!(of_lead, LEAD_DELAY_FRAMES);
        assert_eq!(of_lead + of_joint, JOINT_DELAY_FRAMES);
    }
}
