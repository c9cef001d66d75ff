//! Time that the indices are not over.

use crate::signal::Span;
use serde::{Deserialize, Serialize};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Exclusion {
    LightsOn,
    /// The hypnogram shows no sleep.
    Awake,
    Moving,
    LostSignal,
    Reviewer,
}

impl Exclusion {
    pub const fn words(self) -> &'static str {
        match self {
            Self::LightsOn => "lights on",
            Self::Awake => "awake by the hypnogram",
            Self::Moving => "moving",
            Self::LostSignal => "airflow sensor off",
            Self::Reviewer => "excluded by the reviewer",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct LeftOut {
    #[serde(flatten)]
    pub span: Span,
    pub why: Exclusion,
}

/// The same time in order, with each moment in one stretch only.
pub fn disjoint(mut stretches: Vec<LeftOut>) -> Vec<LeftOut> {
    stretches.sort_by(|a, b| a.span.start_s.total_cmp(&b.span.start_s));
    let mut kept: Vec<LeftOut> = Vec::new();
    for mut stretch in stretches {
        if let Some(last) = kept.last() {
            stretch.span.start_s = stretch.span.start_s.max(last.span.end_s);
        }
        match kept.last_mut() {
            _ if stretch.span.duration_s() <= 0.0 => {}
            Some(last) if last.why == stretch.why && last.span.end_s == stretch.span.start_s => {
                last.span.end_s = stretch.span.end_s
            }
            _ => kept.push(stretch),
        }
    }
    kept
}

/// What remains of the stretches outside a span.
pub fn without(stretches: &[LeftOut], span: Span) -> Vec<LeftOut> {
    let parts = |own: &LeftOut| {
        let before = Span {
            end_s: own.span.end_s.min(span.start_s),
            ..own.span
        };
        let after = Span {
            start_s: own.span.start_s.max(span.end_s),
            ..own.span
        };
        [before, after].map(|span| LeftOut { span, ..*own })
    };
    disjoint(stretches.iter().flat_map(parts).collect())
}

/// Why a moment is left out, if it is. The stretches must be in order, and without overlaps.
pub fn exclusion_at(stretches: &[LeftOut], time_s: f64) -> Option<Exclusion> {
    let next = stretches.get(stretches.partition_point(|own| own.span.end_s <= time_s))?;
    next.span.contains(time_s).then_some(next.why)
}
