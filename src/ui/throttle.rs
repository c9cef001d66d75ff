//! Measures the link by the terminal's answers, and says how much it can carry. It is told the time.
//!
//! SSH buffers megabytes, so a write that succeeds says nothing. Each frame ends with a status query
//! instead, and its answer shows when the frame was seen.

use std::collections::VecDeque;
use std::time::Duration;

use super::message::{CURSOR_QUERY, STATUS_QUERY};

/// As much drawing as may queue for the link, and so stand before a new alarm.
const QUEUE_S: f64 = 0.6;
/// A smaller frame would be mostly SSH's own header.
const LEAST_QUEUE_BYTES: f64 = 200.0;
/// A fast link may slow down at any moment, and at 900 bytes a second this takes about 2 s.
const MOST_LIVE_BYTES: f64 = 2000.0;
/// A distant link needs more than that on its way, or a new view would take many round trips.
const DISTANT_BYTES_PER_S: f64 = 25_000.0;
/// A terminal that has not answered in this time is drawn to without limit, until it does.
const FIRST_ANSWER_WAIT: Duration = Duration::from_millis(500);
/// The same where the query may stand behind the greetings of a login.
const FIRST_ANSWER_WAIT_OVER_SSH: Duration = Duration::from_secs(4);
/// The rate follows a change of the link in about this time.
const RATE_MEMORY_S: f64 = 1.0;
/// One answer makes no more than this much of the past fade, however long the screen has been idle.
const MOST_FADING_S: f64 = 0.25;
/// A shorter time cannot be told from the computer's own delays.
const LEAST_BUSY_S: f64 = 0.02;
/// A longer one is a stall, which says nothing of the rate after it.
const MOST_BUSY_S: f64 = 4.0;
const SHORT_DELAY: Duration = Duration::from_millis(100);
const LONGEST_DELAY: Duration = Duration::from_secs(2);
/// A busy link is left to empty this often, so that its own delay can be told from its queue.
const DELAY_EVERY: Duration = Duration::from_secs(10);
/// An idle screen asks this often, and one whose answers are this overdue draws no more.
const ASK_EVERY: Duration = Duration::from_secs(1);
/// All that is sent into a stall must cross the link after it, so the asking slows to this.
const SLOWEST_ASKING: Duration = Duration::from_secs(5);

struct Query {
    asked: Duration,
    /// Those of the frames before it.
    bytes: usize,
    /// Whether it had the link to itself, and so takes just the link's own delay.
    is_alone: bool,
}

#[derive(Default)]
pub struct Throttle {
    first_answer_wait: Duration,
    unanswered: VecDeque<Query>,
    /// When each cursor query was sent. Its answer shows that all earlier ones have come or are lost.
    checks: VecDeque<Duration>,
    unasked_bytes: usize,
    last_asked: Duration,
    /// `None` until the terminal has answered.
    link: Option<Measured>,
}

#[derive(Clone, Copy)]
struct Measured {
    /// The round trip on an empty link, and when it was last measured. `None` while it is in doubt.
    delay: Duration,
    delay_measured: Option<Duration>,
    /// The latest answer, and how long it took.
    answered: Duration,
    round_trip: Duration,
    /// What the link has carried lately, and how long that kept it busy.
    bytes: f64,
    busy_s: f64,
}

impl Measured {
    /// A slow first answer may only have waited behind what the terminal was sent before.
    fn first(round_trip: Duration, now: Duration) -> Self {
        Self {
            delay: round_trip.min(LONGEST_DELAY),
            delay_measured: (round_trip < SHORT_DELAY).then_some(now),
            answered: now,
            round_trip,
            bytes: 0.0,
            busy_s: 0.0,
        }
    }

    fn bytes_per_s(self) -> f64 {
        self.bytes / self.busy_s.max(LEAST_BUSY_S)
    }

    fn add(&mut self, query: &Query, now: Duration) {
        self.round_trip = now - query.asked;
        if query.is_alone {
            // One hiccup must not pass for a long link, or a slow one would then pass for a fast one.
            self.delay = self
                .round_trip
                .min(2 * self.delay + SHORT_DELAY)
                .min(LONGEST_DELAY);
            self.delay_measured = Some(now);
        } else {
            self.delay = self.delay.min(self.round_trip);
            let began = (query.asked + self.delay).max(self.answered);
            let fading_s = (now - self.answered).as_secs_f64().min(MOST_FADING_S);
            let kept = (-fading_s / RATE_MEMORY_S).exp();
            let busy_s = now.saturating_sub(began).as_secs_f64();
            self.bytes = kept * self.bytes + query.bytes as f64;
            self.busy_s = (kept * self.busy_s + busy_s).min(MOST_BUSY_S);
        }
        self.answered = now;
    }
}

impl Throttle {
    pub fn new(is_over_ssh: bool) -> Self {
        Self {
            first_answer_wait: if is_over_ssh {
                FIRST_ANSWER_WAIT_OVER_SSH
            } else {
                FIRST_ANSWER_WAIT
            },
            ..Self::default()
        }
    }

    pub fn bytes_per_s(&self) -> Option<f64> {
        self.link.map(Measured::bytes_per_s)
    }

    /// How long the oldest query has waited beyond the link's own delay.
    pub fn overdue(&self, now: Duration) -> Duration {
        let waiting = self.link.zip(self.unanswered.front());
        waiting.map_or(Duration::ZERO, |(link, oldest)| {
            (now - oldest.asked).saturating_sub(link.delay)
        })
    }

    /// How long what is drawn now takes to be seen. The answer's way back is no part of that.
    pub fn lateness(&self, now: Duration) -> Duration {
        self.link.map_or(Duration::ZERO, |link| {
            let round_trip = link.round_trip.max(link.delay + self.overdue(now));
            round_trip - link.delay / 2
        })
    }

    /// Whether the terminal has yet to show that it drew the frame of this time.
    pub fn is_unanswered(&self, sent: Duration) -> bool {
        let oldest = self.unanswered.front();
        self.link.is_some() && oldest.is_some_and(|oldest| oldest.asked <= sent)
    }

    /// The bytes that the next frame may have. `None` where nothing is known of the link.
    pub fn room(&self, is_live: bool, now: Duration) -> Option<usize> {
        let Some(link) = self.link else {
            let first = self.unanswered.front();
            let may_yet_answer =
                first.is_none_or(|first| now - first.asked < self.first_answer_wait);
            return (is_live && may_yet_answer).then_some(0);
        };
        let is_awaiting_delay = self.is_delay_due(now) && !self.unanswered.is_empty();
        if is_awaiting_delay || self.overdue(now) >= ASK_EVERY {
            return Some(0);
        }
        let delay_s = link.delay.as_secs_f64();
        let mut queue = (link.bytes_per_s() * QUEUE_S).max(LEAST_QUEUE_BYTES);
        let mut window = queue + link.bytes_per_s() * delay_s;
        if is_live {
            window = window.min(MOST_LIVE_BYTES + DISTANT_BYTES_PER_S * delay_s);
            queue = queue.min(window);
        }
        let on_its_way: usize = self.unanswered.iter().map(|query| query.bytes).sum();
        let room = (window - on_its_way as f64).min(queue);
        Some(if room < queue / 2.0 { 0 } else { room as usize })
    }

    /// Only a link that seems to have a queue needs it. It may have taken a longer way instead.
    fn is_delay_due(&self, now: Duration) -> bool {
        self.link.is_some_and(|link| {
            let seems_busy =
                link.round_trip.saturating_sub(link.delay).as_secs_f64() > QUEUE_S / 2.0;
            link.delay_measured
                .is_none_or(|then| seems_busy && now - then >= DELAY_EVERY)
        })
    }

    /// A query to send by itself, if one is due.
    pub fn ask_alone(&mut self, now: Duration) -> Option<&'static str> {
        let is_idle = now - self.last_asked >= ASK_EVERY;
        let is_due = self.link.is_none() || is_idle || self.is_delay_due(now);
        if !is_due || !self.unanswered.is_empty() {
            return None;
        }
        self.ask(0, now);
        Some(STATUS_QUERY)
    }

    /// Whether to send the alarm and the time into a link that has stopped answering.
    pub fn is_check_due(&self, now: Duration) -> bool {
        let overdue = self.overdue(now);
        let pause = (overdue / 4).clamp(ASK_EVERY, SLOWEST_ASKING);
        overdue >= ASK_EVERY && now - self.last_asked >= pause
    }

    /// Ends a frame with its query. A terminal that has never answered is asked only once.
    pub fn finish(&mut self, frame: &mut String, now: Duration) {
        if self.link.is_none() && !self.unanswered.is_empty() {
            self.unasked_bytes += frame.len();
            return;
        }
        if self.is_check_due(now) {
            frame.push_str(CURSOR_QUERY);
            self.checks.push_back(now);
        }
        frame.push_str(STATUS_QUERY);
        self.ask(frame.len(), now);
    }

    fn ask(&mut self, frame_bytes: usize, now: Duration) {
        let bytes = frame_bytes + std::mem::take(&mut self.unasked_bytes);
        self.unanswered.push_back(Query {
            asked: now,
            bytes,
            is_alone: bytes == 0,
        });
        self.last_asked = now;
    }

    pub fn hear_status(&mut self, now: Duration) {
        let Some(query) = self.unanswered.pop_front() else {
            return;
        };
        match &mut self.link {
            Some(link) => link.add(&query, now),
            None => self.link = Some(Measured::first(now - query.asked, now)),
        }
    }

    pub fn hear_cursor(&mut self) {
        if let Some(checked) = self.checks.pop_front() {
            self.unanswered.retain(|query| query.asked >= checked);
        }
    }
}
