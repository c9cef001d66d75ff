//! The beats as WFDB annotations, or as a list of intervals.

use std::io::{self, Write};

use crate::analysis::{Beat, Finding, FindingKind, Grouping, HeartSummary, Withheld};
use crate::formats::{AnnotationWriter, Source};
use crate::signal::{BeatClass, EventKind, Span, Spans};

/// For a recording whose ECG has no fixed rate.
const USUAL_RATE_HZ: f64 = 1000.0;
/// A rhythm reaches this far past its first beat and its last, so that it holds them.
const RHYTHM_MARGIN_S: f64 = 0.05;
/// WFDB's names. Where two meet, the first is written.
const RHYTHMS: [(FindingKind, &str); 5] = [
    (
        FindingKind::Alarm(EventKind::VentricularFibrillation),
        "(VF",
    ),
    (FindingKind::Ventricular(Grouping::Run), "(VT"),
    (FindingKind::AtrialFibrillation, "(AFIB"),
    (FindingKind::Supraventricular(Grouping::Run), "(SVTA"),
    (FindingKind::Ventricular(Grouping::Bigeminy), "(B"),
];

pub struct BeatExport<'a> {
    heart: &'a HeartSummary,
    beats: &'a [Beat],
    /// The time of the recording's first sample, from which annotations count.
    zero_s: f64,
    rate_hz: f64,
}

enum Mark {
    Rhythm(&'static str),
    Quality { is_readable: bool },
    Beat(BeatClass),
}

impl<'a> BeatExport<'a> {
    /// `None` when no beat lies in the part.
    pub fn new(source: &Source, heart: &'a HeartSummary, part: Span) -> Option<Self> {
        let header = source.header();
        let lead = source
            .leads
            .first()
            .map(|lead| &header.signals[lead.position]);
        let rate_hz = lead.and_then(|lead| lead.rate_hz);
        let beats = heart.beats_in(part);
        (!beats.is_empty()).then(|| Self {
            heart,
            beats,
            zero_s: header.first_s,
            rate_hz: rate_hz
                .filter(|hz| hz.fract() == 0.0)
                .unwrap_or(USUAL_RATE_HZ),
        })
    }

    pub fn unread_intervals(&self) -> usize {
        let later = self.beats[1..].iter();
        later
            .filter(|beat| beat.read_interval_s().is_none())
            .count()
    }

    pub fn to_intervals(&self, out: &mut dyn Write) -> io::Result<()> {
        for interval_s in self.beats[1..].iter().filter_map(Beat::read_interval_s) {
            writeln!(out, "{:.0}", 1000.0 * interval_s)?;
        }
        Ok(())
    }

    pub fn to_annotations(&self, out: &mut dyn Write) -> io::Result<()> {
        let mut marks = self.rhythm_changes();
        marks.extend(self.quality_changes());
        marks.extend(
            self.beats
                .iter()
                .map(|beat| (beat.time_s, Mark::Beat(beat.class))),
        );
        marks.sort_by(|a, b| a.0.total_cmp(&b.0));
        let mut writer = AnnotationWriter::new(out, self.rate_hz)?;
        for (time_s, mark) in marks {
            let time_s = time_s - self.zero_s;
            match mark {
                Mark::Rhythm(name) => writer.rhythm(time_s, name),
                Mark::Quality { is_readable } => writer.quality(time_s, is_readable),
                Mark::Beat(class) => writer.beat(time_s, class),
            }?;
        }
        writer.finish()
    }

    fn rhythm_changes(&self) -> Vec<(f64, Mark)> {
        let first_s = self.beats[0].time_s - RHYTHM_MARGIN_S;
        let exported = Span::new(first_s, self.beats[self.beats.len() - 1].time_s);
        let rhythms = RHYTHMS.map(|(kind, name)| {
            let is_slow_run =
                |own: &Finding| kind.grouping() == Some(Grouping::Run) && !own.is_tachycardia();
            let findings = self.heart.findings_of(kind).filter(|own| !is_slow_run(own));
            let spans: Spans = findings
                .map(|own| own.span.widened(RHYTHM_MARGIN_S))
                .collect();
            (spans, name)
        });
        let spans = rhythms.iter().flat_map(|(spans, _)| spans.iter());
        let mut edges_s = Vec::from_iter(spans.flat_map(|span| [span.start_s, span.end_s]));
        edges_s.push(first_s);
        edges_s.retain(|&edge_s| exported.contains(edge_s));
        edges_s.sort_by(f64::total_cmp);

        let is_paced = self.heart.withheld == Some(Withheld::Pacing);
        let name_at = |time_s: f64| {
            let rhythm = rhythms.iter().find(|(spans, _)| spans.at(time_s).is_some());
            rhythm.map_or(if is_paced { "(P" } else { "(N" }, |&(_, name)| name)
        };
        edges_s.dedup_by_key(|edge_s| name_at(*edge_s));
        let change = |edge_s: f64| (edge_s, Mark::Rhythm(name_at(edge_s)));
        edges_s.into_iter().map(change).collect()
    }

    /// Without these, a gap would read as a pause.
    fn quality_changes(&self) -> impl Iterator<Item = (f64, Mark)> {
        let pairs = self.beats.array_windows();
        let unread = pairs.filter(|[_, beat]| beat.read_interval_s().is_none());
        unread.flat_map(|[before, beat]| {
            [
                (
                    before.time_s + RHYTHM_MARGIN_S,
                    Mark::Quality { is_readable: false },
                ),
                (
                    beat.time_s - RHYTHM_MARGIN_S,
                    Mark::Quality { is_readable: true },
                ),
            ]
        })
    }
}
