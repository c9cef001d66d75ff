mod binary;
mod clocks;
mod exports;
mod holter;
mod makers;
mod misreadings;
mod recordings;
mod shapes;
mod tables;
mod vital;

use std::path::{Path, PathBuf};

use super::testing::file;
use super::{InputError, Options, Source};
use crate::signal::{Clock, FaultKind, Kind, Packet};

/// All that a source gives.
#[derive(Debug, Default)]
struct Content {
    packets: Vec<Packet>,
    clock: Clock,
}

impl Content {
    /// Times and values to a thousandth. No reading is -1.
    fn samples(&self, wanted: Kind) -> Vec<(f64, f32)> {
        let blocks = self.packets.iter().filter_map(|packet| {
            if let Packet::Samples(kind, block) = packet {
                (*kind == wanted).then_some(block)
            } else {
                None
            }
        });
        let rounded = |(time_s, value): (f64, f32)| {
            (
                (time_s * 1e3).round() / 1e3,
                if wanted.is_plausible(value) {
                    (value * 1e3).round() / 1e3
                } else {
                    -1.0
                },
            )
        };
        blocks
            .flat_map(|block| block.timed())
            .map(rounded)
            .collect()
    }

    fn faults(&self, kind: FaultKind) -> Vec<&str> {
        self.packets
            .iter()
            .filter_map(|packet| {
                if let Packet::Fault(fault) = packet {
                    (fault.kind == kind).then_some(fault.detail.as_str())
                } else {
                    None
                }
            })
            .collect()
    }

    fn texts(&self) -> String {
        let text = |packet: &Packet| match packet {
            Packet::Warning(text) => format!("{text}\n"),
            Packet::Annotation(note) => format!("{} {}\n", note.time_s, note.event().text),
            Packet::Event(event) => format!("{} {}\n", event.time_s, event.text),
            _ => String::new(),
        };
        self.packets.iter().map(text).collect()
    }
}

fn read_paths(paths: &[&Path], options: &Options) -> Result<Content, InputError> {
    let mut source = Source::open(
        &paths.iter().map(PathBuf::from).collect::<Vec<_>>(),
        options,
    )?;
    source.require_signals()?;
    let mut content = Content {
        clock: source.header().clock,
        ..Content::default()
    };
    while source.read(&mut content.packets)? {}
    Ok(content)
}

fn read_with(bytes: impl AsRef<[u8]>, options: &Options) -> Result<Content, InputError> {
    read_paths(&[file(bytes).path()], options)
}

#[track_caller]
fn read(bytes: impl AsRef<[u8]>) -> Content {
    read_with(bytes, &Options::default()).unwrap()
}

fn refusal(bytes: impl AsRef<[u8]>) -> String {
    read_with(bytes, &Options::default())
        .unwrap_err()
        .to_string()
}

/// A copy that is cut short, with some bytes changed, mostly near the start.
fn corrupted(bytes: &[u8], seed: u64) -> Vec<u8> {
    let mut rng = fastrand::Rng::with_seed(seed);
    let mut bytes = bytes[..if rng.bool() {
        rng.usize(..=bytes.len())
    } else {
        bytes.len()
    }]
        .to_vec();
    for _ in 0..rng.usize(..6).min(bytes.len()) {
        let position = rng.usize(
            ..bytes.len().min(if seed.is_multiple_of(3) {
                usize::MAX
            } else {
                800
            }),
        );
        bytes[position] = if rng.bool() {
            rng.u8(..)
        } else {
            b"0919-e. \n,"[rng.usize(..10)]
        };
    }
    bytes
}
