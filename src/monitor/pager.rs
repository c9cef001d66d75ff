//! Runs the site's commands for the alarms, the most urgent first, apart from everything else.

use std::cmp::Reverse;
use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::page::Page;
use super::shell::CommandRun;
use crate::signal::{Change, Priority};

/// Commands that may run at once. Further places are kept for high alarms, so that these never wait
/// behind lesser ones that hang.
const PLACES: usize = 8;
const PLACES_FOR_HIGH: usize = 24;
const MOST_WAITING: usize = 1024;
/// A page that fails is tried this many times in all, this far apart.
const ATTEMPTS: u8 = 3;
const RETRY: Duration = Duration::from_secs(5);
/// A page that has not gone through after this long is a failure already.
const OVERDUE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(20);
const IDLE_POLL: Duration = Duration::from_secs(1);

#[derive(Clone, Debug)]
pub struct PagerPlan {
    pub on_alarm: Option<String>,
    pub on_alarm_end: Option<String>,
}

struct Job {
    page: Page,
    command: String,
    attempts: u8,
    queued: Instant,
    due: Instant,
}

impl Job {
    fn urgency(&self) -> Priority {
        if self.page.notice.change == Change::Ended {
            Priority::Info
        } else {
            self.page.priority
        }
    }
}

#[derive(Default)]
struct Queue {
    waiting: Vec<Job>,
    /// Why paging is failing, if it is.
    failure: Option<String>,
    is_closing: bool,
}

fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

#[derive(Clone)]
pub struct Pager {
    plan: PagerPlan,
    queue: Arc<Mutex<Queue>>,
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
        Ok((
            Self {
                plan,
                queue: Arc::clone(&queue),
                thread: thread.thread().clone(),
            },
            PagerThread(queue, thread),
        ))
    }

    /// Takes the changes of one moment together, so that the most urgent of them starts first.
    pub fn page(&self, pages: impl IntoIterator<Item = Page>) {
        let (mut queue, now) = (lock(&self.queue), Instant::now());
        for page in pages {
            let command = match page.notice.change {
                Change::Raised | Change::Escalated | Change::Reminder => self.plan.on_alarm.clone(),
                Change::Ended => self.plan.on_alarm_end.clone(),
                Change::Acknowledged => None,
            };
            queue.waiting.extend(command.map(|command| Job {
                page,
                command,
                attempts: 0,
                queued: now,
                due: now,
            }));
        }
        queue.waiting.sort_by_key(|job| Reverse(job.urgency()));
        if queue.waiting.len() > MOST_WAITING {
            queue.waiting.truncate(MOST_WAITING);
            queue.failure = Some("too many pages wait, and the least urgent are dropped".into());
        }
        self.thread.unpark();
    }

    pub fn failure(&self) -> Option<String> {
        lock(&self.queue).failure.clone()
    }
}

impl PagerThread {
    /// Gives every page that is left a last attempt, and waits for them all. Returns those that failed.
    pub fn finish(self) -> Vec<String> {
        lock(&self.0).is_closing = true;
        self.1.thread().unpark();
        self.1
            .join()
            .unwrap_or_else(|_| vec!["the pager met an internal error".into()])
    }
}

fn deliver(shared: &Mutex<Queue>) -> Vec<String> {
    let (mut running, mut undelivered) = (Vec::<(Job, CommandRun)>::new(), Vec::new());
    loop {
        let mut outcomes = Vec::new();
        while let Some(job) = next_job(shared, running.len()) {
            let input = serde_json::to_string(&job.page).map_err(io::Error::from);
            match input
                .and_then(|input| CommandRun::start(&job.command, format!("{input}\n").as_bytes()))
            {
                Ok(run) => running.push((job, run)),
                Err(error) => outcomes.push((job, Err(error.to_string()))),
            }
        }
        for (job, mut run) in std::mem::take(&mut running) {
            match run.outcome() {
                Some(outcome) => outcomes.push((job, outcome)),
                None => running.push((job, run)),
            }
        }
        let mut queue = lock(shared);
        let has_succeeded =
            outcomes.iter().all(|outcome| outcome.1.is_ok()) && !outcomes.is_empty();
        for (job, why) in outcomes
            .into_iter()
            .filter_map(|(job, outcome)| Some((job, outcome.err()?)))
        {
            queue.failure = Some(format!("the alarm command failed: {why}"));
            if queue.is_closing {
                undelivered.push(format!("{} ({why})", job.page.text));
            } else if job.attempts + 1 < ATTEMPTS {
                queue.waiting.push(Job {
                    attempts: job.attempts + 1,
                    due: Instant::now() + RETRY,
                    ..job
                });
                queue.waiting.sort_by_key(|job| Reverse(job.urgency()));
            }
        }
        let open = || {
            queue
                .waiting
                .iter()
                .chain(running.iter().map(|(job, _)| job))
        };
        let (is_overdue, is_retrying) = (
            open().any(|job| job.queued.elapsed() > OVERDUE),
            open().any(|job| job.attempts > 0),
        );
        if is_overdue {
            queue.failure.get_or_insert_with(|| {
                format!("a page has not gone through in {} s", OVERDUE.as_secs())
            });
        } else if has_succeeded && !is_retrying {
            queue.failure = None;
        }
        let is_idle = running.is_empty() && queue.waiting.is_empty();
        if is_idle && queue.is_closing {
            return undelivered;
        }
        drop(queue);
        thread::park_timeout(if is_idle { IDLE_POLL } else { POLL });
    }
}

/// The most urgent page that is due and has a place.
fn next_job(shared: &Mutex<Queue>, running: usize) -> Option<Job> {
    let (mut queue, now) = (lock(shared), Instant::now());
    let is_closing = queue.is_closing;
    let can_start = |job: &Job| {
        let places = if job.urgency() == Priority::High || is_closing {
            PLACES + PLACES_FOR_HIGH
        } else {
            PLACES
        };
        running < places && (job.due <= now || is_closing)
    };
    let position = queue.waiting.iter().position(can_start)?;
    Some(queue.waiting.remove(position))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::{Alarm, AlarmChange, Clock, EventKind};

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
            on_alarm_end: None,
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
