//! `bedside export`.

use std::path::PathBuf;
use std::process::ExitCode;

use super::analyze;
use super::console::{self, Misuse, Progress};
use super::options::{self, AnalysisArgs, FileArgs, ReviewArgs};
use crate::formats::folder::has_extension;
use crate::report::OutputFile;
use crate::report::export::{self, Export};
use crate::review::Results;
use crate::signal::Clock;

/// Convert recordings to CSV or EDF+, with their events
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside export night.mcap --to night.edf\n  bedside export night.mcap --from 02:10 --until 02:20 --to apnea.csv"
)]
pub struct Args {
    /// Files of one patient, or a ResMed folder
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// The file to write; its extension chooses the format
    #[arg(long, value_name = "OUT.csv|OUT.edf")]
    to: PathBuf,
    /// Start at this time: 02:14 on the recording's clock, +1:30:00 from its start, or seconds
    #[arg(long, value_name = "TIME")]
    from: Option<String>,
    /// End at this time
    #[arg(long, value_name = "TIME")]
    until: Option<String>,
    #[command(flatten)]
    review: ReviewArgs,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

/// Reads the value of a flag that holds a time.
pub fn time_s(flag: &str, text: Option<&str>, clock: Clock) -> Result<Option<f64>, Misuse> {
    let wrong = |text| {
        Misuse(format!(
            "{flag} {text} is not a time. Write 02:14 or 02:14:07 for the recording's clock, +1:30:00 from its start, or seconds"
        ))
    };
    text.map(|text| clock.parse(text).ok_or_else(|| wrong(text)))
        .transpose()
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    if !has_extension(&args.to, &["csv", "edf"]) {
        return Err(Misuse(format!(
            "--to {} names no format. End it in .csv or .edf",
            args.to.display()
        ))
        .into());
    }
    let (source, settings) = options::open(
        &args.paths,
        &args.files,
        &args.analysis,
        &args.analysis.config()?,
    )?;
    let output = OutputFile::prepare(&args.to, source.paths())?;
    let clock = source.header().clock;
    let range_s = (
        time_s("--from", args.from.as_deref(), clock)?.unwrap_or(f64::MIN),
        time_s("--until", args.until.as_deref(), clock)?.unwrap_or(f64::MAX),
    );
    let review = args.review.stored(&args.paths[0])?;
    let progress = Progress::new();
    let Results { summary, status } =
        analyze::results(&source, &settings, review.as_deref(), |share| {
            progress.set(share)
        })?;
    drop(progress);
    let marked = export::marked_spans(&summary);
    let Some(export) = Export::new(&source, summary.events, range_s)? else {
        anyhow::bail!(
            "there are no samples to export. The recording runs from {} to {}; check --from and --until",
            clock.label(status.first_s),
            clock.label(status.now_s)
        );
    };
    let mut warnings = summary.warnings;

    output.write(|out| {
        if has_extension(&args.to, &["csv"]) {
            export::to_csv(out, export)
        } else {
            export::to_edf(out, export, &marked).map(|more| warnings.extend(more))
        }
    })?;
    for warning in warnings.iter() {
        console::say("warning", warning);
    }
    if let Some(review) = summary.review {
        console::say(
            "note",
            &format!("the review is applied, with {}", review.words()),
        );
    }
    Ok(ExitCode::SUCCESS)
}
