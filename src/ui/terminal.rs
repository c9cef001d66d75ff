//! The real terminal: raw mode, keys and bytes, and putting it back however the program ends.

use std::fs::File;
use std::io::{self, IsTerminal, Write};
use std::os::fd::AsFd;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, RecvTimeoutError, Sender, bounded};
use crossterm::event::{self, Event, KeyEventKind};
use crossterm::terminal;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM, SIGXFSZ};

use super::message::{Ending, Input, Output};

/// The alternate screen, with no cursor and no wrapping; and the way back.
const ENTER: &str = "\x1b[?1049h\x1b[?25l\x1b[?7l";
const LEAVE: &str = "\x1b[m\x1b[?7h\x1b[?25h\x1b[?1049l";
/// A pasted mark, or keys held down on a slow link.
const INPUT_QUEUE: usize = 256;
/// One frame and the ending.
pub const OUTPUT_QUEUE: usize = 2;
/// How often signals and the terminal's life are looked at.
const WATCH: Duration = Duration::from_millis(100);
/// How long a terminal that has stopped reading may delay the exit.
const LEAVE_WAIT: Duration = Duration::from_secs(1);
/// For a serial console that reports no size.
const USUAL_SIZE: (u16, u16) = (80, 24);

/// The signals that have come. Once this exists, none of them kills the process.
#[derive(Clone, Default)]
pub struct Signals {
    terminate: Arc<AtomicBool>,
    hang_up: Arc<AtomicBool>,
    only_detaches: bool,
}

impl Signals {
    pub fn catch() -> io::Result<Self> {
        let signals = Self::default();
        // A file size limit must fail the write, like a full disk, and not end the monitor.
        for (signal, flag) in [
            (SIGINT, &signals.terminate),
            (SIGTERM, &signals.terminate),
            (SIGHUP, &signals.hang_up),
            (SIGXFSZ, &Arc::default()),
        ] {
            signal_hook::flag::register(signal, Arc::clone(flag))?;
        }
        Ok(signals)
    }

    /// A signal to end then closes the screen, and leaves the monitor running.
    pub fn only_detaching(self) -> Self {
        Self { only_detaches: true, ..self }
    }

    pub fn should_end(&self) -> bool {
        self.terminate.load(Ordering::Relaxed)
    }

    pub fn has_hung_up(&self) -> bool {
        self.hang_up.load(Ordering::Relaxed)
    }
}

/// A handle of its own, because a write to a stalled terminal would hold the shared one's lock.
pub fn own_stdout() -> io::Result<File> {
    Ok(io::stdout().as_fd().try_clone_to_owned()?.into())
}

fn size() -> Input {
    let reported = rustix::termios::tcgetwinsize(io::stdout()).ok().map(|size| (size.ws_col, size.ws_row));
    let (columns, rows) = reported.filter(|size| size.0 > 0 && size.1 > 0).unwrap_or(USUAL_SIZE);
    Input::Size(columns, rows)
}

fn restore() {
    let _ = terminal::disable_raw_mode();
    let (done, is_done) = bounded::<()>(0);
    let _ = thread::Builder::new()
        .spawn(move || (own_stdout().and_then(|mut screen| screen.write_all(LEAVE.as_bytes())).is_ok(), drop(done)));
    let _ = is_done.recv_timeout(LEAVE_WAIT);
}

/// Takes over the terminal until the session that `connect` starts has ended.
pub fn show(
    signals: &Signals,
    connect: impl FnOnce(Receiver<Input>, Sender<Output>) -> io::Result<()>,
) -> io::Result<Ending> {
    let ((inputs, session_inputs), (session_outputs, outputs)) = (bounded(INPUT_QUEUE), bounded(OUTPUT_QUEUE));
    let _ = inputs.send(size());
    connect(session_inputs, session_outputs)?;
    terminal::enable_raw_mode()?;
    let report = std::panic::take_hook();
    std::panic::set_hook(Box::new(move |panic| {
        restore();
        report(panic);
        // A screen with a dead thread behind it could look like a calm patient.
        std::process::exit(101);
    }));
    let ending = relay(signals, &inputs, &outputs);
    restore();
    ending
}

fn relay(signals: &Signals, inputs: &Sender<Input>, outputs: &Receiver<Output>) -> io::Result<Ending> {
    let (frames, unwritten) = bounded::<String>(OUTPUT_QUEUE);
    let (keys, receipts, mut screen) = (inputs.clone(), inputs.clone(), own_stdout()?);
    let writer = thread::Builder::new().name("screen".into()).spawn(move || -> io::Result<()> {
        screen.write_all(ENTER.as_bytes())?;
        for frame in unwritten {
            screen.write_all(frame.as_bytes())?;
            // On a real serial line this waits until the bytes have left.
            let _ = rustix::termios::tcdrain(&screen);
            let _ = receipts.send(Input::Shown);
        }
        Ok(())
    })?;
    // Once the terminal is gone this thread spins, so the process must end then.
    thread::Builder::new().name("keys".into()).spawn(move || {
        while let Ok(event) = event::read() {
            let _ = match event {
                Event::Key(key) if key.kind != KeyEventKind::Release => keys.send(Input::Key(key)),
                Event::Resize(..) => keys.send(size()),
                _ => Ok(()),
            };
        }
    })?;
    let mut asked_to_end: Option<Instant> = None;
    let ending = loop {
        match outputs.recv_timeout(WATCH) {
            Ok(Output::Frame(bytes)) => drop(frames.try_send(bytes)),
            Ok(Output::End(ending)) => break ending,
            Err(RecvTimeoutError::Disconnected) => break Ending::MonitorGone,
            Err(RecvTimeoutError::Timeout) => {}
        }
        if signals.has_hung_up() || writer.is_finished() || !io::stdin().is_terminal() {
            break Ending::HungUp;
        }
        let ask = || (inputs.try_send(Input::Terminate), Instant::now()).1;
        if signals.should_end()
            && (signals.only_detaches || asked_to_end.get_or_insert_with(ask).elapsed() > LEAVE_WAIT)
        {
            break Ending::LeftRunning;
        }
    };
    // A frame that is still on its way must not land on the user's own screen.
    drop(frames);
    let deadline = Instant::now() + LEAVE_WAIT;
    while !writer.is_finished() && Instant::now() < deadline {
        thread::sleep(Duration::from_millis(2));
    }
    Ok(ending)
}
