//! A render loop and its terminal in different processes, joined by JSON lines on a socket.

use std::io::{self, BufRead, BufReader};
use std::net::Shutdown;
use std::os::unix::net::UnixStream;
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::message::{Ending, Greeting, Look, Role};
use super::outbox::OUTPUT_QUEUE;
use super::render_loop;
use super::renderer::Renderer;
use super::terminal;
use crate::monitor::socket::Socket;
use crate::monitor::{Handle, ProcessSignals};
use crate::network::write_message;

/// How long a monitor that has stopped waits for its visitors to be told why.
const VISITORS_FAREWELL: Duration = Duration::from_secs(1);

/// Counts the visitors whose last message has not left yet.
pub struct Visitors(Arc<()>);

impl Visitors {
    pub fn see_off(self) {
        let deadline = Instant::now() + VISITORS_FAREWELL;
        while Arc::strong_count(&self.0) > 1 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
    }
}

/// Carries `outgoing` to the socket and the socket's lines to `incoming`, each until it ends.
/// `ticket` is held until the last message has left.
fn bridge<In, Out>(
    lines: BufReader<UnixStream>,
    incoming: Sender<In>,
    outgoing: Receiver<Out>,
    ticket: Option<Arc<()>>,
) -> io::Result<()>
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
        let _ = outgoing
            .iter()
            .try_for_each(|message| write_message(&socket, &message));
        let _ = socket.shutdown(Shutdown::Write);
        drop(ticket);
    };
    thread::Builder::new()
        .name("socket in".into())
        .spawn(read)?;
    thread::Builder::new()
        .name("socket out".into())
        .spawn(write)
        .map(drop)
}

/// Gives everyone who connects a render loop of their own, so that a stalled one delays nobody.
pub fn serve(listening: &Socket, handle: Handle) -> io::Result<Visitors> {
    let visitors = Visitors(Arc::default());
    let tickets = Arc::downgrade(&visitors.0);
    listening.serve(move |socket| spawn_host(socket, handle.clone(), tickets.clone()))?;
    Ok(visitors)
}

/// The same for one station, which has opened this bed.
pub fn serve_station(socket: UnixStream, handle: Handle) -> io::Result<()> {
    spawn_host(socket, handle, Weak::new())
}

fn spawn_host(socket: UnixStream, handle: Handle, tickets: Weak<()>) -> io::Result<()> {
    let thread = thread::Builder::new().name("render".into());
    thread
        .spawn(move || host(socket, &handle, &tickets))
        .map(drop)
}

fn host(socket: UnixStream, handle: &Handle, tickets: &Weak<()>) -> io::Result<()> {
    let mut lines = BufReader::new(socket);
    let mut greeting = String::new();
    lines.read_line(&mut greeting)?;
    let Greeting {
        look,
        missed_s,
        operator,
    } = serde_json::from_str(&greeting)?;
    let role = if operator.is_some() {
        Role::AtStation
    } else {
        Role::Visitor
    };
    let mut renderer = Renderer::new(look, role);
    renderer.missed_s = missed_s;
    renderer.operator = operator;
    let (incoming, inputs) = bounded(1);
    let (outputs, outgoing) = bounded(OUTPUT_QUEUE);
    bridge(lines, incoming, outgoing, tickets.upgrade())?;
    render_loop::run(handle, &handle.subscribe(), renderer, &inputs, &outputs);
    Ok(())
}

/// Shows another process's monitor on this terminal.
/// `reconnect` gives the socket of a monitor that has taken its place.
pub fn attach(
    socket: UnixStream,
    reconnect: impl Fn() -> Option<UnixStream>,
    look: Look,
    signals: &ProcessSignals,
) -> io::Result<Ending> {
    let greet = |socket: UnixStream, inputs, outputs| {
        write_message(&socket, &look)?;
        bridge(BufReader::new(socket), outputs, inputs, None)
    };
    let again = |inputs, outputs| {
        greet(
            reconnect().ok_or(io::ErrorKind::NotConnected)?,
            inputs,
            outputs,
        )
    };
    terminal::show_through_restarts(
        signals,
        look,
        Role::Visitor,
        |inputs, outputs| greet(socket, inputs, outputs),
        Some(&again),
    )
}
