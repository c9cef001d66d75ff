//! `bedside rhythm-rows`, which exists only with the `train-rhythm` feature.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use crate::analysis::{Settings, beat_rows};
use crate::formats::{Options, Source};
use crate::offline;

/// Print what the classifier is shown of each beat of a recording, as CSV with the time first
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bedside rhythm-rows mitdb/207.hea")]
pub struct Args {
    path: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let source = Source::open(std::slice::from_ref(&args.path), &Options::default())?;
    let beats =
        beat_rows::gather(|| offline::analyse(source, Settings::default(), drop).map(drop))?;
    console::print(|out| {
        beats.iter().try_for_each(|beat| {
            let values = beat.measures.values().map(|value| value.to_string());
            writeln!(out, "{},{}", beat.time_s as f32, values.join(","))
        })
    })?;
    Ok(ExitCode::SUCCESS)
}
