//! Hands each bed of a feed to a monitor of its own.

use std::io;

use crossbeam_channel::{RecvTimeoutError, Sender, bounded};

use super::bed_port::BedPort;
use super::{Feed, News};
use crate::capture::ring::Inlets;
use crate::capture::serial::READ_TIMEOUT;
use crate::devices::hl7::{Bed, BedChoice, Belonging, Received};

/// Over a minute of a bed's messages. A monitor that takes none holds no other up, and its own alarms say so.
const BED_QUEUE: usize = 256;

/// What a station takes as a name.
const LONGEST_NAME: usize = 64;

struct Route {
    name: String,
    choice: BedChoice,
    news: Sender<News>,
}

/// A bed that has been heard for the first time, with the port for its monitor.
pub struct NewBed {
    pub name: String,
    pub inlets: Inlets,
}

pub struct WardRouter {
    feed: Feed,
    routes: Vec<Route>,
    most_beds: usize,
    start: std::time::Instant,
    is_full: bool,
    /// For whoever runs the ward.
    pub notes: Vec<String>,
}

impl WardRouter {
    pub fn new(feed: Feed, most_beds: usize) -> Self {
        Self {
            feed,
            routes: Vec::new(),
            most_beds,
            start: std::time::Instant::now(),
            is_full: false,
            notes: Vec::new(),
        }
    }

    /// Passes on what comes within a short wait.
    pub fn turn(&mut self) -> io::Result<Option<NewBed>> {
        match self.feed.news.recv_timeout(READ_TIMEOUT) {
            Ok(News::Message(received)) => return self.route(received),
            Ok(News::Opened) => self.tell_all(|| News::Opened),
            Ok(News::Closed(why)) => {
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
        for route in &self.routes {
            let _ = route.news.try_send(news());
        }
    }

    fn route(&mut self, received: Box<Received>) -> io::Result<Option<NewBed>> {
        let now_s = self.start.elapsed().as_secs_f64();
        for route in &mut self.routes {
            if route.choice.judge(&received.bed, now_s) == Belonging::Ours {
                let _ = route.news.try_send(News::Message(received));
                return Ok(None);
            }
        }
        if self.routes.len() >= self.most_beds {
            if !std::mem::replace(&mut self.is_full, true) {
                let text = format!(
                    "The feed has more than {} beds, and {} and any after it are not watched",
                    self.most_beds,
                    received.bed.label()
                );
                self.tell_all(|| News::Note(text.clone()));
                self.notes.push(text);
            }
            return Ok(None);
        }
        let name = self.free_name(&received.bed);
        let mut choice = BedChoice::default();
        choice.judge(&received.bed, now_s);
        let (sender, news) = bounded(BED_QUEUE);
        let _ = sender
            .send(News::Opened)
            .and_then(|()| sender.send(News::Message(received)));
        let device = self.feed.device;
        let mut inlets = Inlets::default();
        inlets.spawn(&name, move |outlet| {
            let mut port = BedPort::new(0, device, outlet);
            while !port.outlet.is_stopped() {
                match news.recv_timeout(READ_TIMEOUT) {
                    Ok(news) => port.take(news),
                    Err(RecvTimeoutError::Timeout) => {}
                    Err(RecvTimeoutError::Disconnected) => return,
                }
                port.pass_on_current();
            }
        })?;
        self.routes.push(Route {
            name: name.clone(),
            choice,
            news: sender,
        });
        Ok(Some(NewBed { name, inlets }))
    }

    fn free_name(&self, bed: &Bed) -> String {
        let is_free = |name: &String| {
            name.len() <= LONGEST_NAME && self.routes.iter().all(|route| route.name != *name)
        };
        let numbered = (2..).map(|number| format!("{} {number}", bed.label()));
        let mut names = [bed.label(), bed.full_name.clone()]
            .into_iter()
            .filter(|name| !name.is_empty())
            .chain(numbered);
        names.find(is_free).unwrap_or_default()
    }
}
