//! Waves in `NA` rows, each followed by the rows that describe it.

use super::codes::{self, MEASUREMENTS};
use super::message::Row;
use super::readings::WavePiece;
use crate::devices::terms;
use crate::signal::{Kind, names};

const WAVE_RATES_HZ: std::ops::RangeInclusive<f64> = 1.0..=4000.0;
const LEAD_II: u16 = 0x0102;

/// Tells apart two rows of one message, and is the same for the same row of the next.
pub fn channel(row: Row<'_>) -> u16 {
    const CHECKSUM: crc::Crc<u16> = crc::Crc::<u16>::new(&crc::CRC_16_IBM_SDLC);
    CHECKSUM.checksum(&[row.subject().component(1).bytes, b"|", row.path().bytes].concat())
}

/// Each wave's own row with the rows after it, and lead II first.
pub fn groups<'a>(rows: &'a [Row<'a>]) -> Vec<&'a [Row<'a>]> {
    let chunks = rows.chunk_by(|_, next| !next.is_type("NA"));
    let mut groups: Vec<_> = chunks.filter(|group| group[0].is_type("NA")).collect();
    groups.sort_by_key(|group| codes::term(group[0].subject(), MEASUREMENTS) != Some(LEAD_II));
    groups
}

/// Whether a row describes a wave, and so is no number.
pub fn is_attribute(row: Row<'_>) -> bool {
    let name = row.subject().component(2);
    name.contains("MDC_ATTR_") || name.contains("MDC_EVT_")
}

pub fn kind(wave: Row<'_>) -> Option<Kind> {
    terms::wave_kind(codes::term(wave.subject(), MEASUREMENTS)?)
}

/// `None` for a wave without a rate, or without the scale that its kind needs.
pub fn read(kind: Kind, group: &[Row<'_>]) -> Option<WavePiece> {
    let (&wave, rest) = group.split_first()?;
    let own = Vec::from_iter(
        rest.iter()
            .filter(|row| row.path().bytes.starts_with(wave.path().bytes)),
    );
    // Mindray's codes for these vary, and its names do not.
    let attribute = |name: &str, codes: &[&str]| {
        let is_it = |row: &&&Row<'_>| {
            row.subject().component(2).contains(name)
                || codes.iter().any(|code| row.subject().component(1).is(code))
        };
        own.iter().find(is_it).map(|row| **row)
    };
    let number = |name, codes| Some(f64::from(attribute(name, codes)?.value().number()?));
    let rate_hz = number("_RATE", &["68320"])
        .or_else(|| Some(1000.0 / number("TIME_PD_SAMP", &["67981"])?))?;
    let resolution = attribute("MSMT_RES", &["67945"]);
    let (unit, per_count) = match resolution {
        Some(row) => (codes::unit(row.unit()), row.value().number()?),
        // Counts with no scale would pass for pressures.
        None if matches!(kind, Kind::Abp | Kind::MaskPressure) => return None,
        None => ("", 1.0),
    };
    let (kind, factor) = names::convert(kind, unit)?;
    let invalid = [
        attribute("EVT_INOP", &["197376"]),
        attribute("DATA_INVALID", &["197378"]),
    ]
    .map(|row| row?.value().number());
    let value = |count: Option<f32>| match count {
        Some(count) if !invalid.contains(&Some(count)) => count * per_count * factor,
        _ => f32::NAN,
    };
    let is_usable = WAVE_RATES_HZ.contains(&rate_hz) && per_count != 0.0;
    is_usable.then(|| WavePiece {
        kind,
        channel: channel(wave),
        rate_hz,
        values: wave
            .value()
            .components()
            .map(|sample| value(sample.number()))
            .collect(),
        stamp_s: wave.order.and_then(|order| order.field(7).stamp_s()),
    })
}
