//! A session and its terminal in different processes, joined by JSON lines on a socket.

use std::io::{self, BufRead, BufReader, Write};
use std::net::Shutdown;
use std::os::unix::net::{UnixListener, UnixStream};
use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::message::{Ending, Look};
use super::session::{self, Renderer};
use super::terminal::{self, OUTPUT_QUEUE, Signals};
use crate::monitor::Handle;

fn send(mut socket: &UnixStream, message: &impl Serialize) -> io::Result<()> {
    socket.write_all(&[serde_json::to_vec(message)?, b"\n".into()].concat())
}

/// Carries `outgoing` to the socket and the socket's lines to `incoming`, each until it ends.
fn bridge<In, Out>(lines: BufReader<UnixStream>, incoming: Sender<In>, outgoing: Receiver<Out>) -> io::Result<()>
where
    In: DeserializeOwned + Send + 'static,
    Out: Serialize + Send + 'static,
{
    let socket = lines.get_ref().try_clone()?;
    let read = move || {
        lines
            .lines()
            .map_while(|line| serde_json::from_str(&line.ok()?).ok())
            .try_for_each(|message| incoming.send(message))
            .is_ok()
    };
    let write = move || {
        (
            outgoing.iter().try_for_each(|message| send(&socket, &message)).is_ok(),
            socket.shutdown(Shutdown::Write).is_ok(),
        )
    };
    thread::Builder::new().name("socket in".into()).spawn(read)?;
    thread::Builder::new().name("socket out".into()).spawn(write).map(drop)
}

/// Gives everyone who connects a session of their own, so that a stalled one delays nobody.
pub fn serve(listener: UnixListener, handle: Handle) -> io::Result<()> {
    let host = |socket: UnixStream, handle: Handle| -> io::Result<()> {
        let (mut lines, mut greeting) = (BufReader::new(socket), String::new());
        lines.read_line(&mut greeting)?;
        let renderer = Renderer::new(serde_json::from_str(&greeting)?, true);
        let ((incoming, inputs), (outputs, outgoing)) = (bounded(1), bounded(OUTPUT_QUEUE));
        bridge(lines, incoming, outgoing)?;
        session::run(&handle, &handle.subscribe(), renderer, &inputs, &outputs);
        Ok(())
    };
    let accept = move || {
        for socket in listener.incoming() {
            let handle = handle.clone();
            if socket
                .and_then(|socket| thread::Builder::new().name("render".into()).spawn(move || host(socket, handle)))
                .is_err()
            {
                // Out of files or threads for now.
                thread::sleep(std::time::Duration::from_secs(1));
            }
        }
    };
    thread::Builder::new().name("door".into()).spawn(accept).map(drop)
}

/// Shows another process's monitor on this terminal.
pub fn attach(socket: UnixStream, look: Look, signals: &Signals) -> io::Result<Ending> {
    send(&socket, &look)?;
    terminal::show(signals, |inputs, outputs| bridge(BufReader::new(socket), outputs, inputs))
}
