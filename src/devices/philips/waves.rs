//! A wave's description, and its samples by that description.

use bytes::Buf;

use super::results::{Object, float, list};
use super::{TICKS_PER_S, word};
use crate::devices::terms::unit;
use crate::signal::{Kind, names};

/// ECG II, I and III, pleth, ABP, ART, CO2 and the chest.
pub const WANTED: [u16; 8] = [
    0x0102, 0x0101, 0x013d, 0x4bb4, 0x4a14, 0x4a10, 0x50ac, 0x5000,
];
/// A monitor exports three leads and eight other waves.
pub const MOST_WANTED: usize = 11;

pub const LAYOUT: u16 = 0x096d;
pub const PERIOD: u16 = 0x098d;
pub const UNIT: u16 = 0x0996;
pub const SCALE: u16 = 0x096f;
pub const MARKERS: u16 = 0x0a16;
/// The markers that stand in for one sample of a good wave: a pacemaker's spike, and a QRS.
const PASSING_MARKERS: [u16; 2] = [2, 5];

/// It comes in pieces, and may follow the first samples.
#[derive(Clone, Debug, Default)]
pub struct Description {
    significant_bits: Option<u8>,
    pub step_s: Option<f64>,
    unit: Option<u16>,
    /// The value of a sample of 0, and of each count more.
    scale: Option<(f32, f32)>,
    /// The meaning and the mask of each.
    markers: Vec<(u16, u16)>,
}

fn scale(mut bytes: &[u8]) -> Option<(f32, f32)> {
    let low = float(&mut bytes)?;
    let high = float(&mut bytes)?;
    let low_count = f32::from(bytes.try_get_u16().ok()?);
    let high_count = f32::from(bytes.try_get_u16().ok()?);
    let gain = (high - low) / (high_count - low_count);
    gain.is_finite().then_some((low - gain * low_count, gain))
}

impl Description {
    pub fn update(&mut self, object: &Object<'_>) {
        let bits = object
            .attribute(LAYOUT)
            .and_then(|layout| layout.get(3).copied())
            .filter(|bits| (1..=16).contains(bits));
        let ticks = object
            .attribute(PERIOD)
            .and_then(|mut period| period.try_get_u32().ok())
            .filter(|ticks| (1..=8000).contains(ticks));
        self.significant_bits = bits.or(self.significant_bits);
        self.step_s = ticks
            .map(|ticks| f64::from(ticks) / TICKS_PER_S)
            .or(self.step_s);
        self.unit = object
            .attribute(UNIT)
            .and_then(|unit| word(unit, 0))
            .or(self.unit);
        self.scale = object.attribute(SCALE).map_or(self.scale, scale);
        if let Some((_, pairs)) = object
            .attribute(MARKERS)
            .and_then(|mut markers| list(&mut markers))
        {
            self.markers = pairs
                .chunks_exact(4)
                .filter_map(|pair| word(pair, 0).zip(word(pair, 2)))
                .collect();
        }
    }

    /// The samples in the kind's unit, or `None` while too little is known. `last` is the value before them.
    pub fn values(&self, kind: Kind, samples: &[u8], mut last: f32) -> Option<Vec<f32>> {
        let (zero, gain) = match kind {
            Kind::Pleth => (0.0, 1.0),
            _ => {
                let (zero, gain) = self.scale?;
                let (_, factor) =
                    names::convert(kind, unit(self.unit?)).filter(|known| known.0 == kind)?;
                (zero * factor, gain * factor)
            }
        };
        let bits = self.significant_bits?;
        let value = |&pair: &[u8; 2]| {
            let sample = u16::from_be_bytes(pair);
            let mut meanings = self
                .markers
                .iter()
                .filter(|marker| sample & marker.1 == marker.1)
                .map(|marker| marker.0)
                .peekable();
            last = match u32::from(sample) >> bits {
                0 => zero + gain * f32::from(sample),
                // A hole at every paced beat would leave no interval to measure.
                _ if meanings.peek().is_some()
                    && meanings.all(|meaning| PASSING_MARKERS.contains(&meaning)) =>
                {
                    last
                }
                _ => f32::NAN,
            };
            last
        };
        Some(samples.as_chunks().0.iter().map(value).collect())
    }
}
