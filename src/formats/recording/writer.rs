//! Appends entries to a recording.

use std::cell::RefCell;
use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Write};
use std::os::unix::fs::FileExt;
use std::rc::Rc;

use mcap::records::MessageHeader;
use mcap::write::NoSeek;

use super::{
    ALARM_CHANNEL, AlarmEntry, FIRST_PORT_CHANNEL, HAPPENING_CHANNEL, SESSION_CHANNEL, SessionStart,
};
use crate::devices::{Entry, Happening};

/// The session is written again this often, in case the earlier copies are damaged.
const SESSION_EVERY_US: u64 = 10_000_000;

/// While the disk fails, this much is kept in memory for when it recovers.
const MOST_UNWRITTEN_BYTES: usize = 8 << 20;

/// Where a recording goes.
pub trait Medium {
    /// Puts all of `bytes` at `offset`, or fails.
    fn store(&mut self, bytes: &[u8], offset: u64) -> io::Result<()>;

    /// Makes what is stored survive a power cut.
    fn sync(&mut self) -> io::Result<()>;
}

impl Medium for File {
    fn store(&mut self, bytes: &[u8], offset: u64) -> io::Result<()> {
        self.write_all_at(bytes, offset)
    }

    fn sync(&mut self) -> io::Result<()> {
        self.sync_data()
    }
}

/// The container writes here, so that a failing disk never leaves it in a broken state.
#[derive(Clone, Default)]
struct Unwritten(Rc<RefCell<Vec<u8>>>);

impl Write for Unwritten {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.0.borrow_mut().write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}

pub struct Writer<M> {
    pub medium: M,
    container: mcap::Writer<NoSeek<Unwritten>>,
    unwritten: Unwritten,
    session: SessionStart,
    /// The wall clock at host time zero, for other MCAP tools.
    epoch_ns: u64,
    sequence: u32,
    host_us: u64,
    /// When the session is next due, and in how many more chunks regardless.
    session_due: (u64, u8),

    pub bytes_written: u64,
}

impl<M: Medium> Writer<M> {
    pub fn new(medium: M, session: SessionStart) -> io::Result<Self> {
        let options = mcap::WriteOptions::new()
            .profile("bedside")
            .library(concat!("bedside ", env!("CARGO_PKG_VERSION")))
            .compression(Some(mcap::Compression::Zstd))
            .compression_threads(0)
            .chunk_size(None)
            .disable_seeking(true);
        // Indexes would grow in memory all night, and a whole-file checksum cannot survive a loss.
        let options = options
            .emit_summary_records(false)
            .emit_summary_offsets(false)
            .emit_message_indexes(false)
            .calculate_data_section_crc(false);
        let unwritten = Unwritten::default();
        let mut container = options
            .create(NoSeek::new(unwritten.clone()))
            .map_err(io::Error::other)?;
        let ports = (FIRST_PORT_CHANNEL..)
            .zip(&session.ports)
            .map(|(id, port)| (id, format!("port/{}", port.name), "bytes"));
        for (id, topic, encoding) in [
            (SESSION_CHANNEL, "session"),
            (HAPPENING_CHANNEL, "happenings"),
            (ALARM_CHANNEL, "alarms"),
        ]
        .into_iter()
        .map(|(id, topic)| (id, topic.into(), "json"))
        .chain(ports)
        {
            container
                .add_channel_with_id(id, 0, &topic, encoding, &BTreeMap::new())
                .map_err(io::Error::other)?;
        }
        let utc = session
            .clock
            .at(-f64::from(session.clock.utc_offset_s.unwrap_or(0)));
        let epoch_ns = utc
            .and_then(|utc| utc.and_utc().timestamp_nanos_opt())
            .map_or(0, |ns| ns.max(0) as u64);
        let host_us = session
            .start
            .map_or(0, |start| (start.host_s * 1e6).round() as u64);
        let mut writer = Self {
            medium,
            container,
            unwritten,
            session,
            epoch_ns,
            sequence: 0,
            host_us,
            session_due: (0, 2),

            bytes_written: 0,
        };
        writer.repeat_session()?;
        Ok(writer)
    }

    pub fn push(&mut self, entry: &Entry) -> io::Result<()> {
        self.host_us = entry.host_us;
        if self.session.note(&entry.what) {
            self.session_due.1 = 2;
        }
        if let Happening::Bytes { port, bytes } = &entry.what {
            return self.message(FIRST_PORT_CHANNEL + *port as u16, bytes);
        }
        self.message(HAPPENING_CHANNEL, &serde_json::to_vec(&entry.what)?)
    }

    pub fn push_alarm(&mut self, entry: &AlarmEntry) -> io::Result<()> {
        self.message(ALARM_CHANNEL, &serde_json::to_vec(entry)?)
    }

    /// Leaves a mark where entries never reached the writer, which a reader reports.
    pub const fn skip(&mut self) {
        self.sequence = self.sequence.wrapping_add(1);
    }

    fn message(&mut self, channel_id: u16, data: &[u8]) -> io::Result<()> {
        let header = MessageHeader {
            channel_id,
            sequence: self.sequence,
            log_time: self.epoch_ns + 1000 * self.host_us,
            publish_time: 1000 * self.host_us,
        };
        self.sequence = self.sequence.wrapping_add(1);
        self.container
            .write_to_known_channel(&header, data)
            .map_err(io::Error::other)
    }

    fn repeat_session(&mut self) -> io::Result<()> {
        if self.host_us < self.session_due.0 && self.session_due.1 == 0 {
            return Ok(());
        }
        self.session_due = (
            self.host_us + SESSION_EVERY_US,
            self.session_due.1.saturating_sub(1),
        );
        self.message(SESSION_CHANNEL, &serde_json::to_vec(&self.session)?)
    }

    /// Ends the chunk and stores it. After a failure, a later call stores what it could not.
    pub fn flush(&mut self) -> io::Result<()> {
        let earlier = self.unwritten.0.borrow().len();
        self.container.flush().map_err(io::Error::other)?;
        if earlier > MOST_UNWRITTEN_BYTES {
            self.unwritten.0.borrow_mut().truncate(earlier);
        }
        self.repeat_session()?;
        self.store()
    }

    pub fn finish(&mut self) -> io::Result<()> {
        // A short recording may have no other copy beyond a damaged start.
        self.session_due.1 = 1;
        self.repeat_session()?;
        self.container.finish().map_err(io::Error::other)?;
        self.store()
    }

    fn store(&mut self) -> io::Result<()> {
        let mut unwritten = self.unwritten.0.borrow_mut();
        self.medium.store(&unwritten, self.bytes_written)?;
        self.medium.sync()?;
        self.bytes_written += std::mem::take(&mut *unwritten).len() as u64;
        Ok(())
    }
}
