//! Keeps a channel that nothing was plugged into from being chosen over a live one.

use super::error::Result;
use super::reader::Reader;
use super::timeline::Timeline;
use crate::signal::{Kind, Packet, names};

/// Fewer samples than this are alike by chance.
const FEWEST_SAMPLES: usize = 32;

struct Rival {
    position: usize,
    /// Signals of one family can stand in for each other.
    family: Kind,
    first: Option<f32>,
    samples: usize,
    is_live: bool,
}

/// Marks each signal that never changes while another of its family does. It reads only until all have.
pub fn set_aside(timeline: &mut Timeline) -> Result<()> {
    let signals = timeline
        .header
        .signals
        .iter()
        .enumerate()
        .filter(|(_, signal)| signal.known.is_none() && !signal.is_foreign);
    let rival = |(position, signal): (usize, &super::SignalInfo)| {
        let (kind, _) = names::recognise(&signal.name, &signal.unit)?;
        Some(Rival {
            position,
            family: if kind.is_breathing() {
                Kind::Resp
            } else {
                kind
            },
            first: None,
            samples: 0,
            is_live: false,
        })
    };
    let mut rivals: Vec<Rival> = signals
        .filter_map(rival)
        .filter(|rival| rival.family.is_wave())
        .collect();
    let families: Vec<Kind> = rivals.iter().map(|rival| rival.family).collect();
    rivals.retain(|rival| {
        families
            .iter()
            .filter(|&&family| family == rival.family)
            .count()
            > 1
    });
    let mut reader = timeline.clone();
    let mut packets = Vec::new();
    let mut has_more = true;
    while has_more && rivals.iter().any(|rival| !rival.is_live) {
        has_more = reader.read(&mut packets)?.is_some();
        for packet in packets.drain(..) {
            if let Packet::Samples(position, block) = packet
                && let Some(rival) = rivals
                    .iter_mut()
                    .find(|rival| rival.position == position && !rival.is_live)
            {
                rival.samples += block.values.len();
                let mut values = block.values.iter().filter(|value| !value.is_nan());
                rival.is_live = values.any(|value| value != rival.first.get_or_insert(*value));
            }
        }
    }
    for flat in rivals.iter().filter(|flat| {
        !flat.is_live
            && flat.samples >= FEWEST_SAMPLES
            && rivals
                .iter()
                .any(|other| other.family == flat.family && other.is_live)
    }) {
        let signal = &mut timeline.header.signals[flat.position];
        signal.is_foreign = true;
        timeline.header.warnings.push(format!(
            "{} is flat from end to end, and is not used unless --signal names it",
            signal.name
        ));
    }
    Ok(())
}
