//! The breathing signals of a recording, coarse enough to hold a night of them.

use std::collections::BTreeMap;

use crate::analysis::StripWave;
use crate::formats::{InputError, Source};
use crate::signal::{Block, Kind, Log, Packet, Span};

/// Enough for the shape of a neonate's breath.
const REVIEWED_STEP_S: f64 = 0.1;
const SECONDS_A_MINUTE: f32 = 60.0;

#[derive(Clone, Copy, Debug)]
pub struct Point {
    pub time_s: f64,
    pub value: f32,
    /// False after a hole, which a plot must not draw over.
    pub joined: bool,
}

impl Point {
    pub fn all_of(wave: &StripWave) -> Vec<Self> {
        let point = |(time_s, value, joined)| Self {
            time_s,
            value,
            joined,
        };
        wave.points().map(point).collect()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Waves {
    signals: BTreeMap<Kind, Log<Point>>,
    /// The same as the file names them.
    names: BTreeMap<Kind, String>,
}

impl Waves {
    /// `source` must not have been read. `windows` are the times to keep.
    pub fn read(mut source: Source, windows: &[Span]) -> Result<Self, InputError> {
        let routed = source.routes.iter().zip(&source.header().signals);
        let names = routed
            .filter_map(|(route, signal)| Some((route.as_ref()?.0, signal.name.clone())))
            .collect();
        let mut waves = Self {
            names,
            ..Self::default()
        };
        let mut packets = Vec::new();
        let has_breathing = source
            .routes
            .iter()
            .flatten()
            .any(|route| route.0.is_breathing());
        let mut has_more = has_breathing && !windows.is_empty();
        while has_more {
            has_more = source.read(&mut packets)?;
            for packet in packets.drain(..) {
                if let Packet::Samples(kind, block) = packet
                    && kind.is_breathing()
                {
                    waves.add(kind, &block, windows);
                }
            }
        }
        Ok(waves)
    }

    fn add(&mut self, kind: Kind, block: &Block, windows: &[Span]) {
        let group = ((REVIEWED_STEP_S / block.step_s()) as usize).max(1);
        let scale = match kind {
            Kind::Flow | Kind::RigFlow => SECONDS_A_MINUTE,
            _ => 1.0,
        };
        let points = self.signals.entry(kind).or_default();
        for (number, values) in block.values.chunks(group).enumerate() {
            let time_s = block.time_s(number * group + values.len() / 2);
            let since_s = points.last().map_or(f64::MAX, |last| time_s - last.time_s);
            let value = values.iter().sum::<f32>() / values.len() as f32;
            let is_wanted = since_s >= REVIEWED_STEP_S / 2.0
                && windows.iter().any(|window| window.contains(time_s));
            if is_wanted && value.is_finite() {
                points.push(Point {
                    time_s,
                    value: scale * value,
                    joined: since_s < 2.5 * block.step_s().max(REVIEWED_STEP_S),
                });
            }
        }
    }

    /// Airflow first, and then effort.
    pub fn kinds(&self) -> impl Iterator<Item = Kind> {
        self.signals.keys().copied()
    }

    pub fn name(&self, kind: Kind) -> &str {
        self.names.get(&kind).map_or(kind.label(), String::as_str)
    }

    /// Flow is in litres a minute, as it is charted.
    pub fn during(&self, kind: Kind, span: Span) -> impl Iterator<Item = Point> + Clone {
        let points = self
            .signals
            .get(&kind)
            .into_iter()
            .flat_map(move |points| points.after(move |point| point.time_s < span.start_s));
        points
            .take_while(move |point| point.time_s <= span.end_s)
            .copied()
    }
}
