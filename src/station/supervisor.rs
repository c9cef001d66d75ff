//! Watches the station's thread from outside, and pages when nobody is watching the beds.

use std::io;
use std::thread::{self, JoinHandle};

use crate::monitor::{Heartbeat, Page, Pager, PagerThread, Stop};
use crate::network::{AlarmMessage, Notice};

pub const HUNG: &str = "it stopped responding";

pub struct StationEnd {
    /// The alarm for a station that hung or panicked, and so could not raise it.
    pub last_alarm: Option<AlarmMessage>,
    pub undelivered_pages: Vec<String>,
}

pub struct Supervisor(JoinHandle<StationEnd>);

impl Supervisor {
    pub(super) fn start(
        run: String,
        heartbeat: Heartbeat,
        pager: Option<(Pager, PagerThread)>,
        stop: Stop,
    ) -> io::Result<Self> {
        let supervise = move || {
            let has_hung = !heartbeat.watch(&stop, || false);
            let last_alarm = has_hung.then(|| {
                let (change, clock) = heartbeat.give_up(&stop, "station", HUNG);
                // Sequence 0 is for an alarm that is outside the numbered changes.
                AlarmMessage {
                    notice: Notice::new(None, clock, &change),
                    run,
                    sequence: 0,
                    time_s: change.time_s,
                    admitted_utc: None,
                }
            });
            if let Some((alarm, (pager, _))) = last_alarm.as_ref().zip(pager.as_ref()) {
                pager.page([Page::new(alarm.time_s, alarm.notice.clone(), &alarm.run)]);
            }
            StationEnd {
                last_alarm,
                undelivered_pages: pager.map(|(_, thread)| thread.finish()).unwrap_or_default(),
            }
        };
        thread::Builder::new()
            .name("supervisor".into())
            .spawn(supervise)
            .map(Self)
    }

    /// Waits until the station has ended or hung, and then for the last pages.
    pub fn join(self) -> io::Result<StationEnd> {
        self.0.join().map_err(|_| {
            io::Error::other("the supervisor stopped on an internal error; start it again")
        })
    }
}
