//! An apnea or a hypopnea, whoever scored it.

use serde::{Deserialize, Serialize};

use crate::analysis::breathing::ApneaType;
use crate::signal::Span;

/// Two scorers mean the same event if their marks come this close.
const MATCH_REACH_S: f64 = 3.0;

/// Reviews store these names, so none may change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum EventType {
    Obstructive,
    Central,
    Mixed,
    /// One that has no type.
    Apnea,
    Hypopnea,
}

impl EventType {
    pub const TYPED: [Self; 3] = [Self::Obstructive, Self::Central, Self::Mixed];

    pub fn of_apnea(apnea_type: Option<ApneaType>) -> Self {
        Self::TYPED
            .into_iter()
            .find(|own| own.apnea_type() == apnea_type)
            .unwrap_or(Self::Apnea)
    }

    pub const fn apnea_type(self) -> Option<ApneaType> {
        match self {
            Self::Obstructive => Some(ApneaType::Obstructive),
            Self::Central => Some(ApneaType::Central),
            Self::Mixed => Some(ApneaType::Mixed),
            Self::Apnea | Self::Hypopnea => None,
        }
    }

    pub const fn name(self) -> &'static str {
        match self {
            Self::Obstructive => "Obstructive apnea",
            Self::Central => "Central apnea",
            Self::Mixed => "Mixed apnea",
            Self::Apnea => "Apnea",
            Self::Hypopnea => "Hypopnea",
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BreathEvent {
    #[serde(flatten)]
    pub span: Span,
    #[serde(rename = "type")]
    pub event_type: EventType,
    pub desaturation_pct: Option<f32>,
}

impl BreathEvent {
    pub fn matches(&self, other: &Self) -> bool {
        self.span.start_s - MATCH_REACH_S < other.span.end_s
            && other.span.start_s - MATCH_REACH_S < self.span.end_s
    }
}

/// How a file's own events compare with ours, in the time that is scored.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
pub struct Agreement {
    pub file_events: usize,
    /// Those of the file's that we have too.
    pub file_events_found: usize,
    /// Ours that the file does not have.
    pub extra_events: usize,
}

impl Agreement {
    pub fn of(ours: &[BreathEvent], theirs: &[BreathEvent]) -> Self {
        let matched = |own: &[BreathEvent], others: &[BreathEvent]| {
            own.iter()
                .filter(|event| others.iter().any(|other| event.matches(other)))
                .count()
        };
        Self {
            file_events: theirs.len(),
            file_events_found: matched(theirs, ours),
            extra_events: ours.len() - matched(ours, theirs),
        }
    }

    pub fn words(self) -> String {
        format!(
            "{} of the file's {} events found, and {} others",
            self.file_events_found, self.file_events, self.extra_events
        )
    }
}
