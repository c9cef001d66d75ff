//! `bedside analyze`.

use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use serde_json::json;

use super::config::Config;
use super::console::{self, Misuse, Progress};
use super::options::{self, AnalysisArgs, FileArgs, PartArgs, ReviewArgs};
use crate::analysis::{Settings, Summary};
use crate::formats::{InputError, Source, folder};
use crate::report::html::nights::Night;
use crate::report::json::With;
use crate::report::text::Finish;
use crate::report::{OutputFile, csv, html, json, text};
use crate::review::{self, Results};
use crate::signal::Span;
use crate::{monitor, offline};

/// Summarise recordings at full speed
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside analyze night.edf
  bedside analyze DATALOG/20260301 --report night.html
  bedside analyze holter.ecg --patient 40417 --from 22:00 --until 06:00 --report holter.html
  bedside analyze oximeter.csv nirs.csv --shift spo2=auto --episodes episodes.csv
  bedside analyze --each /media/card --report year.html
  bedside analyze --each --csv sounds/")]
pub struct Args {
    /// Files of one patient, or a ResMed folder
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long, conflicts_with = "csv")]
    json: bool,
    /// Print a CSV header and a row
    #[arg(long)]
    csv: bool,
    /// Take each file, and each recording in a folder, by itself
    #[arg(long, conflicts_with_all = ["episodes", "review", "patient", "from", "until"])]
    each: bool,
    /// Also write a page with plots; with --each, one page for all the nights
    #[arg(long, value_name = "OUT.html")]
    report: Option<PathBuf>,
    /// Also write SpO2 and rSO2 around each hypoxic episode
    #[arg(long, value_name = "OUT.csv")]
    episodes: Option<PathBuf>,
    /// The patient that the results name [default: the one in the file]
    #[arg(long, value_name = "ID", value_parser = monitor::check_label)]
    patient: Option<String>,
    #[command(flatten)]
    part: PartArgs,
    #[command(flatten)]
    review: ReviewArgs,
    #[command(flatten)]
    files: FileArgs,
    #[command(flatten)]
    analysis: AnalysisArgs,
}

/// Runs a source that is not yet read through the engine, and applies its review.
pub fn results(
    source: &Source,
    settings: &Settings,
    review: Option<&Path>,
    progress: impl FnMut(f64),
) -> Result<Results, InputError> {
    let engine = offline::analyse(source.clone(), settings.clone(), progress)?;
    Ok(review::Night::new(source, &engine).results(review))
}

/// Fails where the analysis had nothing at all to work on.
fn checked(
    source: &Source,
    settings: &Settings,
    review: Option<&Path>,
    progress: impl FnMut(f64),
) -> Result<Results, InputError> {
    source.require_signals()?;
    let mut results = results(source, settings, review, progress)?;
    if results.summary.signals.is_empty() && results.summary.heart.is_none() {
        if source.part.is_some() {
            return Err(InputError::new(
                source.paths().next().unwrap_or(&PathBuf::new()),
                "there is no sample between --from and --until",
                "`bedside info` shows when the recording starts and how long it is",
            ));
        }
        if results.summary.duration_s == 0.0 && source.header().settings.is_none() {
            let details: String = results
                .summary
                .warnings
                .iter()
                .map(|warning| format!("; {warning}"))
                .collect();
            return Err(InputError::new(
                source.paths().next().unwrap_or(&PathBuf::new()),
                format!("there is no valid sample{details}"),
                "`bedside info` shows what the file holds",
            ));
        }
        results
            .summary
            .warnings
            .push("no signal has a valid sample".into());
    }
    Ok(results)
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let config = args.analysis.config()?;
    if args.each {
        return run_each(args, &config);
    }
    let (mut source, settings) = options::open(&args.paths, &args.files, &args.analysis, &config)?;
    source.part = part(args, &source, &settings)?;
    let review = args.review.stored(&args.paths[0])?;
    let prepare = |path: &Option<PathBuf>| {
        path.as_deref()
            .map(|path| {
                OutputFile::prepare(
                    path,
                    source
                        .paths()
                        .chain(args.analysis.config.as_deref())
                        .chain(review.as_deref()),
                )
            })
            .transpose()
    };
    let report = prepare(&args.report)?;
    let episodes = prepare(&args.episodes)?;
    let title = console::title(&args.paths);
    let progress = Progress::new();
    let mut results = checked(&source, &settings, review.as_deref(), |share| {
        progress.set(share)
    })?;
    drop(progress);
    if let Some(patient) = &args.patient {
        name_patient(&mut results.summary, patient);
    }
    if let Some(output) = episodes {
        anyhow::ensure!(
            results.summary.oxygen.is_some(),
            "--episodes needs an SpO2 signal, and {title} has none. Choose one with --signal spo2=NAME"
        );
        output.write(|out| csv::write_episodes(out, &results.status))?;
    }
    if let Some(output) = report {
        output.write(|out| {
            html::write(
                out,
                &html::HtmlReport {
                    title: &title,
                    summary: &results.summary,
                    status: &results.status,
                    settings: &settings,
                    source: Some(source),
                },
            )
        })?;
    }
    for warning in &results.summary.warnings {
        console::say("warning", warning);
    }
    console::print(|out| {
        if args.csv {
            csv::write_header(out)?;
        }
        write(args, out, &title, Ok(&results))
    })?;
    Ok(ExitCode::SUCCESS)
}

fn part(args: &Args, source: &Source, settings: &Settings) -> Result<Option<Span>, Misuse> {
    let clock = source.header().clock;
    match args.part.span(clock)? {
        Some(span) if span.duration_s() <= 0.0 => Err(Misuse(format!(
            "--until is {}, and not after --from, which is {}. On a later day, give it from the start, as in +26:00:00",
            clock.long_label(span.end_s),
            clock.long_label(span.start_s)
        ))),
        Some(_) if settings.pressure.range.is_some() => Err(Misuse(
            "the cuff's range is that of the whole sound file, so --from and --until would give wrong pressures. Leave them out".into(),
        )),
        part => Ok(part),
    }
}

fn name_patient(summary: &mut Summary, patient: &str) {
    if let Some(stated) = summary.patient.replace(patient.into())
        && stated != patient
    {
        summary.warnings.push(format!(
            "the recording itself names patient {stated}, and --patient names {patient}; make sure that it is the right recording"
        ));
    }
}

fn write(
    args: &Args,
    out: &mut dyn Write,
    name: &str,
    outcome: Result<&Results, &str>,
) -> io::Result<()> {
    let is_terminal = io::stdout().is_terminal();
    match outcome {
        _ if args.csv => csv::write_row(out, name, outcome.map(|results| &results.summary)),
        Ok(results) if args.json && args.each => json::write_line(
            out,
            &With {
                first: json!({"file": name}),
                rest: &results.summary,
            },
        ),
        Ok(results) if args.json => json::write_line(out, &results.summary),
        Err(error) if args.json => json::write_line(out, &json!({"file": name, "error": error})),
        Ok(results) if args.each => text::write_line(out, name, &results.summary, &results.status),
        Ok(results) => {
            let finish = Finish {
                has_sparklines: is_terminal && console::is_utf8_locale(),
                has_bold: is_terminal,
            };
            text::write(out, name, &results.summary, &results.status, finish)
        }
        Err(_) => Ok(()),
    }
}

fn run_each(args: &Args, config: &Config) -> anyhow::Result<ExitCode> {
    let listed = |path: &PathBuf| {
        folder::recordings(path).map_or_else(
            |error| vec![(path.clone(), Some(error))],
            |found| found.into_iter().map(|path| (path, None)).collect(),
        )
    };
    let jobs: Vec<(PathBuf, Option<InputError>)> = args.paths.iter().flat_map(listed).collect();
    let work = |(path, failure): &(PathBuf, Option<InputError>)| {
        let (source, settings) = failure.clone().map_or_else(
            || {
                options::open(
                    std::slice::from_ref(path),
                    &args.files,
                    &args.analysis,
                    config,
                )
            },
            Err,
        )?;
        checked(
            &source,
            &settings,
            args.review.stored(path)?.as_deref(),
            drop,
        )
    };
    let inputs = jobs
        .iter()
        .map(|job| job.0.as_path())
        .chain(args.analysis.config.as_deref());
    let report = args
        .report
        .as_deref()
        .map(|path| OutputFile::prepare(path, inputs))
        .transpose()?;
    let mut nights = Vec::new();
    if args.csv {
        console::print(|out| csv::write_header(out))?;
    }
    let progress = Progress::new();
    let mut code = ExitCode::SUCCESS;
    crate::workers::in_order(&jobs, work, |position, outcome| {
        let name = jobs[position].0.to_string_lossy();
        let outcome = outcome.map_err(|error| error.to_string());
        progress.set(position as f64 / jobs.len() as f64);
        nights.push(match &outcome {
            Ok(results) => Night::new(&name, &results.summary, &results.status),
            Err(error) => Night::unreadable(&name, error),
        });
        progress.around(|| {
            match &outcome {
                Ok(results) => {
                    for warning in &results.summary.warnings {
                        console::say("warning", &format!("{name}: {warning}"));
                    }
                }
                Err(error) => {
                    console::say("error", error);
                    code = ExitCode::FAILURE;
                }
            }
            console::print(|out| write(args, out, &name, outcome.as_ref().map_err(String::as_str)))
        })
    })?;
    if let Some(output) = report {
        output.write(|out| html::nights::write(out, &console::title(&args.paths), &nights))?;
    }
    Ok(code)
}
