//! The terms of ISO/IEEE 11073, which Philips' own protocol and most HL7 feeds share.
//!
//! A number's term follows the label that was chosen at the monitor, so one kind has several.

use crate::signal::{Kind, names};

pub const HEART_RATE: u16 = 0x4182;
pub const PLETH: u16 = 0x4bb4;
/// ABP, ART, umbilical, aortic, femoral and brachial. Systolic, diastolic and mean follow each.
pub const ARTERIES: [u16; 6] = [0x4a14, 0x4a10, 0x4a28, 0x4a0c, 0xf0bc, 0xf0c0];
const SIDED_PLETHS: [u16; 2] = [0xf08c, 0xf08d];
const TELEMETRY_PLETH: u16 = 0xf09b;

pub fn number_kind(term: u16) -> Option<Kind> {
    if ARTERIES.contains(&(term & !3)) {
        return [
            None,
            Some(Kind::AbpSystolic),
            Some(Kind::AbpDiastolic),
            Some(Kind::AbpMean),
        ][usize::from(term & 3)];
    }
    match term {
        HEART_RATE => Some(Kind::DeviceHeartRate),
        // Plain, pre-ductal, post-ductal, left, right and by telemetry.
        0x4bb8 | 0xf1c0 | 0xf1d4 | 0x4bc8 | 0x4bcc | 0xf09c => Some(Kind::Spo2),
        0x4822 | 0x481a | 0xf09d => Some(Kind::Pulse),
        0x500a | 0x5012 | 0x501a | 0x5022 | 0x502a => Some(Kind::DeviceBreathRate),
        0x50b0 | 0x509c | 0x50a0 => Some(Kind::Etco2),
        0x4b48
        | 0x4b5c
        | 0x4b60
        | 0x4b64
        | 0x4b6c
        | 0x4b74
        | 0x4b78
        | 0xe004
        | 0xe014
        | 0xf0c4
        | 0xf0c7..=0xf0ca => Some(Kind::Temperature),
        0x4b38 | 0xf95c..=0xf95f => Some(Kind::Rso2),
        _ => None,
    }
}

pub fn wave_kind(term: u16) -> Option<Kind> {
    match term {
        0x0100..=0x01ff => Some(Kind::Ecg),
        PLETH | TELEMETRY_PLETH => Some(Kind::Pleth),
        _ if SIDED_PLETHS.contains(&term) => Some(Kind::Pleth),
        _ if ARTERIES.contains(&term) => Some(Kind::Abp),
        0x50ac | 0x5094 => Some(Kind::Co2),
        0x5000 | 0x50e4 => Some(Kind::Resp),
        0x50d4 => Some(Kind::Flow),
        0x50f0 => Some(Kind::MaskPressure),
        _ => None,
    }
}

/// The waves that may go with a number, where they too follow its label.
pub fn waves_of(number: u16) -> Vec<u16> {
    match number {
        0xf1c0 | 0xf1d4 | 0x4bc8 | 0x4bcc => SIDED_PLETHS.into(),
        0xf09c => vec![TELEMETRY_PLETH],
        _ if ARTERIES.contains(&(number & !3)) => vec![number & !3],
        _ => Vec::new(),
    }
}

/// A unit as [`names::convert`] spells it.
pub const fn unit(term: u16) -> &'static str {
    match term {
        0x0220 => "%",
        0x0aa0 | 0x0ae0 | 0x09e0 => "/min",
        0x0f20 => "mmHg",
        0x0f03 => "kPa",
        0x17a0 => "degC",
        0x1140 => "degF",
        0x10b2 => "mV",
        0x10b3 => "uV",
        0x0f40 => "cmH2O",
        0x0c00 => "L/min",
        _ => "other",
    }
}

/// A number in its kind's own unit. `None` if it cannot be in the unit that came with it.
pub fn converted(kind: Kind, value: f32, unit: &str) -> Option<f32> {
    match (kind, unit) {
        (Kind::Temperature, "degF") => Some((value - 32.0) / 1.8),
        _ => Some(value * names::convert(kind, unit)?.1),
    }
}
