//! At a site, chooses what to pass on to a station at the far end of an SSH link. It does no I/O.
//!
//! Alarm changes always go. A link that is behind loses the waves first, and then the numbers.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};
use serde_json::Value;

use super::feed::{News, Request};
use crate::network::{AlarmMessage, LOG_SLOTS, Message, Topic};

/// Waves go for fewer beds once the link's queue is this long.
const WAVES_LAG_S: f64 = 0.5;
/// Beyond this, a state that brings no news of an alarm would only make the next one later.
const STATES_LAG_S: f64 = 1.5;
/// The beds with waves grow by one and by this share each second, so that the link is never far overrun.
const WAVES_GROWTH: f64 = 0.1;
/// A screen that has said nothing for this long is closed.
const SCREEN_SILENCE_S: f64 = 1.5;
/// Bounds the memory for a bed's strips while the link has no room.
const MOST_UNSENT: usize = 32;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Forwarded {
    Message { topic: String, json: Value },
    Found { bed: String, run: String },
    Malformed { bed: String, why: String },
}

impl Forwarded {
    fn of(message: &Message) -> Self {
        Self::Message {
            topic: message.topic().name(),
            // By way of text, so that a number keeps its few digits.
            json: serde_json::from_slice(&message.json()).unwrap_or_default(),
        }
    }
}

/// One run of a bed's monitor.
struct Run {
    bed: String,
    run: String,
    /// The changes up to this one were made before the station came, and go only when it asks.
    first_sequence: Option<u64>,
    stated_sequence: Option<u64>,
    changes: BTreeMap<u64, AlarmMessage>,
    /// The handover, the occurrences and the strips, which wait until the link has room.
    unsent: VecDeque<Message>,
    is_online: bool,
}

#[derive(Default)]
pub struct Forwarder {
    runs: Vec<Run>,
    lag_s: f64,
    beds_with_waves: f64,
    /// While this lasts the station shows one bed's screen, and no tile.
    screen_open_s: f64,
}

impl Forwarder {
    /// Takes the length of the link's queue, `elapsed_s` after the last time.
    /// Returns a message that has waited, if there is room.
    pub fn pace(&mut self, lag_s: f64, elapsed_s: f64) -> Option<Forwarded> {
        self.lag_s = lag_s;
        self.screen_open_s -= elapsed_s;
        if lag_s > WAVES_LAG_S {
            self.beds_with_waves *= 0.5_f64.powf(elapsed_s);
            return None;
        }
        let growth = elapsed_s * (1.0 + WAVES_GROWTH * self.beds_with_waves);
        self.beds_with_waves = (self.beds_with_waves + growth).min(self.runs.len() as f64);
        let is_strip = |message: &Message| message.topic() == Topic::Strip;
        let waiting = self.runs.iter_mut().filter(|run| !run.unsent.is_empty());
        let run = waiting.min_by_key(|run| run.unsent.front().is_some_and(is_strip))?;
        run.unsent.pop_front().as_ref().map(Forwarded::of)
    }

    pub fn forward(&mut self, news: News) -> Option<Forwarded> {
        match news {
            News::Message { message, .. } => self.forward_message(*message),
            News::Found { bed, run } => Some(Forwarded::Found { bed, run }),
            News::Malformed { bed, why } => Some(Forwarded::Malformed { bed, why }),
            News::Cleared { .. } | News::Last(_) | News::Note(_) | News::Link { .. } => None,
        }
    }

    fn forward_message(&mut self, message: Message) -> Option<Forwarded> {
        let position = self.position_of(&message);
        let has_waves = self.lag_s <= WAVES_LAG_S
            && self.screen_open_s <= 0.0
            && (position as f64) < self.beds_with_waves;
        let run = &mut self.runs[position];
        let goes = match &message {
            Message::State(state) => {
                run.first_sequence = run.first_sequence.or(state.sequence);
                run.is_online = state.online;
                let earlier = std::mem::replace(&mut run.stated_sequence, state.sequence);
                self.lag_s <= STATES_LAG_S || earlier != state.sequence || !state.online
            }
            Message::Alarm(change) => {
                run.changes.insert(change.sequence, change.clone());
                if run.changes.len() > LOG_SLOTS as usize {
                    run.changes.pop_first();
                }
                Some(change.sequence) > run.first_sequence
            }
            Message::Waves(_) => has_waves,
            // Its render loop keeps to the link's pace by itself.
            Message::Screen(_) => {
                self.screen_open_s = SCREEN_SILENCE_S;
                true
            }
            Message::Handover(_) | Message::Occurrences(_) => {
                run.unsent.retain(|older| older.topic() != message.topic());
                run.unsent.push_front(message);
                return None;
            }
            Message::Strip(_) => {
                if run.unsent.len() < MOST_UNSENT {
                    run.unsent.push_back(message);
                }
                return None;
            }
        };
        goes.then(|| Forwarded::of(&message))
    }

    fn position_of(&mut self, message: &Message) -> usize {
        let (bed, run) = message.sender();
        if let Some(position) = self.runs.iter().position(|own| own.run == run) {
            return position;
        }
        self.runs.retain(|own| own.is_online || own.bed != bed);
        self.runs.push(Run {
            bed: bed.into(),
            run: run.into(),
            first_sequence: None,
            stated_sequence: None,
            changes: BTreeMap::new(),
            unsent: VecDeque::new(),
            is_online: true,
        });
        self.runs.len() - 1
    }

    /// The changes that a station has missed.
    pub fn fetch(&self, request: &Request) -> Vec<Forwarded> {
        let Request::Fetch { bed, sequences } = request else {
            return Vec::new();
        };
        // It asks again twice a second, and answering each time would keep a slow link full.
        if self.lag_s > STATES_LAG_S || sequences.is_empty() {
            return Vec::new();
        }
        let runs = self.runs.iter().filter(|run| run.bed == *bed);
        let changes = runs.flat_map(|run| run.changes.range(sequences.clone()));
        Vec::from_iter(changes.map(|(_, change)| Forwarded::of(&Message::Alarm(change.clone()))))
    }
}
