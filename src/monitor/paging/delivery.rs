//! The thread that runs the site's commands, the most dangerous alarm first, and tries again when one fails.

use std::collections::BTreeSet;
use std::io;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::thread;
use std::time::{Duration, Instant};

use super::page::{AlarmKey, Page};
use super::shell::CommandRun;
use crate::signal::{Priority, Rank};

/// Commands that may run at once. Further places are kept for high alarms, so that these never wait
/// behind lesser ones that hang.
pub const PLACES: usize = 8;
const PLACES_FOR_HIGH: usize = 24;
const MOST_WAITING: usize = 1024;
/// A command that fails is tried again this far apart: for as long as its alarm lasts, and at least so often.
const PAGE_RETRY: Duration = Duration::from_secs(5);
const LEAST_ATTEMPTS: u32 = 3;
/// A page that has not gone through after this long is a failure already.
const OVERDUE: Duration = Duration::from_secs(30);
const POLL: Duration = Duration::from_millis(20);
const IDLE_POLL: Duration = Duration::from_secs(1);

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Purpose {
    Alarm,
    Escalation,
    Test,
    End,
    Heartbeat,
}

pub struct Job {
    purpose: Purpose,
    /// A heartbeat has none.
    page: Option<Page>,
    command: String,
    attempts: u32,
    queued: Instant,
    due: Instant,
}

impl Job {
    pub fn new(purpose: Purpose, page: Option<Page>, command: &str) -> Self {
        let now = Instant::now();
        Self {
            purpose,
            page,
            command: command.into(),
            attempts: 0,
            queued: now,
            due: now,
        }
    }

    /// The page, if it calls someone to an alarm.
    fn call(&self) -> Option<&Page> {
        match self.purpose {
            Purpose::Alarm | Purpose::Escalation => self.page.as_ref(),
            _ => None,
        }
    }

    /// The least goes first.
    fn order(&self) -> (bool, Option<Rank>, Purpose) {
        let rank = self.call().map(|page| page.notice.alarm.rank());
        (rank.is_none(), rank, self.purpose)
    }

    fn task(&self) -> (Purpose, Option<AlarmKey>) {
        (
            self.purpose,
            self.page.as_ref().map(|page| page.key.clone()),
        )
    }

    fn start(&self) -> io::Result<CommandRun> {
        let line = self.page.as_ref().map(serde_json::to_string).transpose()?;
        CommandRun::start(
            &self.command,
            line.map(|line| line + "\n").unwrap_or_default().as_bytes(),
        )
    }
}

#[derive(Default)]
pub struct Queue {
    pub waiting: Vec<Job>,
    /// What the commands that run now are for.
    running: Vec<(Purpose, Option<AlarmKey>)>,
    /// The alarms whose pages are still worth sending.
    pub lasting: BTreeSet<AlarmKey>,
    /// Why paging is failing, if it is, and the same for the heartbeat.
    pub failure: Option<String>,
    pub heartbeat_failure: Option<String>,
    /// How the latest test page went, until someone has been told.
    pub test_outcome: Option<Result<(), String>>,
    pub is_closing: bool,
    undelivered: Vec<String>,
}

pub fn lock(queue: &Mutex<Queue>) -> MutexGuard<'_, Queue> {
    queue.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Queue {
    pub fn add(&mut self, job: Job) {
        let position = self
            .waiting
            .partition_point(|other| other.order() <= job.order());
        self.waiting.insert(position, job);
        if self.waiting.len() > MOST_WAITING {
            self.waiting.truncate(MOST_WAITING);
            self.failure = Some("too many pages wait, and the least urgent are dropped".into());
        }
    }

    /// Repeats must not pile up behind a command that is down, and then all arrive together.
    pub fn add_unless_under_way(&mut self, job: Job) {
        let task = job.task();
        if !self.running.contains(&task) && self.waiting.iter().all(|other| other.task() != task) {
            self.add(job);
        }
    }

    /// The most urgent job that is due and has a place.
    fn take_next(&mut self) -> Option<Job> {
        let now = Instant::now();
        let can_start = |job: &Job| {
            let is_high = job
                .call()
                .is_some_and(|page| page.priority == Priority::High);
            let places = if is_high || self.is_closing {
                PLACES + PLACES_FOR_HIGH
            } else {
                PLACES
            };
            self.running.len() < places && (job.due <= now || self.is_closing)
        };
        let position = self.waiting.iter().position(can_start)?;
        let job = self.waiting.remove(position);
        self.running.push(job.task());
        Some(job)
    }

    fn on_failure(&mut self, job: Job, why: String) {
        let attempts = job.attempts + 1;
        match job.purpose {
            Purpose::Heartbeat if attempts < LEAST_ATTEMPTS => {}
            Purpose::Heartbeat => {
                self.heartbeat_failure = Some(format!("the heartbeat command failed: {why}"))
            }
            Purpose::Escalation => {
                self.failure = Some(format!("the escalation command failed: {why}"))
            }
            Purpose::Alarm | Purpose::End | Purpose::Test => {
                self.failure = Some(format!("the alarm command failed: {why}"))
            }
        }
        let is_lasting = job
            .call()
            .is_some_and(|page| self.lasting.contains(&page.key));
        if job.purpose == Purpose::Test {
            self.test_outcome = Some(Err(why));
        } else if self.is_closing {
            self.undelivered
                .extend(job.page.map(|page| format!("{} ({why})", page.text)));
        } else if attempts < LEAST_ATTEMPTS || is_lasting {
            self.add(Job {
                attempts,
                due: Instant::now() + PAGE_RETRY,
                ..job
            });
        }
    }

    /// Takes the outcomes of one look together, and says from them whether paging works.
    fn settle(&mut self, outcomes: Vec<(Job, Result<(), String>)>, running: &[(Job, CommandRun)]) {
        self.running = running.iter().map(|(job, _)| job.task()).collect();
        let is_page = |job: &Job| job.purpose != Purpose::Heartbeat;
        let mut pages = outcomes.iter().filter(|(job, _)| is_page(job)).peekable();
        let has_succeeded = pages.peek().is_some() && pages.all(|(_, outcome)| outcome.is_ok());
        for (job, outcome) in outcomes {
            match (outcome, job.purpose) {
                (Err(why), _) => self.on_failure(job, why),
                (Ok(()), Purpose::Heartbeat) => self.heartbeat_failure = None,
                (Ok(()), Purpose::Test) => self.test_outcome = Some(Ok(())),
                (Ok(()), _) => {}
            }
        }
        let open = || {
            self.waiting
                .iter()
                .chain(running.iter().map(|(job, _)| job))
                .filter(|job| is_page(job))
        };
        let is_overdue = open().any(|job| job.queued.elapsed() > OVERDUE);
        let is_retrying = open().any(|job| job.attempts > 0);
        if is_overdue {
            self.failure.get_or_insert_with(|| {
                format!("a page has not gone through in {} s", OVERDUE.as_secs())
            });
        } else if has_succeeded && !is_retrying {
            self.failure = None;
        }
    }
}

/// Runs until the queue is closed and empty. Returns the pages that failed after it was closed.
pub fn deliver(shared: &Mutex<Queue>) -> Vec<String> {
    let mut running = Vec::<(Job, CommandRun)>::new();
    let next_job = || lock(shared).take_next();
    loop {
        let mut outcomes = Vec::new();
        while let Some(job) = next_job() {
            match job.start() {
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
        queue.settle(outcomes, &running);
        let is_idle = running.is_empty() && queue.waiting.is_empty();
        if is_idle && queue.is_closing {
            return std::mem::take(&mut queue.undelivered);
        }
        drop(queue);
        thread::park_timeout(if is_idle { IDLE_POLL } else { POLL });
    }
}
