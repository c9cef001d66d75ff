//! The loss and the schedule of the network that reads the RR intervals.

use super::examples::{Example, Examples, Target};
use super::nights::Night;
use crate::analysis::sleep::convnet::{APNEA_CHANNEL, Memory, SHAPES, Swing};
use crate::dsp::convnet::{Frame, Layer, probability};
use crate::train::convnet::{self, Pass, Schedule};

/// The network also learns to tell the dips of SpO2, which place each apnea more exactly than its minute does.
const OXYGEN_CHANNEL: usize = 1;

/// The loss is the cross-entropy of apnea and the squared error of oxygen, averaged over the outputs.
fn loss_slopes(outputs: &[Frame], targets: &[Target]) -> Vec<Frame> {
    let slope = |(output, target): (&Frame, &Target)| {
        let mut slope = Frame::default();
        if let Some(is_apnea) = target.is_apnea {
            slope[APNEA_CHANNEL] = probability(output[APNEA_CHANNEL]) - f32::from(is_apnea);
        }
        if let Some(oxygen) = target.oxygen {
            slope[OXYGEN_CHANNEL] = 2.0 * (output[OXYGEN_CHANNEL] - oxygen);
        }
        slope.map(|slope| slope / targets.len() as f32)
    };
    outputs.iter().zip(targets).map(slope).collect()
}

fn add_gradient(layers: &[Layer], example: &Example, gradient: &mut [Layer]) {
    let input = Swing::default().follow(&example.log_intervals);
    let pass = Pass::forward(&SHAPES, layers, &input);
    pass.backward(loss_slopes(pass.outputs(), &example.targets), gradient);
}

/// It has no layers if no night has a usable minute.
pub fn fit<'a>(nights: impl Iterator<Item = &'a Night>, steps: usize, seed: u64) -> Vec<Layer> {
    let Some(examples) = Examples::of(nights) else {
        return Vec::new();
    };
    let schedule = Schedule {
        steps,
        parts: 2,
        is_orthogonal: false,
        examples_per_part: 4,
        learning_rate: 0.006,
        weight_decay: 0.05,
    };
    convnet::fit(&SHAPES, schedule, seed, |layers, random, gradient| {
        add_gradient(layers, &examples.draw(random), gradient);
    })
}

/// The score of each minute, as the monitor would give it.
pub fn scores(layers: &[Layer], night: &Night) -> Vec<Option<f32>> {
    let mut memory = Memory::default();
    night
        .minutes
        .iter()
        .map(|minute| memory.score(layers, minute.features.log_intervals.as_ref()?))
        .collect()
}
