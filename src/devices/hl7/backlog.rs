//! Keeps a sender's backlog from being shown as current.
//!
//! A sender's clock may be wrong, so only the lag of its stamps behind their arrival counts, and only by how it changes.

use std::collections::VecDeque;

/// A message that lags this much more than usual is old.
const OLD_S: f64 = 15.0;
/// A lag that falls by this much shows that the messages before were a backlog, or that a clock was set.
const BACKLOG_FALL_S: f64 = 5.0;
/// Which of those it is shows within this long.
const HOLD_S: f64 = 1.0;
/// A longer lag that stays within so much for so long is a clock that was set back.
const STEADY_WITHIN_S: f64 = 1.5;
const STEADY_FOR_S: f64 = 5.0;
/// Two crystals drift apart by less than this.
const DRIFT: f64 = 5e-4;
const MOST_HELD: usize = 64;

#[derive(Clone, Copy, Debug)]
struct Lag {
    seconds: f64,
    at_s: f64,
}

struct Held<T> {
    message: T,
    lag: Option<Lag>,
    until_s: f64,
}

pub struct Backlog<T> {
    usual: Option<Lag>,
    /// The first of the old messages that have lagged alike.
    old: Option<Lag>,
    /// Whether the last message was far less late than usual. One alone may only have a wrong stamp.
    was_early: bool,
    held: VecDeque<Held<T>>,
    /// Messages that were left out since this was last taken.
    pub dropped: u64,
}

impl<T> Default for Backlog<T> {
    fn default() -> Self {
        Self {
            usual: None,
            old: None,
            was_early: false,
            held: VecDeque::new(),
            dropped: 0,
        }
    }
}

impl<T> Backlog<T> {
    pub fn offer(&mut self, message: T, stamp_s: Option<f64>, now_s: f64) {
        let lag = stamp_s.map(|stamp_s| Lag {
            seconds: now_s - stamp_s,
            at_s: now_s,
        });
        let mut until_s = now_s;
        if let Some(lag) = lag {
            if self.is_old(lag) {
                self.dropped += 1;
                return;
            }
            if self
                .usual
                .is_none_or(|usual| lag.seconds < usual.seconds - BACKLOG_FALL_S)
            {
                until_s += HOLD_S;
            }
            let count = self.held.len();
            self.held.retain(|held| {
                held.lag
                    .is_none_or(|own| own.seconds < lag.seconds + BACKLOG_FALL_S)
            });
            self.dropped += (count - self.held.len()) as u64;
        }
        if self.held.len() == MOST_HELD {
            self.held.pop_front();
            self.dropped += 1;
        }
        self.held.push_back(Held {
            message,
            lag,
            until_s,
        });
    }

    /// Whether a message with this stamp would be far later than usual.
    pub fn is_late(&self, stamp_s: Option<f64>, now_s: f64) -> bool {
        let lag_s = stamp_s.map(|stamp_s| now_s - stamp_s);
        lag_s
            .zip(self.usual)
            .is_some_and(|(lag_s, usual)| lag_s >= usual.seconds + OLD_S)
    }

    fn is_old(&mut self, lag: Lag) -> bool {
        if !self.is_late(Some(lag.at_s - lag.seconds), lag.at_s) {
            self.old = None;
            return false;
        }
        match self.old {
            Some(first) if (lag.seconds - first.seconds).abs() <= STEADY_WITHIN_S => {
                if lag.at_s - first.at_s >= STEADY_FOR_S {
                    self.usual = Some(lag);
                    return false;
                }
            }
            _ => self.old = Some(lag),
        }
        true
    }

    /// Those that are held are of a patient who has gone.
    pub fn drop_held(&mut self) {
        self.held.clear();
    }

    /// The next message that is known to be current.
    pub fn next(&mut self, now_s: f64) -> Option<T> {
        let Held { message, lag, .. } = self.held.pop_front_if(|held| now_s >= held.until_s)?;
        if let Some(lag) = lag {
            self.learn(lag);
        }
        Some(message)
    }

    fn learn(&mut self, lag: Lag) {
        let is_early = self
            .usual
            .is_some_and(|usual| lag.seconds < usual.seconds - BACKLOG_FALL_S);
        self.was_early = is_early && !self.was_early;
        if self.was_early {
            return;
        }
        let drifted_s = self.usual.map_or(f64::MAX, |usual| {
            usual.seconds + DRIFT * (lag.at_s - usual.at_s)
        });
        self.usual = Some(Lag {
            seconds: lag.seconds.min(drifted_s),
            ..lag
        });
    }
}
