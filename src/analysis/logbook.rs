//! The event log.

use crate::signal::{Event, EventKind, Log, Timed};

/// How many of the latest events are searched for the one to reword.
const REWORD_REACH: usize = 4096;

#[derive(Clone, Debug)]
enum Pending {
    Log(Event),
    Withdraw(EventKind),
    Reword(EventKind, String),
    Append(EventKind, String),
}

/// Detectors write here in any order. Their notices take effect, sorted by time, at [`Self::commit`].
#[derive(Clone, Debug, Default)]
pub struct Logbook {
    pub events: Log<Event>,
    pending: Vec<Timed<Pending>>,
}

impl Logbook {
    /// This book, or `scrap` while what happens is no part of the watch.
    pub const fn unless<'a>(&'a mut self, is_unwatched: bool, scrap: &'a mut Self) -> &'a mut Self {
        if is_unwatched { scrap } else { self }
    }

    pub fn log(&mut self, event: Event) {
        self.pending
            .push(Timed::new(event.time_s, Pending::Log(event)));
    }

    /// Takes back the latest alarm of this kind at or before `event_s`.
    pub fn withdraw(&mut self, event_s: f64, kind: EventKind) {
        self.note(event_s, Pending::Withdraw(kind));
    }

    /// Replaces the text of the latest event of this kind at or before `event_s`.
    pub fn reword(&mut self, event_s: f64, kind: EventKind, text: String) {
        self.note(event_s, Pending::Reword(kind, text));
    }

    /// Adds to that text.
    pub fn append(&mut self, event_s: f64, kind: EventKind, text: String) {
        self.note(event_s, Pending::Append(kind, text));
    }

    fn note(&mut self, time_s: f64, notice: Pending) {
        self.pending
            .push(Timed::new(Event::round_time(time_s), notice));
    }

    pub fn commit(&mut self) {
        if self.pending.is_empty() {
            return;
        }
        self.pending.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
        for Timed {
            time_s,
            value: notice,
        } in std::mem::take(&mut self.pending)
        {
            match notice {
                Pending::Log(event) => self.events.push(event),
                Pending::Withdraw(kind) => self.edit(kind, time_s, |event| {
                    *event = Event::info(event.time_s, EventKind::Withdrawn, &event.text);
                }),
                Pending::Reword(kind, text) => {
                    self.edit(kind, time_s, |event| event.text = text.into())
                }
                Pending::Append(kind, text) => self.edit(kind, time_s, |event| {
                    event.text = format!("{}{text}", event.text).into()
                }),
            }
        }
    }

    fn edit(&mut self, kind: EventKind, until_s: f64, change: impl FnOnce(&mut Event)) {
        let mut latest = self.events.iter().rev().take(REWORD_REACH);
        let back = latest.position(|event| event.kind == kind && event.time_s <= until_s);
        drop(latest);
        if let Some(event) = back.and_then(|back| self.events.get_mut(self.events.len() - 1 - back))
        {
            change(event);
        }
    }
}
