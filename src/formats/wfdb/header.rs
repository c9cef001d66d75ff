//! A record's `.hea` file.

use std::path::PathBuf;

use chrono::{NaiveDate, NaiveTime};

use super::packing::Packing;
use crate::formats::cursor::{Cursor, decode_text, read_text};
use crate::formats::error::{InputError, Result};
use crate::formats::reader::{MOST_SIGNALS, RATES_HZ};
use crate::signal::{Clock, parse_duration};

const MOST_SAMPLES_PER_FRAME: usize = 1024;
/// Ten years. A longer record is a damaged header.
const LONGEST_RECORD_S: f64 = 3.2e8;
/// What the format assumes where a header is silent.
const DEFAULT_RATE_HZ: f64 = 250.0;
const DEFAULT_GAIN: f64 = 200.0;

#[derive(Clone, Debug)]
pub struct Record {
    pub path: PathBuf,
    pub rate_hz: f64,
    pub frames: Option<u64>,
    pub clock: Clock,
    pub signals: Vec<Signal>,
    /// The name and length of each segment. `~` is a gap.
    pub segments: Vec<(String, u64)>,
}

#[derive(Clone, Debug, Default)]
pub struct Signal {
    pub file: String,
    /// `None` for a signal that has no samples.
    pub packing: Option<Packing>,
    pub per_frame: usize,
    /// Frames by which the stored samples run ahead.
    pub skew: u64,
    pub offset_bytes: u64,
    pub gain: f64,
    pub baseline: f64,
    pub initial: i32,
    pub unit: String,
    pub name: String,
}

fn content(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.trim_start_matches('\u{feff}').lines().map(str::trim))
        .filter(|(_, line)| !line.is_empty() && !line.starts_with('#'))
}

/// Whether the text opens with a record line and then a line that names a signal file.
pub fn looks_like_one(start: &[u8]) -> bool {
    let text = decode_text(start);
    let mut lines = content(&text).map(|(_, line)| line.split_whitespace().collect::<Vec<_>>());
    let has_count = lines.next().is_some_and(|words| {
        words
            .get(1)
            .is_some_and(|count| count.parse::<usize>().is_ok())
    });
    has_count
        && lines
            .next()
            .is_some_and(|words| words.len() > 1 && words[0].ends_with(".dat"))
}

pub fn read(cursor: Cursor) -> Result<Record> {
    let text = read_text(&cursor.path)?;
    let mut lines = content(&text);
    let wrong = |number: usize, cause: String| {
        cursor.error(
            format!("line {number}: {cause}"),
            "Check the WFDB header against its source",
        )
    };
    let (number, line) = lines
        .next()
        .ok_or_else(|| wrong(1, "there is no record line".into()))?;
    let (mut record, signal_count, segment_count) =
        record_line(line, cursor.path.to_path_buf()).map_err(|cause| wrong(number, cause))?;
    let expected = segment_count.unwrap_or(signal_count);
    for (number, line) in lines.take(expected) {
        if segment_count.is_some() {
            let mut words = line.split_whitespace();
            let segment = words.next().filter(|name| is_beside(name)).zip(
                words
                    .next()
                    .and_then(|frames| frames.parse().ok())
                    .filter(|&frames| is_possible(frames, record.rate_hz)),
            );
            record.segments.push(
                segment
                    .map(|(name, frames)| (name.into(), frames))
                    .ok_or_else(|| wrong(number, "a segment needs a name and a length".into()))?,
            );
        } else {
            record.signals.push(
                signal_line(line, record.signals.len()).map_err(|cause| wrong(number, cause))?,
            );
        }
    }
    let found = record.signals.len() + record.segments.len();
    if found < expected {
        return Err(wrong(
            number,
            format!("the record line promises {expected} more lines, and {found} follow"),
        ));
    }
    Ok(record)
}

/// A header may name only files beside it.
fn is_beside(name: &str) -> bool {
    !name.starts_with('/') && !name.split('/').any(|part| part == "..")
}

fn is_possible(frames: u64, rate_hz: f64) -> bool {
    frames as f64 / rate_hz < LONGEST_RECORD_S && frames < 1 << 40
}

fn parse<T: std::str::FromStr>(word: &str, what: &str) -> std::result::Result<T, String> {
    word.parse().map_err(|_| format!("{what} is `{word}`"))
}

/// The record, its number of signals, and its number of segments if it has any.
fn record_line(
    line: &str,
    path: PathBuf,
) -> std::result::Result<(Record, usize, Option<usize>), String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    let segments = words[0]
        .split_once('/')
        .map(|(_, count)| parse(count, "the number of segments"))
        .transpose()?;
    let signals: usize = parse(words.get(1).unwrap_or(&""), "the number of signals")?;
    let rate_hz = words.get(2).map_or(Ok(DEFAULT_RATE_HZ), |word| {
        parse(word.split(['/', '(']).next().unwrap_or(word), "the rate")
    })?;
    let frames = words
        .get(3)
        .map(|word| parse::<u64>(word, "the number of samples"))
        .transpose()?
        .filter(|&frames| frames > 0);
    if signals > MOST_SIGNALS
        || !RATES_HZ.contains(&rate_hz)
        || frames.is_some_and(|frames| !is_possible(frames, rate_hz))
    {
        return Err(format!(
            "{signals} signals of {} samples at {rate_hz} Hz are beyond the limits of {MOST_SIGNALS} signals, 10 years and 1 MHz",
            frames.unwrap_or(0)
        ));
    }
    let time = words
        .get(4)
        .and_then(|word| parse_duration(word))
        .and_then(|time_s| {
            NaiveTime::from_num_seconds_from_midnight_opt(
                time_s as u32,
                (time_s.fract() * 1e3).round() as u32 * 1_000_000,
            )
        });
    let date = words
        .get(5)
        .and_then(|word| NaiveDate::parse_from_str(word, "%d/%m/%Y").ok());
    let clock = Clock {
        zero: time.map(|time| date.unwrap_or_default().and_time(time)),
        dated: date.is_some(),
        utc_offset_s: None,
    };
    Ok((
        Record {
            path,
            rate_hz,
            frames,
            clock,
            signals: Vec::new(),
            segments: Vec::new(),
        },
        signals,
        segments,
    ))
}

/// Cuts `mark` and what follows it off the end of `word`.
fn cut<'a>(word: &mut &'a str, mark: char) -> Option<&'a str> {
    let (head, tail) = word.split_once(mark)?;
    *word = head;
    Some(tail.trim_end_matches(')'))
}

fn signal_line(line: &str, position: usize) -> std::result::Result<Signal, String> {
    let words: Vec<&str> = line.split_whitespace().collect();
    if !is_beside(words[0]) {
        return Err(format!(
            "the signal file `{}` is outside the record's folder",
            words[0]
        ));
    }
    let mut format = *words.get(1).ok_or("a signal needs a file and a format")?;
    let offset_bytes = cut(&mut format, '+')
        .map_or(Ok(0), |word| parse::<u32>(word, "the byte offset"))?
        .into();
    let skew = cut(&mut format, ':')
        .map_or(Ok(0), |word| parse::<u32>(word, "the skew"))?
        .into();
    let per_frame =
        cut(&mut format, 'x').map_or(Ok(1), |word| parse(word, "the samples in a frame"))?;
    let named_packing = Packing::from_number(parse(format, "the format")?)?;
    let has_file = words[0] != "~";
    let packing = if has_file { named_packing } else { None };
    let mut gain = words.get(2).copied().unwrap_or("0");
    let unit = cut(&mut gain, '/');
    let baseline = cut(&mut gain, '(');
    let (gain, zero): (f64, i32) = (
        parse(gain, "the gain")?,
        words
            .get(4)
            .map_or(Ok(0), |word| parse(word, "the ADC zero"))?,
    );
    if !(1..=MOST_SAMPLES_PER_FRAME).contains(&per_frame) || !gain.is_finite() {
        return Err(format!(
            "{per_frame} samples in a frame with a gain of {gain} are beyond the limits"
        ));
    }
    Ok(Signal {
        file: words[0].into(),
        packing,
        per_frame,
        skew,
        offset_bytes,
        gain: if gain == 0.0 { DEFAULT_GAIN } else { gain },
        baseline: baseline
            .map_or(Ok(zero), |word| parse(word, "the baseline"))?
            .into(),
        initial: words
            .get(5)
            .map_or(Ok(zero), |word| parse(word, "the initial value"))?,
        // No gain means that the signal was never calibrated.
        unit: unit.unwrap_or(if gain == 0.0 { "" } else { "mV" }).into(),
        name: words
            .get(8..)
            .filter(|name| !name.is_empty())
            .map_or_else(|| format!("signal {}", position + 1), |name| name.join(" ")),
    })
}

impl Record {
    pub fn segment(&self, name: &str) -> Result<Self> {
        let segment = read(Cursor::open(
            &self.path.with_file_name(format!("{name}.hea")),
        )?)?;
        if segment.segments.is_empty() {
            Ok(segment)
        } else {
            Err(InputError::new(
                &segment.path,
                "a segment has segments of its own",
                "Open that record by itself",
            ))
        }
    }
}
