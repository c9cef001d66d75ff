//! Watches the analysis thread from outside, and raises the alarm that it cannot raise itself.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use sd_notify::NotifyState;

use super::handle::{Handle, Monitor};
use super::page::Page;
use super::pager::{Pager, PagerThread};
use super::stop::StopReason;
use crate::analysis::{Check, Summary};
use crate::devices::LinkStatus;
use crate::signal::{Alarm, AlarmChange, Change, Clock, EventKind};

/// Looks are counted and not timed, so that a stall of the whole computer is not taken for a hang.
const LOOK: Duration = Duration::from_millis(250);
/// The analysis has hung after this many looks without a turn, or after fewer once it is to stop.
const HUNG_LOOKS: u32 = 40;
const STOPPING_LOOKS: u32 = 8;
const LOOKS_PER_NOTIFICATION: u32 = 2;

/// What the analysis thread leaves at each turn.
#[derive(Clone, Copy, Debug, Default)]
pub struct LastTurn {
    pub turns: u64,
    pub now_s: f64,
    pub clock: Clock,
    pub alarms: usize,
    /// Whether it has paged all that it will, and only closes the recording.
    pub is_closing: bool,
}

#[derive(Clone, Default)]
pub struct Heartbeat(Arc<Mutex<LastTurn>>);

impl Heartbeat {
    pub fn progress(&self) -> MutexGuard<'_, LastTurn> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// What a live monitor has found by its end.
pub struct Outcome {
    pub summary: Summary,
    pub links: Vec<(LinkStatus, Vec<Check>)>,
    /// Why the end of the recording is missing.
    pub recording_error: Option<String>,
}

pub struct Shutdown {
    /// Without an outcome: the alarm for the analysis that was lost, and the clock that goes with it.
    pub outcome: Result<Outcome, (AlarmChange, Clock)>,
    pub undelivered_pages: Vec<String>,
}

/// A live monitor under supervision.
pub struct Supervised {
    pub handle: Handle,
    thread: JoinHandle<Shutdown>,
}

impl Supervised {
    pub(super) fn start(
        monitor: Monitor<Outcome>,
        bed: String,
        heartbeat: Heartbeat,
        pager: Option<(Pager, PagerThread)>,
    ) -> io::Result<Self> {
        let handle = monitor.handle.clone();
        let thread = thread::Builder::new().name("supervisor".into()).spawn(move || {
            let handle = monitor.handle.clone();
            let outcome = watch(monitor, &heartbeat).ok_or_else(|| last_alarm(&handle, *heartbeat.progress()));
            if let (Err((change, clock)), Some((pager, _))) = (&outcome, &pager) {
                pager.page([Page::of_bed(&bed, *clock, change)]);
            }
            Shutdown { outcome, undelivered_pages: pager.map(|(_, thread)| thread.finish()).unwrap_or_default() }
        })?;
        Ok(Self { handle, thread })
    }

    /// Stops it, unless something has already, and waits for the recording and the last pages.
    pub fn stop(self, reason: StopReason) -> io::Result<Shutdown> {
        self.handle.stop(reason);
        self.thread.thread().unpark();
        self.thread
            .join()
            .map_err(|_| io::Error::other("the supervisor stopped on an internal error; please report it"))
    }
}

/// `None` when the analysis has hung or panicked.
fn watch(monitor: Monitor<Outcome>, heartbeat: &Heartbeat) -> Option<Outcome> {
    // Outside systemd these do nothing, and inside it a failure leads to the restart that is due.
    let notify = |state| drop(sd_notify::notify(&[state]));
    notify(NotifyState::Ready);
    let (mut turns, mut idle_looks, mut looks) = (0, 0, 0_u32);
    loop {
        let progress = *heartbeat.progress();
        if progress.is_closing || monitor.has_ended() {
            notify(NotifyState::Stopping);
            return monitor.stop().ok();
        }
        idle_looks = if std::mem::replace(&mut turns, progress.turns) == progress.turns { idle_looks + 1 } else { 0 };
        let has_failed = matches!(monitor.handle.stop_reason(), Some(StopReason::Failed(_)));
        if idle_looks >= if has_failed { STOPPING_LOOKS } else { HUNG_LOOKS } {
            monitor.handle.stop(StopReason::Failed(HUNG.into()));
            return None;
        }
        looks = looks.wrapping_add(1);
        if looks.is_multiple_of(LOOKS_PER_NOTIFICATION) && idle_looks < LOOKS_PER_NOTIFICATION {
            notify(NotifyState::Watchdog);
        }
        thread::park_timeout(LOOK);
    }
}

pub const HUNG: &str = "the analysis stopped responding";

fn last_alarm(handle: &Handle, progress: LastTurn) -> (AlarmChange, Clock) {
    let why = if let Some(StopReason::Failed(why)) = handle.stop_reason() { why } else { HUNG };
    let text = format!("The monitor has failed: {why}");
    let alarm = Alarm { id: progress.alarms + 1, ..Alarm::new(EventKind::MonitorFailed, progress.now_s, &text) };
    (AlarmChange { time_s: alarm.raised_s, change: Change::Raised, alarm }, progress.clock)
}
