//! Watches the analysis thread from outside, and raises the alarm that it cannot raise itself.

use std::io;
use std::thread::{self, JoinHandle};

use super::handle::{Handle, Monitor};
use super::heartbeat::Heartbeat;
use super::paging::{Page, Pager, PagerThread};
use super::stop::StopReason;
use crate::analysis::{BedUse, Summary};
use crate::checks::Check;
use crate::devices::LinkStatus;
use crate::signal::{AlarmChange, Clock};

/// What a live monitor has found by its end.
pub struct Outcome {
    pub summary: Summary,
    pub state: BedUse,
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
    heartbeat: Heartbeat,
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
        let own_heartbeat = heartbeat.clone();
        let thread = thread::Builder::new()
            .name("supervisor".into())
            .spawn(move || {
                let handle = monitor.handle.clone();
                let outcome = watch(monitor, &heartbeat)
                    .ok_or_else(|| heartbeat.give_up(&handle.stop, "monitor", HUNG));
                if let (Err((change, clock)), Some((pager, _))) = (&outcome, &pager) {
                    pager.page([Page::of_bed(&bed, *clock, change)]);
                }
                Shutdown {
                    outcome,
                    undelivered_pages: pager.map(|(_, thread)| thread.finish()).unwrap_or_default(),
                }
            })?;
        Ok(Self {
            handle,
            heartbeat: own_heartbeat,
            thread,
        })
    }

    pub fn is_bed_empty(&self) -> bool {
        self.heartbeat.progress().is_bed_empty
    }

    /// Stops it, unless something has already, and waits for the recording and the last pages.
    pub fn stop(self, reason: StopReason) -> io::Result<Shutdown> {
        self.handle.stop(reason);
        self.thread.thread().unpark();
        self.thread.join().map_err(|_| {
            io::Error::other("the supervisor stopped on an internal error; start it again")
        })
    }
}

/// `None` when the analysis has hung or panicked.
fn watch(monitor: Monitor<Outcome>, heartbeat: &Heartbeat) -> Option<Outcome> {
    if heartbeat.watch(&monitor.handle.stop, || monitor.has_ended()) {
        return monitor.stop().ok();
    }
    monitor.handle.stop(StopReason::Failed(HUNG.into()));
    None
}

pub const HUNG: &str = "the analysis stopped responding";
