//! `bedside rhythm-rows`, which exists only with the `train-rhythm` feature.

use std::path::PathBuf;
use std::process::ExitCode;

use super::console;
use crate::analysis::Settings;
use crate::analysis::rhythm_examples::{self, TimedRow};
use crate::formats::{Options, Source};
use crate::offline;

/// Print what the rhythm classifier is shown of a recording, as CSV with the time first
#[derive(clap::Args)]
#[command(after_help = "Examples:\n  bedside rhythm-rows mitdb/207.hea")]
pub struct Args {
    path: PathBuf,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let source = Source::open(std::slice::from_ref(&args.path), &Options::default())?;
    let rows =
        rhythm_examples::gather(|| offline::analyse(source, Settings::default(), drop).map(drop))?;
    let line = |row: &TimedRow| {
        let values = [row.time_s as f32]
            .into_iter()
            .chain(row.features.iter().copied());
        Vec::from_iter(values.map(|value| value.to_string())).join(",")
    };
    console::print(|out| {
        rows.ticks
            .iter()
            .try_for_each(|row| writeln!(out, "{}", line(row)))
    })?;
    Ok(ExitCode::SUCCESS)
}
