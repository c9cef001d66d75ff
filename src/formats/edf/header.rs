//! The header of an EDF or BDF file.

use std::ops::RangeInclusive;

use chrono::{NaiveDate, NaiveDateTime};

use super::{HEADER_BYTES, MISSING_NOTE, SIGNAL_FIELD_BYTES};
use crate::formats::cursor::{Cursor, decode_text};
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, MOST_SIGNALS, RATES_HZ, SignalInfo};
use crate::signal::{Clock, Kind, printable};

/// The standard recommends 60 kB. One record is held in memory.
const LARGEST_RECORD_BYTES: u64 = 64 << 20;
/// With fewer, a count that was never finished can fit by chance.
const FEWEST_JUDGED_RECORDS: u64 = 10;
/// Other makers' signals with such names mean other things.
const RESMED_SIGNALS: [(&str, Kind); 4] = [
    ("Press.2s", Kind::InspiratoryPressure),
    ("EprPress.2s", Kind::ExpiratoryPressure),
    ("FlowLim.2s", Kind::FlowLimitation),
    ("Snore.2s", Kind::Snore),
];
pub const REMEDY: &str = "The header is damaged; export or copy the file again";

#[derive(Clone, Copy, Debug)]
pub enum Content {
    Annotations,
    /// The signal's position, and its physical value as `gain * digital + offset`.
    Signal {
        position: usize,
        gain: f64,
        offset: f64,
        missing: Option<i32>,
    },
    Unusable,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    UnsignedByte,
    SignedByte,
    TwoBytes,
    ThreeBytes,
}

impl Width {
    pub const fn bytes(self) -> usize {
        match self {
            Self::UnsignedByte | Self::SignedByte => 1,
            Self::TwoBytes => 2,
            Self::ThreeBytes => 3,
        }
    }

    #[inline]
    pub fn decode<T>(self, bytes: &[u8], convert: impl Fn(i32) -> T) -> Vec<T> {
        match self {
            Self::UnsignedByte => bytes.iter().map(|&byte| convert(byte.into())).collect(),
            Self::SignedByte => bytes
                .iter()
                .map(|&byte| convert(byte.cast_signed().into()))
                .collect(),
            Self::TwoBytes => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&pair| convert(i16::from_le_bytes(pair).into()))
                .collect(),
            Self::ThreeBytes => bytes
                .as_chunks()
                .0
                .iter()
                .map(|&[low, middle, high]| {
                    convert(i32::from_le_bytes([0, low, middle, high]) >> 8)
                })
                .collect(),
        }
    }
}

/// One signal's share of a record.
#[derive(Clone, Debug)]
pub struct Part {
    pub content: Content,
    pub samples: usize,
    pub width: Width,
    pub digital: RangeInclusive<f64>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Flavour {
    Edf,
    Bdf,
    /// Löwenstein's, in which each signal states its own width.
    Prisma,
}

#[derive(Clone, Debug)]
pub struct Layout {
    pub parts: Vec<Part>,
    pub record_bytes: usize,
    pub record_s: f64,
    pub records: u64,
    pub is_discontinuous: bool,
    pub is_resmed: bool,
}

fn text(bytes: &[u8]) -> String {
    decode_text(bytes).trim_matches([' ', '\0']).into()
}

fn number(bytes: &[u8]) -> Option<f64> {
    text(bytes)
        .replace(',', ".")
        .parse()
        .ok()
        .filter(|value: &f64| value.is_finite())
}

/// Leaves the cursor at the first record.
pub fn read(cursor: &mut Cursor) -> Result<(Header, Layout)> {
    let fixed = cursor.take(HEADER_BYTES)?;
    if fixed.len() < HEADER_BYTES {
        return Err(cursor.error(
            format!(
                "the file ends at byte {}, inside its EDF header",
                fixed.len()
            ),
            "Copy it again",
        ));
    }
    let wrong = |at: usize, what: &str, field: &[u8]| {
        cursor.error(format!("byte {at}: {what} is `{}`", text(field)), REMEDY)
    };
    let count = number(&fixed[252..]).filter(|count| (1.0..=MOST_SIGNALS as f64).contains(count));
    let count = count.ok_or_else(|| {
        wrong(
            252,
            &format!("the number of signals, from 1 to {MOST_SIGNALS},"),
            &fixed[252..],
        )
    })? as usize;
    let record_s = number(&fixed[244..252])
        .filter(|&seconds| seconds >= 0.0)
        .ok_or_else(|| wrong(244, "the record duration", &fixed[244..252]))?;
    let table = cursor.take(count * HEADER_BYTES)?;
    if table.len() < count * HEADER_BYTES {
        return Err(cursor.error(
            format!("the header claims {count} signals and ends before them"),
            "Copy the file again",
        ));
    }

    let mut header = Header {
        clock: start(&fixed).map(Clock::local).unwrap_or_default(),
        patient: patient(&fixed),
        ..Header::default()
    };
    let flavour = match fixed[0] {
        0xff => Flavour::Bdf,
        _ if text(&fixed[192..236]).ends_with("#s") => Flavour::Prisma,
        _ => Flavour::Edf,
    };
    let parts = (0..count)
        .map(|signal| {
            part(
                cursor,
                &table,
                (signal, count),
                record_s,
                flavour,
                &mut header,
            )
        })
        .collect::<Result<Vec<_>>>()?;
    let record_bytes: u64 = parts
        .iter()
        .map(|part| (part.samples * part.width.bytes()) as u64)
        .sum();
    if !(1..=LARGEST_RECORD_BYTES).contains(&record_bytes) {
        return Err(cursor.error(
            format!(
                "a record would be {record_bytes} bytes, and the limit is {LARGEST_RECORD_BYTES}"
            ),
            REMEDY,
        ));
    }
    let held = cursor.remaining() / record_bytes;
    let records = match number(&fixed[236..244])
        .filter(|&claimed| claimed > 0.0)
        .map(|claimed| claimed as u64)
    {
        Some(claimed) if claimed == held => held,
        None if flavour == Flavour::Prisma && cursor.remaining().is_multiple_of(record_bytes) => {
            held
        }
        Some(claimed)
            if claimed.checked_mul(3 * record_bytes) == Some(2 * cursor.remaining())
                && flavour == Flavour::Edf
                && claimed > FEWEST_JUDGED_RECORDS =>
        {
            return Err(cursor.error(
                "its header states samples of 2 bytes, and its length is that of 3",
                REMEDY,
            ));
        }
        claimed => {
            let said = claimed.map_or_else(
                || "the record count was never finished".into(),
                |claimed| format!("the header claims {claimed} records"),
            );
            header.warnings.push(warning(
                &cursor.path,
                format!("{said}; the {held} whole records in the file are used"),
            ));
            held
        }
    };
    let is_discontinuous = fixed[192..].starts_with(b"EDF+D") || fixed[192..].starts_with(b"BDF+D");
    header.end_s = (!is_discontinuous || record_s == 0.0).then_some(records as f64 * record_s);
    let is_resmed = text(&fixed[88..168]).contains("SRN=");
    for signal in header.signals.iter_mut().filter(|_| is_resmed) {
        let own = RESMED_SIGNALS.iter().find(|(name, _)| *name == signal.name);
        signal.known = own.map(|&(_, kind)| kind);
    }
    Ok((
        header,
        Layout {
            parts,
            record_bytes: record_bytes as usize,
            record_s,
            records,
            is_discontinuous,
            is_resmed,
        },
    ))
}

fn part(
    cursor: &Cursor,
    table: &[u8],
    (signal, count): (usize, usize),
    record_s: f64,
    flavour: Flavour,
    header: &mut Header,
) -> Result<Part> {
    let field = |index: usize| {
        &table[SIGNAL_FIELD_BYTES[..index].iter().sum::<usize>() * count
            + signal * SIGNAL_FIELD_BYTES[index]..][..SIGNAL_FIELD_BYTES[index]]
    };
    let label = match text(field(0)) {
        label if label == "Pressure" && flavour == Flavour::Prisma => "Mask pressure".into(),
        label => label,
    };
    let samples =
        number(field(8)).filter(|samples| (0.0..1e8).contains(samples) && samples.fract() == 0.0);
    let samples = samples.ok_or_else(|| {
        cursor.error(
            format!(
                "signal {} ({label}) has `{}` samples in a record",
                signal + 1,
                text(field(8))
            ),
            REMEDY,
        )
    })?;
    let [first, second] = [5, 6].map(|index| number(field(index)).unwrap_or(0.0));
    let digital = first.min(second)..=first.max(second);
    let width = match (flavour, text(field(9)).as_str()) {
        (Flavour::Bdf, _) => Width::ThreeBytes,
        (Flavour::Edf, _) | (_, "#2") => Width::TwoBytes,
        (_, "#1") if *digital.start() < 0.0 => Width::SignedByte,
        (_, "#1") => Width::UnsignedByte,
        (_, other) => {
            return Err(cursor.error(
                format!(
                    "signal {} ({label}) gives `{other}` as its width, and not #1 or #2",
                    signal + 1
                ),
                REMEDY,
            ));
        }
    };
    let part = |content| Part {
        content,
        samples: samples as usize,
        width,
        digital,
    };
    if label == "EDF Annotations" || label == "BDF Annotations" {
        return Ok(part(Content::Annotations));
    }
    if record_s == 0.0 {
        // A file of events, in which a checksum may pose as a signal.
        return Ok(part(Content::Unusable));
    }
    let rate_hz = Some(samples / record_s).filter(|rate_hz| RATES_HZ.contains(rate_hz));
    let position = header.signals.len();
    header
        .signals
        .push(SignalInfo::new(&label, &text(field(2)), rate_hz));
    let content = match [3, 4, 5, 6].map(|index| number(field(index))) {
        [Some(low), Some(high), Some(digital_low), Some(digital_high)]
            if low != high && digital_low != digital_high && rate_hz.is_some() =>
        {
            let gain = (high - low) / (digital_high - digital_low);
            header.signals[position].resolution = gain as f32;
            Content::Signal {
                position,
                gain,
                offset: low - gain * digital_low,
                missing: (text(field(7)) == MISSING_NOTE).then_some(digital_low as i32),
            }
        }
        _ => {
            header.warnings.push(warning(
                &cursor.path,
                format!(
                    "signal {} ({label}) has no usable range or rate, and is left out",
                    signal + 1
                ),
            ));
            Content::Unusable
        }
    };
    Ok(part(content))
}

/// In EDF+ the number is the first word, and `X` if it is withheld. Plain EDF has free text, which is often a name.
fn patient(fixed: &[u8]) -> Option<String> {
    let field = text(&fixed[8..88]);
    let number = field.split_whitespace().next()?;
    let is_plus = fixed[193..].starts_with(b"DF+");
    let is_number = number.contains(|c: char| ('1'..='9').contains(&c));
    (is_number && (is_plus || number == field)).then(|| printable(number))
}

fn start(fixed: &[u8]) -> Option<NaiveDateTime> {
    let pair = |at: usize| number(&fixed[at..at + 2]).map(|value| value as u32);
    let recording = text(&fixed[88..168]);
    let stated = recording
        .strip_prefix("Startdate ")
        .and_then(|rest| rest.split(' ').next());
    // The short date is a placeholder when the long one is withheld and it is the earliest possible.
    if stated == Some("X") && &fixed[168..184] == b"01.01.8500.00.00" {
        return None;
    }
    let long = stated.and_then(|date| NaiveDate::parse_from_str(date, "%d-%b-%Y").ok());
    let short = || {
        NaiveDate::from_ymd_opt(
            pair(174).map(|year| year + if year >= 85 { 1900 } else { 2000 })? as i32,
            pair(171)?,
            pair(168)?,
        )
    };
    long.or_else(short)?
        .and_hms_opt(pair(176)?, pair(179)?, pair(182)?)
}
