//! `bedside train`, which exists only with the `train` feature.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use crate::report::OutputFile;
use crate::train::{heart, sleep};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Model {
    /// Apnea minutes, from beats and SpO2
    Sleep,
    /// Heartbeats, their classes, and ventricular tachycardia and fibrillation
    #[value(alias = "rhythm")]
    Heart,
}

/// Train a model on labelled records
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside train apnea-ecg/ HuGCDN2014-OXI/ --model-only --to src/analysis/detectors/sleep/model.bin
  bedside train --model heart mitdb/ svdb/ vfdb/ --folds 3 --to src/analysis/detectors/heart/beats/model.bin")]
pub struct Args {
    /// A folder for each database. A night of your own has NAME.hea, NAME.qrs, NAME.apn or NAME.minutes, and perhaps NAME-spo2.csv
    #[arg(required = true)]
    folders: Vec<PathBuf>,
    #[arg(long, default_value = "sleep")]
    model: Model,
    /// Where the model goes
    #[arg(long, value_name = "FILE")]
    to: PathBuf,
    /// The same seed gives the same model
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How long the network is trained [default: 36000 for sleep, 20000 for the heart]
    #[arg(long, value_name = "N")]
    steps: Option<usize>,
    /// A record of noise alone, to mix into copies of the records
    #[arg(long, value_name = "RECORD", help_heading = HEART_HEADING)]
    noise: Vec<PathBuf>,
    /// Also cross-validate by person, which trains so many more models
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(2..), help_heading = HEART_HEADING)]
    folds: Option<u8>,
    /// Lines of `record,person`, so that no person is on both sides of a fold [default: the project's lists, or a person for each record]
    #[arg(long, value_name = "FILE", help_heading = SLEEP_HEADING)]
    people: Option<PathBuf>,
    /// Write the model, and leave out the cross-validation
    #[arg(long, help_heading = SLEEP_HEADING)]
    model_only: bool,
    /// Also score the test part. Do that once, when nothing is left to tune
    #[arg(long, help_heading = SLEEP_HEADING)]
    test: bool,
}

const SLEEP_STEPS: usize = 36_000;
const HEART_STEPS: usize = 20_000;
const HEART_HEADING: &str = "For the heart's model";
const SLEEP_HEADING: &str = "For the sleep model";

fn say(line: &str) -> anyhow::Result<()> {
    console::print(|out| writeln!(out, "{line}"))
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let output = OutputFile::prepare(&args.to, args.people.as_deref().into_iter())?;
    let store = |file: &[u8]| {
        output.write(|out| out.write_all(file))?;
        say(&format!(
            "The model takes {} bytes in {}",
            file.len(),
            args.to.display()
        ))
    };
    match args.model {
        Model::Heart => {
            let steps = args.steps.unwrap_or(HEART_STEPS);
            let trainer =
                heart::Trainer::read(&args.folders, &args.noise, steps, args.seed, &mut say)?;
            store(&trainer.train()?)?;
            if let Some(folds) = args.folds {
                for (folder, scores) in trainer.cross_validate(folds.into(), &mut say)? {
                    say(&format!(
                        "\n{}, cross-validated by person",
                        folder.display()
                    ))?;
                    console::print(|out| super::validate::write_figures(out, &scores))?;
                }
            }
        }
        Model::Sleep => {
            let trainer = sleep::Trainer::read(
                &args.folders,
                args.people.as_deref(),
                args.steps.unwrap_or(SLEEP_STEPS),
                args.seed,
                &mut say,
            )?;
            let file = trainer.train()?;
            store(&file)?;
            if args.test {
                trainer.test(&file, &mut say)?;
            }
            if !args.model_only {
                trainer.compare(&mut say)?;
            }
        }
    }
    Ok(ExitCode::SUCCESS)
}
