//! Opens a record, and reads its segments and annotations together.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::annotations::{Annotation, Annotations};
use super::header;
use super::header::Record;
use super::segment::Segment;
use crate::formats::cursor::Cursor;
use crate::formats::error::Result;
use crate::formats::reader::{Header, Options, Reader, SignalInfo};
use crate::signal::Packet;

/// Other headers in the folder that are searched for one that names a signal file.
const MOST_SEARCHED_HEADERS: usize = 500;

#[derive(Clone)]
struct Wfdb {
    header: Header,
    record: Arc<Record>,
    wanted: Vec<bool>,
    segment: Option<Segment>,
    /// The next segment to open, and its first frame.
    next: (usize, u64),
    frames: u64,
    frames_read: u64,
    annotations: Option<Annotations>,
}

pub fn sniff(start: &[u8]) -> bool {
    header::looks_like_one(start)
}

/// The header of a record that is given by its bare name or by its signal file.
pub fn header_beside(path: &Path) -> Option<PathBuf> {
    if !path.exists() {
        return Some(path.with_added_extension("hea")).filter(|header| header.is_file());
    }
    let extension = path.extension()?.to_ascii_lowercase();
    if extension == "hea" {
        return Some(path.into());
    }
    let names_it = |header: &PathBuf| {
        Cursor::open(header)
            .and_then(header::read)
            .is_ok_and(|record| {
                record
                    .signals
                    .iter()
                    .any(|signal| Some(signal.file.as_ref()) == path.file_name())
            })
    };
    let twin = path.with_extension("hea");
    if twin.is_file() && (extension == "dat" || names_it(&twin)) {
        return Some(twin);
    }
    let folder = path
        .parent()
        .filter(|folder| !folder.as_os_str().is_empty())
        .unwrap_or(Path::new("."));
    if extension != "dat" {
        return None;
    }
    let others = folder.read_dir().ok()?.flatten().map(|entry| entry.path());
    others
        .filter(|other| {
            other
                .extension()
                .is_some_and(|extension| extension == "hea")
        })
        .take(MOST_SEARCHED_HEADERS)
        .filter(names_it)
        .min()
}

pub fn open(cursor: Cursor, options: &Options) -> Result<Box<dyn Reader>> {
    let record = header::read(cursor)?;
    let annotations = options
        .beats
        .as_ref()
        .map(|extension| Annotations::open(&record.path.with_extension(extension), record.rate_hz))
        .transpose()?;
    // The first real segment, or the layout segment, lists the signals of a record in several.
    let listing = record
        .segments
        .iter()
        .find(|segment| segment.0 != "~")
        .map(|segment| record.segment(&segment.0))
        .transpose()?;
    let describe = |signal: &header::Signal| SignalInfo {
        resolution: (1.0 / signal.gain) as f32,
        ..SignalInfo::new(
            &signal.name,
            &signal.unit,
            Some(record.rate_hz * signal.per_frame as f64),
        )
    };
    let mut header = Header {
        signals: listing
            .as_ref()
            .unwrap_or(&record)
            .signals
            .iter()
            .map(describe)
            .collect(),
        clock: record.clock,
        has_beats: annotations.is_some(),
        ..Header::default()
    };
    let segment = match record.segments.is_empty() {
        true => Some(Segment::open(
            &record,
            (0..record.signals.len()).map(Some).collect(),
            0,
            annotations.is_some(),
            &mut header.warnings,
        )?),
        false => None,
    };
    let frames = segment.as_ref().map_or_else(
        || record.segments.iter().map(|segment| segment.1).sum(),
        |segment| segment.frames,
    );
    header.end_s = Some(frames as f64 / record.rate_hz);
    Ok(Box::new(Wfdb {
        wanted: vec![true; header.signals.len()],
        header,
        record: Arc::new(record),
        segment,
        next: (0, 0),
        frames,
        frames_read: 0,
        annotations,
    }))
}

/// Every annotation that a record has under an extension.
pub fn read_annotations(header: &Path, extension: &str) -> Result<Vec<Annotation>> {
    let rate_hz = header::read(Cursor::open(header)?)?.rate_hz;
    Annotations::open(&header.with_extension(extension), rate_hz)?.read_all()
}

impl Wfdb {
    fn open_next_segment(&mut self, out: &mut Vec<Packet<usize>>) -> Result<()> {
        let Some((name, frames)) = self.record.segments.get(self.next.0) else {
            return Ok(());
        };
        if name != "~" && *frames > 0 {
            let record = Record {
                frames: Some(*frames),
                rate_hz: self.record.rate_hz,
                ..self.record.segment(name)?
            };
            let listed = &self.header.signals;
            let position = |(own, signal): (usize, &header::Signal)| {
                let is_it = |position: &usize| {
                    listed.get(*position).is_some_and(|info| {
                        info.name == SignalInfo::new(&signal.name, "", None).name
                    })
                };
                Some(own)
                    .filter(is_it)
                    .or_else(|| (0..listed.len()).find(is_it))
            };
            let mut warnings = Vec::new();
            self.segment = Some(Segment::open(
                &record,
                record.signals.iter().enumerate().map(position).collect(),
                self.next.1,
                self.annotations.is_some(),
                &mut warnings,
            )?);
            out.extend(warnings.into_iter().map(Packet::Warning));
        }
        self.frames_read = self.next.1;
        self.next = (self.next.0 + 1, self.next.1 + frames);
        Ok(())
    }
}

impl Reader for Wfdb {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &[bool]) {
        self.wanted = wanted.into();
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        if self.frames_read == 0 {
            out.push(Packet::Covers(0.0));
        }
        match &mut self.segment {
            Some(segment) => self.frames_read = segment.read(&self.wanted, out)?,
            None => self.open_next_segment(out)?,
        }
        self.segment.take_if(|segment| segment.is_done());
        let is_done = self.segment.is_none() && self.next.0 >= self.record.segments.len();
        let until_s = (self.frames_read as f64 - 1.0) / self.record.rate_hz;
        if let Some(annotations) = &mut self.annotations {
            annotations.read_until(if is_done { f64::MAX } else { until_s }, out)?;
        }
        if is_done && self.frames > 0 {
            out.push(Packet::Covers(
                (self.frames - 1) as f64 / self.record.rate_hz,
            ));
        }
        Ok((!is_done).then_some(until_s))
    }

    fn progress(&self) -> f64 {
        self.frames_read as f64 / self.frames.max(1) as f64
    }
}
