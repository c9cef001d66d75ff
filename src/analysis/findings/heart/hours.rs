//! The table by the hour.

use serde::Serialize;

use super::ectopy::Ectopy;
use super::finding::{Finding, FindingKind};
use super::rates::{Rates, beats_in};
use crate::analysis::detectors::heart::HeartStatus;
use crate::analysis::vocabulary::Beat;
use crate::signal::{BeatClass, Clock, DAY_S, Span, Spans};

const HOUR_S: f64 = 3600.0;
/// A recording that runs a moment into the next hour does not get a row for that.
const LEAST_ROW_S: f64 = 1.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Hour {
    #[serde(flatten)]
    pub span: Span,
    pub readable_s: f64,
    pub beats: usize,
    #[serde(flatten)]
    pub rates: Rates,
    pub ventricular: Option<Ectopy>,
    pub supraventricular: Option<Ectopy>,
    pub pauses: usize,
    pub atrial_fibrillation_s: f64,
}

/// The hours of the wall clock that a recording touches, but for whole days without a beat.
pub fn spans(whole: Span, clock: Clock, beats: &[Beat]) -> Vec<Span> {
    let phase_s = clock.zero_of_day_s();
    let hour_start_s = |time_s: f64| ((time_s + phase_s) / HOUR_S).floor() * HOUR_S - phase_s;
    let mut hours = Vec::new();
    let mut start_s = whole.start_s;
    while start_s < whole.end_s {
        let later = beats_in(beats, Span::new(start_s, f64::MAX));
        let next_s = later.first().map_or(whole.end_s, |beat| beat.time_s);
        if next_s - start_s > DAY_S {
            start_s = hour_start_s(next_s);
        }
        let full_hour_s = hour_start_s(start_s + LEAST_ROW_S) + HOUR_S;
        let is_last = full_hour_s + LEAST_ROW_S > whole.end_s || full_hour_s <= start_s;
        let end_s = if is_last { whole.end_s } else { full_hour_s };
        hours.push(Span::new(start_s, end_s));
        start_s = end_s;
    }
    hours
}

impl Hour {
    /// A group or a pause counts in the hour in which it stands. `findings` are in that order.
    pub(super) fn all(
        spans: &[Span],
        heart: &HeartStatus,
        readable: &Spans,
        mut beats: &[Beat],
        mut findings: &[Finding],
    ) -> Vec<Self> {
        let mut hours = Vec::new();
        for (number, &span) in (1..).zip(spans) {
            // A beat may lie on the very end of the recording.
            let end_s = if number == spans.len() {
                f64::MAX
            } else {
                span.end_s
            };
            let own_beats;
            (own_beats, beats) = beats.split_at(beats.partition_point(|own| own.time_s < end_s));
            let own_findings;
            (own_findings, findings) =
                findings.split_at(findings.partition_point(|own| own.time_s() < end_s));
            hours.push(Self::of(span, heart, readable, own_beats, own_findings));
        }
        hours
    }

    fn of(
        span: Span,
        heart: &HeartStatus,
        readable: &Spans,
        beats: &[Beat],
        findings: &[Finding],
    ) -> Self {
        let ectopy = |class| heart.is_classed.then(|| Ectopy::of(class, beats, findings));
        let pauses = findings.iter().filter(|own| own.kind == FindingKind::Pause);
        Self {
            span,
            readable_s: readable.overlap_s(span),
            beats: beats.len(),
            rates: Rates::of(&[beats]),
            ventricular: ectopy(BeatClass::Ventricular),
            supraventricular: ectopy(BeatClass::Supraventricular),
            pauses: pauses.count(),
            atrial_fibrillation_s: heart.fibrillation.episodes.overlap_s(span),
        }
    }
}
