//! Continuous EDF+. A gap is the digital minimum, which no sample has, and an annotation.

use std::io::{self, Write};

use super::{Column, Export};
use crate::analysis::{BreathEvent, BreathingSummary, Summary};
use crate::formats::edf::{Channel, Writer};
use crate::signal::{Event, EventKind, Priority, Span};

/// Record lengths to try, for one in which every signal has a whole number of samples.
const RECORD_LENGTHS_S: [u32; 10] = [1, 2, 3, 4, 5, 10, 15, 20, 30, 60];
/// A rate within this share of a whole number of samples is that number.
const EXACT: f64 = 1e-6;
const CLOSE: f64 = 0.005;
/// A smaller difference is only the drift between two clocks.
const NOTABLE: f64 = 5e-4;
/// A month. Beyond it, the filler between far-apart samples would fill a disk.
const LONGEST_S: f64 = 2.7e6;

/// An apnea or the like, which becomes an annotation with a length.
pub struct MarkedSpan {
    span: Span,
    name: String,
}

pub fn marked_spans(summary: &Summary) -> Vec<MarkedSpan> {
    let mut marked = Vec::new();
    let mut mark = |start_s, end_s, name: String| {
        marked.push(MarkedSpan {
            span: Span { start_s, end_s },
            name,
        })
    };
    for BreathEvent {
        span, event_type, ..
    } in summary.breathing.iter().flat_map(BreathingSummary::events)
    {
        let name = event_type
            .apnea_type()
            .map_or(event_type.name().into(), |own| {
                format!("Apnea, {}", own.name())
            });
        mark(span.start_s, span.end_s, name);
    }
    for episode in summary.oxygen.iter().flat_map(|oxygen| &oxygen.episodes) {
        mark(
            episode.start_s,
            episode.start_s + episode.duration_s,
            "Hypoxic episode".into(),
        );
    }
    for dip in summary
        .oxygen
        .iter()
        .flat_map(|oxygen| &oxygen.desaturations)
    {
        let name = format!(
            "Desaturation, from {:.0} to {:.0} %",
            dip.before_pct, dip.nadir_pct
        );
        mark(dip.start_s, dip.end_s, name);
    }
    for own in &summary.left_out {
        mark(
            own.span.start_s,
            own.span.end_s,
            format!("Left out: {}", own.why.words()),
        );
    }
    marked
}

/// Returns warnings.
pub fn write(
    out: &mut dyn Write,
    mut export: Export,
    marked: &[MarkedSpan],
) -> io::Result<Vec<String>> {
    let (from_s, to_s) = export.range_s;
    if to_s - from_s > LONGEST_S {
        return Err(io::Error::other(
            "the samples span more than a month; export a part with --from and --until",
        ));
    }
    let rates_hz: Vec<f64> = export
        .columns
        .iter()
        .map(|column| column.survey.rate_hz().unwrap_or(1.0))
        .collect();
    let misfit = |rate_hz: f64, record_s: u32| {
        ((rate_hz * f64::from(record_s)).round().max(1.0) / (rate_hz * f64::from(record_s)) - 1.0)
            .abs()
    };
    let fitting = |bound: f64| {
        RECORD_LENGTHS_S.into_iter().find(|&record_s| {
            rates_hz
                .iter()
                .all(|&rate_hz| misfit(rate_hz, record_s) < bound)
        })
    };
    let record_s = fitting(EXACT).or_else(|| fitting(CLOSE)).unwrap_or(1);
    let channel = |(column, rate_hz): (&Column, &f64)| {
        let samples_per_record = (rate_hz * f64::from(record_s)).round().max(1.0) as usize;
        Channel {
            name: column.info.name.clone(),
            unit: column.info.unit.clone(),
            samples_per_record,
            range: range_with_room_for_gaps(column),
        }
    };
    let channels: Vec<Channel> = export.columns.iter().zip(&rates_hz).map(channel).collect();
    let resampled = channels
        .iter()
        .zip(&rates_hz)
        .filter(|(_, rate_hz)| misfit(**rate_hz, record_s) >= NOTABLE);
    let warnings = resampled
        .map(|(channel, rate_hz)| {
            format!(
                "{} runs at {rate_hz:.3} Hz, and is written at {} Hz from the nearest samples",
                channel.name,
                channel.samples_per_record as f64 / f64::from(record_s)
            )
        })
        .collect();

    let records = ((to_s - from_s) / f64::from(record_s) + 1e-9) as u64 + 1;
    let start = if export.clock.dated {
        export.clock.at(from_s)
    } else {
        None
    };
    let mut writer = Writer::new(
        out,
        start,
        &channels,
        (record_s, records),
        &annotations(
            &export,
            marked,
            from_s + (records * u64::from(record_s)) as f64,
        ),
    )?;
    for record in 0..records {
        let start_s = from_s + (record * u64::from(record_s)) as f64;
        export.read_past(start_s + 2.0 * f64::from(record_s))?;
        let fill = |(column, channel): (&mut Column, &Channel)| {
            let times_s = (0..channel.samples_per_record).map(|sample| {
                start_s + f64::from(record_s) * sample as f64 / channel.samples_per_record as f64
            });
            times_s
                .map(|time_s| {
                    if time_s <= to_s + 1e-6 {
                        nearest(column, time_s)
                    } else {
                        f32::NAN
                    }
                })
                .collect()
        };
        writer.write_record(
            &export
                .columns
                .iter_mut()
                .zip(&channels)
                .map(fill)
                .collect::<Vec<_>>(),
        )?;
    }
    Ok(warnings)
}

/// A gap is written just below this range. For a number that must be 0, which other programs take for no reading.
fn range_with_room_for_gaps(column: &Column) -> (f32, f32) {
    let (low, high) = column.survey.range.unwrap_or_default();
    let kind = column
        .route
        .map(|route| route.0)
        .or(column.info.named().map(|named| named.0));
    if kind.is_some_and(|kind| !kind.is_wave()) {
        (low.min(1.0), high)
    } else {
        (low, high)
    }
}

/// The sample nearest to a time, or NaN if a gap is.
fn nearest(column: &mut Column, time_s: f64) -> f32 {
    while column
        .peek()
        .is_some_and(|(sample_s, step_s)| sample_s + 0.499 * step_s < time_s)
    {
        column.skip();
    }
    // A grid that was set anew may leave a little more than a step.
    if column
        .peek()
        .is_some_and(|(sample_s, step_s)| sample_s - time_s < 0.9 * step_s)
    {
        column.value()
    } else {
        f32::NAN
    }
}

/// The log tells of these too, and a reader would count them twice.
fn is_marked_as_span(event: &Event) -> bool {
    use EventKind::{Apnea, Desaturation, Hypopnea, Hypoxia};
    event.priority == Priority::Info
        && matches!(event.kind, Apnea | Hypopnea | Desaturation | Hypoxia)
}

fn annotations(export: &Export, marked: &[MarkedSpan], end_s: f64) -> Vec<(f64, f64, String)> {
    let (from_s, to_s) = export.range_s;
    let gaps = export.columns.iter().flat_map(|column| {
        let (first_s, last_s) = column.survey.valid_s.unwrap_or_default();
        let step_s = 1.0 / column.survey.rate_hz().unwrap_or(1.0);
        let gaps = column
            .survey
            .gaps_s
            .iter()
            .copied()
            .chain([(from_s, first_s), (last_s.min(to_s) + step_s, end_s)]);
        gaps.filter(move |gap| gap.1.min(end_s) - gap.0.max(from_s) > 0.9 * step_s)
            .map(|gap| (gap.0, gap.1, format!("No signal: {}", column.info.name)))
    });
    let spans = marked
        .iter()
        .map(|own| (own.span.start_s, own.span.end_s, own.name.clone()))
        .filter(|span| span.1 > from_s && span.0 < to_s);
    let events = export
        .events
        .iter()
        .filter(|event| !is_marked_as_span(event))
        .map(|event| (event.time_s, event.time_s, event.text.to_string()));
    let within = |(start_s, stop_s, text): (f64, f64, String)| {
        (
            start_s.clamp(from_s, end_s) - from_s,
            stop_s.clamp(from_s, end_s) - start_s.clamp(from_s, end_s),
            text,
        )
    };
    let mut all: Vec<_> = gaps.chain(spans).chain(events).map(within).collect();
    all.sort_by(|a, b| a.0.total_cmp(&b.0));
    all
}
