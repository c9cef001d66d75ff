//! The seconds around a rhythm alarm, kept as its evidence.

use std::sync::Arc;

use super::beats::Lead;
use super::beats::network::{RATE_HZ, sample_at, sample_time_s};
use crate::analysis::detectors::pulse::Pulses;
use crate::dsp::range;
use crate::signal::{BeatClass, EventId, Kind, Log};

const STRIP_S: f64 = 10.0;
/// This much of it follows the alarm.
const AFTER_S: f64 = 2.0;
const LEAST_SHOWN_MV: f32 = 1.0;
/// A bad night can have thousands, and each takes about 10 kB.
const MOST_STRIPS: usize = 512;

#[derive(Clone, Debug, PartialEq)]
pub struct StripWave {
    pub kind: Kind,
    start_s: f64,
    step_s: f64,
    /// NaN in a hole.
    values: Vec<f32>,
}

impl StripWave {
    fn new(kind: Kind, end_s: f64, step_s: f64, values: Vec<f32>) -> Self {
        Self {
            kind,
            start_s: end_s - step_s * values.len().saturating_sub(1) as f64,
            step_s,
            values,
        }
    }

    /// The values at the bottom and the top of a plot. A flat line is not blown up into a wave.
    pub fn range(&self) -> (f32, f32) {
        let (low, high) = range(self.values.iter().copied()).unwrap_or_default();
        let least = if self.kind.is_in_millivolts() {
            LEAST_SHOWN_MV
        } else {
            1e-6
        };
        let margin = (least - (high - low)).max(0.0) / 2.0;
        (low - margin, high + margin)
    }

    /// Each sample's time and value, and whether it joins the one before.
    pub fn points(&self) -> impl Iterator<Item = (f64, f32, bool)> + Clone + '_ {
        let point = |(position, &value): (usize, &f32)| {
            (
                self.start_s + self.step_s * position as f64,
                value,
                position > 0 && !self.values[position - 1].is_nan(),
            )
        };
        self.values
            .iter()
            .enumerate()
            .map(point)
            .filter(|point| !point.1.is_nan())
    }
}

#[derive(Clone, Debug, PartialEq)]
pub struct Strip {
    /// Counts from 0. An alarm that returns has a strip for each time.
    pub number: usize,
    pub alarm_id: usize,
    /// The entry of the log that announced the alarm, or its return.
    pub entry: EventId,
    pub raised_s: f64,
    /// Where it ends. It is [`STRIP_S`] long.
    pub end_s: f64,
    /// The leads, then the pulses.
    pub waves: Vec<StripWave>,
    pub beats: Vec<(f64, BeatClass)>,
}

impl Strip {
    /// Whether no more will be added to it.
    pub fn is_complete(&self, now_s: f64) -> bool {
        now_s >= self.raised_s + AFTER_S
    }

    pub const fn span_s(&self) -> (f64, f64) {
        (self.end_s - STRIP_S, self.end_s)
    }
}

/// The oldest are forgotten.
#[derive(Clone, Debug, Default)]
pub struct Strips {
    kept: Log<Arc<Strip>>,
    /// Those that do not yet reach far enough past their alarms.
    open: Vec<Strip>,
    count: usize,
}

impl Strips {
    pub fn get(&self, number: usize) -> Option<&Strip> {
        self.iter().rev().find(|strip| strip.number == number)
    }

    pub fn iter(&self) -> impl DoubleEndedIterator<Item = &Strip> {
        self.kept.iter().map(AsRef::as_ref)
    }

    pub fn open(&mut self, alarm_id: usize, entry: EventId, raised_s: f64) {
        // The end of the data is checked more than once.
        if self.open.iter().any(|open| open.entry == entry) {
            return;
        }
        self.open.push(Strip {
            number: self.count,
            alarm_id,
            entry,
            raised_s,
            end_s: raised_s,
            waves: Vec::new(),
            beats: Vec::new(),
        });
        self.count += 1;
    }

    pub const fn is_idle(&self) -> bool {
        self.open.is_empty()
    }

    /// Takes the open strips again, up to now. `beats` gives those after a time.
    pub fn update(
        &mut self,
        leads: &[Lead],
        pulses: &Pulses,
        beats: impl Fn(f64) -> Vec<(f64, BeatClass)>,
        now_s: f64,
    ) {
        for open in std::mem::take(&mut self.open) {
            let of_lead = |lead: &Lead| {
                let first = sample_at(now_s - STRIP_S).ceil() as i64;
                let end = lead.wave.end();
                let values = lead.wave.slice(first, (end - first).max(0) as usize);
                let end_s = sample_time_s((end - 1) as f64);
                StripWave::new(lead.kind, end_s, 1.0 / RATE_HZ, values.into_owned())
            };
            let of_pulses = pulses.running().filter_map(|(kind, wave)| {
                wave.tail(STRIP_S)
                    .map(|(end_s, step_s, values)| StripWave::new(kind, end_s, step_s, values))
            });
            let waves: Vec<StripWave> = leads
                .iter()
                .map(of_lead)
                .chain(of_pulses)
                .filter(|wave| !wave.values.is_empty())
                .collect();
            if !waves.is_empty() {
                self.keep(Strip {
                    end_s: now_s,
                    waves,
                    beats: beats(now_s - STRIP_S),
                    ..open
                });
            }
            self.open
                .extend((now_s < open.raised_s + AFTER_S).then_some(open));
        }
    }

    fn keep(&mut self, strip: Strip) {
        let back = self
            .kept
            .iter()
            .rev()
            .take_while(|old| old.number >= strip.number)
            .position(|old| old.number == strip.number);
        match back.and_then(|back| self.kept.get_mut(self.kept.len() - 1 - back)) {
            Some(old) => *old = Arc::new(strip),
            None => self.kept.push(Arc::new(strip)),
        }
        let oldest = self.count.saturating_sub(MOST_STRIPS);
        self.kept.forget(|strip| strip.number < oldest);
    }
}
