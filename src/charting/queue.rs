//! The messages that wait for one receiver, and which goes next. It is told the time.

use std::collections::VecDeque;

use super::delivery::{Compose, Delivery};
use super::entry::Entry;
use crate::monitor::Owner;

pub const HELD_S: f64 = 3600.0;
/// More than an hour at the fastest pace, with its alarms. It bounds the memory.
const MOST_UNSENT: usize = 8000;
/// A receiver that restarts within this long wakes nobody.
const PATIENCE_S: f64 = 10.0;
const RETRY_S: f64 = 1.0;
/// Once a message has failed so often and has waited past the patience, another is tried in case the fault is its own.
const SUSPECT_FAILURES: u32 = 3;
const ASIDE_RETRY_S: f64 = 30.0;
/// A message that is refused or set aside is a failure for at least this long, so that someone sees it.
const SHOWN_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq)]
enum Standing {
    InLine,
    /// It has failed, and another has been accepted since. One more failure shows that the fault is its own.
    Suspect,
    /// It holds no other up, and is tried again at this time.
    Aside(f64),
}

#[derive(Clone, Debug, PartialEq)]
pub struct Letter {
    pub entry: Entry,
    pub text: String,
    pub posted_s: f64,
    failures: u32,
    standing: Standing,
}

impl Letter {
    pub const fn new(entry: Entry, text: String, posted_s: f64) -> Self {
        Self {
            entry,
            text,
            posted_s,
            failures: 0,
            standing: Standing::InLine,
        }
    }

    const fn is_aside(&self) -> bool {
        matches!(self.standing, Standing::Aside(_))
    }

    /// An end is never too old, since its alarm would stay open at the receiver.
    fn is_expired(&self, now_s: f64) -> bool {
        let is_end = self.entry.alarm().is_some_and(|news| news.closes());
        now_s - self.posted_s > HELD_S && (!is_end || self.is_aside())
    }
}

#[derive(Debug, Default)]
pub struct Queue {
    alarms: VecDeque<Letter>,
    numbers: VecDeque<Letter>,
    /// The id of the message that has been handed to the courier, and not yet answered.
    pub under_way: Option<String>,
    /// Nothing is sent before this.
    paused_until_s: f64,
    /// Whether the first message is stuck, so that the next try is of another.
    is_stuck: bool,
    /// Why the last try did not get through.
    obstacle: Option<String>,
    /// Why numbers are refused. Only numbers that are accepted end it.
    numbers_refusal: Option<String>,
    /// The same for an alarm, which is not followed by another soon. So any success ends it.
    alarm_refusal: Option<String>,
    /// The latest message that was refused or set aside, and until when that is a failure.
    mishap: Option<(String, f64)>,
    /// Messages that waited too long, since the last that got through.
    lost: usize,
    /// For the log, each to follow the receiver's name.
    pub notes: Vec<String>,
}

impl Queue {
    fn lanes(&mut self) -> [&mut VecDeque<Letter>; 2] {
        [&mut self.alarms, &mut self.numbers]
    }

    /// Alarms go before numbers, and each in their order.
    pub fn letters(&self) -> impl Iterator<Item = &Letter> + Clone {
        self.alarms.iter().chain(&self.numbers)
    }

    fn in_line(&self) -> impl Iterator<Item = &Letter> + Clone {
        self.letters().filter(|letter| !letter.is_aside())
    }

    pub fn has_any_in_line(&self) -> bool {
        self.in_line().next().is_some()
    }

    pub fn unsent_alarms(&self) -> Vec<Entry> {
        self.alarms
            .iter()
            .map(|letter| letter.entry.clone())
            .collect()
    }

    pub fn add(&mut self, letter: Letter, now_s: f64) {
        if letter.entry.is_alarm() {
            self.alarms.push_back(letter);
        } else {
            self.numbers.push_back(letter);
        }
        let mut dropped = Vec::new();
        for lane in self.lanes() {
            dropped.extend(lane.drain(..lane.len().saturating_sub(MOST_UNSENT)));
            while let Some(position) = lane
                .iter()
                .take_while(|letter| now_s - letter.posted_s > HELD_S)
                .position(|letter| letter.is_expired(now_s))
            {
                dropped.extend(lane.remove(position));
            }
        }
        let aside = dropped.iter().filter(|letter| letter.is_aside()).count();
        self.lost += dropped.len() - aside;
        if aside > 0 {
            self.notes.push(format!(
                "has not taken what was set aside an hour ago. Messages that it will never get: {aside}"
            ));
        }
    }

    /// Gives the stay's messages its present label. An alarm whose start has left, answered or not, stays as it is.
    /// Returns the ids of the alarms that were changed.
    pub fn relabel(&mut self, owner: &Owner, compose: Compose) -> Vec<String> {
        let is_of_stay = |entry: &Entry| entry.admitted_utc == owner.admission.admitted_utc;
        let starts = self.alarms.iter().map(|letter| &letter.entry);
        let unsent: Vec<String> = starts
            .filter(|entry| is_of_stay(entry) && entry.alarm_id() == Some(&entry.id))
            .filter(|entry| self.under_way.as_ref() != Some(&entry.id))
            .map(|entry| entry.id.clone())
            .collect();
        for lane in self.lanes() {
            lane.retain_mut(|letter| {
                let entry = &mut letter.entry;
                let has_left = entry
                    .alarm_id()
                    .is_some_and(|id| unsent.iter().all(|own| own != id));
                if !is_of_stay(entry) || has_left {
                    return true;
                }
                entry.patient.clone_from(&owner.admission.patient);
                // The next numbers say why, if the new label cannot be written.
                let text = compose(entry).ok().flatten();
                text.map(|text| letter.text = text).is_some()
            });
        }
        unsent
    }

    /// The message to try now, if any is due.
    pub fn next(&self, now_s: f64) -> Option<&Letter> {
        if now_s < self.paused_until_s {
            return None;
        }
        let mut in_line = self.in_line();
        let Some(first) = in_line.next() else {
            let is_due = |letter: &&Letter| matches!(letter.standing, Standing::Aside(due_s) if now_s >= due_s);
            return self.letters().find(is_due);
        };
        let other = if self.is_stuck {
            // Not a later word on an alarm, which would overtake its start.
            let is_free = |letter: &&Letter| {
                letter
                    .entry
                    .alarm()
                    .is_none_or(|news| news.first_id.is_none())
            };
            in_line.filter(is_free).min_by_key(|letter| letter.failures)
        } else {
            None
        };
        other.or(Some(first))
    }

    pub fn settle(&mut self, id: &str, delivery: Delivery, now_s: f64) {
        self.under_way = None;
        let was_stuck = std::mem::take(&mut self.is_stuck);
        match delivery {
            Delivery::Unreachable(why) => {
                self.obstacle = Some(why);
                self.paused_until_s = now_s + RETRY_S;
            }
            Delivery::Deferred { why, wait_s } => self.defer(id, why, wait_s, was_stuck, now_s),
            Delivery::Accepted => self.remove(id, None),
            Delivery::Refused(why) => {
                let words = format!("refuses a message: {why}");
                self.note_mishap(words.clone(), now_s);
                self.remove(id, Some(words));
            }
        }
    }

    fn note_mishap(&mut self, words: String, now_s: f64) {
        if self
            .mishap
            .as_ref()
            .is_none_or(|(last, until_s)| *last != words || now_s > *until_s)
        {
            self.notes.push(words.clone());
        }
        self.mishap = Some((words, now_s + SHOWN_S));
    }

    fn defer(&mut self, id: &str, why: String, wait_s: Option<f64>, was_stuck: bool, now_s: f64) {
        let is_first = self
            .in_line()
            .next()
            .is_some_and(|first| first.entry.id == id);
        let mut letters = self.alarms.iter_mut().chain(&mut self.numbers);
        let Some(letter) = letters.find(|letter| letter.entry.id == id) else {
            return;
        };
        letter.failures += 1;
        let standing = letter.standing;
        let is_overdue =
            letter.failures >= SUSPECT_FAILURES && now_s - letter.posted_s > PATIENCE_S;
        if let Some(wait_s) = wait_s {
            // The receiver has said when to come back, with any message.
            self.paused_until_s = now_s + wait_s.clamp(RETRY_S, HELD_S);
            self.obstacle = Some(why);
        } else if standing == Standing::InLine {
            self.is_stuck = is_first && is_overdue && !was_stuck;
            // The other follows at once, so that a receiver which comes back in between seldom gets them out of order.
            self.paused_until_s = if self.is_stuck {
                now_s
            } else {
                now_s + RETRY_S
            };
            self.obstacle = Some(why);
        } else {
            letter.standing = Standing::Aside(now_s + ASIDE_RETRY_S);
            if standing == Standing::Suspect {
                self.note_mishap(
                    format!("does not take one message, which is set aside: {why}"),
                    now_s,
                );
            }
        }
    }

    /// The receiver has given its last word on this message.
    fn remove(&mut self, id: &str, refusal: Option<String>) {
        let is_it = |letter: &Letter| letter.entry.id == id;
        let settled = if let Some(position) = self.alarms.iter().position(is_it) {
            self.remove_alarm(position, refusal.is_none())
        } else {
            let position = self.numbers.iter().position(is_it);
            position.and_then(|position| self.numbers.remove(position))
        };
        let Some(settled) = settled else { return };
        let first = self.alarms.iter_mut().chain(&mut self.numbers);
        for letter in first
            .filter(|letter| !letter.is_aside())
            .take_while(|letter| letter.failures > 0)
        {
            letter.standing = Standing::Suspect;
        }
        if settled.entry.is_alarm() {
            self.alarm_refusal = refusal;
        } else {
            self.alarm_refusal = None;
            self.numbers_refusal = refusal;
        }
        self.obstacle = None;
        let lost = std::mem::take(&mut self.lost);
        if lost > 0 {
            self.notes
                .push(format!("is back. Messages that it will never get: {lost}"));
        }
    }

    /// An earlier word on the same alarm would undo one that `is_accepted`, so those go with it.
    fn remove_alarm(&mut self, position: usize, is_accepted: bool) -> Option<Letter> {
        let settled = self.alarms.remove(position)?;
        for earlier in (0..position).rev() {
            if is_accepted && self.alarms[earlier].entry.alarm_id() == settled.entry.alarm_id() {
                self.alarms.remove(earlier);
                let note = "has taken a later message of an alarm, and will not get one that it did not take";
                self.notes.push(note.into());
            }
        }
        Some(settled)
    }

    /// Numbers are not sent, for a reason that is ours.
    pub fn complain(&mut self, why: String) {
        self.numbers_refusal = Some(why);
    }

    /// Words to follow the receiver's name.
    pub fn failure(&self, now_s: f64) -> Option<String> {
        let oldest =
            |lane: &VecDeque<Letter>| Some(lane.iter().find(|letter| !letter.is_aside())?.posted_s);
        let is_late = [oldest(&self.alarms), oldest(&self.numbers)]
            .into_iter()
            .flatten()
            .any(|posted_s| now_s - posted_s > PATIENCE_S);
        let obstacle = self.obstacle.as_deref().unwrap_or("it does not answer");
        match &self.mishap {
            _ if self.lost > 0 => Some(format!(
                "has been away for over an hour, and messages are being lost: {obstacle}"
            )),
            Some((words, until_s)) if now_s < *until_s => Some(words.clone()),
            _ if is_late => Some(format!("gets no messages: {obstacle}")),
            _ => self.numbers_refusal.clone().or(self.alarm_refusal.clone()),
        }
    }
}
