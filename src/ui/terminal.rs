//! The real terminal: raw mode, keys and bytes, and putting it back however the program ends.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, never, select, tick};
use crossterm::event::{KeyCode, KeyEvent, KeyModifiers};
use crossterm::terminal;

use super::keyboard::{self, size, size_input};
use super::lost::Lost;
use super::message::{Answer, Ending, Input, Look, Output, Role, STATUS_QUERY};
use crate::monitor::{ProcessSignals, StopReason};

/// The alternate screen, with no cursor, no wrapping and marked pastes; and the way back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE: &str = "\x1b[m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";
/// A pasted mark, or keys held down on a slow link.
const INPUT_QUEUE: usize = 256;
/// One frame, a sign of life, and the ending.
pub const OUTPUT_QUEUE: usize = 3;
/// How often signals and the terminal's life are looked at.
const WATCH: Duration = Duration::from_millis(250);
/// A monitor that gives no sign of life for this many looks is not responding. They are counted and
/// not timed, so that a stall of this process is not blamed on the monitor.
const SILENT_LOOKS: u64 = 8;
const LOOKS_PER_S: u64 = 4;
/// How long a terminal that has stopped reading may delay the exit.
const LEAVE_WAIT: Duration = Duration::from_secs(1);
/// The same for one that still owes an answer, which may be at the end of a slow link.
const ANSWER_WAIT: Duration = Duration::from_secs(3);

/// A handle of its own, because a write to a stalled terminal would hold the shared one's lock.
pub fn own_stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

fn restore() {
    let _ = terminal::disable_raw_mode();
    let (done, is_done) = bounded::<()>(0);
    let _ = thread::Builder::new().spawn(move || {
        (
            own_stdout()
                .and_then(|mut screen| screen.write_all(LEAVE.as_bytes()))
                .is_ok(),
            drop(done),
        )
    });
    let _ = is_done.recv_timeout(LEAVE_WAIT);
}

/// For a process with no live monitor of its own: a panic gives the terminal back, and ends it.
pub fn restore_on_panic() {
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        restore();
        report(panic);
        // A screen with a dead thread behind it could look like a calm patient.
        std::process::exit(101);
    }));
}

/// The two channels to a render loop.
struct Link {
    inputs: Sender<Input>,
    outputs: Receiver<Output>,
}

/// Starts a render loop on these channels. It is asked again and again while a monitor is gone, and fails until one is back.
pub type Reconnect<'a> = &'a dyn Fn(Receiver<Input>, Sender<Output>) -> io::Result<()>;

impl Link {
    fn open(
        connect: impl FnOnce(Receiver<Input>, Sender<Output>) -> io::Result<()>,
    ) -> io::Result<Self> {
        let (inputs, loop_inputs) = bounded(INPUT_QUEUE);
        let (loop_outputs, outputs) = bounded(OUTPUT_QUEUE);
        let _ = inputs.send(size_input());
        connect(loop_inputs, loop_outputs).map(|()| Self { inputs, outputs })
    }
}

/// Takes over the terminal until the render loop that `connect` starts has ended.
pub fn show(
    signals: &ProcessSignals,
    look: Look,
    role: Role,
    connect: impl FnOnce(Receiver<Input>, Sender<Output>) -> io::Result<()>,
) -> io::Result<Ending> {
    show_through_restarts(signals, look, role, connect, None)
}

pub fn show_through_restarts(
    signals: &ProcessSignals,
    look: Look,
    role: Role,
    connect: impl FnOnce(Receiver<Input>, Sender<Output>) -> io::Result<()>,
    reconnect: Option<Reconnect<'_>>,
) -> io::Result<Ending> {
    let link = Link::open(connect)?;
    terminal::enable_raw_mode()?;
    let ending = relay(signals, look, role, link, reconnect);
    restore();
    ending
}

fn relay(
    signals: &ProcessSignals,
    look: Look,
    role: Role,
    Link {
        inputs,
        mut outputs,
    }: Link,
    reconnect: Option<Reconnect<'_>>,
) -> io::Result<Ending> {
    let (frames, unwritten) = bounded::<Frame>(OUTPUT_QUEUE);
    let (keys, typed) = bounded(INPUT_QUEUE);
    let mut screen = own_stdout()?;
    let writer =
        thread::Builder::new()
            .name("screen".into())
            .spawn(move || -> io::Result<()> {
                screen.write_all(ENTER.as_bytes())?;
                for (frame, receipts) in unwritten {
                    screen.write_all(frame.as_bytes())?;
                    // On a real serial line this waits until the bytes have left.
                    let _ = rustix::termios::tcdrain(&screen);
                    if let Some(receipts) = receipts {
                        let _ = receipts.send(Input::Shown);
                    }
                }
                Ok(())
            })?;
    keyboard::spawn(keys)?;
    let mut relay = Relay {
        look,
        role,
        inputs,
        frames,
        is_unlinked: false,
        lost: None,
        silent_looks: 0,
        asked_to_end: None,
        unanswered: 0,
        has_answered: false,
    };
    let looks = tick(WATCH);
    let ending = loop {
        let ending = select! {
            recv(outputs) -> output => {
                let output = output.unwrap_or(Output::End(Ending::MonitorGone));
                if matches!(output, Output::End(_)) {
                    outputs = never();
                    relay.is_unlinked = true;
                }
                relay.on_output(output)
            }
            recv(typed) -> input => input.map_or(Some(Ending::HungUp), |input| relay.on_input(input)),
            recv(looks) -> _ => {
                let has_hung_up = signals.has_hung_up() || writer.is_finished() || !io::stdin().is_terminal();
                let is_gone = relay.lost.as_ref().is_some_and(|lost| lost.ending != Ending::NotResponding);
                if is_gone && relay.is_unlinked && let Some(Ok(link)) = reconnect.map(Link::open) {
                    relay.inputs = link.inputs;
                    outputs = link.outputs;
                    relay.is_unlinked = false;
                }
                if has_hung_up { Some(Ending::HungUp) } else { relay.on_look(signals) }
            }
        };
        if let Some(ending) = ending {
            break ending;
        }
    };
    if ending != Ending::HungUp {
        relay.await_answers(&typed);
    }
    // A frame that is still on its way must not land on the user's own screen.
    drop(relay);
    let deadline = Instant::now() + LEAVE_WAIT;
    while !writer.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    Ok(ending)
}

/// Bytes for the screen, and whom to tell when they have been shown.
type Frame = (String, Option<Sender<Input>>);

/// Stands between the terminal and the render loop, and speaks for a render loop that no longer can.
struct Relay {
    look: Look,
    role: Role,
    inputs: Sender<Input>,
    frames: Sender<Frame>,
    /// Whether the render loop has ended, and no other has taken its place.
    is_unlinked: bool,
    lost: Option<Lost>,
    silent_looks: u64,
    asked_to_end: Option<Instant>,
    /// The status queries that the terminal has yet to answer, if it is one that answers.
    unanswered: usize,
    has_answered: bool,
}

impl Relay {
    fn on_output(&mut self, output: Output) -> Option<Ending> {
        match output {
            Output::Frame(bytes) => {
                self.silent_looks = 0;
                if self.lost.take().is_some() {
                    // The render loop does not know that its picture is gone.
                    let _ = (
                        self.inputs.try_send(size_input()),
                        self.inputs.try_send(Input::Shown),
                    );
                } else if !bytes.is_empty() {
                    self.unanswered += bytes.matches(STATUS_QUERY).count();
                    let _ = self.frames.try_send((bytes, Some(self.inputs.clone())));
                }
                None
            }
            Output::End(ending) => {
                // A visitor stays through a shutdown, to ring meanwhile and to show the monitor when it is back.
                let stays = self.role == Role::Visitor
                    || ending != Ending::MonitorStopped(StopReason::Signalled);
                self.lost = if stays && self.role != Role::Replay {
                    Lost::after(&ending)
                } else {
                    None
                };
                self.silent_looks = 0;
                self.draw_lost();
                if self.lost.is_none()
                    && self.role != Role::Replay
                    && matches!(ending, Ending::MonitorStopped(_))
                {
                    let _ = self.frames.try_send(("\x07".into(), None));
                }
                self.lost.is_none().then_some(ending)
            }
        }
    }

    fn count_answer(&mut self, input: Input) {
        if input == Input::Answer(Answer::Ready) {
            self.unanswered = self.unanswered.saturating_sub(1);
            self.has_answered = true;
        }
    }

    /// An answer that came after the end would be typed into the user's shell.
    fn await_answers(&mut self, typed: &Receiver<Input>) {
        let deadline = Instant::now() + ANSWER_WAIT;
        while self.has_answered
            && self.unanswered > 0
            && let Ok(input) = typed.recv_deadline(deadline)
        {
            self.count_answer(input);
        }
    }

    fn on_input(&mut self, input: Input) -> Option<Ending> {
        self.count_answer(input);
        let is_quit = |key: KeyEvent| {
            key.code == KeyCode::Char('q')
                || (key.code == KeyCode::Char('c') && key.modifiers.contains(KeyModifiers::CONTROL))
        };
        match (&self.lost, input) {
            (Some(lost), Input::Key(key)) if is_quit(key) => return Some(lost.ending.clone()),
            (Some(_), _) => {}
            (None, input) => drop(self.inputs.send_timeout(input, WATCH)),
        }
        None
    }

    fn on_look(&mut self, signals: &ProcessSignals) -> Option<Ending> {
        self.silent_looks += 1;
        if self.silent_looks >= SILENT_LOOKS && self.role != Role::Replay && self.lost.is_none() {
            self.lost = Lost::after(&Ending::NotResponding);
        }
        if self.silent_looks.is_multiple_of(LOOKS_PER_S) {
            self.draw_lost();
        }
        if !signals.should_end() {
            return None;
        }
        let input = if signals.stop_reason() == StopReason::Interrupted {
            Input::Interrupt
        } else {
            Input::Terminate
        };
        let ask = || (self.inputs.try_send(input), Instant::now()).1;
        let is_due = signals.only_detaches()
            || self.asked_to_end.get_or_insert_with(ask).elapsed() > LEAVE_WAIT;
        is_due.then(|| {
            self.lost
                .as_ref()
                .map_or(Ending::LeftRunning, |lost| lost.ending.clone())
        })
    }

    fn draw_lost(&self) {
        if let Some(lost) = &self.lost {
            let frame = lost.frame(
                size(),
                self.look.has_colour,
                self.silent_looks / LOOKS_PER_S,
                self.role == Role::Visitor,
            );
            let _ = self.frames.try_send((frame + "\x07", None));
        }
    }
}
