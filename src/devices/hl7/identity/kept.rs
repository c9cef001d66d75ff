//! What a feed has said of a bed's patients, in the form that outlives the process. It holds no number and no name.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use crate::devices::hl7::beds::Bed;
use crate::devices::hl7::patient::{Digest, PatientIdentity};
use crate::devices::hl7::received::{Content, Received};

/// A late message is of one of the last few patients.
const MOST_FORMER: usize = 4;

/// A kept stay stores this and its parts, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KeptFeed {
    pub(super) salt: u64,
    /// Where the last message that was taken came from. It outlasts the stay, so that the bed keeps its name.
    pub bed: Option<Bed>,
    /// The time between the last patient's numbers, which the next one's are likely to keep.
    pub(super) step_s: Option<f64>,
    /// `None` until the stay has had a message.
    pub(super) patient: Option<KnownPatient>,
    /// Those who were discharged, the latest first.
    pub(super) former: VecDeque<FormerPatient>,
}

impl KeptFeed {
    pub fn is_of_patient(&self, named: PatientIdentity) -> bool {
        let own = self.patient.as_ref();
        own.is_some_and(|own| own.identity.has_same_number(named.salted(self.salt)))
    }

    /// For a stay that begins with the monitor, and takes whoever the feed then names.
    pub fn forget_patients(&mut self) {
        self.patient = None;
        self.former.clear();
    }

    pub(super) fn digest_of(&self, label: &str) -> Digest {
        Digest::of(&[&self.salt.to_le_bytes(), label.as_bytes()])
    }

    pub(super) fn add_former(&mut self, identity: PatientIdentity, label: Option<&str>) {
        let former = FormerPatient {
            identity,
            label: label.map(|label| self.digest_of(label)),
            is_replaced: false,
        };
        self.former.truncate(MOST_FORMER - 1);
        self.former.push_front(former);
    }

    /// How many patients ago this one was here, from 0.
    pub(super) fn former_position(&self, identity: PatientIdentity) -> Option<usize> {
        let is_them = |former: &FormerPatient| former.identity.is_same(identity) == Some(true);
        self.former.iter().position(is_them)
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct FormerPatient {
    identity: PatientIdentity,
    pub label: Option<Digest>,
    /// Whether a person has admitted someone under another label since.
    pub is_replaced: bool,
}

/// How one sort of the patient's messages comes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Habit {
    pub application: u32,
    pub names_patient: bool,
}

/// Who else has been sending for the bed while its patient did.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Rivalry {
    #[default]
    None,
    Rival,
    /// One whose messages differ from the patient's only by their connection.
    Twin,
}

/// What a message says of the patient, held against what is known.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Likeness {
    /// It has their number.
    Confirmed,
    /// Nothing in it speaks against them.
    Consistent,
    /// It names someone, where such messages have named nobody.
    Completed,
    /// It lacks what such messages have had.
    Blank,
    /// It has their number, and another name.
    Renamed,
    Other,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct KnownPatient {
    pub identity: PatientIdentity,
    pub habits: BTreeMap<Content, Habit>,
    /// The time between their numbers.
    pub step_s: f64,
    pub has_had_reading: bool,
    pub rivalry: Rivalry,
    /// Whether the feed gives them the number of the last patient, whom a person has discharged.
    pub has_former_number: bool,
    /// Whether a person has said who is in the bed, though the feed's name for it is not clear.
    pub is_bed_confirmed: bool,
}

impl KnownPatient {
    /// `named` is the message's patient, salted.
    pub fn likeness(&self, named: PatientIdentity, message: &Received) -> Likeness {
        let own = self.identity;
        let habit = self.habits.get(&message.content);
        let is_usually_named = habit.is_some_and(|habit| habit.names_patient);
        let lacks_something = (own.number.is_some() && named.number.is_none()) || named.is_blank();
        match own.is_same(named) {
            Some(false) => Likeness::Other,
            Some(true) if own.has_other_name(named) => Likeness::Renamed,
            Some(true) if own.has_same_number(named) => Likeness::Confirmed,
            _ if lacks_something && is_usually_named && message.could_name_patient => {
                Likeness::Blank
            }
            None if !named.is_blank() && habit.is_some() => Likeness::Completed,
            _ => Likeness::Consistent,
        }
    }

    /// Takes a message as theirs.
    pub fn learn(&mut self, named: PatientIdentity, message: &Received) {
        self.identity = self.identity.updated(named);
        let habit = self.habits.entry(message.content).or_default();
        habit.application = message.application;
        // A sort of message that has the name alone is not expected to have the number.
        habit.names_patient |=
            named.number.is_some() || (named.name.is_some() && self.identity.number.is_none());
    }
}
