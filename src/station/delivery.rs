//! Gives out the alarm changes of one run once and in order, and asks for those that are missing.

use std::collections::BTreeMap;
use std::ops::Range;

use crate::network::{AlarmMessage, LOG_SLOTS};

/// A gap is asked for once it has stood this long, and again as often.
const FETCH_AFTER_S: f64 = 0.5;
const MOST_FETCHED: u64 = 16;
/// Then it is given up, so that the changes after it get out.
const GIVE_UP_S: f64 = 5.0;
/// Bounds the memory that a bed can take. What finds no room is asked for later.
const MOST_HELD: usize = 64;

#[derive(Clone, Debug, Default)]
pub struct Delivery {
    /// `None` until a state has said where this station comes in.
    next: Option<u64>,
    latest: u64,
    held: BTreeMap<u64, AlarmMessage>,
    stuck_since_s: Option<f64>,
    fetched_s: Option<f64>,
    /// Whether the log may hold changes that no state has told of, as when a bed died while we were away.
    may_be_behind: bool,
}

#[derive(Debug, Default)]
pub struct Delivered {
    pub changes: Vec<AlarmMessage>,
    pub missed: u64,
    pub wanted: Option<Range<u64>>,
}

impl Delivery {
    /// Of a run that began before this station, only what follows is news.
    pub fn on_state(&mut self, sequence: u64, is_new_run: bool) {
        self.next
            .get_or_insert(if is_new_run { 1 } else { sequence + 1 });
        self.latest = self.latest.max(sequence);
    }

    pub fn on_change(&mut self, change: AlarmMessage, is_from_log: bool) {
        if Some(change.sequence) < self.next {
            return;
        }
        self.may_be_behind |= is_from_log;
        self.latest = self.latest.max(change.sequence);
        self.held.insert(change.sequence, change);
        if self.held.len() > MOST_HELD {
            self.held.pop_last();
        }
    }

    pub const fn on_reconnection(&mut self) {
        self.may_be_behind = true;
    }

    pub fn is_up_to_date(&self) -> bool {
        self.next > Some(self.latest)
    }

    /// `can_fetch` is false while there is no broker, which is no reason to give anything up.
    pub fn advance(&mut self, now_s: f64, can_fetch: bool) -> Delivered {
        let mut progress = Delivered::default();
        if self
            .stuck_since_s
            .is_some_and(|since_s| now_s - since_s >= GIVE_UP_S)
        {
            let first_held = self.held.keys().next().copied().unwrap_or(self.latest + 1);
            progress.missed =
                first_held.saturating_sub(self.next.replace(first_held).unwrap_or(first_held));
            self.stuck_since_s = None;
        }
        while let Some((next, entry)) = self.next.zip(self.held.first_entry())
            && *entry.key() <= next
        {
            let change = entry.remove();
            if change.sequence == next {
                progress.changes.push(change);
                self.next = Some(next + 1);
                self.stuck_since_s = None;
            }
        }
        let is_stuck = self
            .next
            .map_or(!self.held.is_empty(), |next| next <= self.latest);
        self.stuck_since_s = (is_stuck && can_fetch).then(|| self.stuck_since_s.unwrap_or(now_s));
        let is_due = |since_s: f64| now_s - since_s >= FETCH_AFTER_S;
        if let Some(next) = self.next
            && can_fetch
            && (self.may_be_behind || self.stuck_since_s.is_some_and(is_due))
            && self.fetched_s.is_none_or(is_due)
        {
            let first = next.max((self.latest + 1).saturating_sub(LOG_SLOTS));
            progress.wanted = Some(first..(self.latest + 1).clamp(first + 1, first + MOST_FETCHED));
            self.fetched_s = Some(now_s);
            self.may_be_behind = false;
        }
        progress
    }
}
