//! A recording that has been analysed to its end.

use std::path::Path;

use super::file::{Fingerprint, ReviewFile};
use crate::analysis::{Engine, MachineCounts, Review, Reviewed, Scoring, Status, Summary};
use crate::formats::{InputError, Source, folder};

pub struct Results {
    pub summary: Summary,
    pub status: Status,
}

pub struct Night {
    /// With every event that was detected, and no time left out.
    pub(super) unscored: Summary,
    pub(super) status: Status,
    /// Not yet read.
    pub(super) source: Source,
}

impl Night {
    pub fn new(source: &Source, finished: &Engine) -> Self {
        let mut unscored = finished.unscored_summary();
        unscored.unused = source.unused();
        // With a microphone the readings are a list, though one that listens for snores gives none.
        if source.has_microphone() {
            unscored.pressure.get_or_insert_default();
        }
        if source.paths().any(folder::is_machine_event_list) {
            let valid_s = unscored
                .breathing
                .as_ref()
                .map(|breathing| breathing.valid_s);
            unscored.machine = Some(MachineCounts::of(&unscored.events, valid_s));
        }
        for shift in &source.shifts {
            let key = shift.kind.key();
            *unscored.shifts_s.entry(key.into()).or_default() += shift.seconds;
            unscored
                .shift_confidence
                .extend(shift.confidence.map(|confidence| (key.into(), confidence)));
        }
        Self {
            unscored,
            status: finished.status(),
            source: source.clone(),
        }
    }

    pub(super) fn automatic(&self) -> Scoring {
        Scoring::automatic(&self.unscored, &self.status)
    }

    /// The review at a path, if there is one, with what it makes of the night.
    pub(super) fn review_at(&self, path: &Path) -> Result<Option<(Review, Reviewed)>, InputError> {
        let Some(file) = ReviewFile::read(path)? else {
            return Ok(None);
        };
        let review = file.review_of(&Fingerprint::of(&self.source, &self.unscored)?, path)?;
        let reviewed = review
            .outcome(&self.status)
            .map_err(|cause| ReviewFile::damaged(path, &cause))?;
        Ok(Some((review, reviewed)))
    }

    /// A review that does not fit is a warning, and none of it is applied.
    pub fn results(mut self, review_path: Option<&Path>) -> Results {
        match review_path.map_or(Ok(None), |path| self.review_at(path)) {
            Ok(Some((_, reviewed))) => reviewed.apply(&mut self.unscored, &self.status),
            unreviewed => {
                self.automatic().apply(&mut self.unscored, &self.status);
                self.unscored.warnings.extend(
                    unreviewed
                        .err()
                        .map(|error| format!("no edits are applied: {error}")),
                );
            }
        }
        Results {
            summary: self.unscored,
            status: self.status,
        }
    }
}
