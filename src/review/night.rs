//! A recording that has been analysed to its end.

use std::path::Path;

use super::file::{Fingerprint, ReviewFile};
use crate::analysis::{Engine, NightLists, Review, Reviewed, Status, Summary};
use crate::formats::{InputError, Source, folder};
use crate::signal::Span;

pub struct Results {
    pub summary: Summary,
    pub status: Status,
}

pub struct Night {
    /// Before any review.
    pub(super) automatic: Summary,
    pub(super) lists: NightLists,
    pub(super) status: Status,
    /// Not yet read.
    pub(super) source: Source,
}

impl Night {
    pub fn new(source: &Source, finished: &Engine) -> Self {
        let mut automatic = finished.summary();
        automatic.unused = source.unused();
        automatic.patient = automatic.patient.or(source.header().patient.clone());
        let status = finished.status();
        automatic.part = source
            .part
            .map(|_| Span::new(status.first_s, status.first_s + automatic.duration_s));
        // With a microphone the readings are a list, though one that listens for snores gives none.
        if source.has_microphone() {
            automatic.pressure.get_or_insert_default();
        }
        if source.paths().any(folder::is_machine_event_list) {
            let valid_s = automatic
                .breathing
                .as_ref()
                .map(|breathing| breathing.valid_s);
            automatic.machine = Some(finished.machine_counts().over(valid_s));
        }
        for shift in &source.shifts {
            let key = shift.kind.key();
            *automatic.shifts_s.entry(key.into()).or_default() += shift.seconds;
            automatic
                .shift_confidence
                .extend(shift.confidence.map(|confidence| (key.into(), confidence)));
        }
        Self {
            automatic,
            lists: finished.lists(),
            status,
            source: source.clone(),
        }
    }

    /// The error says which edit makes no sense.
    pub(super) fn after(&self, review: &Review) -> Result<Reviewed, String> {
        let mut reviewed = review.outcome(&self.lists, &self.automatic.alarms)?;
        if let Some(part) = self.automatic.part {
            reviewed.cut_to(part);
        }
        Ok(reviewed)
    }

    /// The review at a path, if there is one, with what it makes of the night.
    pub(super) fn review_at(&self, path: &Path) -> Result<Option<(Review, Reviewed)>, InputError> {
        let Some(file) = ReviewFile::read(path)? else {
            return Ok(None);
        };
        let review = file.review_of(&Fingerprint::of(&self.source, &self.automatic)?, path)?;
        let reviewed = self
            .after(&review)
            .map_err(|cause| ReviewFile::damaged(path, &cause))?;
        Ok(Some((review, reviewed)))
    }

    /// A review that does not fit is a warning, and none of it is applied.
    pub fn results(mut self, review_path: Option<&Path>) -> Results {
        match review_path.map_or(Ok(None), |path| self.review_at(path)) {
            Ok(Some((_, reviewed))) => {
                self.automatic.take_review(&reviewed, self.status.first_s);
                self.status.take_review(&reviewed);
            }
            Ok(None) => {}
            Err(error) => self
                .automatic
                .warnings
                .push(format!("no edits are applied: {error}")),
        }
        Results {
            summary: self.automatic,
            status: self.status,
        }
    }
}
