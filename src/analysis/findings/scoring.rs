//! Which of a night's events count.

use serde::{Deserialize, Serialize};

use crate::analysis::detectors::BreathingStatus;
use crate::analysis::vocabulary::{BreathEvent, Exclusion, LeftOut, exclusion_at, in_order};

/// A night's events, and the time in which they do not count. Reviews store this.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Scoring {
    pub events: Vec<BreathEvent>,
    /// In order, and without overlaps.
    pub left_out: Vec<LeftOut>,
}

impl Scoring {
    /// What the detectors found.
    pub fn automatic(breathing: Option<&BreathingStatus>, left_out: &[LeftOut]) -> Self {
        Self {
            events: breathing.map(scored_events).unwrap_or_default(),
            left_out: left_out.to_vec(),
        }
    }

    pub fn exclusion_at(&self, time_s: f64) -> Option<Exclusion> {
        exclusion_at(&self.left_out, time_s)
    }

    /// Those of some events that lie in the time that is scored, in order.
    pub fn counted<'a>(
        &self,
        events: impl IntoIterator<Item = &'a BreathEvent>,
    ) -> Vec<BreathEvent> {
        let counts = |event: &BreathEvent| self.exclusion_at(event.span.middle_s()).is_none();
        in_order(events.into_iter().copied().filter(counts))
    }
}

fn scored_events(breathing: &BreathingStatus) -> Vec<BreathEvent> {
    let numbers = breathing.apneas.forgotten()..breathing.scored_apneas;
    let apneas = numbers.zip(breathing.apneas.iter()).map(|(number, &span)| {
        BreathEvent::apnea(span, breathing.apnea_types.get(number).copied().flatten())
    });
    in_order(apneas.chain(breathing.hypopneas.iter().map(BreathEvent::hypopnea)))
}
