//! Which findings get a strip: a few of each kind, the worst first.

use std::cmp::Reverse;
use std::collections::BTreeMap;

use super::paper::TRACE_MM;
use crate::analysis::{Finding, FindingKind, Grouping, HeartSummary};
use crate::signal::{EventKind, Span};

/// The length of a strip at the usual 25 mm/s. At half that speed it holds twice as much.
pub const USUAL_STRIP_S: f64 = TRACE_MM / 25.0;
/// A finding is shown with at least this much before it and after it, which holds a whole QRS complex.
const MARGIN_S: f64 = 0.15;
/// Of a finding that fits no strip, the onset is shown, after this much.
const BEFORE_ONSET_S: f64 = 2.5;

pub struct Example {
    pub window: Span,
    /// The one that it was chosen for, and then any others that it serves for.
    pub findings: Vec<Finding>,
}

const fn quota(kind: FindingKind) -> usize {
    match kind {
        FindingKind::Pause | FindingKind::Ventricular(Grouping::Run) => 3,
        FindingKind::Alarm(EventKind::Bradycardia | EventKind::Tachycardia) => 1,
        FindingKind::Alarm(_)
        | FindingKind::AtrialFibrillation
        | FindingKind::Supraventricular(Grouping::Run)
        | FindingKind::Ventricular(Grouping::Single) => 2,
        _ => 1,
    }
}

/// The most serious kinds first.
pub fn choose(heart: &HeartSummary) -> Vec<Example> {
    let mut examples = Vec::<Example>::new();
    for kind in FindingKind::all() {
        for finding in ranked(heart, kind).into_iter().take(quota(kind)) {
            let shows_it = |example: &&mut Example| {
                let within = example.window.widened(-MARGIN_S);
                within.contains(finding.span.start_s) && within.contains(finding.span.end_s)
            };
            match examples.iter_mut().find(shows_it) {
                Some(example) => example.findings.push(finding),
                None => examples.push(Example {
                    window: window(finding.span),
                    findings: vec![finding],
                }),
            }
        }
    }
    examples
}

fn window(span: Span) -> Span {
    let needed_s = span.widened(MARGIN_S).duration_s();
    let lengths_s = [USUAL_STRIP_S, 2.0 * USUAL_STRIP_S];
    match lengths_s.into_iter().find(|&length_s| length_s >= needed_s) {
        Some(length_s) => Span::around(span.middle_s(), length_s),
        None => {
            let start_s = span.start_s - BEFORE_ONSET_S;
            Span::new(start_s, start_s + USUAL_STRIP_S)
        }
    }
}

fn ranked(heart: &HeartSummary, kind: FindingKind) -> Vec<Finding> {
    let mut findings = Vec::from_iter(heart.findings_of(kind).copied());
    if kind.grouping() == Some(Grouping::Single) {
        return one_of_each_shape(heart, findings);
    }
    findings.sort_by(|a, b| b.severity().total_cmp(&a.severity()));
    // The tables name the fastest run beside the longest.
    let bpm = |position: &usize| findings[*position].bpm.unwrap_or(0.0);
    if kind.grouping() == Some(Grouping::Run)
        && let Some(fastest @ 1..) = (0..findings.len()).min_by(|a, b| bpm(b).total_cmp(&bpm(a)))
    {
        findings[1..=fastest].rotate_right(1);
    }
    findings
}

/// No single beat is worse than another, so the commonest shapes are shown.
fn one_of_each_shape(heart: &HeartSummary, singles: Vec<Finding>) -> Vec<Finding> {
    let mut by_template = BTreeMap::<_, Vec<Finding>>::new();
    for single in singles {
        let beat = heart.beats_in(single.span.widened(1e-3)).first();
        by_template
            .entry(beat.and_then(|beat| beat.template))
            .or_default()
            .push(single);
    }
    let mut shapes = Vec::from_iter(by_template.into_values());
    shapes.sort_by_key(|alike| Reverse(alike.len()));
    shapes.iter().map(|alike| alike[alike.len() / 2]).collect()
}
