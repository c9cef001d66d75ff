//! The examples and the loss of the network that reads the waves.

use fastrand::Rng;

use super::noise::{self, Noises};
use super::recordings::{Labelling, Recording};
use super::scene::{Cut, Scene, Trace, size_of};
use super::targets::{self, Target, time_of};
use super::{edits, made_up};
use crate::analysis::beats::inputs::Inputs;
use crate::analysis::beats::model::Model;
use crate::analysis::beats::network::{
    JOINT_DELAY_FRAMES, JOINT_SHAPES, LEAD_DELAY_FRAMES, LEAD_OUTPUT_SHAPES, LEAD_SHAPES, output,
    pool,
};
use crate::dsp::convnet::{Frame, Layer, probability};
use crate::signal::BeatClass;
use crate::train::convnet::{self, Pass, Schedule};
use crate::train::draw::Draw;

/// The share of the examples that each kind of record gives, and that of the made-up ones.
const SHARES: [(Labelling, f32); 6] = [
    (Labelling::ClassedBeats, 0.48),
    (Labelling::Beats, 0.05),
    (Labelling::Rhythms, 0.125),
    (Labelling::JudgedAlarm, 0.1),
    (Labelling::TrueVentricularAlarm, 0.025),
    (Labelling::NormalRhythm, 0.07),
];
const MADE_UP_SHARE: f32 = 0.15;
/// The share of the labelled rhythms that are joined to another record's beats.
const SPLICED_SHARE: f32 = 0.5;

/// What each loss weighs in a frame, beside those of the joint beat and of its class.
const LEAD_BEAT_WEIGHT: f32 = 0.2;
const NOISE_WEIGHT: f32 = 0.03;
const RHYTHM_WEIGHT: f32 = 0.06;
/// So many frames of a true alarm, in which the network most suspects it, are taken for its rhythm. Each weighs this much.
const SOUGHT_FRAMES: usize = 6;
const SOUGHT_WEIGHT: f32 = 0.5;
/// The monitor reads 2 s at its start, and then half a second at each tick.
const FIRST_SAMPLES: usize = 256;
const TICK_SAMPLES: usize = 64;

struct Examples<'a> {
    /// The recordings of each kind that there is, those with classed beats first.
    kinds: Vec<Vec<&'a Recording>>,
    /// A position among them, or none for a made-up scene.
    shares: Vec<(Option<usize>, f32)>,
    noises: &'a Noises,
}

impl<'a> Examples<'a> {
    fn of(recordings: &[&'a Recording], noises: &'a Noises) -> Self {
        let mut kinds = Vec::new();
        let mut shares = vec![(None, MADE_UP_SHARE)];
        for (labelling, share) in SHARES {
            let own = Vec::from_iter(
                recordings
                    .iter()
                    .copied()
                    .filter(|own| own.labelling == labelling),
            );
            if !own.is_empty() {
                shares.push((Some(kinds.len()), share));
                kinds.push(own);
            }
        }
        Self {
            kinds,
            shares,
            noises,
        }
    }

    fn draw(&self, random: &mut Rng) -> Scene {
        let recording = random
            .weighted(&self.shares)
            .map(|kind| *random.one_of(&self.kinds[kind]));
        let mut scene = match recording {
            Some(recording) => Scene::cut(recording, Cut::draw(recording, random), random),
            None => made_up::scene(random),
        };
        let labelling = recording.map(|recording| recording.labelling);
        if labelling == Some(Labelling::ClassedBeats) && scene.stretches.len() == 1 {
            edits::vary_heart(&mut scene, random);
        }
        if labelling == Some(Labelling::Rhythms) && random.chance(SPLICED_SHARE) {
            scene = self.spliced(scene, random);
        }
        // These records have noise enough of their own, or a rhythm that must stay in sight.
        let is_spared = matches!(
            labelling,
            Some(Labelling::Beats | Labelling::TrueVentricularAlarm)
        );
        noise::vary_leads(&mut scene, !is_spared, random);
        self.noises
            .spoil(&mut scene, if is_spared { 0.2 } else { 4.0 }, random);
        scene
    }

    /// The databases have few onsets and ends of ventricular rhythms, and mark them roughly. So an episode is joined to other beats at a known moment.
    fn spliced(&self, mut episode: Scene, random: &mut Rng) -> Scene {
        let at_s = random.between(2.5, 13.0);
        let Some(classed) = self.kinds.first() else {
            return episode;
        };
        let recording = *random.one_of(classed);
        let mut beats = Scene::cut(recording, Cut::draw(recording, random), random);
        if episode.known_at(at_s).ventricular != Some(true)
            || episode.length() != beats.length()
            || at_s >= beats.duration_s()
        {
            return episode;
        }
        if random.chance(0.75) {
            beats.splice(&episode, at_s, random.log_between(0.3, 1.5));
            return beats;
        }
        let gain = if random.bool() { 1.0 } else { 0.0 };
        beats.marks.retain(|_| gain > 0.0);
        episode.splice(&beats, at_s, gain);
        episode
    }
}

/// A trace as a monitor would show it to the network, whatever that had learnt of the lead before.
fn input_of(trace: &Trace, scene: &Scene, random: &mut Rng) -> Vec<f32> {
    let is_beatless =
        scene.marks.iter().all(|mark| mark.time_s < 0.0) && scene.known_at(0.0).has_all_beats;
    let error = random.weighted(&[
        (Some((0.7, 1.5)), 0.62),
        (Some((1.5, 7.0)), 0.18),
        (Some((0.4, 0.7)), 0.06),
        (None, if is_beatless { 0.35 } else { 0.12 }),
    ]);
    let usual_size = error.map(|(low, high)| trace.size * random.log_between(low, high));
    let mut inputs = match random.f32() {
        ..0.3 => Inputs::default(),
        ..0.6 => Inputs::settled_at(size_of(&trace.wave)),
        _ => Inputs::settled_at(trace.size * random.log_between(0.7, 1.5)),
    };
    let mut input = Vec::with_capacity(2 * trace.wave.len());
    let (first, rest) = trace.wave.split_at(FIRST_SAMPLES.min(trace.wave.len()));
    for part in std::iter::once(first).chain(rest.chunks(TICK_SAMPLES)) {
        inputs.follow(part, usual_size, &mut input);
    }
    input
}

/// The slope of the cross-entropy at an output in log odds.
fn yes_or_no(score: f32, truth: f32) -> f32 {
    probability(score) - truth
}

/// The same for scores of which one is right.
pub fn one_of(scores: &[f32], right: usize, weight: f32, slopes: &mut [f32]) {
    let highest = scores.iter().copied().fold(f32::MIN, f32::max);
    let odds = scores.iter().map(|score| (score - highest).exp());
    let total: f32 = odds.clone().sum();
    for (position, (slope, odds)) in slopes.iter_mut().zip(odds).enumerate() {
        *slope = weight * (odds / total - f32::from(position == right));
    }
}

fn joint_slopes(outputs: &[Frame], targets: &[Target], scene: &Scene) -> Vec<Frame> {
    let delay = JOINT_DELAY_FRAMES as usize;
    let mut slopes = vec![Frame::default(); outputs.len()];
    for ((slope, own), target) in slopes.iter_mut().zip(outputs).skip(delay).zip(targets) {
        if target.known.has_all_beats {
            slope[output::BEAT] = yes_or_no(own[output::BEAT], target.beat);
        }
        if target.class != BeatClass::Unknown {
            one_of(
                &own[output::CLASSES],
                target.class as usize,
                target.beat,
                &mut slope[output::CLASSES],
            );
        }
        for (channel, truth) in [
            (output::VENTRICULAR_RHYTHM, target.known.ventricular),
            (output::FIBRILLATION, target.known.fibrillation),
        ] {
            if let Some(truth) = truth {
                slope[channel] = RHYTHM_WEIGHT * yes_or_no(own[channel], truth.into());
            }
        }
    }
    if let Some(somewhere) = &scene.somewhere {
        let score = |frame: &usize| outputs[*frame][output::VENTRICULAR_RHYTHM];
        let mut frames = Vec::from_iter(
            (delay..outputs.len()).filter(|frame| somewhere.contains(&time_of(frame - delay))),
        );
        frames.sort_by(|a, b| score(b).total_cmp(&score(a)));
        for frame in frames.iter().take(SOUGHT_FRAMES) {
            slopes[*frame][output::VENTRICULAR_RHYTHM] =
                SOUGHT_WEIGHT * yes_or_no(score(frame), 1.0);
        }
    }
    slopes
}

fn lead_slopes(outputs: &[Frame], targets: &[Target], trace: &Trace) -> Vec<Frame> {
    let mut slopes = vec![Frame::default(); outputs.len()];
    let each = slopes
        .iter_mut()
        .zip(outputs)
        .skip(LEAD_DELAY_FRAMES as usize);
    let wanted = targets.iter().zip(targets::noise(trace)).enumerate();
    for ((slope, own), (frame, (target, noise))) in each.zip(wanted) {
        // A record without beats may have any noise of its own.
        if target.known.has_all_beats || noise > 0.5 {
            slope[output::NOISE] = NOISE_WEIGHT * yes_or_no(own[output::NOISE], noise);
        }
        if target.known.has_all_beats {
            let beat = if trace.blank.contains(&time_of(frame)) {
                0.0
            } else {
                target.beat
            };
            slope[output::BEAT] = LEAD_BEAT_WEIGHT * yes_or_no(own[output::BEAT], beat);
        }
    }
    slopes
}

/// The layers of the three parts lie in one list.
fn add_gradient(layers: &[Layer], scene: &Scene, random: &mut Rng, gradient: &mut [Layer]) {
    let (lead_layers, rest) = layers.split_at(LEAD_SHAPES.len());
    let (output_layers, joint_layers) = rest.split_at(LEAD_OUTPUT_SHAPES.len());
    let (lead_gradient, rest) = gradient.split_at_mut(LEAD_SHAPES.len());
    let (output_gradient, joint_gradient) = rest.split_at_mut(LEAD_OUTPUT_SHAPES.len());
    let targets = targets::of(scene);

    let lead_pass =
        |trace| Pass::forward(&LEAD_SHAPES, lead_layers, &input_of(trace, scene, random));
    let leads = Vec::from_iter(scene.traces.iter().map(lead_pass));
    let mut pooled = vec![Frame::default(); targets.len()];
    leads
        .iter()
        .for_each(|lead| pool(&mut pooled, lead.outputs()));
    let joint = Pass::forward(&JOINT_SHAPES, joint_layers, pooled.as_flattened());
    let pooled_slopes = joint.backward(
        joint_slopes(joint.outputs(), &targets, scene),
        joint_gradient,
    );

    for (lead, trace) in leads.iter().zip(&scene.traces) {
        let features = lead.outputs().as_flattened();
        let own = Pass::forward(&LEAD_OUTPUT_SHAPES, output_layers, features);
        let mut slopes = own.backward(lead_slopes(own.outputs(), &targets, trace), output_gradient);
        let of_pool = pooled
            .as_flattened()
            .iter()
            .zip(pooled_slopes.as_flattened());
        let of_lead = slopes.as_flattened_mut().iter_mut().zip(features);
        for ((slope, feature), (strongest, pooled_slope)) in of_lead.zip(of_pool) {
            *slope += if feature == strongest {
                *pooled_slope
            } else {
                0.0
            };
        }
        lead.backward(slopes, lead_gradient);
    }
}

/// A model whose classifier is still blank.
pub fn fit(recordings: &[&Recording], noises: &Noises, steps: usize, seed: u64) -> Model {
    let examples = Examples::of(recordings, noises);
    let schedule = Schedule {
        steps,
        parts: 2,
        is_orthogonal: true,
        examples_per_part: 16,
        learning_rate: 0.005,
        weight_decay: 0.03,
    };
    let shapes = [&LEAD_SHAPES[..], &LEAD_OUTPUT_SHAPES, &JOINT_SHAPES].concat();
    let mut lead = convnet::fit(&shapes, schedule, seed, |layers, random, gradient| {
        add_gradient(layers, &examples.draw(random), random, gradient);
    });
    let mut lead_output = lead.split_off(LEAD_SHAPES.len());
    let joint = lead_output.split_off(LEAD_OUTPUT_SHAPES.len());
    Model {
        lead,
        lead_output,
        joint,
        classifier: super::classifier::blank(),
    }
}
