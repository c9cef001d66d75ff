//! Chooses the examples, and fits the trees to them.

use std::path::PathBuf;

use anyhow::Context;
use fastrand::Rng;

use super::readings;
use super::readings::Reading;
use super::targets::is_within;
use crate::analysis::model_file;
use crate::analysis::rhythm_examples::TimedRow;
use crate::analysis::rhythm_features::{self, MISSING};
use crate::analysis::rhythm_model::{self, StoredTrees};
use crate::dsp::{Forest, Node, mean};
use crate::train::Say;
use crate::train::boosting::{self, Example};

/// Each row is also shown without the other lead, without the pulse, or without both, at this share of its weight.
const BLINDED_SHARE: f32 = 0.5;
/// No record gives more rows than this of either label, nor more weight than so many.
const MOST_RECORD_ROWS: usize = 120;
const MOST_WEIGHT: f32 = 30.0;
/// The ticks of a true alarm that are taken as its rhythm, and their weight. They are few and precious.
const CHOSEN_TICKS: usize = 3;
const CHOSEN_WEIGHT: f32 = 10.0;
/// The weight of a no that is only likely.
const LIKELY_WEIGHT: f32 = 0.3;
/// A row without the rhythm is hard above this score.
const HARD_SCORE: f32 = -4.0;

/// One set of trees depends much on which rows were drawn for it, so so many are averaged (Breiman 1996).
const BAGGED_SETS: u64 = 4;

/// The columns whose names pass the test.
fn columns(test: impl Fn(&str) -> bool) -> Vec<usize> {
    let names = rhythm_features::names();
    (0..names.len())
        .filter(|&column| test(&names[column]))
        .collect()
}

fn hide(example: &mut Example, columns: &[usize]) {
    columns
        .iter()
        .for_each(|&column| example.features[column] = MISSING);
}

fn example(row: &TimedRow, label: bool, weight: f32) -> Example {
    Example {
        features: row.features.clone(),
        label,
        weight,
    }
}

/// The ticks of a true alarm at which `finder` most suspects the rhythm.
fn likeliest_ticks(reading: &Reading, finder: &Forest) -> Vec<f64> {
    let ticks = reading.rows.chunk_by(|a, b| a.time_s == b.time_s);
    let sought =
        ticks.filter(|rows| is_within(reading.targets.somewhere.as_slice(), rows[0].time_s));
    let scored = |rows: &[TimedRow]| {
        Some((
            mean(rows.iter().filter_map(|row| finder.sum(&row.features)))?,
            rows[0].time_s,
        ))
    };
    let mut ticks = Vec::from_iter(sought.filter_map(scored));
    ticks.sort_by(|a, b| b.0.total_cmp(&a.0));
    ticks
        .iter()
        .take(CHOSEN_TICKS)
        .map(|&(_, time_s)| time_s)
        .collect()
}

/// A sample of one record's examples of each label, so that no record outweighs the rest.
fn sample(examples: Vec<Example>, random: &mut Rng) -> Vec<Example> {
    let (yes, no): (Vec<_>, Vec<_>) = examples.into_iter().partition(|example| example.label);
    let weight = |examples: &[Example]| examples.iter().map(|example| example.weight).sum::<f32>();
    let thin = |mut own: Vec<Example>| {
        let wanted = weight(&own).min(MOST_WEIGHT);
        random.shuffle(&mut own);
        own.truncate(MOST_RECORD_ROWS);
        let scale = wanted / weight(&own);
        own.iter_mut().for_each(|example| example.weight *= scale);
        own
    };
    [yes, no].into_iter().flat_map(thin).collect()
}

/// With a `finder`, true alarms give examples too, and every row that it nearly took for the rhythm is kept.
fn ventricular_examples(
    reading: &Reading,
    finder: Option<&Forest>,
    random: &mut Rng,
) -> Vec<Example> {
    let targets = &reading.targets;
    let chosen = finder
        .map(|finder| likeliest_ticks(reading, finder))
        .unwrap_or_default();
    let mut usual = Vec::new();
    let mut hard = Vec::new();
    for row in &reading.rows {
        let no_weight = if is_within(targets.certain.as_slice(), row.time_s) {
            1.0
        } else {
            LIKELY_WEIGHT
        };
        let is_hard = || finder.and_then(|finder| finder.sum(&row.features)) > Some(HARD_SCORE);
        match targets.ventricular.at(row.time_s) {
            _ if chosen.contains(&row.time_s) => usual.push(example(row, true, CHOSEN_WEIGHT)),
            Some(true) => usual.push(example(row, true, targets.yes_weight)),
            Some(false) if is_hard() => {
                hard.push(example(row, false, no_weight * targets.hard_weight))
            }
            Some(false) => usual.push(example(row, false, no_weight)),
            None => {}
        }
    }
    hard.extend(sample(usual, random));
    hard
}

/// Fibrillation has no beats, and must be known with no normal beat to compare with.
fn fibrillation_examples(reading: &Reading, hidden: &[usize], random: &mut Rng) -> Vec<Example> {
    let known = |row: &TimedRow| {
        Some(example(
            row,
            reading.targets.fibrillation.at(row.time_s)?,
            1.0,
        ))
    };
    let mut examples = sample(reading.rows.iter().filter_map(known).collect(), random);
    examples
        .iter_mut()
        .for_each(|example| hide(example, hidden));
    examples
}

/// Many beats of one heart say little more than a few, so a record's weight grows only with the root of their number.
fn beat_sample(reading: &Reading, random: &mut Rng) -> Vec<Example> {
    let mut kept = Vec::new();
    for label in [true, false] {
        let own = Vec::from_iter(
            reading
                .beats
                .iter()
                .filter(|example| example.label == label),
        );
        let weight = (own.len() as f32 / MOST_RECORD_ROWS as f32).max(1.0).sqrt();
        kept.extend(
            random
                .choose_multiple(own, MOST_RECORD_ROWS)
                .into_iter()
                .map(|example| Example {
                    weight,
                    ..example.clone()
                }),
        );
    }
    kept
}

fn fit(
    readings: &[Reading],
    seed: u64,
    examples_of: impl Fn(&Reading, &mut Rng) -> Vec<Example>,
) -> Option<Vec<Vec<Node>>> {
    let mut random = Rng::with_seed(seed);
    let mut examples = Vec::from_iter(
        readings
            .iter()
            .flat_map(|reading| examples_of(reading, &mut random)),
    );
    let [other_lead, pulse] =
        ["other.", "pulse."].map(|group| columns(|name| name.starts_with(group)));
    let ways = [[&other_lead[..], &pulse].concat(), other_lead, pulse];
    let mut blinded = examples.clone();
    for example in &mut blinded {
        hide(example, &ways[random.usize(..ways.len())]);
        example.weight *= BLINDED_SHARE;
    }
    examples.append(&mut blinded);
    boosting::fit(&examples, seed)
}

/// First trees find the ticks at which true alarms show their rhythm, and the second ones learn from those too.
fn ventricular_trees(readings: &[Reading], seed: u64) -> Option<Vec<Vec<Node>>> {
    let finder = fit(readings, seed, |reading, random| {
        ventricular_examples(reading, None, random)
    })?;
    let finder = Forest::new(&finder, rhythm_features::names().len())?;
    fit(readings, seed, |reading, random| {
        ventricular_examples(reading, Some(&finder), random)
    })
}

/// Trees whose sum is the mean of several sets, each fitted with a seed of its own.
fn bagged(seed: u64, fit: impl Fn(u64) -> Option<Vec<Vec<Node>>>) -> Option<Vec<Vec<Node>>> {
    let mut trees = Vec::new();
    for set in 0..BAGGED_SETS {
        trees.extend(fit(seed.wrapping_mul(BAGGED_SETS).wrapping_add(set))?);
    }
    for node in trees.iter_mut().flatten() {
        if let Node::Leaf(value) = node {
            *value /= BAGGED_SETS as f32;
        }
    }
    Some(trees)
}

/// Returns the model's file.
pub fn train(
    folders: &[PathBuf],
    noise: &[PathBuf],
    seed: u64,
    say: Say<'_>,
) -> anyhow::Result<Vec<u8>> {
    const LACK: &str = "the records must show ventricular fibrillation, and other rhythms too. Add a database such as vfdb";
    let readings = readings::read(folders, noise, seed, say)?;
    let ventricular = bagged(seed, |seed| ventricular_trees(&readings, seed));
    let needs_beats = columns(|name| !name.contains("wave."));
    let fibrillation = fit(&readings, seed, |reading, random| {
        fibrillation_examples(reading, &needs_beats, random)
    });
    let mut random = Rng::with_seed(seed);
    let beats = Vec::from_iter(
        readings
            .iter()
            .flat_map(|reading| beat_sample(reading, &mut random)),
    );
    let beats = boosting::fit(&beats, seed).context(
        "the records must have labelled ventricular beats. Add a database such as mitdb",
    )?;
    let trees = StoredTrees {
        beats,
        ventricular: ventricular.context(LACK)?,
        fibrillation: fibrillation.context(LACK)?,
    };
    Ok(model_file::encode(rhythm_model::feature_names(), &trees)?)
}
