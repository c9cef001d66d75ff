//! `bedside export`.

use std::path::{Path, PathBuf};
use std::process::ExitCode;

use super::analyze;
use super::console::{self, Misuse, Progress};
use super::options::{self, AnalysisArgs, FileArgs, PartArgs, ReviewArgs};
use crate::formats::Source;
use crate::formats::folder::has_extension;
use crate::report::OutputFile;
use crate::report::export::{self, BeatExport, Export};
use crate::review::Results;
use crate::signal::{Span, count_of};

/// Convert recordings to CSV or EDF+ with their events, or write out their heartbeats
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside export night.mcap --to night.edf
  bedside export night.mcap --from 02:10 --until 02:20 --to apnea.csv
  bedside export holter.ecg --to holter.atr")]
pub struct Args {
    /// Files of one patient, or a ResMed folder
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// The file to write: .csv or .edf for the signals, .atr for the beats as WFDB annotations, or .txt for their intervals in ms
    #[arg(long, value_name = "OUT")]
    to: PathBuf,
    #[command(flatten)]
    part: PartArgs,
    #[command(flatten)]
    review: ReviewArgs,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    if !has_extension(&args.to, &["csv", "edf", "atr", "txt"]) {
        return Err(Misuse(format!(
            "--to {} names no format. End it in .csv or .edf for the signals, or in .atr or .txt for the beats",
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
    let part = args
        .part
        .span(source.header().clock)?
        .unwrap_or(Span::ALL_TIME);
    let review = args.review.stored(&args.paths[0])?;
    let progress = Progress::new();
    let results = analyze::results(&source, &settings, review.as_deref(), |share| {
        progress.set(share)
    })?;
    drop(progress);
    let job = Job {
        to: &args.to,
        source: &source,
        results: &results,
        part,
    };
    if has_extension(&args.to, &["csv", "edf"]) {
        job.write_signals(output)?;
    } else {
        job.write_beats(output)?;
    }
    let summary = &results.summary;
    for warning in &summary.warnings {
        console::say("warning", warning);
    }
    if let Some(review) = &summary.review {
        let text = format!("the review is applied, with {}", review.words());
        console::say("note", &text);
    }
    if let Some(patient) = &summary.patient {
        let text = format!(
            "the export leaves out the patient's number, {patient}, so keep track of whose it is"
        );
        console::say("note", &text);
    }
    Ok(ExitCode::SUCCESS)
}

struct Job<'a> {
    to: &'a Path,
    source: &'a Source,
    results: &'a Results,
    part: Span,
}

impl Job<'_> {
    fn nothing_to_export(&self, what: &str) -> anyhow::Error {
        let status = &self.results.status;
        anyhow::anyhow!(
            "there are no {what} to export. The recording runs from {} to {}; check --from and --until",
            status.clock.label(status.first_s),
            status.clock.label(status.now_s)
        )
    }

    fn write_signals(&self, output: OutputFile) -> anyhow::Result<()> {
        let summary = &self.results.summary;
        let range_s = (self.part.start_s, self.part.end_s);
        let export = Export::new(self.source, summary.events.clone(), range_s)?;
        let export = export.ok_or_else(|| self.nothing_to_export("samples"))?;
        let mut warnings = Vec::new();
        output.write(|out| {
            if has_extension(self.to, &["csv"]) {
                return export::to_csv(out, export);
            }
            warnings = export::to_edf(out, export, &export::marked_spans(summary))?;
            Ok(())
        })?;
        for warning in &warnings {
            console::say("warning", warning);
        }
        Ok(())
    }

    fn write_beats(&self, output: OutputFile) -> anyhow::Result<()> {
        let Some(heart) = &self.results.summary.heart else {
            anyhow::bail!(
                "there are no beats to export, as the recording has no ECG. Choose one with --signal ecg=NAME"
            );
        };
        let export = BeatExport::new(self.source, heart, self.part);
        let export = export.ok_or_else(|| self.nothing_to_export("beats"))?;
        if has_extension(self.to, &["atr"]) {
            return Ok(output.write(|out| export.to_annotations(out))?);
        }
        output.write(|out| export.to_intervals(out))?;
        let gaps = export.unread_intervals();
        if gaps > 0 {
            let text = format!(
                "the list leaves out {} in which the ECG could not be read",
                count_of(gaps, "interval")
            );
            console::say("note", &text);
        }
        Ok(())
    }
}
