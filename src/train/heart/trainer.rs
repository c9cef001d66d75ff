//! Reads the records, trains both networks, and cross-validates that by person.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::Arc;

use super::noise::Noises;
use super::recordings::{Labelling, Recording};
use super::{classifier, waves};
use crate::analysis::beats::model::{self, Model};
use crate::analysis::model_file;
use crate::databases;
use crate::signal::count_of;
use crate::train::Say;
use crate::validation::{self, Method, Scores};
use crate::workers;

/// The classifier takes one step for so many of the first network's.
const STEPS_PER_CLASSIFIER_STEP: usize = 4;

pub struct Trainer {
    recordings: Vec<Recording>,
    /// For each recording, its folder's position and its person's among that folder's.
    places: Vec<Place>,
    folders: Vec<PathBuf>,
    noises: Noises,
    steps: usize,
    seed: u64,
}

#[derive(Clone, Copy)]
struct Place {
    folder: usize,
    person: usize,
}

impl Trainer {
    pub fn read(
        folders: &[PathBuf],
        noise: &[PathBuf],
        steps: usize,
        seed: u64,
        say: Say<'_>,
    ) -> anyhow::Result<Self> {
        let mut trainer = Self {
            recordings: Vec::new(),
            places: Vec::new(),
            folders: folders.to_vec(),
            noises: Noises::default(),
            steps,
            seed,
        };
        for path in noise {
            trainer.noises.read(path)?;
        }
        for (folder, path) in folders.iter().enumerate() {
            let mut records = databases::records(path, "hea")?;
            databases::keep_listed(&mut records);
            let mut people = BTreeMap::new();
            let before = trainer.recordings.len();
            workers::in_order(&records, Recording::read, |position, recording| {
                if let Some(recording) = recording? {
                    let record = &records[position];
                    let name = record
                        .listed
                        .map_or(record.name.as_str(), |listed| listed.person);
                    let next = people.len();
                    let person = *people.entry(name).or_insert(next);
                    trainer.places.push(Place { folder, person });
                    trainer.recordings.push(recording);
                }
                anyhow::Ok(())
            })?;
            let count = count_of(trainer.recordings.len() - before, "labelled ECG");
            say(&format!("{}: {count}", path.display()))?;
        }
        anyhow::ensure!(
            trainer
                .recordings
                .iter()
                .any(|own| own.labelling == Labelling::ClassedBeats),
            "the records must have beats that are labelled with their classes. Add a database such as mitdb"
        );
        Ok(trainer)
    }

    fn fit(&self, learns_from: impl Fn(Place) -> bool) -> Model {
        let placed = self.recordings.iter().zip(&self.places);
        let mut recordings = Vec::from_iter(
            placed
                .filter(|(_, place)| learns_from(**place))
                .map(|(own, _)| own),
        );
        // So that the order of the folders makes no difference.
        recordings.sort_by(|a, b| a.record.name.cmp(&b.record.name));
        let mut model = waves::fit(&recordings, &self.noises, self.steps, self.seed);
        let steps = self.steps.div_ceil(STEPS_PER_CLASSIFIER_STEP);
        model.classifier = classifier::fit(&model, &recordings, &self.noises, steps, self.seed);
        model
    }

    /// Returns the model's file.
    pub fn train(&self) -> anyhow::Result<Vec<u8>> {
        let file = model_file::encode(model::feature_names(), &self.fit(|_| true))?;
        Model::decode(&file).map_err(|cause| {
            anyhow::anyhow!("the training has failed, as {cause}. Try another --seed")
        })?;
        Ok(file)
    }

    /// The scores of each folder, in which every record was judged by a model that never saw its person.
    pub fn cross_validate(
        &self,
        folds: usize,
        say: Say<'_>,
    ) -> anyhow::Result<Vec<(PathBuf, Scores)>> {
        let mut totals = vec![Scores::default(); self.folders.len()];
        let method = Method {
            counts_every_beat: true,
            ..Method::default()
        };
        for fold in 0..folds {
            say(&format!("Fold {} of {folds}", fold + 1))?;
            let is_held_out = |place: Place| place.person % folds == fold;
            let model = Arc::new(self.fit(|place| !is_held_out(place)));
            let placed = self.recordings.iter().zip(self.places.iter().copied());
            let held_out = Vec::from_iter(placed.filter(|&(_, place)| is_held_out(place)));
            let score = |(recording, _): &(&Recording, Place)| {
                model::on_trial(&model, || validation::score(&recording.record, &method))
            };
            workers::in_order(&held_out, score, |position, scores| {
                totals[held_out[position].1.folder].add(&scores?.unwrap_or_default());
                anyhow::Ok(())
            })?;
        }
        Ok(self.folders.iter().cloned().zip(totals).collect())
    }
}
