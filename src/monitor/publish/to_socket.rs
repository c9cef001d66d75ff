//! A bed's messages to one station on this machine. Each is a line: its topic, a space, and its JSON.

use std::io::{self, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Mutex, PoisonError};
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use super::opened_screen::{OpenedScreen, ServeScreen};
use super::reporter::Reporter;
use crate::network::{LOG_SLOTS, Message, ToScreen, read_line};

const LOOK: Duration = Duration::from_millis(250);

fn send(socket: &Mutex<UnixStream>, message: &Message) -> io::Result<()> {
    let line = [
        message.topic().name().as_bytes(),
        b" ",
        &message.json(),
        b"\n",
    ]
    .concat();
    socket
        .lock()
        .unwrap_or_else(PoisonError::into_inner)
        .write_all(&line)
}

/// Takes what the station says, until it leaves.
fn listen(
    reporter: &Reporter,
    input: UnixStream,
    output: &Arc<Mutex<UnixStream>>,
    serve_screen: ServeScreen,
) {
    let mut input = BufReader::new(input);
    let mut screen: Option<OpenedScreen> = None;
    while let Some(line) = read_line(&mut input) {
        let Ok(ToScreen { run, visit, line }) = serde_json::from_str(&line) else {
            reporter.acknowledge(line.as_bytes());
            continue;
        };
        if run != reporter.identity.run {
            continue;
        }
        let Some(line) = line else {
            screen = None;
            continue;
        };
        if screen.as_ref().is_none_or(|screen| screen.visit != visit) {
            let output = Arc::clone(output);
            let tell = move |said| send(&output, &Message::Screen(said));
            // The station finds out by the silence.
            screen = OpenedScreen::open(reporter, visit, serve_screen, tell).ok();
        }
        if let Some(screen) = &screen {
            screen.hear(&line);
        }
    }
}

pub fn run(
    mut reporter: Reporter,
    socket: &UnixStream,
    serve_screen: ServeScreen,
) -> io::Result<()> {
    reporter.offers_screen = true;
    let subscription = reporter.handle.subscribe();
    let output = Arc::new(Mutex::new(socket.try_clone()?));
    let listener = reporter.clone();
    let input = socket.try_clone()?;
    let shared = Arc::clone(&output);
    thread::Builder::new()
        .name("socket in".into())
        .spawn(move || listen(&listener, input, &shared, serve_screen))?;
    let send = |message: Message| send(&output, &message);
    let mut sent = None;
    while !reporter.has_hung() {
        match subscription.snapshots.recv_timeout(LOOK) {
            Ok(snapshot) => reporter.take(snapshot),
            Err(RecvTimeoutError::Timeout) => continue,
            Err(RecvTimeoutError::Disconnected) => break,
        }
        if let Some(state) = reporter.due_state() {
            [state]
                .into_iter()
                .chain(reporter.new_waves())
                .chain(reporter.due_history())
                .try_for_each(send)?;
        }
        let latest = reporter.sequence();
        let first = sent
            .replace(latest)
            .unwrap_or(latest.saturating_sub(LOG_SLOTS))
            + 1;
        (first..=latest)
            .filter_map(|sequence| reporter.change(sequence))
            .try_for_each(send)?;
    }
    send(reporter.farewell())
}
