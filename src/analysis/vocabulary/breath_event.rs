//! An apnea or a hypopnea, whoever scored it.

use serde::{Deserialize, Serialize};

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
    pub fn apnea(span: Span, apnea_type: Option<ApneaType>) -> Self {
        Self {
            span,
            event_type: EventType::of_apnea(apnea_type),
            desaturation_pct: None,
        }
    }

    pub const fn hypopnea(hypopnea: &Hypopnea) -> Self {
        Self {
            span: hypopnea.span,
            event_type: EventType::Hypopnea,
            desaturation_pct: hypopnea.desaturation_pct,
        }
    }

    pub fn matches(&self, other: &Self) -> bool {
        self.span.start_s - MATCH_REACH_S < other.span.end_s
            && other.span.start_s - MATCH_REACH_S < self.span.end_s
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Hypopnea {
    #[serde(flatten)]
    pub span: Span,
    /// `None` for one that is scored by the machines' rule, for want of SpO2.
    pub desaturation_pct: Option<f32>,
}

/// Ordered by how much effort was seen, since one moving belt is enough.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ApneaType {
    Central,
    /// No effort at first, and then some.
    Mixed,
    Obstructive,
}

impl ApneaType {
    pub const ALL: [Self; 3] = [Self::Obstructive, Self::Central, Self::Mixed];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Central => "central",
            Self::Mixed => "mixed",
            Self::Obstructive => "obstructive",
        }
    }
}

/// By their starts.
pub fn in_order(events: impl Iterator<Item = BreathEvent>) -> Vec<BreathEvent> {
    let mut events = Vec::from_iter(events);
    events.sort_by(|a, b| a.span.start_s.total_cmp(&b.span.start_s));
    events
}
