//! Hands each bed of a feed to a monitor of its own.

use std::collections::BTreeMap;
use std::io;
use std::time::Instant;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};

use super::bed_port::BedPort;
use super::{Feed, News};
use crate::capture::ring::Inlets;
use crate::capture::serial::READ_TIMEOUT;
use crate::devices::hl7::{Directory, Received};

/// Over a minute of a bed's messages. A monitor that takes none holds no other up, and its own alarms say so.
const BED_QUEUE: usize = 256;

/// A message of a bed that has no monitor.
pub struct Unrouted {
    /// `None` if the feed has more beds than can be given names.
    pub name: Option<String>,
    pub message: Box<Received>,
}

pub struct WardRouter {
    feed: Feed,
    directory: Directory,
    /// The port of each bed that has a monitor, by its name.
    routes: BTreeMap<String, Sender<News>>,
    start: Instant,
    is_connected: bool,
    /// For whoever runs the ward.
    pub notes: Vec<String>,
}

impl WardRouter {
    pub fn new(feed: Feed, directory: Directory) -> Self {
        Self {
            feed,
            directory,
            routes: BTreeMap::new(),
            start: Instant::now(),
            is_connected: false,
            notes: Vec::new(),
        }
    }

    fn now_s(&self) -> f64 {
        self.start.elapsed().as_secs_f64()
    }

    /// Passes on what comes within a short wait.
    pub fn turn(&mut self) -> io::Result<Option<Unrouted>> {
        match self.feed.news.recv_timeout(READ_TIMEOUT) {
            Ok(News::Message(message)) => return Ok(self.route(message)),
            Ok(News::Opened) => {
                self.is_connected = true;
                self.tell_all(|| News::Opened);
            }
            Ok(News::Closed(why)) => {
                self.is_connected = false;
                self.tell_all(|| News::Closed(why.clone()));
                self.notes.push(format!("{why}; trying again"));
            }
            Ok(News::Note(text)) => self.notes.push(text),
            Ok(News::Gibberish) | Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                return Err(io::Error::other("the feed has stopped"));
            }
        }
        Ok(None)
    }

    fn tell_all(&self, news: impl Fn() -> News) {
        for route in self.routes.values() {
            let _ = route.try_send(news());
        }
    }

    fn route(&mut self, mut message: Box<Received>) -> Option<Unrouted> {
        let now_s = self.now_s();
        let name = self.directory.place(&mut message, now_s);
        let Some(route) = name.and_then(|name| self.routes.get(name)) else {
            let name = name.map(String::from);
            return Some(Unrouted { name, message });
        };
        let _ = route.try_send(News::Message(message));
        None
    }

    /// Makes the port for a bed's monitor, which begins with `first`.
    pub fn open(&mut self, name: &str, first: Option<Box<Received>>) -> io::Result<Inlets> {
        let (route, news) = bounded(BED_QUEUE);
        let opening = self.is_connected.then_some(News::Opened);
        for news in opening.into_iter().chain(first.map(News::Message)) {
            let _ = route.try_send(news);
        }
        let device = self.feed.device;
        let mut inlets = Inlets::default();
        inlets.spawn(name, move |outlet| {
            let mut port = BedPort::new(0, device, outlet);
            while !port.outlet.is_stopped() {
                match news.recv_timeout(READ_TIMEOUT) {
                    Ok(news) => port.take(news),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        })?;
        self.routes.insert(name.into(), route);
        Ok(inlets)
    }

    /// The bed keeps its name.
    pub fn close(&mut self, name: &str) {
        self.routes.remove(name);
    }

    pub fn silent_s(&self, name: &str) -> f64 {
        self.directory.silent_s(name, self.now_s())
    }
}
