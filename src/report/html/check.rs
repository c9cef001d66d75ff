//! The record of a check, as one page to sign.

use std::cmp::Reverse;
use std::io::{self, Write};

use super::page::{self, row, table};
use crate::analysis::Status;
use crate::checks::{Check, Verdict};
use crate::dsp::{range, round_range};
use crate::report::svg::Plot;
use crate::signal::Kind;

const STRIP_SIZE: (f64, f64) = (470.0, 90.0);
/// A strip shows several beats, or several breaths.
const FAST_STRIP_S: f64 = 6.0;
const SLOW_STRIP_S: f64 = 30.0;

pub struct CheckRecord<'a> {
    pub port: &'a str,
    pub verdict: Verdict,
    /// The date, the computer and the like, each with its name.
    pub facts: Vec<[String; 2]>,
    /// A name and a value with its unit.
    pub measured: Vec<[String; 2]>,
    pub checks: &'a [Check],
    pub status: Option<&'a Status>,
}

fn check_row(check: &Check) -> String {
    let class = match check.verdict {
        Verdict::Pass => "",
        Verdict::Warn => "medium",
        Verdict::Fail => "high",
    };
    let detail = match &check.advice {
        Some(advice) => format!("{}. {}.", check.detail, advice.replace('\n', " ")),
        None => check.detail.clone(),
    };
    row(class, &[check.title(), check.verdict.word().into(), detail])
}

/// What went wrong comes first. What passed takes one row for each signal, so that it all fits on a page.
fn check_rows(checks: &[Check]) -> Vec<String> {
    let (passed, mut troubles): (Vec<&Check>, Vec<&Check>) = checks
        .iter()
        .partition(|check| check.verdict == Verdict::Pass);
    troubles.sort_by_key(|check| Reverse(check.verdict));
    let of_one_signal =
        |one: &&Check, next: &&Check| one.signal.is_some() && one.signal == next.signal;
    let passed_row = |group: &[&Check]| match group[0].signal {
        Some(signal) => {
            let findings = Vec::from_iter(
                group
                    .iter()
                    .map(|check| format!("{}: {}", check.name, check.detail)),
            );
            row(
                "",
                &[
                    signal.into(),
                    Verdict::Pass.word().into(),
                    findings.join("; "),
                ],
            )
        }
        None => check_row(group[0]),
    };
    troubles
        .into_iter()
        .map(check_row)
        .chain(passed.chunk_by(of_one_signal).map(passed_row))
        .collect()
}

fn strip(status: &Status, kind: Kind) -> Option<String> {
    let bins = &status.scope.wave(kind)?.bins;
    let is_slow = kind.is_breathing() || matches!(kind, Kind::Co2 | Kind::Cuff);
    let length_s = if is_slow { SLOW_STRIP_S } else { FAST_STRIP_S };
    let end_s = bins.last()?.time_s;
    let shown = bins.after(|bin| bin.time_s < end_s - length_s);
    let start_s = shown.clone().next()?.time_s;
    let (low, high) = range(shown.clone().flat_map(|bin| [bin.low, bin.high]))?;
    let mut plot = Plot::new(STRIP_SIZE, (0.0, end_s - start_s), round_range(low, high));
    let points = shown.flat_map(|bin| {
        let time_s = bin.time_s - start_s;
        [(time_s, bin.low, bin.joined), (time_s, bin.high, true)]
    });
    plot.line("", 1.0, points);
    let title = format!("{} {}", kind.label(), kind.unit());
    let seconds = (0..=(end_s - start_s) as u32).step_by(if is_slow { 5 } else { 1 });
    let ticks = Vec::from_iter(seconds.map(|second| (f64::from(second), second.to_string())));
    Some(plot.finish((title.trim_end(), "seconds"), &ticks, true))
}

fn side_by_side(parts: String) -> String {
    if parts.is_empty() {
        parts
    } else {
        format!(r#"<div class="pair">{parts}</div>"#)
    }
}

pub fn write(out: &mut dyn Write, record: &CheckRecord<'_>) -> io::Result<()> {
    let title = format!("Check of {}: {}", record.port, record.verdict.word());
    let measured = Vec::from_iter(
        record
            .measured
            .iter()
            .map(|[key, value]| format!("{key} {value}")),
    );
    let measured = (!measured.is_empty()).then(|| ["Measured".into(), measured.join(", ")]);
    let facts =
        |facts: &[[String; 2]]| table("checks", &[], facts.iter().map(|fact| row("", fact)));
    let (left, right) = record.facts.split_at(record.facts.len().div_ceil(2));
    let right = Vec::from_iter(right.iter().cloned().chain(measured));
    let strips = record
        .status
        .iter()
        .flat_map(|status| Kind::ALL.into_iter().filter_map(|kind| strip(status, kind)));
    let parts = [
        ("Record", side_by_side(facts(left) + &facts(&right))),
        (
            "Checks",
            table(
                "checks",
                &["Check", "Result", "Finding"],
                check_rows(record.checks),
            ),
        ),
        ("Waves", side_by_side(strips.collect())),
    ];
    page::write(
        out,
        (&title, "A test of one device, its link and its signals"),
        &parts,
    )
}
