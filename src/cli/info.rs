//! `bedside info`.

use std::collections::BTreeSet;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use serde::Serialize;

use super::console;
use super::options::{self, AnalysisArgs, FileArgs};
use crate::formats::{SignalInfo, Survey, survey};
use crate::signal::{FaultKind, Kind, Packet, format_duration};

/// The name, the kind and the unit, which are set to the left.
const TEXT_COLUMNS: std::ops::Range<usize> = 1..4;

/// List a file's signals and what each is taken for
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  bedside info night.edf\n  bedside info capture.bin --device contec --json"
)]
pub struct Args {
    #[arg(value_name = "FILE", required = true)]
    paths: Vec<PathBuf>,
    /// Print one JSON object
    #[arg(long)]
    json: bool,
    /// A TOML file with the venturi's calibration
    #[arg(long, value_name = "FILE")]
    config: Option<PathBuf>,
    #[command(flatten)]
    files: FileArgs,
}

#[derive(Serialize)]
struct Signal<'a> {
    name: &'a str,
    kind: Option<&'static str>,
    unit: &'a str,
    rate_hz: Option<f64>,
    samples: u64,
    min: Option<f32>,
    max: Option<f32>,
    mean: Option<f64>,
}

#[derive(Serialize)]
struct Info<'a> {
    start: Option<String>,
    patient: Option<&'a str>,
    duration_s: Option<f64>,
    annotations: usize,
    rejected_rows: usize,
    signals: Vec<Signal<'a>>,
    guesses: &'a [String],
}

/// Four digits that matter.
fn short(value: Option<f64>) -> String {
    value.map_or_else(
        || "--".into(),
        |value| {
            let scale = 10_f64.powi((3 - value.abs().max(1e-4).log10().floor() as i32).max(0));
            ((value * scale).round() / scale + 0.0).to_string()
        },
    )
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let analysis = AnalysisArgs::with_config(args.config.clone());
    let (source, _) = options::open(&args.paths, &args.files, &analysis, &analysis.config()?)?;
    let header = source.header();
    let mut annotations = 0;
    let mut rejected_rows = 0;
    let mut warnings: BTreeSet<String> = header.warnings.iter().cloned().collect();
    let surveys = survey(
        source.reader(),
        |_, _| true,
        |packet| match packet {
            Packet::Event(_) | Packet::Annotation(_) => annotations += 1,
            Packet::Fault(fault) if fault.kind == FaultKind::RejectedRow => {
                rejected_rows += 1;
                warnings.extend(
                    (rejected_rows == 1)
                        .then(|| format!("rows are skipped, the first at {}", fault.detail)),
                );
            }
            Packet::Warning(text) => drop(warnings.insert(text)),
            _ => {}
        },
    )?;
    for warning in warnings.iter() {
        console::say("warning", warning);
    }
    let listed = header
        .signals
        .iter()
        .zip(&surveys)
        .zip(&source.routes)
        .filter(|((info, survey), _)| !info.is_provisional || survey.span_s.is_some());
    let span_s = surveys
        .iter()
        .filter_map(|survey| survey.span_s)
        .reduce(|all, own| (all.0.min(own.0), all.1.max(own.1)));
    let signals = listed
        .map(|((info, survey), route)| describe(info, survey, route.map(|route| route.0)))
        .collect();
    let info = Info {
        start: header.clock.iso(0.0),
        patient: header.patient.as_deref(),
        duration_s: span_s.map(|span| span.1 - span.0),
        annotations,
        rejected_rows,
        signals,
        guesses: &header.guesses,
    };
    console::print(|out| {
        if args.json {
            // Not rounded, because a signal in volts lives in the last decimals.
            serde_json::to_writer(&mut *out, &info)?;
            return writeln!(out);
        }
        let start = header
            .clock
            .zero
            .map(|_| {
                format!(
                    ", from {} {}",
                    header.clock.long_label(header.first_s),
                    header.clock.zone()
                )
            })
            .unwrap_or_default();
        let patient = info.patient.map(|number| format!("patient {number}, "));
        writeln!(
            out,
            "{}: {}{}{start}, {annotations} annotations\n",
            console::title(&args.paths),
            patient.unwrap_or_default(),
            info.duration_s.map_or("no samples".into(), format_duration)
        )?;
        write_table(out, &info.signals)
    })?;
    if !args.json {
        for guess in info.guesses {
            console::say("note", guess);
        }
        console::say(
            "note",
            "signals are taken by their names; change one with --signal KIND=NAME",
        );
    }
    Ok(ExitCode::SUCCESS)
}

/// Each column is as wide as its widest cell, so that two numbers never run together.
fn write_table(out: &mut dyn Write, signals: &[Signal<'_>]) -> io::Result<()> {
    let cells = |(number, signal): (usize, &Signal<'_>)| {
        let [name, kind, unit] =
            [signal.name, signal.kind.unwrap_or("-"), signal.unit].map(String::from);
        let [rate, min, max, mean] = [
            signal.rate_hz,
            signal.min.map(f64::from),
            signal.max.map(f64::from),
            signal.mean,
        ]
        .map(short);
        [
            number.to_string(),
            name,
            kind,
            unit,
            rate,
            signal.samples.to_string(),
            min,
            max,
            mean,
        ]
    };
    let headings = [
        "#", "name", "taken as", "unit", "Hz", "samples", "min", "max", "mean",
    ]
    .map(String::from);
    let rows: Vec<_> = [headings]
        .into_iter()
        .chain((1..).zip(signals).map(cells))
        .collect();
    let widths: [usize; 9] = std::array::from_fn(|column| {
        rows.iter()
            .map(|row| row[column].chars().count())
            .max()
            .unwrap_or(0)
    });
    for row in &rows {
        for (column, (cell, width)) in row.iter().zip(widths).enumerate() {
            if TEXT_COLUMNS.contains(&column) {
                write!(out, " {cell:width$}")
            } else {
                write!(out, " {cell:>width$}")
            }?;
        }
        writeln!(out)?;
    }
    Ok(())
}

fn describe<'a>(info: &'a SignalInfo, survey: &Survey, kind: Option<Kind>) -> Signal<'a> {
    let (min, max) = survey.range.unzip();
    let measured_hz = survey
        .rate_hz()
        .map(|rate_hz| (rate_hz * 1e6).round() / 1e6);
    Signal {
        name: &info.name,
        kind: kind.map(Kind::key),
        unit: &info.unit,
        rate_hz: info.rate_hz.or(measured_hz),
        samples: survey.samples,
        min,
        max,
        mean: survey.mean(),
    }
}
