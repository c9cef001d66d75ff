//! A bed's messages to one station on this machine. Each is a line: its topic, a space, and its JSON.

use std::io::{self, BufReader, Write};
use std::os::unix::net::UnixStream;
use std::thread;
use std::time::Duration;

use crossbeam_channel::RecvTimeoutError;

use super::reporter::Reporter;
use crate::network::{LOG_SLOTS, Message, read_line};

const LOOK: Duration = Duration::from_millis(250);

pub fn run(mut reporter: Reporter, mut socket: &UnixStream) -> io::Result<()> {
    let subscription = reporter.handle.subscribe();
    let listener = reporter.clone();
    let mut input = BufReader::new(socket.try_clone()?);
    thread::Builder::new()
        .name("socket in".into())
        .spawn(move || {
            while let Some(line) = read_line(&mut input) {
                listener.acknowledge(line.as_bytes());
            }
        })?;
    let mut send = |message: Message| {
        socket.write_all(
            &[
                message.topic().name().as_bytes(),
                b" ",
                &message.json(),
                b"\n",
            ]
            .concat(),
        )
    };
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
                .chain(reporter.due_handover())
                .try_for_each(&mut send)?;
        }
        let latest = reporter.sequence();
        let first = sent
            .replace(latest)
            .unwrap_or(latest.saturating_sub(LOG_SLOTS))
            + 1;
        (first..=latest)
            .filter_map(|sequence| reporter.change(sequence))
            .try_for_each(&mut send)?;
    }
    send(reporter.farewell())
}
