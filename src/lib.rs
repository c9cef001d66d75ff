//! A patient monitor for the terminal.
//!
//! The product is the `bedside` command, and its flags and JSON are the interface to build on.
//! This library exports only what the binary and the beat validation example need.

mod analysis;
mod capture;
mod charting;
mod checks;
mod cli;
mod databases;
mod devices;
mod drill;
mod dsp;
mod formats;
mod monitor;
mod network;
mod offline;
mod report;
mod review;
mod signal;
mod simulate;
mod sound;
mod station;
#[cfg(feature = "train")]
mod train;
mod ui;
mod validation;
mod workers;

use std::error::Error;
use std::path::Path;
use std::process::ExitCode;

/// Runs the command line of this process.
pub fn run() -> ExitCode {
    cli::run()
}

/// The times of a recording's heartbeats, in seconds. They are detected in its ECG, or read from
/// the WFDB annotation file with the extension `annotations`.
///
/// # Errors
///
/// When the recording cannot be read, or has no ECG.
pub fn beat_times(
    path: &Path,
    annotations: Option<&str>,
) -> Result<Vec<f64>, Box<dyn Error + Send + Sync>> {
    let source = formats::Source::open(
        &[path.into()],
        &formats::Options {
            beats: annotations.map(String::from),
            ..Default::default()
        },
    )?;
    let heart = offline::analyse(source, analysis::Settings::default(), drop)?
        .summary()
        .heart;
    Ok(heart
        .ok_or_else(|| format!("{}: no ECG is recognised", path.display()))?
        .beat_times_s
        .to_vec())
}

/// Property tests draw the same cases on every run.
#[cfg(test)]
fn seeded(cases: u32) -> proptest::test_runner::Config {
    proptest::test_runner::Config {
        cases,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..Default::default()
    }
}
