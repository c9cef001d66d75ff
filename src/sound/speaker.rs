//! The thread that plays the tones, so that a slow player holds nothing up.

use std::io;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::cadence::Cadence;
use super::player::Playing;
use crate::signal::{Priority, Sounding};

const LOOK_EVERY: Duration = Duration::from_millis(50);
/// A speaker that is told nothing for this many looks sounds a high alarm, because its owner hangs.
/// They are counted and not timed, so that a stall of the whole computer does not count.
const MOST_UNTOLD_LOOKS: u32 = 100;
/// Silence is played this often, so that a failure is known before an alarm needs the player.
const TRY_EVERY: Duration = Duration::from_secs(60);
const TRY_AGAIN_AFTER: Duration = Duration::from_secs(3);
const TEST: [Priority; 3] = [Priority::Low, Priority::Medium, Priority::High];

#[derive(Default)]
struct Shared {
    sounding: Option<Sounding>,
    untold_looks: u32,
    is_test_wanted: bool,
    failure: Option<String>,
    is_closed: bool,
}

fn lock(shared: &Mutex<Shared>) -> MutexGuard<'_, Shared> {
    shared.lock().unwrap_or_else(PoisonError::into_inner)
}

pub struct Speaker {
    shared: Arc<Mutex<Shared>>,
    thread: Option<JoinHandle<()>>,
}

impl Speaker {
    /// `ring` rings the bell, which stands in while the player fails.
    pub fn start(ring: impl Fn() + Send + 'static) -> io::Result<Self> {
        let shared = Arc::<Mutex<Shared>>::default();
        let performer = Performer {
            shared: Arc::clone(&shared),
            tones: Cadence::TONES,
            bell: Cadence::BELL,
            playing: None,
            played: None,
            has_failed: false,
        };
        let thread = thread::Builder::new()
            .name("speaker".into())
            .spawn(move || performer.run(&ring))?;
        Ok(Self {
            shared,
            thread: Some(thread),
        })
    }

    /// For a program with no screen, whose standard output is another program's to read.
    pub fn without_screen() -> io::Result<Self> {
        Self::start(|| {
            if rustix::termios::isatty(io::stderr()) {
                let _ = rustix::io::write(io::stderr(), b"\x07");
            }
        })
    }

    /// It must be told several times a second, whether or not anything has changed.
    pub fn tell(&self, sounding: Option<Sounding>) {
        let mut shared = lock(&self.shared);
        shared.sounding = sounding;
        shared.untold_looks = 0;
    }

    /// Plays each priority's pattern once. An alarm cuts it short.
    pub fn test(&self) {
        lock(&self.shared).is_test_wanted = true;
    }

    /// Why the player failed when it was last tried, if it did.
    pub fn failure(&self) -> Option<String> {
        lock(&self.shared).failure.clone()
    }
}

impl Drop for Speaker {
    fn drop(&mut self) {
        lock(&self.shared).is_closed = true;
        if let Some(thread) = self.thread.take() {
            let _ = thread.join();
        }
    }
}

struct Performer {
    shared: Arc<Mutex<Shared>>,
    tones: Cadence,
    bell: Cadence,
    playing: Option<Performance>,
    played: Option<Duration>,
    /// Whether the last run did, which may not have been told yet.
    has_failed: bool,
}

struct Performance {
    playing: Playing,
    /// `None` for a test, and for silence.
    alarm: Option<Priority>,
}

impl Performer {
    fn run(mut self, ring: &dyn Fn()) {
        let start = Instant::now();
        while !lock(&self.shared).is_closed {
            let now = start.elapsed();
            let sounding = self.sounding();
            self.follow_player(sounding, now);
            if self.playing.is_none() {
                self.play_next(sounding, now);
            }
            let is_failing = lock(&self.shared).failure.is_some();
            if is_failing && self.bell.take_turn(sounding, now) {
                ring();
            }
            thread::sleep(LOOK_EVERY);
        }
    }

    fn sounding(&self) -> Option<Sounding> {
        let mut shared = lock(&self.shared);
        shared.untold_looks = shared.untold_looks.saturating_add(1);
        if shared.untold_looks > MOST_UNTOLD_LOOKS {
            return Some(Sounding::UNWATCHED);
        }
        shared.sounding
    }

    /// Takes the outcome of what has been played, or cuts off what is out of date.
    fn follow_player(&mut self, sounding: Option<Sounding>, now: Duration) {
        let Some(performance) = &mut self.playing else {
            return;
        };
        let is_out_of_date = match (performance.alarm, sounding) {
            (None, Some(sounding)) => self.tones.is_due(sounding, now),
            (playing, _) => playing != sounding.map(|sounding| sounding.priority),
        };
        if let Some(outcome) = performance.playing.outcome() {
            let was_alarm = performance.alarm.is_some();
            self.playing = None;
            self.note(outcome, was_alarm);
        } else if is_out_of_date {
            self.playing = None;
        }
    }

    fn play_next(&mut self, sounding: Option<Sounding>, now: Duration) {
        let try_after = if self.has_failed {
            TRY_AGAIN_AFTER
        } else {
            TRY_EVERY
        };
        let is_alarm_due = self.tones.take_turn(sounding, now);
        let alarm = sounding.map(|sounding| sounding.priority);
        let is_test_due = !is_alarm_due && std::mem::take(&mut lock(&self.shared).is_test_wanted);
        if is_alarm_due {
            self.play(alarm.as_slice(), alarm, now);
        } else if is_test_due {
            self.play(&TEST, None, now);
        } else if self.played.is_none_or(|then| now - then >= try_after) {
            self.play(&[], None, now);
        }
    }

    fn play(&mut self, priorities: &[Priority], alarm: Option<Priority>, now: Duration) {
        self.played = Some(now);
        match Playing::start(priorities) {
            Ok(playing) => self.playing = Some(Performance { playing, alarm }),
            Err(why) => self.note(Err(why), alarm.is_some()),
        }
    }

    /// Another program may have had the sound card for a moment, which is worth waking nobody unless an alarm was lost.
    fn note(&mut self, outcome: Result<(), String>, was_alarm: bool) {
        let had_failed = std::mem::replace(&mut self.has_failed, outcome.is_err());
        if outcome.is_ok() || had_failed || was_alarm {
            lock(&self.shared).failure = outcome.err();
        }
    }
}
