//! Brings files to the engine through a ring that a replay empties at its pace.

use std::thread;

use crossbeam_channel::{Receiver, Sender, bounded};
use ringbuf::traits::{Consumer, Observer, Producer, Split};
use ringbuf::{HeapCons, HeapRb};

use crate::formats::{InputError, Source};
use crate::signal::Packet;

/// Blocks of a file that are read ahead.
const RING_BLOCKS: usize = 4;

/// A thread that reads a source ahead. A file waits when its ring is full, and loses nothing.
pub struct Feeder {
    ring: HeapCons<Result<Vec<Packet>, InputError>>,
    /// Rings when a block is added, and closes at the end.
    filled: Receiver<()>,
    /// Rings when a block is taken. Closing it ends the thread.
    emptied: Sender<()>,
}

impl Feeder {
    pub fn spawn(mut source: Source) -> std::io::Result<Self> {
        let (mut outlet, ring) = HeapRb::new(RING_BLOCKS).split();
        let (fill, filled) = bounded(1);
        let (emptied, room) = bounded(1);
        let read = move || {
            let mut has_more = true;
            while has_more {
                while outlet.is_full() {
                    if room.recv().is_err() {
                        return;
                    }
                }
                let mut packets = Vec::new();
                let outcome = source.read(&mut packets);
                has_more = outcome == Ok(true);
                let _ = outlet.try_push(outcome.map(|_| packets));
                let _ = fill.try_send(());
            }
        };
        thread::Builder::new()
            .name("capture file".into())
            .spawn(read)?;
        Ok(Self {
            ring,
            filled,
            emptied,
        })
    }

    /// The next block, waiting for it if need be. `None` is the end.
    pub fn next(&mut self) -> Option<Result<Vec<Packet>, InputError>> {
        while self.ring.is_empty() && self.filled.recv().is_ok() {}
        let block = self.ring.try_pop();
        let _ = self.emptied.try_send(());
        block
    }
}
