//! Tells one patient from the next, without keeping who they are.

use ring::digest::{Context, SHA256};
use serde::{Deserialize, Serialize};

use super::message::Message;

/// The start of a SHA-256 hash. It is stored, so its making must never change.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(u64);

impl Digest {
    pub fn of(parts: &[&[u8]]) -> Self {
        let mut context = Context::new(&SHA256);
        for part in parts {
            context.update(&(part.len() as u64).to_le_bytes());
            context.update(part);
        }
        let hash = context.finish();
        let start = hash.as_ref().first_chunk().copied();
        Self(u64::from_le_bytes(start.unwrap_or_default()))
    }

    fn salted(self, salt: u64) -> Self {
        Self::of(&[&salt.to_le_bytes(), &self.0.to_le_bytes()])
    }
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct PatientIdentity {
    pub number: Option<Digest>,
    pub name: Option<Digest>,
}

/// `None` unless both are known.
fn agree(own: Option<Digest>, other: Option<Digest>) -> Option<bool> {
    Some(own? == other?)
}

impl PatientIdentity {
    pub(super) fn of(message: &Message<'_>) -> Self {
        let Some(patient) = message.first("PID") else {
            return Self::default();
        };
        let number = patient.field(3).component(1).text();
        let [family, given] =
            [1, 2].map(|part| patient.field(5).component(part).text().to_lowercase());
        let has_name = !family.is_empty() || !given.is_empty();
        Self {
            number: (!number.is_empty()).then(|| Digest::of(&[number.as_bytes()])),
            name: has_name.then(|| Digest::of(&[family.as_bytes(), given.as_bytes()])),
        }
    }

    /// The form that may be stored. Two beds' files cannot be matched by it.
    pub fn salted(self, salt: u64) -> Self {
        Self {
            number: self.number.map(|digest| digest.salted(salt)),
            name: self.name.map(|digest| digest.salted(salt)),
        }
    }

    pub const fn is_blank(self) -> bool {
        self.number.is_none() && self.name.is_none()
    }

    pub fn has_same_number(self, other: Self) -> bool {
        agree(self.number, other.number) == Some(true)
    }

    pub fn has_other_name(self, other: Self) -> bool {
        agree(self.name, other.name) == Some(false)
    }

    /// The number counts before the name. `None` if neither can be compared.
    pub fn is_same(self, other: Self) -> Option<bool> {
        agree(self.number, other.number).or(agree(self.name, other.name))
    }

    /// With what `later` adds or changes.
    pub fn updated(self, later: Self) -> Self {
        Self {
            number: later.number.or(self.number),
            name: later.name.or(self.name),
        }
    }

    /// Takes what a later message says, and returns whether that may be someone else.
    /// A detail that is only now filled in is no change.
    pub fn change_to(&mut self, later: Self) -> bool {
        let is_other = self.is_same(later) == Some(false) || self.has_other_name(later);
        *self = if is_other { later } else { self.updated(later) };
        is_other
    }
}
