//! Which monitor of a ward gets a message, and what it is called. It does no I/O and is told the time.

use super::beds::Bed;
use super::identity::KeptFeed;
use super::patient::PatientIdentity;
use super::received::{Ambiguity, Received};

/// A bed may move to another address once its own has been silent for this long, which is more than the slowest feed.
const MOVED_S: f64 = 90.0;
/// What a station takes as a name.
const LONGEST_NAME: usize = 64;
/// As many as a station shows. It bounds the memory, and the files that a feed can cause.
const MOST_BEDS: usize = 1000;

/// A bed that an earlier run has named.
pub struct KeptBed {
    pub name: String,
    /// `None` for a stay that was stored without its place.
    pub feed: Option<KeptFeed>,
}

struct Entry {
    name: String,
    bed: Bed,
    kept: Option<KeptFeed>,
    /// The last that its messages have named.
    patient: PatientIdentity,
    heard_s: f64,
}

impl Entry {
    fn has_patient(&self, named: PatientIdentity) -> bool {
        match &self.kept {
            Some(kept) if self.patient.is_blank() => kept.is_of_patient(named),
            _ => self.patient.has_same_number(named),
        }
    }
}

pub struct Directory {
    entries: Vec<Entry>,
    /// The names of stays that were stored without their place.
    unplaced: Vec<String>,
    /// Two names that come out alike from this cannot be told apart by the commands.
    spelling: fn(&str) -> String,
}

impl Directory {
    /// The time begins at 0.
    pub fn new(kept: Vec<KeptBed>, spelling: fn(&str) -> String) -> Self {
        let mut directory = Self {
            entries: Vec::new(),
            unplaced: Vec::new(),
            spelling,
        };
        for KeptBed { name, feed } in kept {
            match feed.as_ref().and_then(|feed| feed.bed.clone()) {
                Some(bed) => directory.entries.push(Entry {
                    name,
                    bed,
                    kept: feed,
                    patient: PatientIdentity::default(),
                    heard_s: 0.0,
                }),
                None => directory.unplaced.push(name),
            }
        }
        directory
    }

    /// The name of the message's bed, which is given one if it has none. `None` once there are too many.
    pub fn place(&mut self, message: &mut Received, now_s: f64) -> Option<&str> {
        let position = match self.find(message, now_s) {
            Some(position) => position,
            None => self.add(&message.bed)?,
        };
        let entry = &mut self.entries[position];
        entry.heard_s = now_s;
        entry.patient = entry.patient.updated(message.patient);
        if message.bed.is_named() {
            entry.bed.clone_from(&message.bed);
        }
        message.ambiguity = self.ambiguity(position, now_s);
        Some(&self.entries[position].name)
    }

    pub fn silent_s(&self, name: &str, now_s: f64) -> f64 {
        let entry = self.entries.iter().find(|entry| entry.name == name);
        entry.map_or(0.0, |entry| now_s - entry.heard_s)
    }

    /// Only the whole location with its address, the patient's number, or a long silence gives a message to a bed.
    fn find(&self, message: &Received, now_s: f64) -> Option<usize> {
        let bed = &message.bed;
        let first = |test: &dyn Fn(&Entry) -> bool| self.entries.iter().position(test);
        let is_exact = |entry: &Entry| entry.bed == *bed;
        if !bed.is_named() {
            return first(&|entry| entry.has_patient(message.patient)).or_else(|| first(&is_exact));
        }
        let is_namesake = |entry: &Entry| entry.bed.full_name == bed.full_name;
        let is_same_patient = |entry: &Entry| {
            (is_namesake(entry) || !entry.bed.is_named()) && entry.has_patient(message.patient)
        };
        first(&is_exact)
            .or_else(|| first(&is_same_patient))
            .or_else(|| first(&|entry| is_namesake(entry) && now_s - entry.heard_s > MOVED_S))
    }

    fn ambiguity(&self, position: usize, now_s: f64) -> Option<Ambiguity> {
        let bed = &self.entries[position].bed;
        let is_current = |other: &&Entry| now_s - other.heard_s <= MOVED_S;
        if bed.is_named() {
            let mut earlier = self.entries[..position].iter().filter(is_current);
            earlier
                .any(|other| other.bed.full_name == bed.full_name)
                .then_some(Ambiguity::Namesake)
        } else {
            let mut others = self.entries.iter().filter(is_current);
            others
                .any(|other| other.bed.is_named() && other.bed.peer == bed.peer)
                .then_some(Ambiguity::Unplaced)
        }
    }

    fn add(&mut self, bed: &Bed) -> Option<usize> {
        if self.entries.len() >= MOST_BEDS {
            return None;
        }
        self.entries.push(Entry {
            name: self.free_name(bed)?,
            bed: bed.clone(),
            kept: None,
            patient: PatientIdentity::default(),
            heard_s: 0.0,
        });
        Some(self.entries.len() - 1)
    }

    fn free_name(&self, bed: &Bed) -> Option<String> {
        let taken: Vec<String> = self
            .entries
            .iter()
            .map(|entry| (self.spelling)(&entry.name))
            .collect();
        let is_free = |name: &String| {
            (1..=LONGEST_NAME).contains(&name.len()) && !taken.contains(&(self.spelling)(name))
        };
        // A stay under the whole location can only be this bed's, where one under its last part could be another's.
        let earlier = self.unplaced.iter().filter(|name| **name == bed.full_name);
        let numbered = (2..=MOST_BEDS + 1).map(|number| format!("{} {number}", bed.label()));
        // A long name is cut where it is spelt, so the number may have to come first.
        let prefixed = (2..=MOST_BEDS + 1).map(|number| format!("{number} {}", bed.label()));
        let mut names = earlier
            .cloned()
            .chain([bed.label(), bed.full_name.clone()])
            .chain(numbered)
            .chain(prefixed);
        names.find(is_free)
    }
}
