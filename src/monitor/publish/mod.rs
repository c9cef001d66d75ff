//! Tells stations about this bed, through a broker and over sockets. Each is a viewer like any screen,
//! so none can hold the monitor up, and a monitor that hangs falls silent.

mod opened_screen;
mod reporter;
mod to_broker;
mod to_socket;

use std::io;
use std::os::unix::net::UnixStream;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Weak};
use std::thread;
use std::time::{Duration, Instant};

use self::opened_screen::ServeScreen;
pub use self::reporter::BedIdentity;
use self::reporter::Reporter;
use super::handle::Handle;
use super::socket::Socket;
use crate::capture::HostClock;
use crate::network::Broker;

/// How long a monitor that has stopped tries to say so.
const FAREWELL: Duration = Duration::from_secs(3);

/// A name for one start of a monitor or a station.
pub fn new_run() -> String {
    // The generator's own seed is from the time since boot, which two computers can share.
    let random =
        std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), std::process::id());
    format!("{:012x}", random >> 16)
}

pub struct Publishers {
    reporter: Reporter,
    serve_screen: ServeScreen,
    /// Each thread that has something left to say holds one of these.
    tickets: Arc<()>,
    is_broker_untold: Arc<AtomicBool>,
}

impl Publishers {
    pub fn new(identity: BedIdentity, handle: Handle, serve_screen: ServeScreen) -> Self {
        let reporter = Reporter::new(identity, handle, HostClock::start());
        Self {
            reporter,
            serve_screen,
            tickets: Arc::default(),
            is_broker_untold: Arc::default(),
        }
    }

    pub fn publish_to(&self, broker: Broker) -> io::Result<()> {
        let reporter = self.reporter.clone();
        let ticket = self.tickets.clone();
        let is_untold = self.is_broker_untold.clone();
        let subscription = reporter.handle.subscribe();
        is_untold.store(true, Ordering::Relaxed);
        let publish = move || {
            is_untold.store(
                !to_broker::run(reporter, &subscription, &broker),
                Ordering::Relaxed,
            );
            drop(ticket);
        };
        thread::Builder::new()
            .name("publisher".into())
            .spawn(publish)
            .map(drop)
    }

    pub fn serve(&self, socket: UnixStream) -> io::Result<()> {
        serve(
            self.reporter.clone(),
            socket,
            self.serve_screen,
            &Arc::downgrade(&self.tickets),
        )
    }

    pub fn serve_all(&self, socket: &Socket) -> io::Result<()> {
        let reporter = self.reporter.clone();
        let tickets = Arc::downgrade(&self.tickets);
        let serve_screen = self.serve_screen;
        socket.serve(move |station| serve(reporter.clone(), station, serve_screen, &tickets))
    }

    pub fn farewell_deadline() -> Instant {
        Instant::now() + FAREWELL
    }

    /// Waits for the last words of a monitor that has stopped. Returns whether a broker missed them.
    pub fn finish(self, deadline: Instant) -> bool {
        while Arc::strong_count(&self.tickets) > 1 && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
        self.is_broker_untold.load(Ordering::Relaxed)
    }
}

fn serve(
    reporter: Reporter,
    socket: UnixStream,
    serve_screen: ServeScreen,
    tickets: &Weak<()>,
) -> io::Result<()> {
    let ticket = tickets.upgrade();
    let publish = move || {
        // A station that has left needs no more.
        let _ = to_socket::run(reporter, &socket, serve_screen);
        let _ = socket.shutdown(std::net::Shutdown::Both);
        drop(ticket);
    };
    thread::Builder::new()
        .name("publisher".into())
        .spawn(publish)
        .map(drop)
}
