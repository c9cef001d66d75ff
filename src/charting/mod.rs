//! Sends a bed's numbers and alarms to the patient's record, by HL7 and by FHIR.
//!
//! Each receiver is a viewer like any screen, with a queue and a thread of its own, so none can hold the monitor up.

mod codes;
mod entries;
mod fhir;
mod hl7;
mod http;
mod mllp;
mod outbox;
#[cfg(test)]
mod tests;

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use self::entries::{Entry, Scribe};
pub use self::http::FhirServer;
pub use self::mllp::Hl7Receiver;
use self::outbox::{Letter, Outbox};
use crate::devices::Happening;
use crate::monitor::{Command, Handle, Mode, Subscription};

const RETRY: Duration = Duration::from_secs(1);
/// A receiver that rejects a message for now gets it so many times.
const MOST_REJECTIONS: u32 = 3;
/// A monitor that has stopped waits this long for its last messages to leave.
const FAREWELL: Duration = Duration::from_secs(3);

/// How one try ended.
#[derive(Clone, Debug, PartialEq, Eq)]
enum Delivery {
    Accepted,
    /// The receiver cannot be reached, or cannot take any message now.
    Postponed(String),
    /// It will not take this one now.
    Rejected(String),
    /// It will never take this one.
    Refused(String),
}

trait Courier: Send {
    fn deliver(&mut self, letter: &Letter) -> Delivery;
}

/// `None` for an entry that this protocol has no message for, and an error for one that it cannot write.
type Compose = fn(&Entry) -> Result<Option<String>, String>;

#[derive(Clone)]
pub struct ChartPlan {
    pub hl7: Option<Hl7Receiver>,
    pub fhir: Option<FhirServer>,
    pub numbers_every_s: f64,
}

/// The threads that chart one bed.
#[derive(Default)]
pub struct Charting(Vec<(Arc<Outbox>, JoinHandle<()>)>);

impl ChartPlan {
    pub fn warnings(&self) -> Vec<String> {
        let hl7 = self.hl7.as_ref().and_then(Hl7Receiver::warning);
        hl7.into_iter()
            .chain(self.fhir.as_ref().and_then(FhirServer::warning))
            .collect()
    }

    /// `run` differs each time that a monitor is started.
    pub fn start(&self, bed: &str, run: &str, handle: &Handle) -> io::Result<Charting> {
        let hl7 = self
            .hl7
            .clone()
            .map(|receiver| (receiver.name(), hl7::compose as Compose, receiver.courier()));
        let fhir = self.fhir.clone().map(|server| {
            (
                server.name(),
                fhir::compose as Compose,
                Box::new(server) as Box<dyn Courier>,
            )
        });
        let mut charting = Charting::default();
        for (number, (name, compose, courier)) in [hl7, fhir].into_iter().flatten().enumerate() {
            let outbox = Arc::new(Outbox::new(name));
            let writer = Writer {
                number,
                scribe: Scribe::new(bed, run, self.numbers_every_s),
                compose,
                outbox: Arc::clone(&outbox),
                handle: handle.clone(),
            };
            let subscription = handle.subscribe();
            let own_outbox = Arc::clone(&outbox);
            thread::Builder::new()
                .name("chart writer".into())
                .spawn(move || writer.run(&subscription))?;
            let thread = thread::Builder::new()
                .name("chart courier".into())
                .spawn(move || carry(&own_outbox, courier))?;
            charting.0.push((outbox, thread));
        }
        Ok(charting)
    }
}

impl Charting {
    pub fn farewell_deadline() -> Instant {
        Instant::now() + FAREWELL
    }

    /// Waits for the last messages of a monitor that has stopped, and says which receivers missed any.
    pub fn finish(self, deadline: Instant) -> Vec<String> {
        while self.0.iter().any(|(_, thread)| !thread.is_finished()) && Instant::now() < deadline {
            thread::sleep(Duration::from_millis(5));
        }
        self.0
            .iter()
            .filter_map(|(outbox, _)| outbox.undelivered())
            .collect()
    }
}

struct Writer {
    number: usize,
    scribe: Scribe,
    compose: Compose,
    outbox: Arc<Outbox>,
    handle: Handle,
}

impl Writer {
    fn run(mut self, subscription: &Subscription) {
        let mut told = None;
        loop {
            match subscription.snapshots.recv_timeout(RETRY) {
                Ok(snapshot) => {
                    let is_demo = matches!(&snapshot.mode, Mode::Live(live) if live.is_demo);
                    for entry in self.scribe.entries(&snapshot.status, is_demo) {
                        self.post(&entry);
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => return self.outbox.close(),
            }
            let failure = self.outbox.failure();
            if failure != told {
                told.clone_from(&failure);
                self.handle.send(Command::Tell(Happening::Export {
                    receiver: self.number,
                    failure,
                }));
            }
            if let Some(loss) = self.outbox.take_loss() {
                self.handle.send(Command::Tell(Happening::Note(loss)));
            }
        }
    }

    fn post(&self, entry: &Entry) {
        match (self.compose)(entry) {
            Ok(Some(text)) => self.outbox.add(Letter {
                id: entry.id.clone(),
                text,
                is_alarm: entry.is_alarm(),
                posted_s: self.outbox.now_s(),
            }),
            Ok(None) => {}
            Err(why) => self.outbox.complain(why),
        }
    }
}

/// One message is in flight at a time, and stays first until its fate is known.
fn carry(outbox: &Outbox, mut courier: Box<dyn Courier>) {
    let mut rejections = 0;
    while let Some(letter) = outbox.next() {
        let delivery = match courier.deliver(&letter) {
            Delivery::Rejected(why) if rejections + 1 >= MOST_REJECTIONS => Delivery::Refused(why),
            delivery => delivery,
        };
        rejections = if matches!(delivery, Delivery::Rejected(_)) {
            rejections + 1
        } else {
            0
        };
        let is_settled = matches!(delivery, Delivery::Accepted | Delivery::Refused(_));
        outbox.settle(&letter, delivery);
        if !is_settled {
            thread::sleep(RETRY);
        }
    }
}
