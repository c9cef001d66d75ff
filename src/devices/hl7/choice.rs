//! Chooses one bed's messages from a feed that may have several.

use super::beds::Bed;
use super::patient::PatientIdentity;
use super::received::{Content, Received};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Belonging {
    Ours,
    Other,
    /// It would do as well as the one that was taken, so the choice is not clear.
    Rival,
}

/// Holds on to one bed: the first that is heard with the wanted name, or with any if none is wanted.
///
/// Whatever could be of that bed counts as ours here. The patient's gate then decides whose it is.
#[derive(Clone, Debug, Default)]
pub struct BedChoice {
    wanted: Option<String>,
    taken: Option<Bed>,
    /// The last that the bed's messages have named.
    patient: PatientIdentity,
}

impl BedChoice {
    pub fn new(wanted: Option<String>) -> Self {
        Self {
            wanted,
            ..Self::default()
        }
    }

    pub fn judge(&mut self, message: &Received) -> Belonging {
        let bed = &message.bed;
        let is_wanted = self.wanted.as_ref().is_none_or(|name| bed.is_called(name));
        if !is_wanted {
            return self.judge_unwanted(message);
        }
        let taken = self.taken.get_or_insert_with(|| bed.clone());
        let is_same = if taken.is_named() && bed.is_named() {
            taken.full_name == bed.full_name
        } else {
            taken.peer == bed.peer
        };
        if !is_same {
            return Belonging::Rival;
        }
        if bed.is_named() {
            taken.clone_from(bed);
            self.patient = self.patient.updated(message.patient);
        }
        Belonging::Ours
    }

    /// A message without a bed may be ours if it has our patient's number, or is an alarm with no number at all.
    fn judge_unwanted(&self, message: &Received) -> Belonging {
        let Received { bed, patient, .. } = message;
        let is_alarm = message.content == Content::Alarm;
        let is_our_sender = self
            .taken
            .as_ref()
            .is_some_and(|taken| taken.peer == bed.peer);
        let may_be_our_patient =
            self.patient.has_same_number(*patient) || (is_alarm && patient.number.is_none());
        if !bed.is_named() && is_our_sender && may_be_our_patient {
            Belonging::Ours
        } else {
            Belonging::Other
        }
    }
}
