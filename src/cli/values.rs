//! The values that flags and settings may have.

use std::ops::RangeInclusive;

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};

use crate::analysis::CuffRange;
use crate::devices::{self, DEVICES, Device};
use crate::formats::Shift;
use crate::signal::names::Choice;
use crate::signal::{Kind, parse_duration};

pub const HYPOPNEA_DESATURATIONS: RangeInclusive<i64> = 3..=4;
pub const APNEA_SECONDS: RangeInclusive<f64> = 3.0..=120.0;
pub const HYPOXIA_SPO2: RangeInclusive<f64> = 1.0..=100.0;
pub const HYPOXIA_SECONDS: RangeInclusive<f64> = 0.0..=3600.0;
pub const GIVEN_RATES_HZ: RangeInclusive<f64> = 0.001..=1e6;
pub const BAUDS: RangeInclusive<i64> = 50..=12_000_000;

pub fn within(range: RangeInclusive<f64>) -> impl Fn(&str) -> Result<f64, String> + Clone {
    move |text| {
        text.parse()
            .ok()
            .filter(|value| range.contains(value))
            .ok_or_else(|| format!("give a number from {} to {}", range.start(), range.end()))
    }
}

/// With `may_be_auto`, the word `auto` gives `None`.
pub fn device_parser(may_be_auto: bool) -> impl TypedValueParser<Value = Option<&'static Device>> {
    let names = DEVICES
        .iter()
        .map(|device| PossibleValue::new(device.name))
        .chain(may_be_auto.then(|| PossibleValue::new("auto")));
    PossibleValuesParser::new(names).map(|name| devices::by_name(&name))
}

fn kind_and_value(text: &str) -> Result<(Kind, &str), String> {
    let (key, value) = text.split_once('=').unwrap_or((text, ""));
    let kind = Kind::choosable().find(|kind| kind.key().eq_ignore_ascii_case(key));
    match kind {
        Some(kind) if !value.is_empty() => Ok((kind, value)),
        _ => Err(format!(
            "write KIND=VALUE, where KIND is one of {}",
            Kind::choosable_keys()
        )),
    }
}

pub fn choice(text: &str) -> Result<Choice, String> {
    kind_and_value(text).map(|(kind, name)| Choice {
        kind: kind.key().into(),
        name: name.into(),
    })
}

pub fn shift(text: &str) -> Result<(Kind, Shift), String> {
    let (kind, value) = kind_and_value(text)?;
    let shift = if value == "auto" {
        Some(Shift::Auto)
    } else {
        parse_duration(value).map(Shift::Seconds)
    };
    Ok((
        kind,
        shift.ok_or("write the shift as -5:00:00, as seconds, or as auto")?,
    ))
}

pub fn drift(text: &str) -> Result<(Kind, f64), String> {
    kind_and_value(text).and_then(|(kind, value)| Ok((kind, within(-50_000.0..=50_000.0)(value)?)))
}

pub fn cuff_range(text: &str) -> Result<CuffRange, String> {
    let range = text
        .split_once(':')
        .and_then(|(start, end)| CuffRange::new(start.parse().ok()?, end.parse().ok()?));
    range.ok_or_else(|| {
        "give the pressures at the start and the end in mmHg, falling from between 40 and 320, as in 150:60".into()
    })
}
