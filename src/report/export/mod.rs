//! Every signal of a source, with its events, in another format.

mod beats;
mod to_csv;
mod to_edf;

use std::collections::VecDeque;
use std::io;

pub use self::beats::BeatExport;
pub use self::to_csv::write as to_csv;
pub use self::to_edf::{marked_spans, write as to_edf};
use crate::formats::{InputError, Reader, SignalInfo, Source, Survey, survey};
use crate::signal::{Block, Clock, Event, Kind, Packet};

/// A signal that has something to export.
pub struct Column {
    pub info: SignalInfo,
    pub survey: Survey,
    position: usize,
    /// A maker's marker for no reading is a gap, where the kind is known.
    route: Option<(Kind, f32)>,
    queue: VecDeque<Block>,
    taken: usize,
}

pub struct Export {
    reader: Box<dyn Reader>,
    /// Every sample before this time is queued. `None` once they all are.
    until_s: Option<f64>,
    pub columns: Vec<Column>,
    pub clock: Clock,
    /// The first and the last time that is written.
    pub range_s: (f64, f64),
    pub events: Vec<Event>,
}

fn is_valid(info: &SignalInfo, route: Option<(Kind, f32)>, value: f32) -> bool {
    value.is_finite() && route.is_none_or(|route| route.0.is_plausible(info.value_as(route, value)))
}

impl Export {
    /// `None` when no sample lies in the range.
    pub fn new(
        source: &Source,
        mut events: Vec<Event>,
        (from_s, to_s): (f64, f64),
    ) -> Result<Option<Self>, InputError> {
        let surveys = survey(
            source.reader(),
            |signal, value| {
                is_valid(
                    &source.header().signals[signal],
                    source.routes[signal],
                    value,
                )
            },
            drop,
        )?;
        let column = |(position, (info, survey)): (usize, (&SignalInfo, Survey))| Column {
            info: info.clone(),
            survey,
            position,
            route: source.routes[position],
            queue: VecDeque::new(),
            taken: 0,
        };
        let columns: Vec<Column> = source
            .header()
            .signals
            .iter()
            .zip(surveys)
            .enumerate()
            .map(column)
            .filter(|column| column.survey.samples > 0)
            .collect();
        let (first_s, last_s) = columns
            .iter()
            .filter_map(|column| column.survey.span_s)
            .fold((f64::MAX, f64::MIN), |all, own| {
                (all.0.min(own.0), all.1.max(own.1))
            });
        let range_s = (from_s.max(first_s), to_s.min(last_s));
        events.retain(|event| (from_s..=to_s).contains(&event.time_s));
        Ok((range_s.0 <= range_s.1).then(|| Self {
            reader: source.reader(),
            until_s: Some(f64::NEG_INFINITY),
            columns,
            clock: source.header().clock,
            range_s,
            events,
        }))
    }

    /// Reads one more block. Says whether there was one.
    fn read(&mut self) -> io::Result<bool> {
        if self.until_s.is_none() {
            return Ok(false);
        }
        let mut packets = Vec::new();
        self.until_s = self.reader.read(&mut packets).map_err(io::Error::other)?;
        for packet in packets {
            if let Packet::Samples(signal, block) = packet
                && block.last_s() + block.step_s() >= self.range_s.0
                && let Some(column) = self
                    .columns
                    .iter_mut()
                    .find(|column| column.position == signal)
            {
                column
                    .queue
                    .extend((!block.values.is_empty()).then_some(block));
            }
        }
        Ok(true)
    }

    /// Makes sure that everything up to a time is queued.
    fn read_past(&mut self, time_s: f64) -> io::Result<()> {
        while self
            .until_s
            .is_some_and(|until_s| until_s < time_s + Source::LATENESS_S)
            && self.read()?
        {}
        Ok(())
    }
}

impl Column {
    /// The next sample's time and step.
    fn peek(&self) -> Option<(f64, f64)> {
        self.queue
            .front()
            .map(|block| (block.time_s(self.taken), block.step_s()))
    }

    /// The next sample's value, or NaN.
    fn value(&self) -> f32 {
        self.queue
            .front()
            .map(|block| block.values[self.taken])
            .filter(|&value| is_valid(&self.info, self.route, value))
            .unwrap_or(f32::NAN)
    }

    fn skip(&mut self) {
        self.taken += 1;
        if self
            .queue
            .pop_front_if(|block| self.taken >= block.values.len())
            .is_some()
        {
            self.taken = 0;
        }
    }
}
