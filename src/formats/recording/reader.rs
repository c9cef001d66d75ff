//! Plays a recording's entries through the same intake that the live monitor used.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::{
    ALARM_CHANNEL, ALARMS_VERSION, AlarmEntry, SESSION_CHANNEL, SessionStart, VERSION, chunks,
    happening_in,
};
use crate::devices::{Entry, Happening, Intake, LinkState};
use crate::formats::cursor::Cursor;
use crate::formats::error::{InputError, Result, warning};
use crate::formats::reader::{Header, Options, Reader, SignalInfo, by_position};
use crate::signal::{Action, Fault, FaultKind, Limit, Packet, Vital};

/// After the last chunk, a finished file has only its closing records, which are this long.
const CLOSING_BYTES: u64 = 50;
/// A file whose start is destroyed is searched this far for a chunk, which is several of the largest.
const SEARCHED_BYTES: usize = 1 << 19;

#[derive(Clone)]
struct Recording {
    header: Header,
    cursor: Cursor,
    intake: Intake,
    next_sequence: u32,
    host_us: u64,
    /// Whether something was lost since the last copy of the session.
    is_in_doubt: bool,
    /// The limit changes that have been played.
    changed_limits: BTreeMap<Vital, Limit>,
    /// What precedes the first entry.
    opening: Vec<Packet>,
    /// The signal time at which a file that began while its monitor ran has its own zero.
    zero_s: f64,
    /// The files that follow on from this one, the last first, and the bytes of all that are read and of all in all.
    following: Vec<PathBuf>,
    bytes_read: u64,
    bytes: u64,
}

pub fn sniff(start: &[u8]) -> bool {
    start.starts_with(mcap::MAGIC)
        || (start.len() < mcap::MAGIC.len() && mcap::MAGIC.starts_with(start))
}

/// Whether a file that does not start like a recording goes on like one.
pub fn has_damaged_start(cursor: &Cursor) -> Result<bool> {
    let start = cursor.peek(SEARCHED_BYTES)?;
    Ok([chunks::ZSTD, br#"{"version":1,"clock":{"#]
        .iter()
        .any(|mark| memchr::memmem::find(&start, mark).is_some()))
}

pub fn is_one(path: &Path) -> bool {
    let look = |cursor: Cursor| {
        Ok(cursor.peek(mcap::MAGIC.len())? == mcap::MAGIC || has_damaged_start(&cursor)?)
    };
    Cursor::open(path).and_then(look).unwrap_or(false)
}

pub fn open(cursor: Cursor, options: &Options) -> Result<Box<dyn Reader>> {
    open_with(cursor, Vec::new(), options)
}

/// A reader for each run of a stay's monitor, with the first of its files. Those that cannot be read are `skipped`.
///
/// The files of one run go through one intake, so that the change at noon loses no sample.
pub fn open_stay(
    files: &[PathBuf],
    options: &Options,
    skipped: &mut Vec<InputError>,
) -> Vec<(PathBuf, Box<dyn Reader>)> {
    let mut sessions = Vec::new();
    for file in files {
        match Cursor::open(file).and_then(first_session) {
            Ok((session, _)) => sessions.push((file.clone(), session)),
            Err(error) => skipped.push(error),
        }
    }
    let runs = in_order(sessions);
    let open_run = |mut following: Vec<PathBuf>| {
        following.reverse();
        let first = following.pop()?;
        let reader = Cursor::open(&first).and_then(|cursor| open_with(cursor, following, options));
        Some((first, reader.map_err(|error| skipped.push(error)).ok()?))
    };
    runs.into_iter().filter_map(open_run).collect()
}

/// The files of each run. Their names hold the time, which may have been set back, so what they say of themselves counts first.
fn in_order(mut files: Vec<(PathBuf, SessionStart)>) -> Vec<Vec<PathBuf>> {
    let follows = |later: &SessionStart, earlier: &Path| {
        later
            .follows
            .as_ref()
            .is_some_and(|name| earlier.ends_with(name))
    };
    let start_s = |session: &SessionStart| match session.start {
        Some(start) if session.run_number > 0 => start.host_s,
        _ => 0.0,
    };
    files.sort_by(|(_, a), (_, b)| {
        a.run_number
            .cmp(&b.run_number)
            .then(start_s(a).total_cmp(&start_s(b)))
    });
    let mut runs = Vec::new();
    while !files.is_empty() {
        let is_first = |(_, session): &(PathBuf, SessionStart)| {
            !files.iter().any(|(other, _)| follows(session, other))
        };
        let mut next = files.iter().position(is_first).or(Some(0));
        let mut run: Vec<PathBuf> = Vec::new();
        while let Some(position) = next {
            let (path, _) = files.remove(position);
            next = files
                .iter()
                .position(|(_, session)| follows(session, &path));
            run.push(path);
        }
        runs.push(run);
    }
    runs
}

fn open_with(
    cursor: Cursor,
    following: Vec<PathBuf>,
    options: &Options,
) -> Result<Box<dyn Reader>> {
    let (mut session, is_first) = first_session(cursor.clone())?;
    if let Some(calibration) = &options.recalibration {
        for port in &mut session.ports {
            port.settings.venturi = calibration.clone();
        }
    }
    let header = Header {
        signals: SignalInfo::any_kind(),
        clock: session.clock,
        settings: Some(session.settings.clone()),
        ..Header::default()
    };
    let later_bytes: u64 = following
        .iter()
        .filter_map(|path| Some(path.metadata().ok()?.len()))
        .sum();
    let mut recording = Recording {
        header,
        bytes: cursor.length + later_bytes,
        bytes_read: 0,
        following,
        zero_s: session
            .start
            .map_or(0.0, |start| start.host_s + start.lead_s),
        cursor,
        intake: session.intake(),
        next_sequence: 0,
        host_us: session
            .start
            .map_or(0, |start| (start.host_s * 1e6).round() as u64),
        is_in_doubt: false,
        changed_limits: BTreeMap::new(),
        opening: Vec::from_iter((session.version >= ALARMS_VERSION).then_some(Packet::KeepsAlarms)),
    };
    if !is_first || session.start.is_some() {
        recording.reopen(&session, &mut Vec::new());
    }
    // A device's own time can move the zero, which shows with its first samples.
    let mut probe = recording.clone();
    let mut packets = Vec::new();
    let mut first_s = None;
    while first_s.is_none() && probe.read(&mut packets)?.is_some() {
        for packet in packets.drain(..) {
            match packet {
                Packet::Clock(clock) => recording.header.clock = clock.moved_to(recording.zero_s),
                Packet::Samples(_, block) => first_s = first_s.or(Some(block.time_s(0))),
                _ => {}
            }
        }
    }
    recording.header.first_s = first_s.unwrap_or(0.0);
    Ok(Box::new(recording))
}

/// The first intact copy of the session, and whether it is the first that was written.
fn first_session(mut cursor: Cursor) -> Result<(SessionStart, bool)> {
    while let Some(messages) = chunks::next(&mut cursor)? {
        for (header, data) in messages
            .iter()
            .filter(|message| message.0.channel_id == SESSION_CHANNEL)
        {
            let version = serde_json::from_slice::<serde_json::Value>(data)
                .ok()
                .and_then(|session| session["version"].as_u64());
            if let Some(version) = version.filter(|&version| version > u64::from(VERSION)) {
                return Err(cursor.error(
                    format!("the recording has format version {version}, and this bedside reads up to {VERSION}"),
                    "Update bedside",
                ));
            }
            if let Ok(session) = serde_json::from_slice(data) {
                return Ok((session, header.sequence == 0));
            }
        }
    }
    Err(cursor.error(
        "this MCAP file holds no intact bedside session",
        "It is another program's, or it was cut within its first second",
    ))
}

impl Recording {
    /// Opens the ports whose opening was lost with a damaged stretch.
    fn reopen(&mut self, session: &SessionStart, out: &mut Vec<Packet>) {
        for (port, (stated, link)) in session.ports.iter().zip(self.intake.links()).enumerate() {
            if link.state != LinkState::Open
                && let Some((device, baud)) = stated.opened.clone()
            {
                self.intake.accept(
                    &Entry {
                        host_us: self.host_us,
                        what: Happening::Opened {
                            port,
                            device,
                            baud,
                            doubt: None,
                        },
                    },
                    out,
                );
                if let Some(heading) = &stated.heading {
                    let bytes = format!("{heading}\n").into();
                    self.intake.accept(
                        &Entry {
                            host_us: self.host_us,
                            what: Happening::Bytes { port, bytes },
                        },
                        out,
                    );
                }
            }
        }
    }

    /// Makes the limit changes that were lost with a damaged stretch.
    fn restore_limits(&mut self, session: &SessionStart, out: &mut Vec<Packet>) {
        for (&vital, &limit) in &session.changed_limits {
            if self.changed_limits.insert(vital, limit) != Some(limit) {
                out.push(Packet::Action(
                    self.intake.now_s(),
                    Action::SetLimit(vital, limit),
                ));
            }
        }
    }

    fn note_cut_end(&self, out: &mut Vec<Packet>) {
        if self.cursor.remaining() != CLOSING_BYTES {
            let text = format!(
                "the recording is still running or was not closed, or its end is damaged; it is read up to byte {}, and {} bytes follow",
                self.cursor.position,
                self.cursor.remaining()
            );
            out.push(Packet::Warning(warning(&self.cursor.path, text)));
        }
    }

    /// The next chunk, which may be in the next file.
    fn next_messages(&mut self, out: &mut Vec<Packet>) -> Result<Option<Vec<chunks::Message>>> {
        loop {
            if let Some(messages) = chunks::next(&mut self.cursor)? {
                return Ok(Some(messages));
            }
            self.note_cut_end(out);
            let Some(path) = self.following.pop() else {
                return Ok(None);
            };
            if self.cursor.remaining() != CLOSING_BYTES {
                self.intake.lose_track();
            }
            self.bytes_read += self.cursor.length;
            self.cursor = Cursor::open(&path)?;
            self.next_sequence = 0;
        }
    }

    fn play(&mut self, (header, data): chunks::Message, out: &mut Vec<Packet>) {
        let host_us = header.publish_time / 1000;
        if std::mem::replace(&mut self.next_sequence, header.sequence.wrapping_add(1))
            != header.sequence
        {
            let detail = format!(
                "before byte {}: {:.1} s of the recording are lost",
                self.cursor.position,
                host_us.saturating_sub(self.host_us) as f64 / 1e6
            );
            out.push(Packet::Fault(Fault {
                time_s: self.intake.now_s(),
                kind: FaultKind::Damage,
                detail,
            }));
            self.intake.lose_track();
            self.is_in_doubt = true;
        }
        self.host_us = host_us;
        let what = match header.channel_id {
            SESSION_CHANNEL => {
                if std::mem::take(&mut self.is_in_doubt)
                    && let Ok(session) = serde_json::from_slice(&data)
                {
                    self.reopen(&session, out);
                    self.restore_limits(&session, out);
                }
                return;
            }
            ALARM_CHANNEL => match serde_json::from_slice::<AlarmEntry>(&data) {
                Ok(entry) => return out.push(Packet::RecordedAlarm(entry.time_s, entry.alarm)),
                Err(_) => Happening::Note(
                    "The recording holds an alarm that this version does not know".into(),
                ),
            },
            channel => happening_in(channel, data),
        };
        if let Happening::Action(Action::SetLimit(vital, limit)) = what {
            self.changed_limits.insert(vital, limit);
        }
        self.intake.accept(&Entry { host_us, what }, out);
    }
}

impl Reader for Recording {
    fn header(&self) -> &Header {
        &self.header
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let mut packets = std::mem::take(&mut self.opening);
        let messages = self.next_messages(&mut packets)?;
        let has_ended = messages.is_none();
        for message in messages.into_iter().flatten() {
            self.play(message, &mut packets);
        }
        if has_ended {
            self.intake.finish(&mut packets);
        }
        if self.zero_s != 0.0 {
            packets
                .iter_mut()
                .for_each(|packet| packet.retime(-self.zero_s, 1.0));
        }
        out.extend(by_position(packets));
        Ok((!has_ended).then(|| self.intake.settled_s() - self.zero_s))
    }

    fn progress(&self) -> f64 {
        (self.bytes_read + self.cursor.position) as f64 / self.bytes.max(1) as f64
    }
}
