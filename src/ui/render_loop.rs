//! The render loop of one viewer.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select};
use crossterm::event::KeyEvent;

use super::look_back::WaveReader;
use super::message::{Effect, Ending, Input, Look, Output, Role};
use super::outbox::Outbox;
use super::renderer::{Renderer, sounding};
use super::terminal;
use crate::devices::Happening;
use crate::monitor::{Command, Handle, ProcessSignals, Snapshot, StopReason, Subscription};
use crate::signal::{printable, rough_duration};

/// Flashing and the bell go on at this pace when no snapshot comes.
const IDLE_FRAME: Duration = Duration::from_millis(250);
/// A live snapshot that is older than this is not drawn again, so that the terminal notices.
const STALE: Duration = Duration::from_millis(600);

/// Numbers the screens, so that each has its own alarm for its sound.
static SCREENS: AtomicUsize = AtomicUsize::new(0);

/// Serves one terminal until it or the monitor ends. It never waits for the terminal.
pub fn run(
    handle: &Handle,
    subscription: &Subscription,
    renderer: Renderer,
    inputs: &Receiver<Input>,
    outputs: &Sender<Output>,
) {
    let mut render_loop = RenderLoop {
        handle,
        subscription,
        outbox: Outbox::new(outputs, renderer.state.sound),
        renderer,
        reader: WaveReader::default(),
        start: Instant::now(),
        latest: None,
        arrived: Instant::now(),
        is_stale: false,
        follows_key: false,
        number: SCREENS.fetch_add(1, Ordering::Relaxed),
        is_sound_failing: false,
    };
    // A panic has stopped the monitor, and the terminal is told why.
    let served = catch_unwind(AssertUnwindSafe(|| render_loop.serve(inputs)));
    let ending = served.unwrap_or_else(|_| gone(handle));
    if render_loop.is_sound_failing {
        render_loop.tell_of_sound(None);
    }
    if ending == Ending::Stopped {
        handle.stop(StopReason::Asked);
    }
    if ending != Ending::HungUp {
        render_loop.outbox.end(ending);
    }
}

fn gone(handle: &Handle) -> Ending {
    handle
        .stop_reason()
        .cloned()
        .map_or(Ending::MonitorGone, Ending::MonitorStopped)
}

struct RenderLoop<'a> {
    handle: &'a Handle,
    subscription: &'a Subscription,
    outbox: Outbox<'a>,
    renderer: Renderer,
    reader: WaveReader,
    start: Instant,
    latest: Option<Arc<Snapshot>>,
    arrived: Instant,
    /// What has happened since the last frame was made.
    is_stale: bool,
    follows_key: bool,
    number: usize,
    is_sound_failing: bool,
}

impl RenderLoop<'_> {
    fn serve(&mut self, inputs: &Receiver<Input>) -> Ending {
        if let Some(missed_s) = self.renderer.missed_s {
            let away = rough_duration(missed_s);
            self.note(format!("A screen is back, {away} after it lost its link"));
        }
        loop {
            crate::drill::strike();
            if let Some(ending) = self.wait(inputs) {
                return ending;
            }
            let is_alive = |snapshot: &Arc<Snapshot>| {
                snapshot.replay().is_some() || self.arrived.elapsed() < STALE
            };
            match self.latest.clone().filter(is_alive) {
                Some(snapshot) => self.draw(&snapshot),
                None if matches!(self.handle.stop_reason(), Some(StopReason::Failed(_))) => {
                    return gone(self.handle);
                }
                None => {}
            }
        }
    }

    /// Takes in whatever comes next. Returns why the screen ends, if it does.
    fn wait(&mut self, inputs: &Receiver<Input>) -> Option<Ending> {
        let excerpts = self.reader.excerpts();
        select! {
            recv(self.subscription.snapshots) -> snapshot => {
                let Ok(snapshot) = snapshot else { return Some(gone(self.handle)) };
                self.latest = Some(snapshot);
                self.arrived = Instant::now();
                self.is_stale = true;
            }
            recv(inputs) -> input => return input.map_or(Some(Ending::HungUp), |input| self.on_input(input)),
            recv(excerpts) -> excerpt => {
                self.reader.finish();
                if let (Ok(excerpt), Some(look_back)) = (excerpt, &mut self.renderer.state.look_back) {
                    look_back.take(excerpt);
                    self.is_stale = true;
                }
            }
            default(IDLE_FRAME) => self.is_stale = true,
        }
        None
    }

    fn on_input(&mut self, input: Input) -> Option<Ending> {
        match input {
            Input::Terminate => return self.stop(StopReason::Signalled),
            Input::Interrupt => return self.stop(StopReason::Interrupted),
            Input::Key(key) => return self.on_key(key),
            Input::Shown => self.outbox.note_shown(),
            Input::Answer(answer) => self.renderer.hear(answer, self.start.elapsed()),
            Input::Size(columns, rows) => {
                self.renderer.resize(columns, rows);
                self.follows_key = true;
            }
            Input::SoundFailure(failure) => self.tell_of_sound(failure),
        }
        self.is_stale |= self.renderer.pacer.is_unfinished();
        None
    }

    fn stop(&self, reason: StopReason) -> Option<Ending> {
        self.handle.stop(reason);
        Some(Ending::Stopped)
    }

    fn on_key(&mut self, key: KeyEvent) -> Option<Ending> {
        self.follows_key = true;
        if self.latest.is_none() {
            self.latest = self.subscription.snapshots.recv_timeout(STALE).ok();
        }
        let snapshot = self.latest.as_ref()?;
        for effect in self.renderer.press(key, snapshot, self.start.elapsed()) {
            match effect {
                Effect::Send(command) => {
                    if let Some(words) = self.renderer.operator_news() {
                        self.note(words);
                    }
                    self.handle.send(command);
                }
                Effect::PauseStationSound => self.outbox.pause_sound(),
                Effect::TestSound => self.outbox.test_sound(),
                Effect::End(ending) => return Some(ending),
            }
        }
        None
    }

    fn tell_of_sound(&mut self, failure: Option<String>) {
        self.is_sound_failing = failure.is_some();
        self.handle.send(Command::Tell(Happening::Sound {
            screen: Some(self.number),
            failure: failure.as_deref().map(printable),
        }));
    }

    fn note(&self, words: String) {
        self.handle.send(Command::Tell(Happening::Note(words)));
    }

    fn draw(&mut self, snapshot: &Snapshot) {
        let now = self.start.elapsed();
        if let Some(look_back) = &mut self.renderer.state.look_back {
            self.reader.follow(look_back, snapshot);
        }
        if let Some(words) = self.renderer.pacer.viewer_news(now) {
            self.note(words);
        }
        self.outbox.sound(sounding(snapshot));
        if self.outbox.takes_frame() {
            let is_wanted = self.is_stale && self.renderer.is_frame_due(snapshot, now);
            self.outbox.send_frame(self.renderer.pacer.ask_alone(now));
            if is_wanted || self.follows_key {
                self.outbox
                    .send_frame(self.renderer.frame(snapshot, now, true));
                self.is_stale = false;
                self.follows_key = false;
            }
        }
        self.outbox.beat();
    }
}

/// Shows a monitor of this process on this terminal.
pub fn run_here(
    handle: Handle,
    subscription: Subscription,
    look: Look,
    role: Role,
    signals: &ProcessSignals,
) -> io::Result<Ending> {
    terminal::show(signals, look, role, |inputs, outputs| {
        let renderer = Renderer::new(look, role);
        thread::Builder::new()
            .name("render".into())
            .spawn(move || run(&handle, &subscription, renderer, &inputs, &outputs))
            .map(drop)
    })
}
