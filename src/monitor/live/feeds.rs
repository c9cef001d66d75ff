//! Passes each message of a feed through its patient's gate, before anything records or decodes it.

use std::collections::BTreeMap;
use std::hash::{BuildHasher, RandomState};

use super::Analysis;
use crate::devices::hl7::{Conflict, KeptFeed, PatientGate};
use crate::devices::{Entry, Happening};

pub struct Feeds {
    port_names: Vec<String>,
    /// By their ports. A port gets one with its first message, or from the stay that was kept.
    gates: BTreeMap<usize, PatientGate>,
    /// The conflict that the alarms have been told of.
    told: Option<Conflict>,
}

fn new_gate(kept: Option<KeptFeed>, is_empty: bool) -> PatientGate {
    // The keys of this hash come from the system's own source of randomness.
    let salt = RandomState::new().hash_one(());
    PatientGate::new(kept, salt, is_empty)
}

impl Feeds {
    pub fn new(
        port_names: Vec<String>,
        mut kept: BTreeMap<String, KeptFeed>,
        is_empty: bool,
    ) -> Self {
        let gate = |(port, name)| Some((port, new_gate(Some(kept.remove(name)?), is_empty)));
        Self {
            gates: port_names.iter().enumerate().filter_map(gate).collect(),
            port_names,
            told: None,
        }
    }

    pub fn kept(&self) -> BTreeMap<String, KeptFeed> {
        let named = |(&port, gate): (&usize, &PatientGate)| {
            Some((self.port_names.get(port)?.clone(), gate.kept()))
        };
        self.gates.iter().filter_map(named).collect()
    }

    pub fn each(&mut self) -> impl Iterator<Item = &mut PatientGate> {
        self.gates.values_mut()
    }

    pub fn is_in_doubt(&self, now_s: f64) -> bool {
        self.gates.values().any(|gate| gate.is_in_doubt(now_s))
    }

    pub fn patient_may_have_left(&self, now_s: f64) -> bool {
        self.gates
            .values()
            .any(|gate| gate.patient_may_have_left(now_s))
    }

    pub fn conflict(&self, now_s: f64) -> Option<Conflict> {
        self.gates.values().find_map(|gate| gate.conflict(now_s))
    }

    /// What the alarms must hear so that this is the conflict. An urgent one is an alarm of its own, beside the plain one.
    fn tell(&mut self, conflict: Option<Conflict>) -> Vec<Happening> {
        let earlier = std::mem::replace(&mut self.told, conflict);
        let is_urgent = |conflict| conflict == Some(Conflict::RivalInDanger);
        let words = conflict.map(|own| own.words().to_string());
        match (is_urgent(earlier), is_urgent(conflict)) {
            _ if earlier == conflict => Vec::new(),
            (_, true) => vec![Happening::UrgentConflict(words)],
            (true, false) => vec![Happening::UrgentConflict(None), Happening::Conflict(words)],
            (false, false) => vec![Happening::Conflict(words)],
        }
    }
}

impl Analysis {
    /// Takes an entry from outside.
    pub(super) fn receive(&mut self, entry: Entry) {
        if self.feeds.gates.is_empty() && !matches!(entry.what, Happening::Message { .. }) {
            return self.accept(entry);
        }
        self.host_us = self.host_us.max(entry.host_us);
        let now_s = self.host_s();
        match entry.what {
            Happening::Message { port, message } => {
                let is_empty = self.is_empty();
                let gate = self.feeds.gates.entry(port);
                let gate = gate.or_insert_with(|| new_gate(None, is_empty));
                if let Some(newcomer) = gate.offer(*message, now_s) {
                    self.change_patient(newcomer.is_expected);
                    if let Some(gate) = self.feeds.gates.get_mut(&port) {
                        gate.welcome(newcomer, now_s);
                    }
                }
                // Time must move on though every message is left out.
                if !self.follow_feeds(now_s) {
                    self.happen(Happening::Tick);
                }
            }
            // No backlog can follow, so what was held for fear of one is the last word.
            closed @ Happening::Closed { .. } => {
                self.follow_feeds(f64::MAX);
                self.happen(closed);
            }
            other => {
                self.happen(other);
                self.follow_feeds(now_s);
            }
        }
    }

    /// Takes what the gates let through up to `until_s`, and what they have to say. Returns whether there was anything.
    pub(super) fn follow_feeds(&mut self, until_s: f64) -> bool {
        let now_s = self.host_s();
        let mut news = self.feeds.tell(self.feeds.conflict(now_s));
        for (&port, gate) in &mut self.feeds.gates {
            while let Some(message) = gate.next(until_s) {
                let bytes = message.framed(now_s);
                news.push(Happening::Bytes { port, bytes });
            }
            news.extend(gate.take_notes().into_iter().map(Happening::Note));
        }
        let has_news = !news.is_empty();
        for what in news {
            self.happen(what);
        }
        has_news
    }

    /// A conflict is about one stay, and the next must not begin with its alarm.
    pub(super) fn end_conflict(&mut self) {
        for news in self.feeds.tell(None) {
            self.happen(news);
        }
    }
}
