//! Writes continuous EDF+, the kind that every reader opens.

use std::io::{self, Write};

use chrono::{Datelike, NaiveDateTime, Timelike};

use super::{DURATION, END_OF_TEXT, HEADER_BYTES, MISSING_NOTE, SIGNAL_FIELD_BYTES};

/// Room for the list that gives a record's own time.
const STAMP_BYTES: usize = 24;
/// Some readers cut a longer annotation.
const LONGEST_TEXT_BYTES: usize = 200;
/// The physical range is this share wider than the samples', which keeps the minimum for gaps.
const MARGIN: f64 = 0.01;

#[derive(Clone, Debug)]
pub struct Channel {
    pub name: String,
    pub unit: String,
    pub samples_per_record: usize,
    pub range: (f32, f32),
}

pub struct Writer<W> {
    out: W,
    /// The physical value of the digital minimum, and of one digital step.
    scales: Vec<(f64, f64)>,
    record_s: u32,
    /// The part of the start time that the header's whole seconds cannot hold.
    fraction_s: f64,
    records_written: u64,
    annotations: std::vec::IntoIter<Vec<u8>>,
    annotations_per_record: usize,
    annotation_bytes: usize,
}

/// ASCII, cut or padded to its width.
fn field(text: &str, width: usize) -> Vec<u8> {
    let plain = text.chars().map(|c| {
        if c == 'µ' {
            b'u'
        } else if c.is_ascii_graphic() || c == ' ' {
            c as u8
        } else {
            b'?'
        }
    });
    plain.chain(std::iter::repeat(b' ')).take(width).collect()
}

/// The nearest number beyond `value`, in the given direction, that 8 characters can hold.
fn fit(value: f64, round: fn(f64) -> f64) -> f64 {
    let rounded = (0..=6)
        .rev()
        .map(|decimals| round(value * 10_f64.powi(decimals)) / 10_f64.powi(decimals) + 0.0);
    rounded
        .into_iter()
        .find(|rounded| rounded.to_string().len() <= 8)
        .unwrap_or(value.clamp(-9_999_999.0, 99_999_999.0))
}

impl<W: Write> Writer<W> {
    /// Each annotation has an onset from the first sample, a duration and a text.
    pub fn new(
        mut out: W,
        start: Option<NaiveDateTime>,
        channels: &[Channel],
        (record_s, records): (u32, u64),
        annotations: &[(f64, f64, String)],
    ) -> io::Result<Self> {
        // The header's two-digit year runs from 1985 to 2084.
        let start = start.filter(|start| (1985..=2084).contains(&start.year()));
        let fraction_s = start.map_or(0.0, |start| f64::from(start.nanosecond() / 1000) / 1e6);
        let list = |(onset_s, duration_s, text): &(f64, f64, String)| {
            let duration = if *duration_s > 0.0 {
                format!("{}{duration_s:.3}", char::from(DURATION))
            } else {
                String::new()
            };
            let text = &text[..text.floor_char_boundary(LONGEST_TEXT_BYTES)];
            let end = char::from(END_OF_TEXT);
            format!("{:+.3}{duration}{end}{text}{end}\0", onset_s + fraction_s).into_bytes()
        };
        let lists: Vec<Vec<u8>> = annotations.iter().map(list).collect();
        let annotations_per_record = lists.len().div_ceil(records.max(1) as usize).max(1);
        let fullest = lists
            .chunks(annotations_per_record)
            .map(|lists| lists.iter().map(Vec::len).sum())
            .max()
            .unwrap_or(0);
        let annotation_bytes = (STAMP_BYTES + fullest).next_multiple_of(2);
        let ranges: Vec<(f64, f64)> = channels
            .iter()
            .map(|channel| {
                let low = f64::from(channel.range.0);
                let high = f64::from(channel.range.1);
                // Small whole numbers, such as SpO2, come back exactly with 100 or more steps to each.
                let steps = if low.fract() == 0.0 && high.fract() == 0.0 && high - low < 250.0 {
                    Some(255.0)
                } else {
                    None
                };
                let margin = (MARGIN * (high - low)).max(1e-5 * high.abs()).max(1e-5);
                steps.map_or(
                    (fit(low - margin, f64::floor), fit(high + margin, f64::ceil)),
                    |span| (fit(low - 1.0, f64::floor), fit(low - 1.0 + span, f64::ceil)),
                )
            })
            .collect();

        let date = start.map_or("X".into(), |start| {
            start.format("%d-%b-%Y").to_string().to_uppercase()
        });
        let short = start.map_or("01.01.8500.00.00".into(), |start| {
            start.format("%d.%m.%y%H.%M.%S").to_string()
        });
        let count = channels.len() + 1;
        let recording = format!("Startdate {date} X X bedside");
        let fixed = [
            ("0", 8),
            ("X X X X", 80),
            (&recording, 80),
            (&short, 16),
            (&((count + 1) * HEADER_BYTES).to_string(), 8),
            ("EDF+C", 44),
            (&records.to_string(), 8),
            (&record_s.to_string(), 8),
            (&count.to_string(), 4),
        ];
        out.write_all(&fixed.map(|(text, width)| field(text, width)).concat())?;
        let describe =
            |name: &str, unit: &str, (low, high): (f64, f64), note: &str, samples: usize| {
                [
                    name,
                    "",
                    unit,
                    &low.to_string(),
                    &high.to_string(),
                    "-32768",
                    "32767",
                    note,
                    &samples.to_string(),
                    "",
                ]
                .map(String::from)
            };
        let mut rows: Vec<_> = channels
            .iter()
            .zip(&ranges)
            .map(|(channel, &range)| {
                describe(
                    &channel.name,
                    &channel.unit,
                    range,
                    MISSING_NOTE,
                    channel.samples_per_record,
                )
            })
            .collect();
        rows.push(describe(
            "EDF Annotations",
            "",
            (-1.0, 1.0),
            "",
            annotation_bytes / 2,
        ));
        for (index, width) in SIGNAL_FIELD_BYTES.into_iter().enumerate() {
            rows.iter()
                .try_for_each(|row| out.write_all(&field(&row[index], width)))?;
        }
        let scales = ranges
            .into_iter()
            .map(|(low, high)| (low, (high - low) / f64::from(u16::MAX)))
            .collect();
        Ok(Self {
            out,
            scales,
            record_s,
            fraction_s,
            records_written: 0,
            annotations: lists.into_iter(),
            annotations_per_record,
            annotation_bytes,
        })
    }

    /// `samples` has a record's worth for each channel, with NaN for no reading.
    pub fn write_record(&mut self, samples: &[Vec<f32>]) -> io::Result<()> {
        let mut record = Vec::new();
        for (values, &(low, step)) in samples.iter().zip(&self.scales) {
            let digital = |&value: &f32| {
                if value.is_nan() {
                    i16::MIN
                } else {
                    (((f64::from(value) - low) / step).round().max(1.0) + f64::from(i16::MIN))
                        as i16
                }
            };
            record.extend(values.iter().map(digital).flat_map(i16::to_le_bytes));
        }
        let end = record.len() + self.annotation_bytes;
        let whole_s = self.records_written * u64::from(self.record_s);
        record.extend(
            format!("+{whole_s}{}", &self.fraction_s.to_string()[1..])
                .bytes()
                .chain([END_OF_TEXT, END_OF_TEXT, 0]),
        );
        record.extend(
            self.annotations
                .by_ref()
                .take(self.annotations_per_record)
                .flatten(),
        );
        record.resize(end, 0);
        self.records_written += 1;
        self.out.write_all(&record)
    }
}
