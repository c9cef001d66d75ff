//! The station's thread, which gives the ward its news and the time.

use std::io;
use std::time::Duration;

use crossbeam_channel::{Receiver, Select};

use super::feed::Feed;
use super::history_file::HistoryFile;
use super::supervisor::Supervisor;
use super::ward::Ward;
use crate::capture::{HostClock, utc_offset_s};
use crate::monitor::{Heartbeat, LastTurn, Page, Pager, PagerPlan, Stop, StopReason};
use crate::network::AlarmMessage;
use crate::signal::{TICK_S, count_of};
use crate::sound::Speaker;

/// Time moves on at least this often.
const TICK: Duration = Duration::from_millis(100);
/// A flood must not keep the alarms from being looked at.
const MOST_NEWS_AT_ONCE: usize = 2000;

/// A ward with its clock, its feed and its pager.
pub struct Station {
    pub ward: Ward,
    /// For a station with no screen to play its tones.
    pub speaker: Option<Speaker>,
    feed: Feed,
    pager: Option<Pager>,
    follow_due_s: f64,
    history: Option<HistoryFile>,
    is_history_failure_told: bool,
    clock: HostClock,
    heartbeat: Heartbeat,
}

/// A station runs without its history's file, and says so.
fn open_history(name: &str, ward: &mut Ward) -> Option<HistoryFile> {
    match HistoryFile::open(name, ward.clock) {
        Ok(opened) => {
            for line in opened.lines {
                ward.history.insert(line);
            }
            if opened.unreadable > 0 {
                ward.history.note(
                    0.0,
                    None,
                    format!(
                        "{} of the stored history cannot be read",
                        count_of(opened.unreadable, "line")
                    ),
                );
            }
            Some(opened.file)
        }
        Err(error) => {
            ward.history.note(
                0.0,
                None,
                format!("The history will not outlive this station: {error}"),
            );
            None
        }
    }
}

impl Station {
    /// The history is kept under `history_name`, if there is one.
    pub fn start(
        mut ward: Ward,
        feed: Feed,
        pager: Option<PagerPlan>,
        history_name: Option<&str>,
        stop: &Stop,
    ) -> io::Result<(Self, Supervisor)> {
        let history = history_name.and_then(|name| open_history(name, &mut ward));
        let pager = pager.map(Pager::start).transpose()?;
        let heartbeat = Heartbeat::default();
        heartbeat.progress().clock = ward.clock;
        let own_pager = pager.as_ref().map(|(pager, _)| pager.clone());
        let supervisor =
            Supervisor::start(ward.run.clone(), heartbeat.clone(), pager, stop.clone())?;
        Ok((
            Self {
                ward,
                speaker: None,
                feed,
                pager: own_pager,
                follow_due_s: 0.0,
                history,
                is_history_failure_told: false,
                clock: HostClock::start(),
                heartbeat,
            },
            supervisor,
        ))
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
        crate::drill::strike();
        let now_s = self.clock.now_s();
        if let Some(by_s) = self.clock.wall_step_s() {
            self.ward.clock = self.ward.clock.moved_to(by_s);
        }
        self.ward.clock = self.ward.clock.in_zone(utc_offset_s());
        for news in self.feed.news.try_iter().take(MOST_NEWS_AT_ONCE) {
            self.ward.hear(news, now_s);
        }
        self.ward.pager_failure = self.pager.as_ref().and_then(Pager::failure);
        self.ward.advance(now_s);
        if let Some(speaker) = &self.speaker {
            speaker.tell(self.ward.sounding(&self.ward.alarms()));
            self.ward.sound_failure = speaker.failure();
        }
        self.send_requests();
        let turns = self.heartbeat.progress().turns + 1;
        let alarms = self.ward.own.machine.ledger.records.len();
        *self.heartbeat.progress() = LastTurn {
            turns,
            now_s,
            clock: self.ward.clock,
            alarms,
            ..LastTurn::default()
        };
        let changes = self.page();
        self.follow_pages(now_s);
        self.store_history();
        changes
    }

    pub fn send_requests(&mut self) {
        for request in self.ward.requests.drain(..) {
            self.feed.ask(request);
        }
    }

    fn store_history(&mut self) {
        let lines = std::mem::take(&mut self.ward.history.unstored);
        if let Some(Err(why)) = self
            .history
            .as_ref()
            .map(|file| file.store(lines, self.ward.clock))
            && !std::mem::replace(&mut self.is_history_failure_told, true)
        {
            self.ward
                .announce(format!("The history cannot be stored: {why}"));
        }
    }

    fn follow_pages(&mut self, now_s: f64) {
        let Some(pager) = &self.pager else { return };
        if now_s < self.follow_due_s {
            return;
        }
        self.follow_due_s = now_s + TICK_S;
        pager.follow(&self.ward.open_pages(), now_s);
        if let Some(Ok(words) | Err(words)) = pager.take_test_outcome() {
            self.ward.announce(words);
        }
    }

    pub fn send_test_page(&mut self) {
        let page = Page::test(None, self.ward.clock, self.ward.now_s);
        let (Ok(words) | Err(words)) = Pager::test(self.pager.as_ref(), page);
        self.ward.announce(words.into());
    }

    pub const fn is_paging(&self) -> bool {
        self.pager.is_some()
    }

    fn page(&mut self) -> Vec<AlarmMessage> {
        let changes = std::mem::take(&mut self.ward.changes);
        if !changes.is_empty()
            && let Some(pager) = self.pager.as_ref()
        {
            pager.page(
                changes
                    .iter()
                    .filter(|change| !self.ward.is_echo(change))
                    .map(|change| Page::new(change.time_s, change.notice.clone(), &change.run)),
            );
        }
        changes
    }

    /// A station that nobody meant to stop says why, as its last alarm, which is passed to `tell`.
    pub fn finish(mut self, reason: &StopReason, tell: impl FnOnce(Vec<AlarmMessage>)) {
        // A station is ended by a signal whenever its unit is restarted, and the beds go on.
        if !reason.is_on_purpose() && *reason != StopReason::Signalled {
            self.ward.fail(&reason.describe());
        }
        tell(self.page());
        self.store_history();
        if let Some(history) = self.history.take() {
            history.finish();
        }
        self.heartbeat.progress().is_closing = true;
    }
}
