//! Ventricular and supraventricular beats as singles, couplets, runs and bigeminy.

use serde::Serialize;

use super::finding::{Finding, FindingKind, Grouping};
use crate::analysis::vocabulary::{Beat, PAUSE_S};
use crate::signal::{BeatClass, Span};

/// Bigeminy is so many single ectopic beats in a row, with one other beat between each two.
const LEAST_BIGEMINY_BEATS: usize = 3;

/// Whether no beat can have been missed between two. A little noise within a run does not break it.
fn are_neighbours(before: &Beat, beat: &Beat) -> bool {
    beat.read_interval_s().is_some() || beat.time_s - before.time_s <= f64::from(PAUSE_S)
}

/// Each unbroken row of beats of a class, and each bigeminy of them.
pub fn find(beats: &[Beat], class: BeatClass) -> Vec<Finding> {
    let mut findings = Vec::new();
    for stretch in beats.chunk_by(are_neighbours) {
        let mut single_positions = Vec::new();
        let mut position = 0;
        for row in stretch.chunk_by(|a, b| a.class == b.class) {
            if row[0].class == class {
                findings.push(group(row));
                single_positions.extend((row.len() == 1).then_some(position));
            }
            position += row.len();
        }
        let alternations = single_positions.chunk_by(|a, b| a + 2 == *b);
        for positions in alternations.filter(|own| own.len() >= LEAST_BIGEMINY_BEATS) {
            let first = stretch[positions[0]];
            let last = stretch[positions[positions.len() - 1]];
            findings.push(Finding {
                beats: positions.len(),
                ..Finding::new(
                    FindingKind::ectopic(class, Grouping::Bigeminy),
                    Span::new(first.time_s, last.time_s),
                )
            });
        }
    }
    findings
}

fn group(row: &[Beat]) -> Finding {
    let span = Span::new(row[0].time_s, row[row.len() - 1].time_s);
    let grouping = match row.len() {
        1 => Grouping::Single,
        2 => Grouping::Couplet,
        _ => Grouping::Run,
    };
    Finding {
        kind: FindingKind::ectopic(row[0].class, grouping),
        span,
        beats: row.len(),
        bpm: (row.len() > 1).then(|| 60.0 * (row.len() - 1) as f64 / span.duration_s()),
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Run {
    pub start_s: f64,
    pub beats: usize,
    pub bpm: f64,
}

impl Run {
    fn of(finding: &Finding) -> Option<Self> {
        Some(Self {
            start_s: finding.span.start_s,
            beats: finding.beats,
            bpm: finding.bpm?,
        })
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Ectopy {
    pub beats: usize,
    /// With those in bigeminy.
    pub singles: usize,
    pub couplets: usize,
    pub runs: usize,
    /// Its episodes.
    pub bigeminy: usize,
    pub longest_run: Option<Run>,
    pub fastest_run: Option<Run>,
}

impl Ectopy {
    /// `findings` are those that begin among the beats.
    pub(super) fn of(class: BeatClass, beats: &[Beat], findings: &[Finding]) -> Self {
        let grouped = |grouping: Grouping| {
            let kind = FindingKind::ectopic(class, grouping);
            findings.iter().filter(move |own| own.kind == kind)
        };
        let runs = grouped(Grouping::Run).filter_map(Run::of);
        Self {
            beats: beats.iter().filter(|beat| beat.class == class).count(),
            singles: grouped(Grouping::Single).count(),
            couplets: grouped(Grouping::Couplet).count(),
            runs: grouped(Grouping::Run).count(),
            bigeminy: grouped(Grouping::Bigeminy).count(),
            longest_run: Finding::worst(grouped(Grouping::Run)).and_then(Run::of),
            fastest_run: runs.min_by(|a, b| b.bpm.total_cmp(&a.bpm)),
        }
    }
}
