//! The render loop of one viewer.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select};

use super::keys;
use super::message::{Answer, Effect, Ending, Input, Look, Output, Role};
use super::pacer::Pacer;
use super::screen;
use super::state::State;
use super::terminal::{self};
use crate::monitor::{Handle, ProcessSignals, Snapshot, StopReason, Subscription};

/// Flashing and the bell go on at this pace when no snapshot comes.
const IDLE_FRAME: Duration = Duration::from_millis(250);
/// A live snapshot that is older than this is not drawn again, so that the terminal notices.
const STALE: Duration = Duration::from_millis(600);
/// The terminal gets a sign of life at least this often.
pub const HEARTBEAT: Duration = Duration::from_millis(400);

/// Makes the frames of one terminal. It reads no clock, and is told the time since it began.
pub struct Renderer {
    pub state: State,
    pacer: Pacer,
    /// The alarms' changes and their count as last drawn.
    alarms: (usize, usize),
}

impl Renderer {
    pub fn new(look: Look, role: Role) -> Self {
        Self {
            state: State::new(look, role),
            pacer: Pacer::new(look),
            alarms: (0, 0),
        }
    }

    pub fn resize(&mut self, columns: u16, rows: u16) {
        self.pacer.resize(columns, rows);
    }

    pub fn hear(&mut self, answer: Answer, now: Duration) {
        self.pacer.hear(answer, now);
    }

    /// The bytes to send now, if any. After a key the frame is never skipped.
    pub fn frame(
        &mut self,
        snapshot: &Snapshot,
        now: Duration,
        follows_key: bool,
    ) -> Option<String> {
        let status = &snapshot.status;
        let is_live = snapshot.replay().is_none();
        let alarms = (status.alarm_changes.len(), status.alarms.len());
        let is_urgent = follows_key || (is_live && self.alarms != alarms);
        if self.pacer.is_busy(now) && !is_urgent {
            return None;
        }
        self.alarms = alarms;
        self.state.cell = self.pacer.cell();
        let is_audible = is_live && status.sound_paused_until_s.is_none();
        let unseen = status
            .alarms
            .iter()
            .filter(|shown| is_audible && !shown.alarm.silenced);
        let sounding = unseen
            .map(|shown| (shown.alarm.priority, shown.changed_s))
            .reduce(|a, b| (a.0.max(b.0), a.1.max(b.1)));
        self.pacer
            .frame(now, self.state.glyphs, sounding, |buffer| {
                screen::draw(snapshot, &mut self.state, now.as_secs_f64(), buffer)
            })
    }
}

/// Serves one terminal until it or the monitor ends. It never waits for the terminal.
pub fn run(
    handle: &Handle,
    subscription: &Subscription,
    renderer: Renderer,
    inputs: &Receiver<Input>,
    outputs: &Sender<Output>,
) {
    // A panic has stopped the monitor, and the terminal is told why.
    if catch_unwind(AssertUnwindSafe(|| {
        serve(handle, subscription, renderer, inputs, outputs)
    }))
    .is_err()
    {
        let _ = outputs.try_send(Output::End(gone(handle)));
    }
}

fn gone(handle: &Handle) -> Ending {
    handle
        .stop_reason()
        .cloned()
        .map_or(Ending::MonitorGone, Ending::MonitorStopped)
}

fn serve(
    handle: &Handle,
    subscription: &Subscription,
    mut renderer: Renderer,
    inputs: &Receiver<Input>,
    outputs: &Sender<Output>,
) {
    let start = Instant::now();
    let mut latest: Option<Arc<Snapshot>> = None;
    // Whether a frame is on its way, and what has happened since it was made.
    let mut is_sending = false;
    let mut is_stale = false;
    let mut follows_key = false;
    let mut arrived = start;
    let mut heartbeat_due = start;
    let ending = 'render_loop: loop {
        crate::drill::strike();
        select! {
            recv(subscription.snapshots) -> snapshot => match snapshot {
                Ok(snapshot) => (latest, is_stale, arrived) = (Some(snapshot), true, Instant::now()),
                Err(_) => break gone(handle),
            },
            recv(inputs) -> input => match input {
                Err(_) => return,
                Ok(signal @ (Input::Terminate | Input::Interrupt)) => {
                    handle.stop(if signal == Input::Interrupt { StopReason::Interrupted } else { StopReason::Signalled });
                    break Ending::Stopped;
                }
                Ok(Input::Shown) => is_sending = false,
                Ok(Input::Answer(answer)) => {
                    renderer.hear(answer, start.elapsed());
                    is_stale = true;
                }
                Ok(Input::Size(columns, rows)) => {
                    renderer.resize(columns, rows);
                    follows_key = true;
                }
                Ok(Input::Key(key)) => {
                    latest = latest.or_else(|| subscription.snapshots.recv_timeout(STALE).ok());
                    for effect in latest.iter().flat_map(|shown| keys::press(key, &mut renderer.state, shown)) {
                        match effect {
                            Effect::Send(command) => handle.send(command),
                            Effect::End(ending) => break 'render_loop ending,
                        }
                    }
                    follows_key = true;
                }
            },
            default(IDLE_FRAME) => is_stale = true,
        }
        let is_alive =
            |snapshot: &&Arc<Snapshot>| snapshot.replay().is_some() || arrived.elapsed() < STALE;
        let Some(snapshot) = latest.as_ref().filter(is_alive) else {
            if matches!(handle.stop_reason(), Some(StopReason::Failed(_))) {
                break gone(handle);
            }
            continue;
        };
        if !is_sending && (is_stale || follows_key) {
            is_stale = false;
            is_sending = renderer
                .frame(snapshot, start.elapsed(), std::mem::take(&mut follows_key))
                .is_some_and(|bytes| outputs.try_send(Output::Frame(bytes)).is_ok());
            if is_sending {
                heartbeat_due = Instant::now() + HEARTBEAT;
            }
        }
        if Instant::now() >= heartbeat_due && outputs.is_empty() {
            heartbeat_due = Instant::now() + HEARTBEAT;
            let _ = outputs.try_send(Output::Frame(String::new()));
        }
    };
    if ending == Ending::Stopped {
        handle.stop(StopReason::Asked);
    }
    let _ = outputs.try_send(Output::End(ending));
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
        thread::Builder::new()
            .name("render".into())
            .spawn(move || {
                run(
                    &handle,
                    &subscription,
                    Renderer::new(look, role),
                    &inputs,
                    &outputs,
                )
            })
            .map(drop)
    })
}
