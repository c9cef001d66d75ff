//! Fits each classifier to the nights, and scores it.

use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

use anyhow::{anyhow, ensure};

use super::figures::{FOLDS, NightScores, Pick};
use super::heart_features::NN50_FEATURES;
use super::learners::{BOOSTED, LEARNERS, Learner};
use super::nights::{Night, Nights};
use super::{convnet, figures, learners, nights};
use crate::analysis::model_file;
use crate::analysis::sleep::convnet::Memory;
use crate::analysis::sleep::model::{self, Model, Scores, StoredModel};
use crate::train::Say;

const NN50: Pick = |minute| minute.heart_features.as_ref()?.get(..NN50_FEATURES);
const HEART: Pick = |minute| minute.heart_features.as_deref();
const OXYGEN: Pick = |minute| minute.features.oxygen.as_deref();

pub struct Trainer<'a> {
    folders: &'a [PathBuf],
    nights: Nights,
    steps: usize,
    seed: u64,
}

impl<'a> Trainer<'a> {
    /// `steps` are those of the network's training.
    pub fn read(
        folders: &'a [PathBuf],
        people: Option<&Path>,
        steps: usize,
        seed: u64,
        say: Say<'_>,
    ) -> anyhow::Result<Self> {
        let nights = nights::read(folders, people)?;
        let people = BTreeSet::from_iter(nights.training.iter().map(|night| night.person)).len();
        ensure!(
            people >= FOLDS,
            "there are labelled records of {people} people, and {FOLDS} folds need as many"
        );
        say(&format!(
            "{} nights of {people} people, and {} set aside",
            nights.training.len(),
            nights.test.len()
        ))?;
        Ok(Self {
            folders,
            nights,
            steps,
            seed,
        })
    }

    /// Returns the model's file.
    pub fn train(&self) -> anyhow::Result<Vec<u8>> {
        let nights = &self.nights.training;
        let (rows, labels) = figures::table(nights.iter(), OXYGEN);
        let stored = StoredModel {
            convnet: convnet::fit(nights.iter(), self.steps, self.seed),
            oxygen: learners::boosted_trees(&rows, &labels, self.seed).unwrap_or_default(),
        };
        ensure!(
            !stored.convnet.is_empty(),
            "no night has a minute with usable beats"
        );
        Ok(model_file::encode(model::feature_names(), &stored)?)
    }

    /// A line for each hospital whose nights have what `needs` takes.
    fn show(
        &self,
        title: &str,
        nights: &[Night],
        scores: &NightScores,
        needs: Pick,
        say: Say<'_>,
    ) -> anyhow::Result<()> {
        for (hospital, folder) in self.folders.iter().enumerate() {
            let mut minutes = nights
                .iter()
                .filter(|night| night.hospital == hospital)
                .flat_map(|night| &night.minutes);
            if minutes.any(|minute| needs(minute).is_some()) {
                let name = folder.file_name().unwrap_or_default().to_string_lossy();
                say(&format!(
                    "{title:<30}{name:<16}{}",
                    figures::figures(nights, scores, hospital)
                ))?;
            }
        }
        Ok(())
    }

    /// The figures of a finished model on the people who were set aside.
    pub fn test(&self, file: &[u8], say: Say<'_>) -> anyhow::Result<()> {
        let model =
            Model::decode(file).map_err(|cause| anyhow!("the model does not load: {cause}"))?;
        let nights = &self.nights.test;
        let scores_by = |pick: fn(Scores) -> Option<f32>| {
            let of_night = |night: &Night| {
                let mut memory = Memory::default();
                night
                    .minutes
                    .iter()
                    .map(|minute| pick(model.scores(&minute.features, &mut memory)))
                    .collect()
            };
            nights.iter().map(of_night).collect()
        };
        say(&format!("\n{:<46}{}", "The test part", figures::HEADINGS))?;
        self.show(
            "beats",
            nights,
            &scores_by(|scores| scores.heart),
            HEART,
            say,
        )?;
        self.show(
            "SpO2",
            nights,
            &scores_by(|scores| scores.oxygen),
            OXYGEN,
            say,
        )?;
        self.show(
            "beats and SpO2",
            nights,
            &scores_by(Scores::joint),
            OXYGEN,
            say,
        )
    }

    /// Cross-validates on the training part.
    pub fn compare(&self, say: Say<'_>) -> anyhow::Result<()> {
        let nights = &self.nights.training;
        let by_person: fn(&Night) -> usize = |night| night.person % FOLDS;
        let by_learner = |learner: &Learner, pick| {
            figures::held_out(nights, by_person, |known, unknown| {
                figures::by_learner(learner, pick, self.seed, known, unknown)
            })
        };
        let by_convnet = |group_of| {
            figures::held_out(nights, group_of, |known, unknown| {
                Ok(figures::by_convnet(self.steps, self.seed, known, unknown))
            })
        };
        say(&format!(
            "\n{:<46}{}",
            format!("{FOLDS} folds by person"),
            figures::HEADINGS
        ))?;
        for (name, pick) in [("NN50", NN50), ("features", HEART)] {
            for learner in &LEARNERS {
                self.show(
                    &format!("{name}, {}", learner.name),
                    nights,
                    &by_learner(learner, pick)?,
                    pick,
                    say,
                )?;
            }
        }
        let heart = by_convnet(by_person)?;
        self.show("beats, convolutional network", nights, &heart, HEART, say)?;
        if !figures::table(nights.iter(), OXYGEN).0.is_empty() {
            let oxygen = by_learner(&BOOSTED, OXYGEN)?;
            self.show("SpO2, boosted trees", nights, &oxygen, OXYGEN, say)?;
            self.show(
                "beats and SpO2",
                nights,
                &figures::joint(&heart, &oxygen),
                OXYGEN,
                say,
            )?;
        }
        if self.folders.len() > 1 {
            say("\nTrained on the other hospitals only")?;
            self.show(
                "beats, convolutional network",
                nights,
                &by_convnet(|night| night.hospital)?,
                HEART,
                say,
            )?;
        }
        Ok(())
    }
}
