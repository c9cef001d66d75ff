//! The real terminal: raw mode, keys and bytes, and putting it back however the program ends.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded, never, select, tick};
use crossterm::terminal;

use super::keyboard::{self, size_input};
use super::message::{Ending, Input, Look, Output, Role, STATUS_QUERY};
use super::multiplexer::HeldAnswers;
use super::outbox::OUTPUT_QUEUE;
use super::owed::Owed;
use super::relay::{Relay, Unwritten, WATCH};
use crate::monitor::ProcessSignals;

/// The alternate screen, with no cursor, no wrapping and marked pastes; and the way back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l\x1b[?2004h";
const LEAVE: &str = "\x1b[m\x1b[?2004l\x1b[?7h\x1b[?25h\x1b[?1049l";
/// A pasted mark, or keys held down on a slow link.
const INPUT_QUEUE: usize = 256;
/// As many frames as a distant link can deliver at once.
const FRAME_QUEUE: usize = 64;
/// How long a terminal that has stopped reading may delay the exit, or one that has never answered.
const LEAVE_WAIT: Duration = Duration::from_secs(1);
/// The same for one that owes answers. Its user sees nothing before those anyway, so it can be long.
const STALL_WAIT: Duration = Duration::from_secs(30);
/// Answers that are still missing this long after the last one are lost. A signal waits no longer either.
const ANSWER_WAIT: Duration = Duration::from_secs(2);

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
    let ending = run(signals, look, role, link, reconnect);
    restore();
    ending
}

fn write_frames(mut screen: File, unwritten: &Receiver<Unwritten>) -> io::Result<()> {
    screen.write_all(ENTER.as_bytes())?;
    for Unwritten { bytes, receipt } in unwritten {
        screen.write_all(bytes.as_bytes())?;
        if let Some((inputs, receipt)) = receipt {
            // On a real serial line this waits until the bytes have left.
            let _ = rustix::termios::tcdrain(&screen);
            let _ = inputs.send(receipt);
        }
    }
    Ok(())
}

fn run(
    signals: &ProcessSignals,
    look: Look,
    role: Role,
    Link {
        inputs,
        mut outputs,
    }: Link,
    reconnect: Option<Reconnect<'_>>,
) -> io::Result<Ending> {
    let start = Instant::now();
    let (frames, unwritten) = bounded(FRAME_QUEUE);
    let (keys, typed) = bounded(INPUT_QUEUE);
    let screen = own_stdout()?;
    let writer = thread::Builder::new()
        .name("screen".into())
        .spawn(move || write_frames(screen, &unwritten))?;
    let owed = Arc::<Owed>::default();
    keyboard::spawn(keys, Arc::clone(&owed))?;
    let (held, mut backlogs) = HeldAnswers::start()?;
    let mut relay = Relay::new(look, role, inputs, frames, Arc::clone(&owed), held)?;
    if role == Role::FarVisitor {
        // To learn whether the terminal answers.
        relay.write(Unwritten::plain(STATUS_QUERY));
    }
    let looks = tick(WATCH);
    let ending = loop {
        let ending = select! {
            recv(outputs) -> output => {
                let output = output.unwrap_or(Output::End(Ending::MonitorGone));
                if matches!(output, Output::End(_)) {
                    outputs = never();
                }
                relay.on_output(output)
            }
            recv(typed) -> input => input.map_or(Some(Ending::HungUp), |input| relay.on_input(input)),
            recv(backlogs) -> backlog => {
                if backlog.is_err() {
                    backlogs = never();
                }
                relay.on_backlog(backlog.unwrap_or_default());
                None
            }
            recv(looks) -> _ => {
                let has_hung_up = signals.has_hung_up() || writer.is_finished() || !io::stdin().is_terminal();
                if relay.needs_render_loop() && let Some(Ok(link)) = reconnect.map(Link::open) {
                    relay.link(link.inputs);
                    outputs = link.outputs;
                }
                if has_hung_up { Some(Ending::HungUp) } else { relay.on_look(signals) }
            }
        };
        if let Some(ending) = ending {
            break ending;
        }
    };
    if ending != Ending::HungUp && owed.is_any() {
        let deadline = if owed.has_answered() {
            // One more, so that something is sure to come if the link lasts.
            relay.write(Unwritten::plain(STATUS_QUERY));
            let wait = if signals.should_end() {
                ANSWER_WAIT
            } else {
                STALL_WAIT
            };
            Instant::now() + wait
        } else {
            start + LEAVE_WAIT
        };
        await_answers(&owed, &typed, deadline);
    }
    // A frame that is still on its way must not land on the user's own screen.
    drop(relay);
    let deadline = Instant::now() + LEAVE_WAIT;
    while !writer.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    Ok(ending)
}

/// An answer that came after the end would be typed into the user's shell.
fn await_answers(owed: &Owed, typed: &Receiver<Input>, mut deadline: Instant) {
    while owed.is_any()
        && let Ok(input) = typed.recv_deadline(deadline)
    {
        if matches!(input, Input::Answer(_)) {
            deadline = Instant::now() + ANSWER_WAIT;
        }
    }
}
