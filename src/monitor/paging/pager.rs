//! The pager's thread, and the handle that pages are given to.

use std::io;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use sd_notify::NotifyState;

use super::delivery::{Job, Purpose, Queue, deliver, lock};
use super::page::Page;
use super::plan::PagerPlan;
use super::unanswered::Unanswered;
use crate::signal::{Change, EventKind};

const HEARTBEAT_EVERY: Duration = Duration::from_secs(60);
/// While the last pages go, systemd is told twice a second that the end may take this much longer.
const LAST_PAGES_US: u32 = 10_000_000;
const QUICK_LOOK: Duration = Duration::from_millis(5);
const LOOKS_PER_NOTIFICATION: u32 = 100;
/// While one of these goes on, not all is working.
const FAILURES: [EventKind; 4] = [
    EventKind::RecordingFailed,
    EventKind::BrokerLost,
    EventKind::SiteLost,
    EventKind::MonitorFailed,
];

#[derive(Default)]
struct Timers {
    unanswered: Unanswered,
    last_heartbeat: Option<Instant>,
}

#[derive(Clone)]
pub struct Pager {
    plan: PagerPlan,
    queue: Arc<Mutex<Queue>>,
    timers: Arc<Mutex<Timers>>,
    thread: thread::Thread,
}

/// The pager's thread. It ends with the pages that were never delivered after it was closed.
pub struct PagerThread(Arc<Mutex<Queue>>, JoinHandle<Vec<String>>);

impl Pager {
    pub fn start(plan: PagerPlan) -> io::Result<(Self, PagerThread)> {
        let queue = Arc::<Mutex<Queue>>::default();
        let shared = Arc::clone(&queue);
        let thread = thread::Builder::new()
            .name("pager".into())
            .spawn(move || deliver(&shared))?;
        let pager = Self {
            plan,
            queue: Arc::clone(&queue),
            timers: Arc::default(),
            thread: thread.thread().clone(),
        };
        Ok((pager, PagerThread(queue, thread)))
    }

    /// Takes the changes of one moment together, so that the most dangerous of them starts first.
    pub fn page(&self, pages: impl IntoIterator<Item = Page>) {
        let mut timers = self.timers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut queue = lock(&self.queue);
        for page in pages
            .into_iter()
            .filter(|page| page.priority >= self.plan.settings.lowest_priority())
        {
            let (purpose, command) = match page.notice.change {
                Change::Ended => (Purpose::End, &self.plan.on_alarm_end),
                change if change.sounds() && !page.is_answered() => {
                    (Purpose::Alarm, &self.plan.on_alarm)
                }
                _ => continue,
            };
            timers.unanswered.note_paged(&page.key);
            if let Some(command) = command {
                queue.add(Job::new(purpose, Some(page), command));
            }
        }
        self.thread.unpark();
    }

    /// Repeats what is unanswered, and sends the heartbeat. `open` has a page for each alarm as it stands now.
    ///
    /// The thread that raises the alarms calls this, so the heartbeat stops when that thread does.
    pub fn follow(&self, open: &[Page], now_s: f64) {
        let settings = &self.plan.settings;
        let mut timers = self.timers.lock().unwrap_or_else(PoisonError::into_inner);
        let mut queue = lock(&self.queue);
        let lasting = open
            .iter()
            .filter(|page| page.is_active() || !page.is_answered());
        queue.lasting = lasting.map(|page| page.key.clone()).collect();
        for repeat in timers.unanswered.due(open, settings, now_s) {
            let (purpose, command) = match repeat.is_escalation {
                true => (Purpose::Escalation, &settings.escalate),
                false => (Purpose::Alarm, &self.plan.on_alarm),
            };
            if let Some(command) = command {
                queue.add_unless_under_way(Job::new(purpose, Some(repeat.page), command));
            }
        }
        let is_failure = |page: &Page| {
            page.is_active()
                && FAILURES
                    .iter()
                    .any(|kind| kind.key() == page.notice.alarm.kind)
        };
        let is_all_working = queue.failure.is_none() && !open.iter().any(is_failure);
        if let Some(command) = &settings.heartbeat
            && is_all_working
            && timers
                .last_heartbeat
                .is_none_or(|last| last.elapsed() >= HEARTBEAT_EVERY)
        {
            timers.last_heartbeat = Some(Instant::now());
            queue.add_unless_under_way(Job::new(Purpose::Heartbeat, None, command));
        }
        if !queue.waiting.is_empty() {
            self.thread.unpark();
        }
    }

    /// Sends a test page, whatever the lowest priority is. Returns the words for the log.
    pub fn test(pager: Option<&Self>, page: Page) -> Result<&'static str, &'static str> {
        let Some((pager, command)) =
            pager.and_then(|pager| Some((pager, pager.plan.on_alarm.as_ref()?)))
        else {
            return Err(NO_PAGER);
        };
        lock(&pager.queue).add_unless_under_way(Job::new(Purpose::Test, Some(page), command));
        pager.thread.unpark();
        Ok("Test page is on its way")
    }

    /// The words for the log, once, when a test page has gone through or failed.
    pub fn take_test_outcome(&self) -> Option<Result<String, String>> {
        let outcome = lock(&self.queue).test_outcome.take()?;
        Some(
            outcome
                .map(|()| TEST_PASSED.into())
                .map_err(|why| format!("Test page failed: {why}")),
        )
    }

    pub fn failure(&self) -> Option<String> {
        let queue = lock(&self.queue);
        queue
            .failure
            .clone()
            .or_else(|| queue.heartbeat_failure.clone())
    }
}

const NO_PAGER: &str = "No test page was sent, because there is no --on-alarm command";
const TEST_PASSED: &str = "Test page went through";

impl PagerThread {
    /// Gives every page that is left a last attempt, and waits for them all. Returns those that failed.
    pub fn finish(self) -> Vec<String> {
        lock(&self.0).is_closing = true;
        self.1.thread().unpark();
        // A slow pager must not get the process killed before its last page, which may say why it stops.
        while !self.1.is_finished() {
            let _ = sd_notify::notify(&[
                NotifyState::Watchdog,
                NotifyState::ExtendTimeoutUsec(LAST_PAGES_US),
            ]);
            let looks = (0..LOOKS_PER_NOTIFICATION).take_while(|_| !self.1.is_finished());
            looks.for_each(|_| thread::sleep(QUICK_LOOK));
        }
        self.1
            .join()
            .unwrap_or_else(|_| vec!["the pager met an internal error".into()])
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::monitor::paging::delivery::PLACES;
    use crate::signal::{Alarm, AlarmChange, Clock, Priority};

    fn raised(id: usize, priority: Priority) -> Page {
        let alarm = Alarm {
            id,
            priority,
            ..Alarm::new(EventKind::Limit, 0.0, &format!("alarm {id}"))
        };
        Page::of_bed(
            "bed4",
            Clock::default(),
            &AlarmChange {
                time_s: 0.0,
                change: Change::Raised,
                alarm,
            },
        )
    }

    fn pager(command: String) -> (Pager, PagerThread) {
        Pager::start(PagerPlan {
            on_alarm: Some(command),
            ..PagerPlan::default()
        })
        .unwrap()
    }

    #[test]
    fn a_high_page_passes_lesser_ones_that_hang_and_none_is_dropped_at_the_end() {
        let folder = tempfile::tempdir().unwrap();
        // Every lesser page hangs until the high one has gone through.
        let script = "read -r page; case $page in *high*) : > open;; esac; until [ -e open ]; do sleep 0.05; done; echo \"$page\" >> paged";
        let (pager, thread) = pager(format!("cd {}; {script}", folder.path().display()));
        pager.page((1..=50).map(|id| raised(id, Priority::Medium)));
        while lock(&pager.queue).waiting.len() > 50 - PLACES {
            thread::yield_now();
        }
        pager.page([raised(51, Priority::High)]);
        while !folder.path().join("open").exists() {
            thread::yield_now();
        }
        assert_eq!(thread.finish(), [""; 0]);
        assert_eq!(
            std::fs::read_to_string(folder.path().join("paged"))
                .unwrap()
                .lines()
                .count(),
            51
        );
    }

    #[test]
    fn a_failure_is_told_and_a_page_that_never_goes_through_is_named() {
        let (pager, thread) = pager("echo no route >&2; exit 3".into());
        pager.page([raised(1, Priority::High)]);
        while pager.failure().is_none() {
            thread::yield_now();
        }
        assert_eq!(
            pager.failure().unwrap(),
            "the alarm command failed: exit status: 3: no route"
        );
        assert_eq!(thread.finish(), ["alarm 1 (exit status: 3: no route)"]);
    }
}
