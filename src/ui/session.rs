//! The render loop of one viewer.

use std::io;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, select};
use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::keys::{self, Effect};
use super::message::{Ending, Input, Look, Output, Role};
use super::painter::Painter;
use super::screen;
use super::state::State;
use super::terminal::{self, Signals};
use crate::analysis::Showing;
use crate::monitor::{Handle, Snapshot, StopReason, Subscription};
use crate::signal::Priority;

/// With room to spare on a 9600 baud line, which carries 960.
const LOW_BANDWIDTH_BYTES_PER_S: f64 = 800.0;
const LOW_BANDWIDTH_FRAME: Duration = Duration::from_millis(250);
/// Flashing and the bell go on at this pace when no snapshot comes.
const IDLE_FRAME: Duration = Duration::from_millis(250);
/// A live snapshot that is older than this is not drawn again, so that the terminal notices.
const STALE: Duration = Duration::from_millis(600);
/// The terminal gets a sign of life at least this often.
const HEARTBEAT: Duration = Duration::from_millis(400);
/// Bounds the memory that a terminal's claim of its size can take.
const LARGEST_SIZE: (u16, u16) = (1000, 400);

/// How often the bell rings for the worst unacknowledged alarm.
const fn bell_period(priority: Priority) -> Duration {
    Duration::from_secs(match priority {
        Priority::High => 2,
        Priority::Medium => 10,
        Priority::Low | Priority::Info => 30,
    })
}

/// Makes the frames of one terminal. It reads no clock, and is told the time since it began.
pub struct Renderer {
    pub state: State,
    painter: Painter,
    buffer: Buffer,
    is_low_bandwidth: bool,
    /// When the bytes sent so far will have crossed a slow line.
    line_free: Duration,
    last_frame: Duration,
    /// The alarms' changes and their count as last drawn.
    alarms: (usize, usize),
    /// When the bell last rang, and the latest change among the alarms that it rang for.
    rang: Option<(Duration, f64)>,
}

impl Renderer {
    pub fn new(look: Look, role: Role) -> Self {
        let (state, painter) = (State::new(look.glyphs, role), Painter::new(look.has_colour));
        Self {
            state,
            painter,
            buffer: Buffer::empty(Rect::ZERO),
            is_low_bandwidth: look.is_low_bandwidth,
            line_free: Duration::ZERO,
            last_frame: Duration::ZERO,
            alarms: (0, 0),
            rang: None,
        }
    }

    /// The next frame is drawn whole, even at the same size.
    pub fn resize(&mut self, columns: u16, rows: u16) {
        self.painter.forget();
        self.buffer.resize(Rect::new(0, 0, columns.min(LARGEST_SIZE.0), rows.min(LARGEST_SIZE.1)));
    }

    /// The bytes to send now, if any. After a key the frame is never skipped.
    pub fn frame(&mut self, snapshot: &Snapshot, now: Duration, follows_key: bool) -> Option<String> {
        let alarms = (snapshot.status.alarm_changes.len(), snapshot.status.alarms.len());
        let is_urgent = follows_key || (snapshot.replay().is_none() && self.alarms != alarms);
        let is_line_busy = now < self.line_free.max(self.last_frame + LOW_BANDWIDTH_FRAME);
        if self.is_low_bandwidth && is_line_busy && !is_urgent && self.last_frame > Duration::ZERO {
            return None;
        }
        self.alarms = alarms;
        self.buffer.reset();
        let urgent = screen::draw(snapshot, &mut self.state, now.as_secs_f64(), &mut self.buffer);
        let budget = match self.is_low_bandwidth {
            true if now < self.line_free => 0,
            true => (LOW_BANDWIDTH_BYTES_PER_S * LOW_BANDWIDTH_FRAME.as_secs_f64()) as usize,
            false => usize::MAX,
        };
        let mut bytes = self.painter.paint(&self.buffer, &urgent, budget);
        bytes.extend(self.should_ring(snapshot, now).then_some('\x07'));
        self.line_free =
            self.line_free.max(now) + Duration::from_secs_f64(bytes.len() as f64 / LOW_BANDWIDTH_BYTES_PER_S);
        self.last_frame = now.max(Duration::from_nanos(1));
        Some(bytes).filter(|bytes| !bytes.is_empty())
    }

    fn should_ring(&mut self, snapshot: &Snapshot, now: Duration) -> bool {
        let is_audible = snapshot.replay().is_none() && snapshot.status.sound_paused_until_s.is_none();
        let sounding = || snapshot.status.alarms.iter().filter(|shown| is_audible && !shown.alarm.silenced);
        let Some(priority) = sounding().map(|shown| shown.alarm.priority).max() else { return false };
        let changed_s = sounding().map(|shown: &Showing| shown.changed_s).fold(f64::MIN, f64::max);
        let is_due =
            self.rang.is_none_or(|(then, rung_for_s)| changed_s > rung_for_s || now - then >= bell_period(priority));
        if is_due {
            self.rang = Some((now, changed_s));
        }
        is_due
    }
}

/// Serves one terminal until it or the monitor ends. It never waits for the terminal.
pub fn run(
    handle: &Handle,
    subscription: &Subscription,
    mut renderer: Renderer,
    inputs: &Receiver<Input>,
    outputs: &Sender<Output>,
) {
    let (start, mut latest) = (Instant::now(), None::<Arc<Snapshot>>);
    // Whether a frame is on its way, and what has happened since it was made.
    let (mut is_sending, mut is_stale, mut follows_key) = (false, false, false);
    let (mut arrived, mut heartbeat_due) = (start, start);
    let gone = || handle.stop_reason().cloned().map_or(Ending::MonitorGone, Ending::MonitorStopped);
    let ending = 'session: loop {
        select! {
                    recv(subscription.snapshots) -> snapshot => match snapshot {
                        Ok(snapshot) => (latest, is_stale, arrived) = (Some(snapshot), true, Instant::now()),
                        Err(_) => break gone(),
                    },
                    recv(inputs) -> input => match input {
                        Err(_) => return,
                        Ok(Input::Terminate) => {
        handle.stop(StopReason::Signalled);
        break Ending::Stopped;
        }
                        Ok(Input::Shown) => is_sending = false,
                        Ok(Input::Size(columns, rows)) => {
                            renderer.resize(columns, rows);
                            follows_key = true;
                        }
                        Ok(Input::Key(key)) => {
                            latest = latest.or_else(|| subscription.snapshots.recv_timeout(STALE).ok());
                            for effect in latest.iter().flat_map(|snapshot| keys::press(key, &mut renderer.state, snapshot)) {
                                match effect {
                                    Effect::Send(command) => handle.send(command),
                                    Effect::End(ending) => break 'session ending,
                                }
                            }
                            follows_key = true;
                        }
                    },
                    default(IDLE_FRAME) => is_stale = true,
                }
        let is_alive = |snapshot: &&Arc<Snapshot>| snapshot.replay().is_some() || arrived.elapsed() < STALE;
        let Some(snapshot) = latest.as_ref().filter(is_alive) else {
            if matches!(handle.stop_reason(), Some(StopReason::Failed(_))) {
                break gone();
            }
            continue;
        };
        if Instant::now() >= heartbeat_due && outputs.is_empty() {
            heartbeat_due = Instant::now() + HEARTBEAT;
            let _ = outputs.try_send(Output::Frame(String::new()));
        }
        if !is_sending && (is_stale || follows_key) {
            is_stale = false;
            is_sending = renderer
                .frame(snapshot, start.elapsed(), std::mem::take(&mut follows_key))
                .is_some_and(|bytes| outputs.try_send(Output::Frame(bytes)).is_ok());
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
    signals: &Signals,
) -> io::Result<Ending> {
    terminal::show(signals, look, role, |inputs, outputs| {
        thread::Builder::new()
            .name("render".into())
            .spawn(move || run(&handle, &subscription, Renderer::new(look, role), &inputs, &outputs))
            .map(drop)
    })
}
