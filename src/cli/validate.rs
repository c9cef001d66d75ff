//! `bedside validate`.

use std::cmp::Reverse;
use std::io::{self, Write};
use std::path::PathBuf;
use std::process::ExitCode;

use anyhow::ensure;
use serde::Serialize;

use super::console::{self, Progress};
use crate::databases::{self, Part, Record};
use crate::report::json::write_line;
use crate::signal::{count_of, printable};
use crate::validation::{self, Method, Scores, Verdicts};
use crate::workers;

/// So many of the worst records are named for each kind of mistake.
const WORST_SHOWN: usize = 5;

/// Score the detectors on folders of annotated WFDB records
#[derive(clap::Args)]
#[command(after_help = "Examples:
  bedside validate mitdb/
  bedside validate svdb/ vfdb/ --part test --json
  bedside validate apnea-ecg/ --beats qrs")]
pub struct Args {
    /// A record is NAME.hea with its signals, and NAME.atr or NAME.apn
    #[arg(required = true, value_name = "FOLDER")]
    folders: Vec<PathBuf>,
    /// Score only this part of a public database
    #[arg(long)]
    part: Option<Part>,
    /// Count the first 5 minutes and ventricular fibrillation too, which EC57 leaves out
    #[arg(long)]
    every_beat: bool,
    /// Take the beats from the annotation file with this extension, to score apnea minutes and atrial fibrillation alone
    #[arg(long, value_name = "EXTENSION")]
    beats: Option<String>,
    /// Print one JSON object, with each record's scores too
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct RecordScores {
    record: String,
    #[serde(flatten)]
    scores: Scores,
}

#[derive(Default, Serialize)]
struct Results {
    #[serde(flatten)]
    total: Scores,
    /// Records that the models learnt from, that have no labels, and that could not be read.
    trained_on: usize,
    unlabelled: usize,
    unreadable: usize,
    by_record: Vec<RecordScores>,
}

fn chosen_records(args: &Args) -> anyhow::Result<Vec<Record>> {
    let mut chosen = Vec::new();
    for folder in &args.folders {
        let mut records = databases::records(folder, "hea")?;
        ensure!(
            !records.is_empty(),
            "{}: there is no WFDB record. Name the folder that holds the .hea files",
            folder.display()
        );
        if let Some(part) = args.part {
            records.retain(|record| record.is_in(part));
            ensure!(
                !records.is_empty(),
                "{}: no model was trained on this database, so it has no parts. Leave out --part",
                folder.display()
            );
        }
        chosen.extend(records);
    }
    Ok(chosen)
}

pub fn run(args: &Args) -> anyhow::Result<ExitCode> {
    let records = chosen_records(args)?;
    let method = Method {
        counts_every_beat: args.every_beat,
        beats: args.beats.clone(),
    };
    let mut results = Results::default();
    let progress = Progress::new();
    workers::in_order(
        &records,
        |record| validation::score(record, &method),
        |position, outcome| {
            let record = &records[position];
            progress.set((position + 1) as f64 / records.len() as f64);
            match outcome {
                Ok(Some(scores)) => {
                    results.total.add(&scores);
                    results.trained_on += usize::from(record.is_training_data());
                    results.by_record.push(RecordScores {
                        record: printable(&record.name),
                        scores,
                    });
                }
                Ok(None) => results.unlabelled += 1,
                Err(error) => {
                    results.unreadable += 1;
                    progress.around(|| console::say("error", &error.to_string()));
                }
            }
            anyhow::Ok(())
        },
    )?;
    drop(progress);
    ensure!(
        results.total.records > 0,
        "no record could be scored. Each needs its labels beside it, in NAME.atr or NAME.apn"
    );
    console::print(|out| {
        if args.json {
            write_line(out, &results)
        } else {
            write_text(out, &results)
        }
    })?;
    Ok(ExitCode::from(u8::from(results.unreadable > 0)))
}

fn figure(value: Option<f64>, decimals: usize) -> String {
    value.map_or("--".into(), |value| format!("{value:.decimals$}"))
}

fn write_text(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let total = &results.total;
    writeln!(out, "Scored {}.", count_of(total.records, "record"))?;
    for (count, words) in [
        (
            results.trained_on,
            "were training data for the model that they are scored with",
        ),
        (
            total.with_annotated_beats,
            "had their beats read from annotations, and not found in an ECG",
        ),
        (results.unlabelled, "more had no labels"),
        (results.unreadable, "more could not be read"),
    ] {
        if count > 0 {
            writeln!(out, "{count} {words}.")?;
        }
    }
    write_figures(out, total)?;
    write_worst(out, results)
}

pub(super) fn write_figures(out: &mut dyn Write, total: &Scores) -> io::Result<()> {
    if total.beats.is_some() {
        writeln!(
            out,
            "\n{:<26}{:>9}{:>8}{:>7}{:>13}{:>10}{:>7}",
            "", "labelled", "missed", "extra", "sensitivity", "precision", "F1"
        )?;
        for (name, tally) in [
            ("Beats", total.beats),
            ("Ventricular beats", total.ventricular),
            ("Supraventricular beats", total.supraventricular),
            ("Paced beats", total.paced),
        ] {
            let Some(tally) = tally else { continue };
            let [sensitivity, precision, f1] =
                [tally.sensitivity(), tally.precision(), tally.f1()].map(|value| figure(value, 4));
            writeln!(
                out,
                "{name:<26}{:>9}{:>8}{:>7}{sensitivity:>13}{precision:>10}{f1:>7}",
                tally.matched + tally.missed,
                tally.missed,
                tally.extra
            )?;
        }
    }
    write_rhythms(out, total)?;
    if let Some(verdicts) = total.judged_alarms {
        write_verdicts(
            out,
            "Alarms judged by experts",
            verdicts,
            ("score", verdicts.challenge_score()),
        )?;
    }
    if let Some(verdicts) = total.atrial_fibrillation_seconds {
        write_verdicts(
            out,
            "Atrial fibrillation, s",
            verdicts,
            ("accuracy", verdicts.accuracy()),
        )?;
    }
    if let Some(verdicts) = total.apnea_minutes {
        write_verdicts(
            out,
            "Apnea minutes",
            verdicts,
            ("accuracy", verdicts.accuracy()),
        )?;
    }
    Ok(())
}

fn write_rhythms(out: &mut dyn Write, total: &Scores) -> io::Result<()> {
    if total.rhythms_by_kind.is_empty() {
        return Ok(());
    }
    writeln!(
        out,
        "\n{:<26}{:>9}{:>8}{:>9}{:>7}{:>15}",
        "", "episodes", "caught", "by name", "false", "false an hour"
    )?;
    let kinds = total
        .rhythms_by_kind
        .iter()
        .map(|(kind, &tally)| (format!("  {}", kind.replace('_', " ")), tally));
    for (name, tally) in total
        .rhythms
        .map(|tally| ("High rhythm alarms".into(), tally))
        .into_iter()
        .chain(kinds)
    {
        let rate = figure(tally.false_per_hour(), 2);
        writeln!(
            out,
            "{name:<26}{:>9}{:>8}{:>9}{:>7}{rate:>15}",
            tally.episodes, tally.caught, tally.caught_by_name, tally.false_alarms
        )?;
    }
    Ok(())
}

fn write_verdicts(
    out: &mut dyn Write,
    name: &str,
    verdicts: Verdicts,
    (heading, value): (&str, Option<f64>),
) -> io::Result<()> {
    let [value, sensitivity, specificity] =
        [value, verdicts.sensitivity(), verdicts.specificity()].map(|value| figure(value, 3));
    writeln!(
        out,
        "\n{:<26}{:>9}{heading:>10}{:>13}{:>13}",
        "", "labelled", "sensitivity", "specificity"
    )?;
    writeln!(
        out,
        "{name:<26}{:>9}{value:>10}{sensitivity:>13}{specificity:>13}",
        verdicts.total()
    )
}

fn write_worst(out: &mut dyn Write, results: &Results) -> io::Result<()> {
    let mut heading = Some("\nThe worst records");
    for (place, (name, _)) in results
        .total
        .mistakes()
        .into_iter()
        .enumerate()
        .filter(|(_, (_, count))| *count > 0)
    {
        let counts = results
            .by_record
            .iter()
            .map(|own| (&own.record, own.scores.mistakes()[place].1));
        let mut worst = Vec::from_iter(counts.filter(|&(_, count)| count > 0));
        worst.sort_by_key(|&(_, count)| Reverse(count));
        let listed = Vec::from_iter(
            worst
                .iter()
                .take(WORST_SHOWN)
                .map(|(record, count)| format!("{record} ({count})")),
        );
        if let Some(heading) = heading.take() {
            writeln!(out, "{heading}")?;
        }
        writeln!(out, "  {name:<30}{}", listed.join(", "))?;
    }
    Ok(())
}
