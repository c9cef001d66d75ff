//! What a row's code and unit mean, for each maker.

use super::message::{Field, Message, Row};
use crate::devices::terms;
use crate::signal::Kind;

/// The partitions of ISO/IEEE 11073. A code is 65536 times one of these, plus a term.
pub const MEASUREMENTS: u32 = 2;
pub const EVENTS: u32 = 3;
const UNITS: u32 = 4;
/// A real message has a few. It bounds the work that a hostile one can cause.
const MOST_ORDERS: usize = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Meaning {
    Number(Kind),
    /// A pulse from a sensor that is not named, which counts only without the oximeter's.
    AnyPulse,
    /// By its place among systolic, mean and diastolic.
    Cuff(usize),
}

/// The term of a code in that partition. Philips writes both in hexadecimal, as `0002-4182`.
pub fn term(code: Field<'_>, partition: u32) -> Option<u16> {
    let text = std::str::from_utf8(code.component(1).bytes).ok()?;
    let whole = match text.split_once('-') {
        Some((high, low)) => {
            u32::from(u16::from_str_radix(high, 16).ok()?) << 16
                | u32::from(u16::from_str_radix(low, 16).ok()?)
        }
        None => text.parse().ok()?,
    };
    // A maker's own codes have a system that begins with 99.
    let is_standard = !code.component(3).bytes.starts_with(b"99");
    (is_standard && whole >> 16 == partition).then_some(whole as u16)
}

pub fn meaning(row: Row<'_>) -> Option<Meaning> {
    let Some(term) = term(row.subject(), MEASUREMENTS) else {
        return nihon_kohden(row.subject().component(1));
    };
    // Mindray's paths end in the code. Its cardiac output module repeats numbers that were typed in or averaged.
    let path = row.path().bytes;
    if path.starts_with(b"1.6.")
        && path.ends_with(row.subject().component(1).bytes)
        && terms::number_kind(term) != Some(Kind::Temperature)
    {
        return None;
    }
    match term {
        0x4a05 | 0x4b1d => Some(Meaning::Cuff(0)),
        0x4a07 | 0x4b1f => Some(Meaning::Cuff(1)),
        0x4a06 | 0x4b1e => Some(Meaning::Cuff(2)),
        0x4812 | 0x480a => Some(Meaning::AnyPulse),
        _ => terms::number_kind(term).map(Meaning::Number),
    }
}

fn nihon_kohden(code: Field<'_>) -> Option<Meaning> {
    let kind = match code.bytes {
        b"001000" => Kind::DeviceHeartRate,
        b"007000" => Kind::Spo2,
        b"007001" => Kind::Pulse,
        b"044000" => Kind::AbpSystolic,
        b"044001" => Kind::AbpDiastolic,
        b"044002" => Kind::AbpMean,
        b"011000" | b"014000" => Kind::Temperature,
        b"009000" => return Some(Meaning::Cuff(0)),
        b"009002" => return Some(Meaning::Cuff(1)),
        b"009001" => return Some(Meaning::Cuff(2)),
        _ => return None,
    };
    Some(Meaning::Number(kind))
}

/// A unit as [`terms::unit`] spells it, and empty where none is given.
pub fn unit(field: Field<'_>) -> &'static str {
    /// The term for no dimension.
    const PLAIN_NUMBER: u16 = 0x0200;
    match (
        term(field, UNITS),
        field.component(1).text().to_lowercase().as_str(),
    ) {
        (Some(PLAIN_NUMBER), _) | (None, "") => "",
        (Some(term), _) => terms::unit(term),
        (None, "%") => "%",
        (None, "bpm" | "rpm" | "/min" | "1/min" | "{beat}/min") => "/min",
        (None, "mmhg" | "mm[hg]") => "mmHg",
        (None, "kpa") => "kPa",
        (None, "c" | "°c" | "cel") => "degC",
        (None, "f" | "°f" | "[degf]") => "degF",
        (None, "mv") => "mV",
        (None, "uv") => "uV",
        _ => "other",
    }
}

/// A number in its kind's own unit. `None` for a unit that is unknown, or that this kind cannot have.
pub fn converted(kind: Kind, value: f32, unit: &str) -> Option<f32> {
    match (kind, unit) {
        (Kind::Spo2 | Kind::Rso2, "%" | "") => Some(value),
        (Kind::DeviceHeartRate | Kind::Pulse | Kind::DeviceBreathRate, "/min" | "") => Some(value),
        (
            Kind::Spo2 | Kind::Rso2 | Kind::DeviceHeartRate | Kind::Pulse | Kind::DeviceBreathRate,
            _,
        ) => None,
        _ => terms::converted(kind, value, unit),
    }
}

/// The moment that a report speaks of, on its sender's clock. A cuff's time says nothing of that.
pub fn stamp_s(message: &Message<'_>) -> Option<f64> {
    let sent_s = message.header(7).stamp_s();
    if message.is_alarm() {
        return sent_s;
    }
    let rows = message.rows();
    let running = rows
        .iter()
        .filter(|&&row| !matches!(meaning(row), Some(Meaning::Cuff(_))));
    let mut orders: Vec<_> = running.filter_map(|row| row.order).collect();
    orders.dedup_by(|one, other| std::ptr::eq(*one, *other));
    let has_cuff = |order| {
        rows.iter().any(|&row| {
            row.order.is_some_and(|own| std::ptr::eq(own, order))
                && matches!(meaning(row), Some(Meaning::Cuff(_)))
        })
    };
    // An order of a cuff and its pulse, with no number that runs, is as old as the cuff reading.
    let has_number = |order| {
        rows.iter().any(|&row| {
            row.order.is_some_and(|own| std::ptr::eq(own, order))
                && matches!(meaning(row), Some(Meaning::Number(_)))
        })
    };
    let current = orders
        .into_iter()
        .take(MOST_ORDERS)
        .filter(|&order| has_number(order) || !has_cuff(order));
    let ends_s = current.filter_map(|order| {
        order
            .field(8)
            .stamp_s()
            .or_else(|| order.field(7).stamp_s())
    });
    ends_s.reduce(f64::max).or(sent_s)
}

/// How often its sender usually reports numbers.
pub fn usual_step_s(message: &Message<'_>) -> f64 {
    let sender = message.header(3);
    if ["NIHON", "EFFICIA", "VSP"]
        .iter()
        .any(|name| sender.contains(name))
    {
        60.0
    } else if message.pds_type().is_some()
        || sender.contains("MINDRAY")
        || sender.contains("bedside")
    {
        1.0
    } else {
        5.0
    }
}
