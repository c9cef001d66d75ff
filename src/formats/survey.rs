//! What each signal of a file holds, from one pass over it.

use super::error::Result;
use super::reader::Reader;
use crate::signal::Packet;

/// Bounds the list for a signal that flickers all night.
const MOST_GAPS: usize = 2000;

#[derive(Clone, Debug, Default)]
pub struct Survey {
    /// Valid samples, their sum and their extremes.
    pub samples: u64,
    sum: f64,
    pub range: Option<(f32, f32)>,
    /// Samples with or without a reading, and the sum of their steps.
    slots: (u64, f64),
    pub span_s: Option<(f64, f64)>,
    /// The first and the last valid sample, and the holes between them.
    pub valid_s: Option<(f64, f64)>,
    pub gaps_s: Vec<(f64, f64)>,
}

impl Survey {
    pub fn mean(&self) -> Option<f64> {
        (self.samples > 0).then(|| self.sum / self.samples as f64)
    }

    pub fn rate_hz(&self) -> Option<f64> {
        (self.slots.0 > 0).then(|| self.slots.0 as f64 / self.slots.1)
    }
}

/// `is_valid` judges a signal's values, and `other` gets every packet that is not samples.
pub fn survey(
    mut reader: Box<dyn Reader>,
    is_valid: impl Fn(usize, f32) -> bool,
    mut other: impl FnMut(Packet<usize>),
) -> Result<Vec<Survey>> {
    let mut surveys = vec![Survey::default(); reader.header().signals.len()];
    let mut packets = Vec::new();
    let mut has_more = true;
    while has_more {
        has_more = reader.read(&mut packets)?.is_some();
        for packet in packets.drain(..) {
            let Packet::Samples(signal, block) = packet else {
                other(packet);
                continue;
            };
            let survey = &mut surveys[signal];
            survey.slots = (
                survey.slots.0 + block.values.len() as u64,
                survey.slots.1 + block.values.len() as f64 * block.step_s(),
            );
            survey.span_s = Some((
                survey.span_s.map_or(block.time_s(0), |span| span.0),
                block.last_s(),
            ));
            for (time_s, value) in block
                .timed()
                .filter(|sample| sample.1.is_finite() && is_valid(signal, sample.1))
            {
                let (first_s, last_s) = survey.valid_s.unwrap_or((time_s, time_s));
                if time_s - last_s > 1.9 * block.step_s() && survey.gaps_s.len() < MOST_GAPS {
                    survey.gaps_s.push((last_s + block.step_s(), time_s));
                }
                survey.valid_s = Some((first_s, time_s));
                survey.samples += 1;
                survey.sum += f64::from(value);
                survey.range = Some(survey.range.map_or((value, value), |(low, high)| {
                    (low.min(value), high.max(value))
                }));
            }
        }
    }
    Ok(surveys)
}
