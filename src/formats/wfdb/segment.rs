//! The signal files of a record, or of one segment of it.

use super::frames::Frames;
use super::header::{Record, Signal};
use super::packing::Packing;
use crate::formats::cursor::Cursor;
use crate::formats::error::{InputError, Result, warning};
use crate::signal::{Block, Grid, Packet};

/// About this many samples are read at a time. With more, the allocator gives each block's memory
/// back to the system and has to fault it in again.
const BLOCK_SAMPLES: usize = 4096;

/// A file, and the signals that take turns in it.
#[derive(Clone)]
struct Group {
    cursor: Cursor,
    packing: Packing,
    /// Each signal with its position in the whole record. `initial` follows a difference format.
    signals: Vec<(Signal, Option<usize>)>,
    /// Samples in a frame.
    width: usize,
    frames: u64,
}

#[derive(Clone)]
pub struct Segment {
    groups: Vec<Group>,
    rate_hz: f64,
    first_frame: u64,
    pub frames: u64,
    frames_read: u64,
}

impl Segment {
    /// With `may_lack_files`, the record's length stands even if its signal files are absent.
    pub fn open(
        record: &Record,
        positions: Vec<Option<usize>>,
        first_frame: u64,
        may_lack_files: bool,
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let signals: Vec<_> = record
            .signals
            .iter()
            .cloned()
            .zip(positions)
            .filter(|(signal, _)| signal.packing.is_some())
            .collect();
        let mut groups = Vec::new();
        let mut failure = None;
        for signals in signals.chunk_by(|a, b| a.0.file == b.0.file) {
            match Group::open(record, signals, warnings) {
                Ok(group) => groups.push(group),
                Err(_) if may_lack_files => {}
                Err(error) => {
                    warnings.push(format!(
                        "{}: {}, so its signals are left out",
                        error.file, error.cause
                    ));
                    failure = Some(error);
                }
            }
        }
        if groups.is_empty()
            && let Some(error) = failure
        {
            return Err(InputError { remedy: "Put the record's signal file beside its header, or take the beats from an annotation file with --beats EXT".into(), ..error });
        }
        let frames = groups
            .iter()
            .map(|group| group.frames)
            .max()
            .or(record.frames)
            .unwrap_or(0);
        Ok(Self {
            groups,
            rate_hz: record.rate_hz,
            first_frame,
            frames,
            frames_read: 0,
        })
    }

    pub const fn is_done(&self) -> bool {
        self.frames_read >= self.frames
    }

    /// Returns how many frames of the whole record are complete.
    pub fn read(&mut self, wanted: &[bool], out: &mut Vec<Packet<usize>>) -> Result<u64> {
        let widest = self
            .groups
            .iter()
            .map(|group| group.width)
            .max()
            .unwrap_or(1);
        let frames = (BLOCK_SAMPLES / widest)
            .max(1)
            .next_multiple_of(Packing::ALIGNED_SAMPLES) as u64;
        let is_wanted =
            |position: &Option<usize>| position.is_some_and(|position| wanted[position]);
        let mut skew = 0;
        for group in self
            .groups
            .iter_mut()
            .filter(|group| group.signals.iter().any(|signal| is_wanted(&signal.1)))
        {
            let samples =
                group.unpack(frames.min(group.frames.saturating_sub(self.frames_read)))?;
            let mut column = 0;
            for (signal, position) in &mut group.signals {
                if is_wanted(position)
                    && let Some(position) = *position
                {
                    let frames = Frames {
                        samples: &samples,
                        width: group.width,
                        packing: group.packing,
                    };
                    let mut values = frames.physical(signal, column);
                    let early = (signal.skew.saturating_sub(self.frames_read) as usize)
                        .saturating_mul(signal.per_frame)
                        .min(values.len());
                    values.drain(..early);
                    let frame = self.first_frame + self.frames_read.saturating_sub(signal.skew);
                    let start = Grid::from_rate(0.0, self.rate_hz * signal.per_frame as f64)
                        .slot(frame * signal.per_frame as u64);
                    if !values.is_empty() {
                        out.push(Packet::Samples(position, Block::new(start, values)));
                    }
                    skew = skew.max(signal.skew);
                }
                column += signal.per_frame;
            }
        }
        self.frames_read = self.frames.min(self.frames_read + frames);
        Ok(self.first_frame + self.frames_read.saturating_sub(skew))
    }
}

impl Group {
    fn open(
        record: &Record,
        signals: &[(Signal, Option<usize>)],
        warnings: &mut Vec<String>,
    ) -> Result<Self> {
        let first = &signals[0].0;
        let mut cursor = Cursor::open(&record.path.with_file_name(&first.file))?;
        cursor.position = first.offset_bytes;
        let is_uniform = signals
            .iter()
            .all(|signal| signal.0.packing == first.packing);
        let packing = match first.packing {
            Some(packing) if is_uniform => packing,
            _ => {
                return Err(cursor.error(
                    "its signals claim different formats",
                    "Check the WFDB header against its source",
                ));
            }
        };
        let width: usize = signals.iter().map(|signal| signal.0.per_frame).sum();
        let held = packing.samples_in(cursor.remaining()) / width as u64;
        if let Some(claimed) = record.frames.filter(|&claimed| claimed > held) {
            warnings.push(warning(
                &cursor.path,
                format!("the header claims {claimed} frames; the {held} in the file are used"),
            ));
        }
        Ok(Self {
            cursor,
            packing,
            signals: signals.into(),
            width,
            frames: record.frames.map_or(held, |claimed| claimed.min(held)),
        })
    }

    fn unpack(&mut self, frames: u64) -> Result<Vec<i32>> {
        let count = frames as usize * self.width;
        let length = self.packing.bytes_for(count as u64) as usize;
        let mut bytes = self.cursor.take(length)?;
        // The last group of a file may stop at its last sample.
        bytes.resize(length, 0);
        let mut samples = self.packing.unpack(&bytes);
        samples.truncate(count);
        Ok(samples)
    }
}
