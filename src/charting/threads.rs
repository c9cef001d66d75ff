//! The threads that write a bed's chart and carry it to each receiver.

use std::io;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::RecvTimeoutError;

use super::courier::Courier;
use super::entry::Entry;
use super::http::FhirServer;
use super::mllp::Hl7Receiver;
use super::outbox::Outbox;
use super::scribe::Scribe;
use super::{fhir, hl7};
use crate::devices::Happening;
use crate::monitor::{Command, Handle, Snapshot, StateFile, StopReason, Subscription};

/// How often the writer looks at its receiver's state while no snapshot comes.
const LOOK: Duration = Duration::from_secs(1);
/// A monitor that has stopped waits this long for its last messages to leave.
const FAREWELL: Duration = Duration::from_secs(3);
const UNCONFIRMED: &str = "gets no numbers, since it is not certain who is in the bed. Confirm that with `bedside bed NAME correct`";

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

    /// `run` differs each time that a monitor is started. `file` keeps the alarms for the next.
    pub fn start(
        &self,
        bed: &str,
        run: &str,
        file: Option<StateFile>,
        handle: &Handle,
    ) -> io::Result<Charting> {
        let mut receivers: Vec<(Outbox, Box<dyn Courier>)> = Vec::new();
        if let Some(receiver) = self.hl7.clone() {
            let outbox = Outbox::open(receiver.name(), hl7::compose, file)?;
            receivers.push((outbox, receiver.courier()));
        }
        if let Some(server) = self.fhir.clone() {
            let outbox = Outbox::open(server.name(), fhir::compose, None)?;
            receivers.push((outbox, Box::new(server)));
        }
        let mut charting = Charting::default();
        for (number, (outbox, courier)) in receivers.into_iter().enumerate() {
            let outbox = Arc::new(outbox);
            let writer = Writer {
                number,
                scribe: Scribe::new(bed, run, self.numbers_every_s, outbox.open_alarms()),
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
            .filter_map(|(outbox, _)| outbox.finish())
            .collect()
    }
}

struct Writer {
    number: usize,
    scribe: Scribe,
    outbox: Arc<Outbox>,
    handle: Handle,
}

impl Writer {
    fn run(mut self, subscription: &Subscription) {
        let mut told = None;
        let mut last = None;
        loop {
            match subscription.snapshots.recv_timeout(LOOK) {
                Ok(snapshot) => self.write(last.insert(snapshot)),
                Err(RecvTimeoutError::Timeout) => {}
                Err(RecvTimeoutError::Disconnected) => break,
            }
            let failure = self.outbox.failure();
            if failure != told {
                told.clone_from(&failure);
                self.handle.send(Command::Tell(Happening::Export {
                    receiver: self.number,
                    failure,
                }));
            }
            for note in self.outbox.take_notes() {
                self.handle.send(Command::Tell(Happening::Note(note)));
            }
        }
        if let Some(last) = last
            && self
                .handle
                .stop_reason()
                .is_some_and(StopReason::is_on_purpose)
        {
            let ends = self.scribe.end_all(&last.status);
            self.post(ends);
        }
        self.outbox.close();
    }

    fn write(&mut self, snapshot: &Snapshot) {
        let Some(live) = snapshot.live() else { return };
        let status = &snapshot.status;
        let entries = self.scribe.entries(status, live);
        self.post(entries);
        let moved = self
            .scribe
            .follow_label(status, live, |owner| self.outbox.relabel(owner));
        self.post(moved);
        if self.scribe.withholds_unseen(status) {
            self.outbox.complain(UNCONFIRMED);
        }
    }

    fn post(&self, entries: Vec<Entry>) {
        self.outbox.post(entries, || self.scribe.open_alarms());
    }
}

/// One message is in flight at a time.
fn carry(outbox: &Outbox, mut courier: Box<dyn Courier>) {
    while let Some(letter) = outbox.next() {
        outbox.settle(&letter, courier.deliver(&letter));
    }
}
