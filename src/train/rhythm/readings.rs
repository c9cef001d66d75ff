//! The rows that the trees would be shown of each labelled record.

use std::convert::Infallible;
use std::path::PathBuf;

use fastrand::Rng;

use super::targets::Targets;
use super::variations::{self, Noise};
use crate::analysis::rhythm_examples::{self, TimedRow};
use crate::analysis::{Engine, Settings};
use crate::databases::{self, BeatLabel, Labels, Part, Record};
use crate::formats::{InputError, Options};
use crate::signal::{Packet, count_of};
use crate::train::Say;
use crate::train::boosting::Example;
use crate::validation::MATCH_S;
use crate::workers;

/// One lead, or noise, can make a harmless rhythm look just like a ventricular one, so such rows must not outweigh the true ones.
const VARIED_HARD_WEIGHT: f32 = 1.0;

/// One pass of the monitor over a record.
pub struct Reading {
    pub rows: Vec<TimedRow>,
    /// Whether each doubtful beat is ventricular, where the record says.
    pub beats: Vec<Example>,
    pub targets: Targets,
}

/// A record that has fibrillation and no ventricular beat is one whose beats were never classed, and gives none.
fn beat_examples(rows: Vec<TimedRow>, labels: &Labels) -> Vec<Example> {
    let is_unclassed = labels
        .beats
        .iter()
        .all(|beat| beat.label == BeatLabel::Other)
        && labels.fibrillation().next().is_some();
    if is_unclassed || labels.beats.is_empty() {
        return Vec::new();
    }
    let example = |row: TimedRow| {
        let next = labels.beats.get(
            labels
                .beats
                .partition_point(|beat| beat.time_s < row.time_s - MATCH_S),
        );
        let label = match next
            .filter(|beat| beat.time_s < row.time_s + MATCH_S)
            .map(|beat| beat.label)
        {
            Some(BeatLabel::Fusion | BeatLabel::Unknown) => return None,
            label => label == Some(BeatLabel::Ventricular),
        };
        row.features
            .iter()
            .all(|value| value.is_finite())
            .then_some(Example {
                features: row.features,
                label,
                weight: 1.0,
            })
    };
    rows.into_iter().filter_map(example).collect()
}

fn run(packets: Vec<Packet>, record: &Record, labels: &Labels) -> Reading {
    let mut engine = Engine::new(Settings::default());
    let Ok(rows) = rhythm_examples::gather::<Infallible>(|| {
        packets.into_iter().for_each(|packet| engine.push(packet));
        engine.finish();
        Ok(())
    });
    Reading {
        rows: rows.ticks,
        beats: beat_examples(rows.beats, labels),
        targets: Targets::of(record, labels, engine.summary().duration_s),
    }
}

fn readings_of(record: &Record, noises: &[Noise], seed: u64) -> Result<Vec<Reading>, InputError> {
    let labels = Labels::read(record)?;
    if !labels.is_of_the_heart() {
        return Ok(Vec::new());
    }
    let whole = variations::read_packets(&record.path, &Options::default())?;
    let mut varied = Vec::new();
    // The experts who judged an alarm saw every signal, and a true one may show in only one lead.
    if labels.alarm.is_none() {
        let mut random = Rng::with_seed(seed ^ u64::from(crc32fast::hash(record.name.as_bytes())));
        let mut choices = variations::each_lead_alone(&whole);
        varied.extend(choices.clone());
        choices.push(whole.clone());
        if !labels.is_normal {
            varied.extend(
                noises.iter().map(|noise| {
                    noise.added_to(&choices[random.usize(..choices.len())], &mut random)
                }),
            );
        }
    }
    let mut readings = vec![run(whole, record, &labels)];
    for packets in varied {
        let mut reading = run(packets, record, &labels);
        reading.targets.hard_weight = reading.targets.hard_weight.min(VARIED_HARD_WEIGHT);
        readings.push(reading);
    }
    Ok(readings)
}

/// Of a listed database only the training part is read.
pub fn read(
    folders: &[PathBuf],
    noise: &[PathBuf],
    seed: u64,
    say: Say<'_>,
) -> anyhow::Result<Vec<Reading>> {
    let noises = noise
        .iter()
        .map(|path| Noise::read(path))
        .collect::<anyhow::Result<Vec<_>>>()?;
    let mut records = Vec::new();
    for folder in folders {
        let mut own = databases::records(folder, "hea")?;
        let set_aside = own.iter().filter(|record| record.is_in(Part::Test)).count();
        databases::keep_listed(&mut own);
        own.retain(|record| !record.is_in(Part::Test));
        say(&format!(
            "{}: {}, and {set_aside} set aside",
            folder.display(),
            count_of(own.len(), "record")
        ))?;
        records.extend(own);
    }
    // So that the order of the folders makes no difference.
    records.sort_by(|a, b| a.name.cmp(&b.name));
    let mut readings = Vec::new();
    workers::in_order(
        &records,
        |record| readings_of(record, &noises, seed),
        |_, own| own.map(|own| readings.extend(own)),
    )?;
    Ok(readings)
}
