//! `bedside train`, which exists only with the `train` feature.

mod backpropagation;
mod convnet;
mod examples;
mod learners;
mod nights;
mod validation;

use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::{Context, ensure};

use self::learners::{BLENDED, LEARNERS};
use self::nights::Night;
use self::validation::{FOLDS, NightScores, Pick};
use super::{console, workers};
use crate::analysis::sleep::NN50_FEATURES;
use crate::analysis::sleep::model::{Model, Models};
use crate::report::OutputFile;

const NN50: Pick = |minute| {
    minute
        .features
        .heart
        .as_ref()?
        .features
        .get(..NN50_FEATURES)
};
const HEART: Pick = |minute| Some(&minute.features.heart.as_ref()?.features);
const OXYGEN: Pick = |minute| minute.features.oxygen.as_deref();

/// Compare classifiers of sleep apnea on labelled nights, and write the model
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside train apnea-ecg/ hugcdn/ --people people.csv --to src/analysis/sleep/model.bin")]
pub struct Args {
    /// A folder for each hospital. A record has NAME.hea, NAME.qrs, NAME.apn or NAME.minutes, and perhaps NAME-spo2.csv
    #[arg(required = true)]
    folders: Vec<PathBuf>,
    /// Lines of `record,person`, so that no person is on both sides of a fold [default: a person for each record]
    #[arg(long, value_name = "FILE")]
    people: Option<PathBuf>,
    /// Where the model goes
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// The same seed gives the same model
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Write the model, and leave out the cross-validation
    #[arg(long)]
    model_only: bool,
}

fn say(line: &str) -> anyhow::Result<()> {
    console::print(|out| writeln!(out, "{line}"))
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let output = OutputFile::prepare(&args.to, args.people.as_deref().into_iter())?;
    let nights = nights::read(&args.folders, args.people.as_deref())?;
    let people = nights
        .iter()
        .map(|night| night.person + 1)
        .max()
        .unwrap_or(0);
    ensure!(
        people >= FOLDS,
        "there are labelled records of {people} people, and {FOLDS} folds need as many"
    );
    say(&format!("{} nights of {people} people", nights.len()))?;
    let models = Models {
        heart: fit(&nights, HEART, args.seed)?,
        oxygen: fit(&nights, OXYGEN, args.seed)?,
        convnet: convnet::fit(nights.iter(), args.seed),
    };
    let bytes = postcard::to_stdvec(&models)?;
    output.write(|out| out.write_all(&bytes))?;
    say(&format!(
        "The model takes {} bytes in {}",
        bytes.len(),
        args.to.display()
    ))?;
    if !args.model_only {
        compare(args, &nights)?;
    }
    Ok(ExitCode::SUCCESS)
}

/// The blend of learners, on all nights. Without any such features it gives no score.
fn fit(nights: &[Night], pick: Pick, seed: u64) -> anyhow::Result<Model> {
    let (rows, labels) = validation::table(nights.iter(), pick);
    let mut models = Vec::new();
    if !rows.is_empty() {
        let fit = |&member: &usize| {
            (LEARNERS[member].fit)(&rows, &labels, seed)?
                .into_model()
                .context("the monitor cannot run this kind of model")
        };
        workers::in_order(&BLENDED, fit, |_, model| {
            model.map(|model| models.push(model))
        })?;
    }
    Ok(learners::average(models))
}

fn compare(args: &Args, nights: &[Night]) -> anyhow::Result<()> {
    let has_oxygen = |night: &Night| night.minutes.iter().any(|minute| OXYGEN(minute).is_some());
    let show = |title: &str, scores: &NightScores, needs_oxygen: bool| {
        for (hospital, folder) in args.folders.iter().enumerate() {
            if !needs_oxygen
                || nights
                    .iter()
                    .any(|night| night.hospital == hospital && has_oxygen(night))
            {
                let name = folder.file_name().unwrap_or_default().to_string_lossy();
                say(&format!(
                    "{title:<40}{name:<12}{}",
                    validation::figures(nights, scores, hospital)
                ))?;
            }
        }
        anyhow::Ok(())
    };
    let by_person: fn(&Night) -> usize = |night| night.person % FOLDS;
    let held_out = |member: usize, group_of, pick| {
        validation::held_out(nights, group_of, |known, unknown| {
            validation::by_learner(&LEARNERS[member], pick, args.seed, known, unknown)
        })
    };
    let with_convnet = |by_features: NightScores, group_of| {
        let by_convnet = validation::held_out(nights, group_of, |known, unknown| {
            Ok(validation::by_convnet(args.seed, known, unknown))
        })?;
        show("beats, convolutional network", &by_convnet, false)?;
        let blended = validation::beats(&by_features, &by_convnet);
        show("beats, all three", &blended, false)?;
        anyhow::Ok(blended)
    };
    let blend = |group_of, pick| {
        anyhow::Ok(validation::mean(
            &held_out(BLENDED[0], group_of, pick)?,
            &held_out(BLENDED[1], group_of, pick)?,
        ))
    };
    let five_and_blend = |name: &str, pick| {
        let mut scores = Vec::new();
        for (member, learner) in LEARNERS.iter().enumerate() {
            scores.push(held_out(member, by_person, pick)?);
            show(&format!("{name}, {}", learner.name), &scores[member], false)?;
        }
        let blended = validation::mean(&scores[BLENDED[0]], &scores[BLENDED[1]]);
        show(&format!("{name}, SVM and boosted trees"), &blended, false)?;
        anyhow::Ok(blended)
    };
    say(&format!(
        "\n{:<52}{}",
        format!("{FOLDS} folds by person"),
        validation::HEADINGS
    ))?;
    let heart = with_convnet(five_and_blend("beats", HEART)?, by_person)?;
    if nights.iter().any(has_oxygen) {
        let oxygen = blend(by_person, OXYGEN)?;
        show("SpO2, SVM and boosted trees", &oxygen, true)?;
        show("beats and SpO2", &validation::joint(&heart, &oxygen), true)?;
    }
    five_and_blend("NN50", NN50)?;
    if args.folders.len() > 1 {
        say("\nTrained on the other hospitals only")?;
        let by_hospital: fn(&Night) -> usize = |night| night.hospital;
        with_convnet(blend(by_hospital, HEART)?, by_hospital)?;
    }
    Ok(())
}
