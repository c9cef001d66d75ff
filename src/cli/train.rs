//! `bedside train`, which exists only with the `train` feature.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use crate::report::OutputFile;
use crate::train::{rhythm, sleep};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Model {
    /// Apnea minutes, from beats and SpO2
    Sleep,
    /// Ventricular tachycardia and fibrillation
    Rhythm,
}

/// Train a model on labelled records, leaving out the test part of a public database
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside train apnea-ecg/ HuGCDN2014-OXI/ --model-only --to src/analysis/detectors/sleep/model.bin
  bedside train --model rhythm mitdb/ vfdb/ --to src/analysis/detectors/heart/rhythm/model.bin")]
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
    /// A record of noise alone, to mix into copies of the records
    #[arg(long, value_name = "RECORD", help_heading = "For the rhythm model")]
    noise: Vec<PathBuf>,
    /// Lines of `record,person`, so that no person is on both sides of a fold [default: the project's lists, or a person for each record]
    #[arg(long, value_name = "FILE", help_heading = SLEEP_HEADING)]
    people: Option<PathBuf>,
    /// Write the model, and leave out the cross-validation
    #[arg(long, help_heading = SLEEP_HEADING)]
    model_only: bool,
    /// Also score the test part. Do that once, when nothing is left to tune
    #[arg(long, help_heading = SLEEP_HEADING)]
    test: bool,
    /// How long the network is trained
    #[arg(long, value_name = "N", default_value_t = 36_000, help_heading = SLEEP_HEADING)]
    steps: usize,
}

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
        Model::Rhythm => store(&rhythm::train(
            &args.folders,
            &args.noise,
            args.seed,
            &mut say,
        )?)?,
        Model::Sleep => {
            let trainer = sleep::Trainer::read(
                &args.folders,
                args.people.as_deref(),
                args.steps,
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
