//! How a file's own events compare with ours.

use serde::Serialize;

use crate::analysis::vocabulary::BreathEvent;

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
