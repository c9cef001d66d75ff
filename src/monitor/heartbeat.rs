//! How a thread that raises alarms is watched from outside, since it cannot report its own hang.

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::Duration;

use sd_notify::NotifyState;

use super::stop::{Stop, StopReason};
use crate::signal::{Alarm, AlarmChange, Change, Clock, EventKind};

/// Looks are counted and not timed, so that a stall of the whole computer is not taken for a hang.
const LOOK: Duration = Duration::from_millis(250);
/// The thread has hung after this many looks without a turn, or after fewer once something has failed.
const HUNG_LOOKS: u32 = 40;
const STOPPING_LOOKS: u32 = 8;
const LOOKS_PER_NOTIFICATION: u32 = 2;

/// What the watched thread leaves at each turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastTurn {
    pub turns: u64,
    pub now_s: f64,
    pub clock: Clock,
    pub alarms: usize,
    pub is_bed_empty: bool,
    /// Whether it has paged all that it will.
    pub is_closing: bool,
}

#[derive(Clone, Default)]
pub struct Heartbeat(Arc<Mutex<LastTurn>>);

impl Heartbeat {
    pub fn progress(&self) -> MutexGuard<'_, LastTurn> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// The alarm that the lost thread cannot raise, with its clock. `hung` is the cause, unless another is known.
    pub fn give_up(&self, stop: &Stop, who: &str, hung: &str) -> (AlarmChange, Clock) {
        stop.set(StopReason::Failed(hung.into()));
        let why = if let Some(StopReason::Failed(why)) = stop.reason() {
            why
        } else {
            hung
        };
        let last = *self.progress();
        let text = format!("The {who} has failed: {why}");
        let alarm = Alarm {
            id: last.alarms + 1,
            ..Alarm::new(EventKind::MonitorFailed, last.now_s, &text)
        };
        (
            AlarmChange {
                time_s: alarm.raised_s,
                change: Change::Raised,
                alarm,
            },
            last.clock,
        )
    }

    /// Feeds systemd's watchdog while the turns go on. Returns false if they cease before the thread has ended.
    pub fn watch(&self, stop: &Stop, has_ended: impl Fn() -> bool) -> bool {
        // Outside systemd these do nothing, and inside it a failure leads to the restart that is due.
        let notify = |state| drop(sd_notify::notify(&[state]));
        notify(NotifyState::Ready);
        let mut turns = 0;
        let mut idle_looks = 0;
        let mut looks = 0_u32;
        loop {
            let progress = *self.progress();
            if progress.is_closing || has_ended() {
                notify(NotifyState::Stopping);
                return true;
            }
            idle_looks = if std::mem::replace(&mut turns, progress.turns) == progress.turns {
                idle_looks + 1
            } else {
                0
            };
            let has_failed = matches!(stop.reason(), Some(StopReason::Failed(_)));
            if idle_looks
                >= if has_failed {
                    STOPPING_LOOKS
                } else {
                    HUNG_LOOKS
                }
            {
                return false;
            }
            looks = looks.wrapping_add(1);
            if looks.is_multiple_of(LOOKS_PER_NOTIFICATION) && idle_looks < LOOKS_PER_NOTIFICATION {
                notify(NotifyState::Watchdog);
            }
            thread::park_timeout(LOOK);
        }
    }
}
