//! The central station. It shows and relays what the beds say, and raises the alarms that a lost bed cannot.

mod bed;
mod delivery;
mod feed;
mod freshness;
mod from_broker;
mod from_sockets;
mod history;
mod own_alarms;
#[cfg(test)]
pub mod tests;
mod traces;
mod ward;
mod ward_alarms;

use std::io;
use std::time::Duration;

use crossbeam_channel::{Receiver, Select};
use sd_notify::NotifyState;

pub use self::bed::{Bed, Presence};
pub use self::feed::Feed;
pub use self::history::HistoryLine;
pub use self::traces::{TREND_SPAN_S, WaveTail};
pub use self::ward::{MOST_BEDS, Ward};
pub use self::ward_alarms::WardAlarm;
use crate::capture::HostClock;
use crate::monitor::{Page, Pager, PagerPlan, PagerThread, StopReason};
use crate::network::AlarmMessage;

/// Time moves on at least this often.
const TICK: Duration = Duration::from_millis(100);
const NOTIFY_EVERY_S: f64 = 0.5;
/// A flood must not keep the alarms from being looked at.
const MOST_NEWS_AT_ONCE: usize = 2000;

/// A ward with its clock, its feed and its pager.
pub struct Station {
    pub ward: Ward,
    feed: Feed,
    pager: Option<(Pager, PagerThread)>,
    clock: HostClock,
    notified_s: f64,
}

impl Station {
    pub fn start(ward: Ward, feed: Feed, pager: Option<PagerPlan>) -> io::Result<Self> {
        let _ = sd_notify::notify(&[NotifyState::Ready]);
        Ok(Self { ward, feed, pager: pager.map(Pager::start).transpose()?, clock: HostClock::start(), notified_s: 0.0 })
    }

    /// Returns when there is news or an input, or when it is time to look again.
    pub fn wait<T>(&self, inputs: &Receiver<T>) {
        let mut select = Select::new();
        select.recv(&self.feed.news);
        select.recv(inputs);
        let _ = select.ready_timeout(TICK);
    }

    /// Takes in the news and pages. Returns the alarm changes that followed.
    pub fn turn(&mut self) -> Vec<AlarmMessage> {
        let now_s = self.clock.now_s();
        if let Some(by_s) = self.clock.wall_step_s() {
            self.ward.clock = self.ward.clock.moved_to(by_s);
        }
        for news in self.feed.news.try_iter().take(MOST_NEWS_AT_ONCE) {
            self.ward.hear(news, now_s);
        }
        self.ward.pager_failure = self.pager.as_ref().and_then(|(pager, _)| pager.failure());
        self.ward.advance(now_s);
        for request in self.ward.requests.drain(..) {
            self.feed.ask(request);
        }
        if now_s - self.notified_s >= NOTIFY_EVERY_S {
            self.notified_s = now_s;
            let _ = sd_notify::notify(&[NotifyState::Watchdog]);
        }
        self.page()
    }

    pub const fn is_paging(&self) -> bool {
        self.pager.is_some()
    }

    fn page(&mut self) -> Vec<AlarmMessage> {
        let changes = std::mem::take(&mut self.ward.changes);
        if let Some((pager, _)) = self.pager.as_ref().filter(|_| !changes.is_empty()) {
            pager.page(changes.iter().map(|change| Page::new(change.time_s, change.notice.clone())));
        }
        changes
    }

    /// A station that nobody meant to stop says why, as its last alarm. Returns that, and the pages that failed.
    pub fn finish(mut self, reason: Option<&StopReason>) -> (Vec<AlarmMessage>, Vec<String>) {
        if let Some(reason) = reason.filter(|reason| !reason.is_on_purpose()) {
            self.ward.fail(&reason.describe());
        }
        (self.page(), self.pager.map(|(_, thread)| thread.finish()).unwrap_or_default())
    }
}
