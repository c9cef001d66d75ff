//! The ring buffers between the capture threads and the analysis thread.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::{Receiver, Sender, bounded};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapProd, HeapRb};

use super::host_clock::HostClock;
use super::transcript::Transcript;
use crate::devices::{Entry, Happening};

/// Reads in a ring: over 20 s of a port at its fastest.
const RING_ENTRIES: usize = 2048;
/// Enough to keep the analysis busy.
const LEAD_ENTRIES: usize = 256;
/// How often a thread looks for room in a full ring.
const FULL_RING_WAIT: Duration = Duration::from_millis(1);

/// A capture thread's end of its ring.
pub struct Outlet {
    ring: HeapProd<Entry>,
    bell: Sender<()>,
    stop: Arc<AtomicBool>,
    clock: HostClock,
    /// Bytes that found no room and are not yet reported.
    overrun_bytes: u64,
    transcript: Option<Transcript>,
}

impl Outlet {
    pub fn host_s(&self) -> f64 {
        self.clock.now_s()
    }

    pub fn is_stopped(&self) -> bool {
        self.stop.load(Ordering::Relaxed)
    }

    /// Sleeps, unless or until the monitor stops.
    pub fn pause(&self, duration: Duration) {
        let end = Instant::now() + duration;
        while !self.is_stopped()
            && let Some(left) = end.checked_duration_since(Instant::now())
        {
            thread::park_timeout(left);
        }
    }

    /// For a source that has nothing to give.
    pub fn wait_for_stop(&self) {
        while !self.is_stopped() {
            thread::park();
        }
    }

    /// Waits for room, as a source may that has no device behind it.
    pub fn send(&mut self, entries: impl IntoIterator<Item = Entry>) {
        for entry in entries {
            if let Some(transcript) = &self.transcript {
                transcript.note(&entry);
            }
            while self.ring.is_full() && !self.is_stopped() {
                let _ = self.bell.try_send(());
                thread::park_timeout(FULL_RING_WAIT);
            }
            let _ = self.ring.try_push(entry);
        }
        let _ = self.bell.try_send(());
    }

    /// The bytes from here on come at this speed.
    pub fn note_speed(&self, baud: u32) {
        if let Some(transcript) = &self.transcript {
            transcript.note_speed(baud);
        }
    }

    /// Holds back a source that could run far ahead.
    pub fn let_analysis_catch_up(&self) {
        while self.ring.occupied_len() > LEAD_ENTRIES && !self.is_stopped() {
            thread::park_timeout(FULL_RING_WAIT);
        }
    }

    pub fn send_now(&mut self, what: Happening) {
        self.send([Entry::new(self.host_s(), what)]);
    }

    /// Never waits: a device does not. Bytes that find no room are counted.
    pub fn send_bytes(&mut self, port: usize, bytes: &[u8]) {
        if self.ring.vacant_len() < 2 {
            self.overrun_bytes += bytes.len() as u64;
            return;
        }
        if self.overrun_bytes > 0 {
            let bytes = std::mem::take(&mut self.overrun_bytes);
            self.send_now(Happening::Overrun { port, bytes });
        }
        self.send_now(Happening::Bytes {
            port,
            bytes: bytes.into(),
        });
    }
}

/// The analysis thread's end of all rings. Dropping it stops the capture threads.
pub struct Inlets {
    rings: Vec<HeapCons<Entry>>,
    threads: Vec<JoinHandle<()>>,
    /// Rings when there is something to take.
    pub bell: Receiver<()>,
    ringer: Sender<()>,
    stop: Arc<AtomicBool>,
    pub clock: HostClock,
    /// Gets a copy of all that the threads which start from here on send.
    pub transcript: Option<Transcript>,
}

impl Default for Inlets {
    fn default() -> Self {
        let (ringer, bell) = bounded(1);
        Self {
            rings: Vec::new(),
            threads: Vec::new(),
            bell,
            ringer,
            stop: Arc::default(),
            clock: HostClock::start(),
            transcript: None,
        }
    }
}

impl Inlets {
    fn outlet(&mut self) -> Outlet {
        let (ring, inlet) = HeapRb::new(RING_ENTRIES).split();
        self.rings.push(inlet);
        Outlet {
            ring,
            bell: self.ringer.clone(),
            stop: Arc::clone(&self.stop),
            clock: self.clock,
            overrun_bytes: 0,
            transcript: self.transcript.clone(),
        }
    }

    pub fn spawn(
        &mut self,
        name: &str,
        capture: impl FnOnce(Outlet) + Send + 'static,
    ) -> std::io::Result<()> {
        let outlet = self.outlet();
        self.threads.push(
            thread::Builder::new()
                .name(format!("capture {}", name.replace('\0', "")))
                .spawn(move || capture(outlet))?,
        );
        Ok(())
    }

    /// Everything that has arrived, in the order of its arrival.
    pub fn take(&mut self) -> Vec<Entry> {
        let _ = self.bell.try_recv();
        let mut entries: Vec<Entry> = self
            .rings
            .iter_mut()
            .flat_map(|ring| ring.pop_iter().take(RING_ENTRIES))
            .collect();
        entries.sort_by_key(|entry| entry.host_us);
        entries
    }

    /// Whether every source has come to its end.
    pub fn is_finished(&self) -> bool {
        self.threads.iter().all(JoinHandle::is_finished)
    }

    /// Ends the threads. What they had read can still be taken.
    pub fn stop(&mut self) {
        self.stop.store(true, Ordering::Relaxed);
        for thread in &self.threads {
            thread.thread().unpark();
        }
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

impl Drop for Inlets {
    fn drop(&mut self) {
        self.stop();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bytes_that_find_no_room_are_counted() {
        let mut inlets = Inlets::default();
        let mut outlet = inlets.outlet();
        for _ in 0..RING_ENTRIES + 9 {
            outlet.send_bytes(0, b"abc");
        }
        assert_eq!(inlets.take().len(), RING_ENTRIES - 1);
        outlet.send_bytes(0, b"d");
        assert_eq!(
            inlets.take()[0].what,
            Happening::Overrun { port: 0, bytes: 30 }
        );
    }
}
