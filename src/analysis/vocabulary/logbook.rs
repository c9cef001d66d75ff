//! The event log.

use crate::signal::{Event, EventId, EventKind, Log, Priority};

/// How many of the latest events are searched for the one to change. An older one stays as it is.
const EDIT_REACH: usize = 4096;

#[derive(Clone, Debug)]
enum Amendment {
    Withdraw,
    Reword(String),
    Append(String),
}

/// Detectors write here in any order. Their entries are sorted by time, and edited, at [`Self::commit`].
#[derive(Clone, Debug, Default)]
pub struct Logbook {
    pub events: Log<Event>,
    new_events: Vec<Event>,
    edits: Vec<(EventId, Amendment)>,
    next_id: u32,
}

impl Logbook {
    /// This book, or `scrap` while what happens is no part of the watch.
    pub const fn unless<'a>(&'a mut self, is_unwatched: bool, scrap: &'a mut Self) -> &'a mut Self {
        if is_unwatched { scrap } else { self }
    }

    /// Returns the id by which the entry can be changed later.
    pub fn log_editable(&mut self, event: Event) -> EventId {
        let id = EventId(self.next_id);
        self.next_id = self.next_id.wrapping_add(1);
        self.new_events.push(Event {
            id: Some(id),
            ..event
        });
        id
    }

    pub fn log(&mut self, event: Event) {
        self.log_editable(event);
    }

    /// Takes back the entry of an alarm that proved wrong.
    pub fn withdraw(&mut self, id: EventId) {
        self.edits.push((id, Amendment::Withdraw));
    }

    pub fn reword(&mut self, id: EventId, text: String) {
        self.edits.push((id, Amendment::Reword(text)));
    }

    pub fn append(&mut self, id: EventId, text: String) {
        self.edits.push((id, Amendment::Append(text)));
    }

    /// The last committed entry of this kind at or before a time.
    pub fn latest(&self, kind: EventKind, until_s: f64) -> Option<EventId> {
        let mut recent = self.events.iter().rev().take(EDIT_REACH);
        let until_s = Event::round_time(until_s);
        recent
            .find(|event| event.kind == kind && event.time_s <= until_s)?
            .id
    }

    pub fn commit(&mut self) {
        self.new_events
            .sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        for event in self.new_events.drain(..) {
            self.events.push(event);
        }
        for (id, edit) in std::mem::take(&mut self.edits) {
            let Some(event) = self.find(id) else { continue };
            match edit {
                Amendment::Withdraw => {
                    event.kind = EventKind::Withdrawn;
                    event.priority = Priority::Info;
                }
                Amendment::Reword(text) => event.text = text.into(),
                Amendment::Append(text) => event.text = format!("{}{text}", event.text).into(),
            }
        }
    }

    fn find(&mut self, id: EventId) -> Option<&mut Event> {
        let back = self
            .events
            .iter()
            .rev()
            .take(EDIT_REACH)
            .position(|event| event.id == Some(id))?;
        self.events.get_mut(self.events.len() - 1 - back)
    }
}
