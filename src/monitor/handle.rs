//! The two channels to the analysis thread: commands in, snapshots out.

use std::sync::{Arc, Weak};
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Receiver, Sender, bounded};

use super::snapshot::Snapshot;
use super::stay::{Reply, Request};
use super::stop::{Stop, StopReason};
use crate::devices::Happening;
use crate::review::ReviewCommand;
use crate::signal::Action;

/// More than anyone can type between two turns of the analysis thread.
const COMMAND_QUEUE: usize = 256;

#[derive(Debug)]
pub enum Command {
    Act(Action),
    /// For a live monitor to take in and record.
    Tell(Happening),
    /// With whoever waits for the replies, if anyone does.
    Ask(Request, Option<Sender<Reply>>),
    Transport(Transport),
    Review(ReviewCommand),
    Subscribe(Viewer),
    /// Only wakes the thread, which then finds the reason.
    Stop,
}

/// Moves through a replay.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Transport {
    TogglePause,
    Faster,
    Slower,
    /// By this many seconds. A step also pauses.
    Jump(f64),
    Step(f64),
    GoTo(f64),
    /// A screen has zoomed out, so a seek must fill the widest sweep from now on.
    KeepLongWaves,
    /// To the next event, or with `false` the previous one.
    Event(bool),
}

/// Holds the newest snapshot only, so that a slow screen costs frames and nothing else.
pub struct Subscription {
    pub snapshots: Receiver<Arc<Snapshot>>,
    _alive: Arc<()>,
}

#[derive(Debug)]
pub struct Viewer {
    sender: Sender<Arc<Snapshot>>,
    /// Takes back a snapshot that has gone stale unseen.
    unseen: Receiver<Arc<Snapshot>>,
    alive: Weak<()>,
}

#[derive(Default)]
pub struct Viewers(Vec<Viewer>);

impl Viewers {
    pub fn add(&mut self, viewer: Viewer) {
        self.0.push(viewer);
    }

    pub fn is_watched(&mut self) -> bool {
        self.0.retain(|viewer| viewer.alive.strong_count() > 0);
        !self.0.is_empty()
    }

    pub fn publish(&self, snapshot: Snapshot) {
        let snapshot = Arc::new(snapshot);
        for viewer in &self.0 {
            let _ = viewer.unseen.try_recv();
            let _ = viewer.sender.try_send(Arc::clone(&snapshot));
        }
    }
}

#[derive(Clone)]
pub struct Handle {
    commands: Sender<Command>,
    pub(super) stop: Stop,
}

impl Handle {
    /// A monitor that has ended needs no more commands, and one that hangs must hold nobody up.
    pub fn send(&self, command: Command) {
        let _ = self.commands.try_send(command);
    }

    pub fn stop(&self, reason: StopReason) {
        self.stop.set(reason);
        self.send(Command::Stop);
    }

    pub fn stop_reason(&self) -> Option<&StopReason> {
        self.stop.reason()
    }

    /// Its channel closes when the monitor ends.
    pub fn subscribe(&self) -> Subscription {
        let (sender, snapshots) = bounded(1);
        let alive = Arc::new(());
        self.send(Command::Subscribe(Viewer {
            sender,
            unseen: snapshots.clone(),
            alive: Arc::downgrade(&alive),
        }));
        Subscription {
            snapshots,
            _alive: alive,
        }
    }
}

/// A running analysis thread that ends with a `T`.
pub struct Monitor<T> {
    pub handle: Handle,
    thread: JoinHandle<T>,
}

impl<T: Send + 'static> Monitor<T> {
    /// Also returns a subscription that is there before the first snapshot.
    pub(super) fn spawn(
        stop: Stop,
        run: impl FnOnce(&Receiver<Command>) -> T + Send + 'static,
    ) -> std::io::Result<(Self, Subscription)> {
        let (sender, commands) = bounded(COMMAND_QUEUE);
        let handle = Handle {
            commands: sender,
            stop,
        };
        let subscription = handle.subscribe();
        let thread = thread::Builder::new()
            .name("analysis".into())
            .spawn(move || run(&commands))?;
        Ok((Self { handle, thread }, subscription))
    }

    pub fn has_ended(&self) -> bool {
        self.thread.is_finished()
    }

    pub fn stop(self) -> std::io::Result<T> {
        self.handle.stop(StopReason::Asked);
        self.thread.join().map_err(|_| {
            std::io::Error::other("the analysis stopped on an internal error; start it again")
        })
    }
}
