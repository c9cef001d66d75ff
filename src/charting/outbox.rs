//! The messages that wait for one receiver.

use std::collections::VecDeque;
use std::sync::{Condvar, Mutex, MutexGuard, PoisonError};
use std::time::Instant;

use super::Delivery;
use crate::signal::printable;

const HELD_S: f64 = 3600.0;
/// More than an hour at the fastest pace, with its alarms. It bounds the memory.
const MOST_UNSENT: usize = 8000;
/// A receiver that restarts within this long wakes nobody.
const PATIENCE_S: f64 = 10.0;
const LONGEST_REASON: usize = 200;

#[derive(Clone, Debug, PartialEq)]
pub struct Letter {
    pub id: String,
    pub text: String,
    pub is_alarm: bool,
    pub posted_s: f64,
}

#[derive(Debug, Default)]
pub struct Queue {
    alarms: VecDeque<Letter>,
    numbers: VecDeque<Letter>,
    /// Why the last try did not get through.
    obstacle: Option<String>,
    /// Why numbers, and why alarms, are refused. One of the same sort that is accepted ends it.
    refusals: [Option<String>; 2],
    /// Messages that waited too long, since the last that got through, and before it.
    lost: usize,
    untold_lost: usize,
    is_closed: bool,
}

impl Queue {
    pub fn add(&mut self, letter: Letter) {
        let now_s = letter.posted_s;
        if letter.is_alarm {
            &mut self.alarms
        } else {
            &mut self.numbers
        }
        .push_back(letter);
        for lane in [&mut self.alarms, &mut self.numbers] {
            while lane.len() > MOST_UNSENT
                || lane
                    .front()
                    .is_some_and(|oldest| now_s - oldest.posted_s > HELD_S)
            {
                lane.pop_front();
                self.lost += 1;
            }
        }
    }

    /// Alarms go before numbers, and each in their order.
    pub fn first(&self) -> Option<&Letter> {
        self.alarms.front().or(self.numbers.front())
    }

    pub fn settle(&mut self, letter: &Letter, delivery: Delivery) {
        let refusal = match delivery {
            Delivery::Postponed(why) | Delivery::Rejected(why) => return self.obstacle = Some(why),
            Delivery::Accepted => None,
            Delivery::Refused(why) => Some(format!("refuses a message: {why}")),
        };
        // An alarm that was refused is not followed by another soon, so any success ends that.
        self.refusals[1] = None;
        self.refusals[usize::from(letter.is_alarm)] = refusal;
        self.obstacle = None;
        self.untold_lost += std::mem::take(&mut self.lost);
        for lane in [&mut self.alarms, &mut self.numbers] {
            lane.pop_front_if(|first| first.id == letter.id);
        }
    }

    /// Words to follow the receiver's name.
    pub fn failure(&self, now_s: f64) -> Option<String> {
        let fronts = [&self.alarms, &self.numbers].map(VecDeque::front);
        let is_late = fronts
            .into_iter()
            .flatten()
            .any(|oldest| now_s - oldest.posted_s > PATIENCE_S);
        let obstacle = self.obstacle.as_deref().unwrap_or("it does not answer");
        if self.lost > 0 {
            Some(format!(
                "has been away for over an hour, and messages are being lost: {obstacle}"
            ))
        } else if is_late {
            Some(format!("gets no messages: {obstacle}"))
        } else {
            self.refusals.iter().flatten().next().cloned()
        }
    }
}

pub struct Outbox {
    /// Such as `The HL7 receiver at HOST:PORT`.
    name: String,
    queue: Mutex<Queue>,
    has_changed: Condvar,
    start: Instant,
}

impl Outbox {
    pub fn new(name: String) -> Self {
        Self {
            name,
            queue: Mutex::default(),
            has_changed: Condvar::new(),
            start: Instant::now(),
        }
    }

    pub fn now_s(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    fn queue(&self) -> MutexGuard<'_, Queue> {
        self.queue.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn add(&self, letter: Letter) {
        self.queue().add(letter);
        self.has_changed.notify_one();
    }

    /// Numbers cannot be written, for a reason that is ours.
    pub fn complain(&self, why: String) {
        self.queue().refusals[0] = Some(why);
    }

    pub fn close(&self) {
        self.queue().is_closed = true;
        self.has_changed.notify_one();
    }

    /// Waits for a message. `None` once no more can come.
    pub fn next(&self) -> Option<Letter> {
        let is_idle = |queue: &mut Queue| queue.first().is_none() && !queue.is_closed;
        let queue = self
            .has_changed
            .wait_while(self.queue(), is_idle)
            .unwrap_or_else(PoisonError::into_inner);
        queue.first().cloned()
    }

    pub fn settle(&self, letter: &Letter, delivery: Delivery) {
        self.queue().settle(letter, delivery);
    }

    pub fn failure(&self) -> Option<String> {
        let words: String = printable(&self.queue().failure(self.now_s())?)
            .chars()
            .take(LONGEST_REASON)
            .collect();
        Some(format!("{} {words}", self.name))
    }

    /// For the log, once the receiver is back.
    pub fn take_loss(&self) -> Option<String> {
        let count = std::mem::take(&mut self.queue().untold_lost);
        (count > 0).then(|| {
            format!(
                "{} is back. Messages that it will never get: {count}",
                self.name
            )
        })
    }

    pub fn undelivered(&self) -> Option<String> {
        let queue = self.queue();
        let count = queue.alarms.len() + queue.numbers.len();
        (count > 0).then(|| format!("{} has missed the last messages: {count}", self.name))
    }
}
