//! Which bed a message is of. One connection may carry many, and two are never blended.

use std::collections::BTreeSet;
use std::net::IpAddr;

use serde::{Deserialize, Serialize};

use super::message::Message;
use super::unframe;
use crate::devices::dialogue::Inbox;

/// A station shows as many, and it bounds the memory.
const MOST_NAMES: usize = 64;
const LONGEST_PART: usize = 24;

/// A kept stay stores this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize)]
pub struct Bed {
    /// Both are empty where the feed names no bed. The second has the ward and the room too.
    pub name: String,
    pub full_name: String,
    /// Who dialled us.
    pub peer: Option<IpAddr>,
}

impl Bed {
    pub const fn is_named(&self) -> bool {
        !self.name.is_empty()
    }

    pub(super) fn named_in(message: &Message<'_>) -> Option<Self> {
        let place = message.first("PV1")?.field(3);
        // Comen leaves the first subcomponent empty.
        let bed = [1, 2]
            .map(|number| place.component(3).subcomponent(number))
            .into_iter()
            .find(|part| !part.is_empty());
        let parts = [Some(place.component(1)), Some(place.component(2)), bed];
        let words: Vec<String> = parts
            .into_iter()
            .flatten()
            .map(|part| tidy(&part.text()))
            .filter(|word| !word.is_empty())
            .collect();
        Some(Self {
            name: words.last()?.clone(),
            full_name: words.join("-"),
            peer: None,
        })
    }

    pub fn label(&self) -> String {
        match (self.name.as_str(), self.peer) {
            ("", Some(peer)) => peer.to_string(),
            ("", None) => "unnamed".into(),
            (name, _) => name.into(),
        }
    }

    /// Tells it from another bed of the same label.
    pub fn long_label(&self) -> String {
        match self.peer {
            Some(peer) if !self.name.is_empty() => format!("{} at {peer}", self.full_name),
            None if !self.name.is_empty() => self.full_name.clone(),
            _ => self.label(),
        }
    }

    pub fn is_called(&self, wanted: &str) -> bool {
        [self.label(), self.full_name.clone(), self.long_label()]
            .iter()
            .any(|own| own == wanted)
    }

    /// The shortest labels that tell these apart.
    pub fn labels(beds: &BTreeSet<Self>) -> Vec<String> {
        let is_shared = |bed: &Self| {
            beds.iter()
                .filter(|other| other.label() == bed.label())
                .count()
                > 1
        };
        beds.iter()
            .map(|bed| {
                if is_shared(bed) {
                    bed.long_label()
                } else {
                    bed.label()
                }
            })
            .collect()
    }
}

/// A name becomes a topic and a file, and is shown.
fn tidy(text: &str) -> String {
    let plain = |letter: char| {
        if letter.is_alphanumeric() || " ._-".contains(letter) {
            letter
        } else {
            '_'
        }
    };
    let mut tidied: String = text.chars().map(plain).collect();
    tidied.truncate(tidied.floor_char_boundary(LONGEST_PART));
    // Two names must stay two.
    if tidied == text {
        tidied
    } else {
        format!("{tidied}-{:04x}", crc32fast::hash(text.as_bytes()) as u16)
    }
}

/// The beds of one capture.
#[derive(Clone, Debug, Default)]
pub struct BedCensus {
    pub beds: BTreeSet<Bed>,
    inbox: Inbox,
}

impl BedCensus {
    /// A message that names none is of the only bed so far. `None` if there have been several.
    pub fn bed_of(&mut self, message: &Message<'_>) -> Option<Bed> {
        match Bed::named_in(message) {
            Some(bed) => {
                if self.beds.len() < MOST_NAMES {
                    self.beds.insert(bed.clone());
                }
                Some(bed)
            }
            None if self.beds.len() > 1 => None,
            None => Some(self.beds.first().cloned().unwrap_or_default()),
        }
    }

    /// Counts the beds in the next bytes of a capture.
    pub fn scan(&mut self, bytes: &[u8]) {
        for bytes in self.inbox.take(bytes, unframe) {
            if let Some(message) = Message::parse(&bytes).filter(Message::is_report) {
                self.bed_of(&message);
            }
        }
    }
}
