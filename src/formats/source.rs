//! One patient's files, opened, lined up and routed: what the engine is fed from.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use super::appearance::{self, Appearance};
use super::error::{InputError, Result};
use super::leads::{self, EcgSignal};
use super::reader::{Header, Options, Reader, Shift, SignalInfo};
use super::routing::{self, Routes};
use super::slides::Slides;
use super::timeline::{Part, Timeline};
use super::{auto_shift, cut, flat, folder, open, recording};
use crate::signal::{Kind, Packet, Pinned, Span, format_duration};

/// A correction that was made to a file's clock.
#[derive(Clone, Copy, Debug)]
pub struct AppliedShift {
    pub kind: Kind,
    pub seconds: f64,
    /// The correlation of the signals, where the shift was found from them.
    pub confidence: Option<f64>,
}

#[derive(Clone)]
pub struct Source {
    timeline: Timeline,
    pub routes: Routes,
    pub shifts: Vec<AppliedShift>,
    pub leads: Vec<EcgSignal>,
    /// Where it is set, [`Self::read`] gives only this time.
    pub part: Option<Span>,
    has_annotated_beats: bool,
    is_started: bool,
    slides: BTreeMap<usize, Slides>,
    pinned: BTreeMap<usize, Pinned>,
}

impl Source {
    /// A device's samples can come this long after their time.
    pub const LATENESS_S: f64 = 5.0;

    /// `paths` must not be empty.
    pub fn open(paths: &[PathBuf], options: &Options) -> Result<Self> {
        let mut timeline = open_timeline(paths, options)?;
        flat::set_aside(&mut timeline)?;
        let appearances = Appearance::of_each(&timeline)?;
        let header = &mut timeline.header;
        let as_named = header.signals.clone();
        for (signal, appearance) in header.signals.iter_mut().zip(&appearances) {
            header
                .warnings
                .extend(appearance.correct(signal, &as_named));
        }
        let mut routes = routing::route(
            &timeline.header.signals,
            &options.settings.signals,
            &mut timeline.header.warnings,
        )
        .map_err(|cause| {
            InputError::new(
                &paths[0],
                cause,
                "Give --signal a name or a number from that list, as `bedside info` shows it",
            )
        })?;
        let overlooked = appearance::overlooked(&timeline.header.signals, &appearances, &routes);
        if !timeline
            .header
            .signals
            .iter()
            .any(|signal| signal.known == Some(Kind::RigFlow))
        {
            timeline.header.warnings.extend(overlooked);
        }
        let leads = leads::find(&timeline.header.signals, &routes);
        if options.beats.is_some() {
            if timeline
                .parts
                .iter()
                .all(|part| !part.reader.header().has_beats)
            {
                return Err(InputError::new(
                    &paths[0],
                    "--beats needs a WFDB record",
                    "Leave the flag out, and the beats are found in the ECG",
                ));
            }
            for route in routes.iter_mut() {
                *route = route.filter(|route| !route.0.is_ecg());
            }
            timeline
                .header
                .warnings
                .retain(|note| !note.contains("--signal ecg="));
        }
        let mut source = Self {
            timeline,
            routes,
            shifts: Vec::new(),
            leads,
            part: None,
            has_annotated_beats: options.beats.is_some(),
            is_started: false,
            slides: BTreeMap::new(),
            pinned: BTreeMap::new(),
        };
        source.correct_clocks(options)?;
        source.timeline.settle();
        if paths.iter().all(|path| path.is_file()) {
            source.check_overlap()?;
        }
        Ok(source)
    }

    pub fn header(&self) -> &Header {
        &self.timeline.header
    }

    pub fn warn(&mut self, warning: String) {
        self.timeline.header.warnings.push(warning);
    }

    /// Every signal of the files, unrouted. It must be taken before the first [`Self::read`].
    pub fn reader(&self) -> Box<dyn Reader> {
        Box::new(self.timeline.clone())
    }

    /// The file that holds a kind of signal.
    pub fn path_of(&self, kind: Kind) -> Option<&Path> {
        self.timeline
            .parts
            .iter()
            .find(|part| self.holds(part, kind))
            .map(|part| part.path.as_path())
    }

    /// Every file that is read, as far as it is named here.
    pub fn paths(&self) -> impl Iterator<Item = &Path> {
        self.timeline.parts.iter().map(|part| part.path.as_path())
    }

    fn holds(&self, part: &Part, kind: Kind) -> bool {
        part.positions
            .iter()
            .any(|&position| self.routes[position].is_some_and(|route| route.0.key() == kind.key()))
    }

    /// The names of the signals that nothing is made of.
    pub fn unused(&self) -> Vec<String> {
        // The rig's counts make its flow.
        let has_rig = self
            .header()
            .signals
            .iter()
            .any(|signal| signal.known == Some(Kind::RigFlow) && !signal.is_provisional);
        let unrouted = self
            .header()
            .signals
            .iter()
            .zip(&self.routes)
            .filter(|entry| entry.1.is_none() && !has_rig);
        let names = unrouted.map(|entry| &entry.0.name);
        names.chain(&self.header().text_columns).cloned().collect()
    }

    pub fn has_microphone(&self) -> bool {
        let named = self
            .header()
            .signals
            .iter()
            .filter(|signal| !signal.is_provisional)
            .filter_map(SignalInfo::named);
        named.map(|(kind, _)| kind).any(|kind| kind == Kind::Sound)
    }

    /// Fails when there is nothing for the engine.
    pub fn require_signals(&self) -> Result<()> {
        let path = &self.timeline.parts[0].path;
        let signals = &self.header().signals;
        if self.has_annotated_beats || self.routes.iter().any(Option::is_some) {
            return Ok(());
        }
        if signals.is_empty() {
            return Err(InputError::new(
                path,
                "the file holds no signals",
                "Export it again with its samples, or name it together with the file that it annotates",
            ));
        }
        let notes = self
            .header()
            .warnings
            .iter()
            .map(|note| format!("; {note}"))
            .collect::<String>();
        let kinds = Kind::choosable_keys();
        let remedy = format!(
            "Say which is which with --signal KIND=NAME or KIND=NUMBER, as in --signal ecg=1; the kinds are {kinds}"
        );
        Err(InputError::new(
            path,
            format!(
                "no signal is recognised among {}{notes}",
                routing::list(signals)
            ),
            remedy,
        ))
    }

    fn correct_clocks(&mut self, options: &Options) -> Result<()> {
        let holders = |source: &Self, kind: Kind, flag: &str| {
            let held: Vec<usize> = (0..source.timeline.parts.len())
                .filter(|&index| source.holds(&source.timeline.parts[index], kind))
                .collect();
            let cause = format!(
                "{flag} names {}, and no file holds such a signal",
                kind.key()
            );
            if held.is_empty() {
                Err(InputError::new(
                    &source.timeline.parts[0].path,
                    cause,
                    "`bedside info` shows the kind of each signal",
                ))
            } else {
                Ok(held)
            }
        };
        for &(kind, ppm) in &options.drifts_ppm {
            for index in holders(self, kind, "--drift")? {
                let part = &mut self.timeline.parts[index];
                part.ratio = 1.0 + ppm * 1e-6;
                part.offset_s -= (part.ratio - 1.0) * part.reader.header().first_s;
            }
        }
        for &(kind, shift) in &options.shifts {
            let held = holders(self, kind, "--shift")?;
            let (seconds, confidence) = match shift {
                Shift::Seconds(seconds) => (seconds, None),
                Shift::Auto => {
                    let found = auto_shift::find(&self.timeline, &self.routes, &held, kind)?;
                    let note = format!(
                        "the {} clock is shifted by {}, found from the signals with a confidence of {:.2}",
                        kind.key(),
                        format_duration(found.0),
                        found.1
                    );
                    self.timeline.header.warnings.push(note);
                    (found.0, Some(found.1))
                }
            };
            for index in held {
                self.timeline.parts[index].offset_s += seconds;
            }
            self.shifts.push(AppliedShift {
                kind,
                seconds,
                confidence,
            });
        }
        Ok(())
    }

    /// Refuses a file that neither overlaps another nor carries on its signals.
    fn check_overlap(&self) -> Result<()> {
        let parts: Vec<&Part> = self
            .timeline
            .parts
            .iter()
            .filter(|part| {
                part.has_samples()
                    && part
                        .positions
                        .iter()
                        .any(|&position| self.routes[position].is_some())
            })
            .collect();
        let belong = |a: &Part, b: &Part| {
            a.overlaps(b)
                || a.positions
                    .iter()
                    .any(|position| b.positions.contains(position))
        };
        let Some(stray) = (0..parts.len()).find(|&a| {
            parts.len() > 1 && (0..parts.len()).all(|b| a == b || !belong(parts[a], parts[b]))
        }) else {
            return Ok(());
        };
        let part = parts[stray];
        let other = parts[usize::from(stray == 0)];
        let clock = self.header().clock;
        let range = |part: &Part| {
            format!(
                "{} to {}",
                clock.long_label(part.span_s().0),
                clock.long_label(part.span_s().1)
            )
        };
        let key = part
            .positions
            .iter()
            .find_map(|&position| self.routes[position])
            .map_or("KIND", |route| route.0.key());
        let cause = format!(
            "it runs from {}, and does not overlap {}, which runs from {}",
            range(part),
            other.path.display(),
            range(other)
        );
        let by_hand = format_duration(other.span_s().0 - part.span_s().0);
        Err(InputError::new(
            &part.path,
            cause,
            format!(
                "If a clock is wrong, try --shift {key}=auto, or --shift {key}={by_hand} to start them together; for separate recordings use --each"
            ),
        ))
    }

    /// Adds the next packets. Returns whether more follow.
    pub fn read(&mut self, out: &mut Vec<Packet>) -> Result<bool> {
        let Some(part) = self.part else {
            return Ok(self.read_routed(out)?.is_some());
        };
        let mut packets = Vec::new();
        let until_s = self.read_routed(&mut packets)?;
        out.extend(
            packets
                .into_iter()
                .filter_map(|packet| cut::cut(packet, part)),
        );
        Ok(until_s.is_some_and(|until_s| until_s - Self::LATENESS_S < part.end_s))
    }

    /// Returns the time before which nothing more will come, or `None` at the end.
    fn read_routed(&mut self, out: &mut Vec<Packet>) -> Result<Option<f64>> {
        if !std::mem::replace(&mut self.is_started, true) {
            self.timeline
                .select(&self.routes.iter().map(Option::is_some).collect::<Vec<_>>());
            out.push(Packet::Clock(self.header().clock));
            out.extend(self.header().warnings.iter().cloned().map(Packet::Warning));
        }
        let mut packets = Vec::new();
        let until_s = self.timeline.read(&mut packets)?;
        for packet in packets {
            out.extend(packet.route(|signal, mut block| {
                if block.values.is_empty() {
                    return None;
                }
                let (kind, scale) = self.routes[signal]?;
                if kind.is_read_in_round_numbers() {
                    let info = &self.timeline.header.signals[signal];
                    for value in &mut block.values {
                        *value = info.value_as((kind, scale), *value);
                    }
                    if matches!(kind, Kind::Spo2 | Kind::SecondSpo2) && !info.is_provisional {
                        self.slides.entry(signal).or_default().flatten(&mut block);
                    }
                } else if scale != 1.0 {
                    for value in &mut block.values {
                        *value *= scale;
                    }
                }
                // A device's decoder has done this already.
                let is_decoded = self.timeline.header.signals[signal].is_provisional;
                if kind.is_ecg() && !kind.is_in_millivolts() && !is_decoded {
                    self.pinned.entry(signal).or_default().blank(&mut block);
                }
                Some((kind, block))
            }));
        }
        out.extend(until_s.map(Packet::Until));
        Ok(until_s)
    }

    pub fn progress(&self) -> f64 {
        self.timeline.progress()
    }
}

fn open_timeline(paths: &[PathBuf], options: &Options) -> Result<Timeline> {
    let mut parts = Vec::new();
    let mut skipped = Vec::new();
    let mut warnings = Vec::new();
    for path in paths {
        if folder::is_stay(path) {
            let runs = recording::open_stay(&folder::stay_files(path)?, options, &mut skipped);
            for (number, (first, reader)) in runs.into_iter().enumerate() {
                let mut part = Part::new(&first, reader);
                part.follows_last = number > 0;
                parts.push(part);
            }
            continue;
        }
        let Some(night) = folder::night(path, &mut warnings)? else {
            parts.push(Part::new(path, open::open(path, options, &mut warnings)?));
            continue;
        };
        // One bad file of a night does not lose the others.
        for file in night {
            match open::open(&file, options, &mut warnings) {
                Ok(reader) => parts.push(Part::new(&file, reader)),
                Err(error) => skipped.push(error),
            }
        }
    }
    if let (true, Some(error)) = (parts.is_empty(), skipped.first()) {
        return Err(error.clone());
    }
    let mut timeline = Timeline::new(parts)?;
    timeline.header.warnings.extend(
        skipped
            .iter()
            .map(|error| format!("{} is left out: {}", error.file, error.cause)),
    );
    timeline.header.warnings.append(&mut warnings);
    Ok(timeline)
}
