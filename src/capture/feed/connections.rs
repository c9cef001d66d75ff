//! Dials a feed, or takes the calls of its monitors. Each has a thread, so that a stalled one harms no other.

use std::collections::BTreeSet;
use std::io;
use std::net::{IpAddr, Shutdown, TcpStream};
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::News;
use crate::capture::network::{self, Connection, Listener, Transport};
use crate::capture::plan::PortPlan;
use crate::capture::serial::Line;
use crate::devices::Device;
use crate::devices::hl7::Reception;
use crate::formats::InputError;

const RETRY: Duration = Duration::from_secs(1);
/// A monitor may make two, and a station shows 64 beds.
const MOST_CALLERS: usize = 128;
const READ_BYTES: usize = 16_384;
/// A connection that has given this much with no start of a frame does not speak HL7.
const GIBBERISH_BYTES: usize = 64;
const FRAME_START: u8 = 0x0b;

#[derive(Clone)]
pub struct Connections {
    pub plan: PortPlan,
    pub device: &'static Device,
    pub news: Sender<News>,
    pub is_stopped: Arc<AtomicBool>,
}

pub enum Door {
    Dialled(Box<dyn Line + Send>),
    Listening(Listener),
}

struct Caller {
    stream: TcpStream,
    has_spoken: Arc<AtomicBool>,
    thread: JoinHandle<()>,
}

impl Connections {
    pub fn open(&self) -> Result<Door, InputError> {
        match &self.plan.address {
            Some(address) if address.transport == Transport::Listen => {
                Listener::bind(address, &self.plan.peers)
                    .map(Door::Listening)
                    .map_err(|error| network::explain(address, &error))
            }
            _ => self
                .plan
                .open(&self.plan.path, self.plan.hints().speeds()[0])
                .map(Door::Dialled),
        }
    }

    fn is_stopped(&self) -> bool {
        self.is_stopped.load(Ordering::Relaxed)
    }

    fn tell(&self, news: News) {
        let _ = self.news.send(news);
    }

    pub fn run(self, mut opened: Result<Door, InputError>) {
        let mut is_reported = false;
        while !self.is_stopped() {
            let why = match opened {
                Ok(Door::Listening(listener)) => return self.take_calls(&listener),
                Ok(Door::Dialled(mut line)) => {
                    self.tell(News::Opened);
                    let has_spoken = AtomicBool::new(false);
                    let Err(error) = self.converse(&mut line, None, &has_spoken) else {
                        return;
                    };
                    is_reported &= !has_spoken.into_inner();
                    self.plan.outage(&error)
                }
                Err(error) => error.cause,
            };
            if !std::mem::replace(&mut is_reported, true) {
                self.tell(News::Closed(why));
            }
            thread::sleep(RETRY);
            opened = self.open();
        }
    }

    /// Some monitors dial afresh for each message, so a call that ends is no news. Their silence is.
    fn take_calls(&self, listener: &Listener) {
        self.tell(News::Opened);
        let mut callers: Vec<Caller> = Vec::new();
        let mut turned_away = BTreeSet::new();
        while !self.is_stopped() {
            callers.retain(|caller| !caller.thread.is_finished());
            let Some(call) = listener.answer() else {
                continue;
            };
            // Callers that say nothing must not keep a monitor out.
            if callers.len() >= MOST_CALLERS
                && call.stream.is_some()
                && let Some(idle) = callers
                    .iter()
                    .position(|caller| !caller.has_spoken.load(Ordering::Relaxed))
            {
                let _ = callers.remove(idle).stream.shutdown(Shutdown::Both);
            }
            let why = match call.stream {
                Some(stream) if callers.len() < MOST_CALLERS => {
                    callers.extend(self.take_call(stream, call.peer).ok());
                    continue;
                }
                Some(_) => format!("there are already {MOST_CALLERS} connections"),
                None => "--peer does not name it".into(),
            };
            if turned_away.len() < MOST_CALLERS && turned_away.insert(call.peer) {
                self.tell(News::Note(format!(
                    "{} is turned away, because {why}",
                    call.peer
                )));
            }
        }
    }

    fn take_call(&self, stream: TcpStream, peer: IpAddr) -> io::Result<Caller> {
        let mut line = Connection::new(stream.try_clone()?, self.plan.patience_s())?;
        let has_spoken = Arc::<AtomicBool>::default();
        let connections = self.clone();
        let own_flag = Arc::clone(&has_spoken);
        let converse = move || _ = connections.converse(&mut line, Some(peer), &own_flag);
        let thread = thread::Builder::new()
            .name("feed caller".into())
            .spawn(converse)?;
        Ok(Caller {
            stream,
            has_spoken,
            thread,
        })
    }

    /// Returns when the feed is stopped.
    fn converse(
        &self,
        line: &mut impl Line,
        peer: Option<IpAddr>,
        has_spoken: &AtomicBool,
    ) -> io::Result<()> {
        let start = Instant::now();
        let mut dialogue = self.device.dialogue(true);
        let mut reception = Reception::new(peer);
        let mut buffer = vec![0; READ_BYTES];
        // `None` once a frame has begun, or it has been told.
        let mut unframed_bytes = Some(0);
        while !self.is_stopped() {
            let count = line.receive(&mut buffer)?;
            let bytes = &buffer[..count];
            let mut answer = dialogue.turn(bytes, start.elapsed().as_secs_f64());
            let now = || chrono::Local::now().format("%Y%m%d%H%M%S%z").to_string();
            for received in reception.take(bytes, now, &mut answer) {
                self.tell(News::Message(Box::new(received)));
            }
            has_spoken.store(reception.messages > 0, Ordering::Relaxed);
            line.transmit(&answer);
            if bytes.contains(&FRAME_START) {
                unframed_bytes = None;
            }
            unframed_bytes = unframed_bytes.map(|earlier| earlier + count);
            if unframed_bytes
                .take_if(|count| *count >= GIBBERISH_BYTES)
                .is_some()
            {
                self.tell(News::Gibberish);
            }
        }
        Ok(())
    }
}
