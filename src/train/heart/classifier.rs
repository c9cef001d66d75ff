//! The examples and the loss of the network that classes each beat again.

use std::convert::Infallible;
use std::sync::Arc;

use fastrand::Rng;

use super::noise::Noises;
use super::recordings::{Labelling, Recording};
use super::scene::{Cut, Mark, SCENE_S, Scene};
use super::{edits, made_up, waves};
use crate::analysis::beats::classifier::{CLASSIFIER_SHAPES, SCORE_UNIT};
use crate::analysis::beats::model::Model;
use crate::analysis::beats::network::RATE_HZ;
use crate::analysis::beats::{BeatFinder, BeatMeasures, FoundBeat};
use crate::dsp::convnet::{Frame, Layer};
use crate::signal::{BeatClass, Grid, Kind, TICK_S};
use crate::train::convnet::{self, Pass, Schedule};
use crate::train::draw::Draw;
use crate::validation::MATCH_S;
use crate::workers;

/// Each record is read so many times: as it is, and then with other leads, speeds and noise.
const READINGS: u64 = 6;
/// One made-up scene is read for so many steps of training.
const STEPS_PER_MADE_UP: usize = 4;
const MADE_UP_SHARE: f32 = 0.08;
const EXAMPLE_BEATS: usize = 32;
/// The first network is surer of the people that it learnt from than it will be of a stranger. So in most examples its
/// scores are shifted with this deviation, in log odds.
const STRANGER_SCORE: f32 = 2.0;

#[derive(Clone, Copy)]
struct Row {
    measures: BeatMeasures,
    /// Unknown for a false beat, and none where the label is unsure.
    truth: Option<BeatClass>,
}

/// One pass of the beat finder over a scene.
struct Reading {
    rows: Vec<Row>,
    /// The positions of the ectopic beats of each class that it has.
    ectopic: Vec<Vec<usize>>,
}

pub fn blank() -> Vec<Layer> {
    convnet::zeros(&CLASSIFIER_SHAPES)
}

fn beats_in(scene: &Scene, model: &Arc<Model>) -> Vec<FoundBeat> {
    let mut finder = BeatFinder::new(Arc::clone(model), 0.0);
    let mut found = Vec::new();
    let tick_samples = (TICK_S * RATE_HZ) as usize;
    for first in (0..scene.length()).step_by(tick_samples) {
        let start = Grid::from_rate(0.0, RATE_HZ).slot(first as u64);
        for (trace, kind) in scene
            .traces
            .iter()
            .zip([Kind::Ecg, Kind::SecondEcg, Kind::ThirdEcg])
        {
            let values = &trace.wave[first..scene.length().min(first + tick_samples)];
            if values.iter().all(|value| value.is_finite()) {
                finder.push(kind, start, values, false, || None);
            } else {
                finder.interrupt(kind);
            }
        }
        finder.advance(start.time_s() + TICK_S, &mut found);
    }
    found
}

fn read(scene: &Scene, model: &Arc<Model>) -> Reading {
    let row = |beat: &FoundBeat| {
        let is_early = |mark: &Mark| f64::from(mark.time_s) < beat.time_s - MATCH_S;
        let next = scene.marks.get(scene.marks.partition_point(is_early));
        let truth = match next.filter(|mark| f64::from(mark.time_s) < beat.time_s + MATCH_S) {
            Some(mark) => Some(mark.class).filter(|&class| class != BeatClass::Unknown),
            None => Some(BeatClass::Unknown),
        };
        Row {
            measures: beat.measures,
            truth,
        }
    };
    let rows = Vec::from_iter(beats_in(scene, model).iter().map(row));
    let positions =
        |class| Vec::from_iter((0..rows.len()).filter(|&own| rows[own].truth == Some(class)));
    let mut ectopic =
        Vec::from([BeatClass::Supraventricular, BeatClass::Ventricular].map(positions));
    ectopic.retain(|positions| !positions.is_empty());
    Reading { rows, ectopic }
}

/// The first reading is of the record as it is. The others have noise and edits in one stretch after another.
fn varied(recording: &Recording, number: u64, noises: &Noises, random: &mut Rng) -> Scene {
    let speed = if number == 0 {
        1.0
    } else {
        random.log_between(0.85, 1.2)
    };
    let cut = Cut {
        start_s: 0.0,
        duration_s: recording.duration_s() / speed,
        speed,
        leads: if number.is_multiple_of(2) { 2 } else { 1 },
        mixing: if number < 2 { 0.0 } else { 0.5 },
    };
    let mut whole = Scene::cut(recording, cut, random);
    if number >= 2 {
        for part in 0..(whole.duration_s() / SCENE_S) as usize {
            if random.chance(0.25) {
                whole.rework(part as f32 * SCENE_S, |scene| {
                    edits::vary_heart(scene, random);
                    noises.spoil(scene, 0.4, random);
                });
            }
        }
    }
    whole
}

/// Shifts the first network's scores as another person's beats might, and shrinks them.
fn estrange(rows: &mut [Row], random: &mut Rng) {
    let gain = random.between(0.6, 1.0);
    let deviation = STRANGER_SCORE / SCORE_UNIT;
    let [early, wide, paced] = [1.0, 1.0, 0.5].map(|share| share * deviation * random.normal());
    for Row { measures, .. } in rows {
        for (score, shift) in [
            (&mut measures.supraventricular_score, early),
            (&mut measures.template_supraventricular_score, early),
            (&mut measures.usual_supraventricular_score, early),
            (&mut measures.ventricular_score, wide),
            (&mut measures.template_ventricular_score, wide),
            (&mut measures.usual_ventricular_score, wide),
            (&mut measures.paced_score, paced),
            (&mut measures.template_paced_score, paced),
            (&mut measures.usual_paced_score, paced),
        ] {
            *score = gain * *score + shift;
        }
    }
}

fn add_gradient(layers: &[Layer], reading: &Reading, random: &mut Rng, gradient: &mut [Layer]) {
    let middle = if !reading.ectopic.is_empty() && random.chance(0.4) {
        let of_class = random.one_of(&reading.ectopic);
        *random.one_of(of_class)
    } else {
        random.usize(..reading.rows.len())
    };
    let first = middle.saturating_sub(EXAMPLE_BEATS / 2);
    let mut rows = reading.rows[first..reading.rows.len().min(first + EXAMPLE_BEATS)].to_vec();
    if random.chance(0.7) {
        estrange(&mut rows, random);
    }
    let input = Vec::from_iter(rows.iter().flat_map(|row| row.measures.values()));
    let pass = Pass::forward(&CLASSIFIER_SHAPES, layers, &input);
    let mut slopes = vec![Frame::default(); rows.len()];
    let classes = ..BeatClass::ALL.len();
    for ((slope, scores), row) in slopes.iter_mut().zip(pass.outputs()).skip(1).zip(&rows) {
        if let Some(truth) = row.truth {
            waves::one_of(&scores[classes], truth as usize, 1.0, &mut slope[classes]);
        }
    }
    pass.backward(slopes, gradient);
}

/// Learns from the beats that `model` finds.
pub fn fit(
    model: &Model,
    recordings: &[&Recording],
    noises: &Noises,
    steps: usize,
    seed: u64,
) -> Vec<Layer> {
    let model = Arc::new(model.clone());
    let classed = recordings
        .iter()
        .filter(|own| own.labelling == Labelling::ClassedBeats);
    let real =
        classed.flat_map(|&recording| (0..READINGS).map(move |number| Some((recording, number))));
    let sources = real.chain(std::iter::repeat_n(None, steps.div_ceil(STEPS_PER_MADE_UP)));
    let mut random = Rng::with_seed(seed);
    let jobs = Vec::from_iter(sources.map(|source| (source, random.u64(..))));
    let reading_of = |&(source, seed): &(Option<(&Recording, u64)>, u64)| {
        let random = &mut Rng::with_seed(seed);
        let scene = match source {
            Some((recording, number)) => varied(recording, number, noises, random),
            None => made_up::scene(random),
        };
        read(&scene, &model)
    };
    let mut real = Vec::new();
    let mut made_up = Vec::new();
    let Ok(()) = workers::in_order(&jobs, reading_of, |position, reading| {
        let kind = if jobs[position].0.is_some() {
            &mut real
        } else {
            &mut made_up
        };
        kind.extend((!reading.rows.is_empty()).then_some(reading));
        Ok::<(), Infallible>(())
    });
    let schedule = Schedule {
        steps,
        parts: 2,
        is_orthogonal: true,
        examples_per_part: 24,
        learning_rate: 0.004,
        weight_decay: 0.1,
    };
    convnet::fit(
        &CLASSIFIER_SHAPES,
        schedule,
        seed,
        |layers, random, gradient| {
            let kind = if random.chance(MADE_UP_SHARE) {
                &made_up
            } else {
                &real
            };
            if let Some(reading) = random.choice(kind) {
                add_gradient(layers, reading, random, gradient);
            }
        },
    )
}
