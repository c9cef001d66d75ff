//! Every lead of a recording at its full rate. Days of them do not fit in memory, so the samples lie in a temporary file that has no name.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::os::unix::fs::FileExt;

use super::waves::Point;
use crate::dsp::{median, range};
use crate::formats::{EcgSignal, InputError, Source};
use crate::signal::{Block, Packet, Span, Spans};

const CHUNK_SAMPLES: usize = 4096;
/// A stored sample is one of so many steps from the lowest of its chunk. The number after them is a hole.
const STEPS: u16 = u16::MAX - 1;
const HOLE: u16 = u16::MAX;
/// A sample that comes this share of a step off its time begins a new chunk.
const ON_TIME_SHARE: f64 = 0.25;

/// Evenly spaced samples of one lead.
#[derive(Clone, Copy, Debug)]
struct Chunk {
    start_s: f64,
    step_s: f64,
    count: usize,
    /// Where the first lies in the file.
    offset: u64,
    low: f32,
    high: f32,
}

impl Chunk {
    fn time_s(&self, position: usize) -> f64 {
        self.start_s + self.step_s * position as f64
    }
}

#[derive(Debug)]
pub struct EcgLead {
    pub name: String,
    /// Otherwise its values are raw counts.
    pub is_in_millivolts: bool,
    pub is_analysed: bool,
    /// From the lowest to the highest of some seconds, at the median.
    pub usual_swing: f32,
    chunks: Vec<Chunk>,
}

#[derive(Debug, Default)]
pub struct Ecg {
    pub leads: Vec<EcgLead>,
    file: Option<File>,
}

impl Ecg {
    /// `source` must not have been read. `windows` are the times to keep.
    pub fn read(source: &Source, windows: &Spans) -> Result<Self, InputError> {
        let (Some(last_window), false) = (windows.last(), source.leads.is_empty()) else {
            return Ok(Self::default());
        };
        let no_room = |error: io::Error| {
            InputError::new(
                &std::env::temp_dir(),
                format!(
                    "the ECG cannot be kept here while it is shown ({})",
                    error.kind()
                ),
                "Set TMPDIR to a folder that has room for the recording",
            )
        };
        let mut store = Store {
            out: BufWriter::new(tempfile::tempfile().map_err(no_room)?),
            length: 0,
        };
        let mut leads = Vec::from_iter(source.leads.iter().map(Filling::new));
        let mut reader = source.reader();
        let is_lead = |position| source.leads.iter().any(|lead| lead.position == position);
        reader.select(&Vec::from_iter((0..source.routes.len()).map(is_lead)));
        let mut packets = Vec::new();
        let mut has_more = true;
        while has_more {
            let until_s = reader.read(&mut packets)?;
            has_more =
                until_s.is_some_and(|until_s| until_s - Source::LATENESS_S < last_window.end_s);
            for packet in packets.drain(..) {
                if let Packet::Samples(position, block) = packet
                    && let Some(lead) = leads.iter_mut().find(|own| own.signal.position == position)
                    && windows.overlaps(Span::new(block.time_s(0), block.last_s() + block.step_s()))
                {
                    lead.add(&block, &mut store).map_err(no_room)?;
                }
            }
        }
        let finished = leads.into_iter().map(|lead| lead.finish(&mut store));
        let mut leads = finished.collect::<io::Result<Vec<_>>>().map_err(no_room)?;
        leads.retain(|lead| !lead.chunks.is_empty());
        let file = store
            .out
            .into_inner()
            .map_err(|error| no_room(error.into_error()))?;
        Ok(Self {
            leads,
            file: Some(file),
        })
    }

    /// The samples of a lead in a span, and one beyond each end. What cannot be read back is a hole.
    pub fn during(&self, lead: &EcgLead, span: Span) -> Vec<Point> {
        let mut points = Vec::<Point>::new();
        let first = lead
            .chunks
            .partition_point(|own| own.time_s(own.count) < span.start_s);
        let later = lead.chunks[first..].iter();
        for chunk in later.take_while(|own| own.time_s(0) <= span.end_s) {
            let position_of = |time_s: f64| (time_s - chunk.start_s) / chunk.step_s;
            let start = position_of(span.start_s) as usize;
            let end = ((position_of(span.end_s) + 2.0) as usize).min(chunk.count);
            let mut bytes = vec![0; 2 * end.saturating_sub(start)];
            let read =
                |file: &File| file.read_exact_at(&mut bytes, chunk.offset + 2 * start as u64);
            if !matches!(self.file.as_ref().map(read), Some(Ok(()))) {
                continue;
            }
            let step = (chunk.high - chunk.low) / f32::from(STEPS);
            for (position, &pair) in (start..).zip(bytes.as_chunks().0) {
                let time_s = chunk.time_s(position);
                let stored = u16::from_le_bytes(pair);
                let is_next = |last: &Point| time_s - last.time_s < 1.9 * chunk.step_s;
                if stored != HOLE {
                    points.push(Point {
                        time_s,
                        value: chunk.low + step * f32::from(stored),
                        joined: points.last().is_some_and(is_next),
                    });
                }
            }
        }
        points
    }
}

struct Store {
    out: BufWriter<File>,
    length: u64,
}

/// A lead while it is read.
struct Filling<'a> {
    signal: &'a EcgSignal,
    chunks: Vec<Chunk>,
    /// The samples that are not yet stored, and their times.
    values: Vec<f32>,
    start_s: f64,
    step_s: f64,
}

impl<'a> Filling<'a> {
    const fn new(signal: &'a EcgSignal) -> Self {
        Self {
            signal,
            chunks: Vec::new(),
            values: Vec::new(),
            start_s: f64::MIN,
            step_s: 0.0,
        }
    }

    fn add(&mut self, block: &Block, store: &mut Store) -> io::Result<()> {
        let scale = self.signal.mv_per_unit.unwrap_or(1.0);
        for (time_s, value) in block.timed() {
            let late_s = time_s - (self.start_s + self.step_s * self.values.len() as f64);
            // Where two files overlap, the first one's samples stay.
            if late_s < -self.step_s {
                continue;
            }
            if late_s.abs() > ON_TIME_SHARE * self.step_s || self.values.len() == CHUNK_SAMPLES {
                self.store(store)?;
                self.start_s = time_s;
                self.step_s = block.step_s();
            }
            self.values.push(scale * value);
        }
        Ok(())
    }

    fn store(&mut self, store: &mut Store) -> io::Result<()> {
        let finite = self
            .values
            .iter()
            .copied()
            .filter(|value| value.is_finite());
        if let Some((low, high)) = range(finite) {
            let steps_per_unit = f32::from(STEPS) / (high - low).max(1e-20);
            let stored = |&value: &f32| match value.is_finite() {
                true => (((value - low) * steps_per_unit + 0.5) as u16).min(STEPS),
                false => HOLE,
            };
            let pairs = Vec::from_iter(self.values.iter().map(stored).map(u16::to_le_bytes));
            store.out.write_all(pairs.as_flattened())?;
            self.chunks.push(Chunk {
                start_s: self.start_s,
                step_s: self.step_s,
                count: pairs.len(),
                offset: store.length,
                low,
                high,
            });
            store.length += 2 * pairs.len() as u64;
        }
        self.values.clear();
        Ok(())
    }

    fn finish(mut self, store: &mut Store) -> io::Result<EcgLead> {
        self.store(store)?;
        // A short chunk may lie between two beats.
        let longest = self.chunks.iter().map(|own| own.count).max().unwrap_or(0);
        let long = self.chunks.iter().filter(|own| 2 * own.count >= longest);
        let swings = long.map(|own| own.high - own.low);
        Ok(EcgLead {
            name: self.signal.name.clone(),
            is_in_millivolts: self.signal.mv_per_unit.is_some(),
            is_analysed: self.signal.is_analysed,
            usual_swing: median(swings.filter(|&swing| swing > 0.0)).unwrap_or(1.0),
            chunks: self.chunks,
        })
    }
}
