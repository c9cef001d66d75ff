//! Whose each alarm change is. One snapshot can hold the last changes of a patient and the first of the next.

use crate::analysis::Admission;
use crate::signal::Log;

/// More changes of patient, label and certainty than a reader of the alarm changes can fall behind by.
const MOST_KEPT: usize = 1024;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Owner {
    /// It has no time of admission while the bed is empty.
    pub admission: Admission,
    /// Whether what is measured may be of someone other than the stay's patient.
    pub is_in_doubt: bool,
}

impl Owner {
    /// The label that may go to a patient's record.
    pub fn certain_label(&self) -> Option<&str> {
        if self.is_in_doubt {
            return None;
        }
        self.admission.patient.as_deref()
    }
}

#[derive(Clone, Debug)]
struct Tenure {
    /// The index of its first alarm change.
    first_change: usize,
    owner: Owner,
}

#[derive(Clone, Debug, Default)]
pub struct Owners(Log<Tenure>);

impl Owners {
    /// The alarm changes from this index on are `owner`'s.
    pub fn note(&mut self, owner: Owner, first_change: usize) {
        if self.0.last().is_none_or(|last| last.owner != owner) {
            self.0.push(Tenure {
                first_change,
                owner,
            });
            self.0.keep_last(MOST_KEPT);
        }
    }

    pub fn present(&self) -> Owner {
        self.of_change(usize::MAX)
    }

    pub fn of_change(&self, index: usize) -> Owner {
        let mut tenures = self.0.iter().rev();
        let tenure = tenures.find(|tenure| tenure.first_change <= index);
        tenure
            .map(|tenure| tenure.owner.clone())
            .unwrap_or_default()
    }
}
