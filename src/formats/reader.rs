//! What every file format provides.

use clap::ValueEnum;
use dyn_clone::DynClone;

use super::error::Result;
use crate::devices::{Calibration, Device, DeviceSettings};
use crate::signal::{Clock, HIGHEST_RATE_HZ, Kind, Packet, names, printable};

/// Limits that no real recording reaches, so that a corrupt header is refused at once.
pub const MOST_SIGNALS: usize = 1024;
pub const RATES_HZ: std::ops::RangeInclusive<f64> = 1e-6..=HIGHEST_RATE_HZ;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub enum DateOrder {
    /// 31/12/2026
    Dmy,
    /// 12/31/2026
    Mdy,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Shift {
    Seconds(f64),
    Auto,
}

/// What the user says about the files.
#[derive(Clone, Debug, Default)]
pub struct Options {
    /// The wire format of a raw capture.
    pub device: Option<&'static Device>,
    pub settings: DeviceSettings,
    /// Replaces the rig's calibration that a recording was made with.
    pub recalibration: Option<Calibration>,
    pub date_order: Option<DateOrder>,
    /// A table's column of time, by name or by position from 1.
    pub time_column: Option<String>,
    /// The extension of the WFDB annotation file that holds the beats.
    pub beats: Option<String>,
    /// Corrections to the clock of the file that holds a kind of signal.
    pub shifts: Vec<(Kind, Shift)>,
    pub drifts_ppm: Vec<(Kind, f64)>,
}

#[derive(Clone, Debug, PartialEq)]
pub struct SignalInfo {
    pub name: String,
    pub unit: String,
    /// `None` where the rate shows only in the samples.
    pub rate_hz: Option<f64>,
    /// Set when the format itself says what the signal is, in the kind's own unit.
    pub known: Option<Kind>,
    /// Whether the format lists it just in case, so that it exists only if samples come.
    pub is_provisional: bool,
    /// Whether its first rows are empty or it is far the shorter, which makes any other candidate the better one.
    pub starts_blank: bool,
    /// Whether it is known to be nothing to analyse, whatever its name suggests.
    pub is_foreign: bool,
    /// The step between two stored values, or 0 where they are not whole counts.
    pub resolution: f32,
}

impl SignalInfo {
    pub fn new(name: &str, unit: &str, rate_hz: Option<f64>) -> Self {
        Self {
            name: printable(name.trim()),
            unit: printable(unit.trim()),
            rate_hz,
            known: None,
            is_provisional: false,
            starts_blank: false,
            is_foreign: false,
            resolution: 0.0,
        }
    }

    /// What its name suggests, with the rank of that guess.
    pub fn named(&self) -> Option<(Kind, u8)> {
        if self.is_foreign {
            None
        } else {
            names::recognise(&self.name, &self.unit)
        }
    }

    /// A stored value in its kind's unit. Storing makes 89.9998 of 90, so a percentage or a pulse
    /// that is within the resolution of a round number is that number.
    pub fn value_as(&self, (kind, scale): (Kind, f32), stored: f32) -> f32 {
        /// What is left of a 16-bit resolution in a table that was made from such a file.
        const FINEST: f32 = 0.002;
        let value = stored * scale;
        let reach = (0.99 * self.resolution * scale).abs().max(FINEST);
        let round = [value.round(), (10.0 * value).round() / 10.0]
            .into_iter()
            .find(|round| (round - value).abs() < reach);
        match round {
            Some(round) if kind.is_read_in_round_numbers() => round,
            _ => value,
        }
    }

    pub fn of_kind(kind: Kind) -> Self {
        Self {
            known: Some(kind),
            ..Self::new(kind.label(), kind.unit(), None)
        }
    }

    /// The signals of a device's stream, in the order of [`Kind::ALL`].
    pub fn any_kind() -> Vec<Self> {
        Kind::ALL
            .map(|kind| Self {
                is_provisional: true,
                ..Self::of_kind(kind)
            })
            .into()
    }
}

#[derive(Clone, Debug, Default)]
pub struct Header {
    pub signals: Vec<SignalInfo>,
    /// The names of a table's columns that hold no numbers.
    pub text_columns: Vec<String>,
    pub clock: Clock,
    /// The first sample's time, and the end where it is known without reading.
    pub first_s: f64,
    pub end_s: Option<f64>,
    pub has_ambiguous_date: bool,
    /// The patient's number, where the file states one. A name is never read.
    pub patient: Option<String>,
    /// Whether the beats come from an annotation file.
    pub has_beats: bool,
    /// For a sound file that is cut short, the share of it that is there.
    pub held_share: Option<f64>,
    pub warnings: Vec<String>,
    /// What was taken for granted in reading it, each with the flag that says otherwise.
    pub guesses: Vec<String>,
    /// The analysis settings that a recording was made with.
    pub settings: Option<serde_json::Value>,
}

/// A clone carries on from the same place, independently.
pub trait Reader: DynClone + Send + Sync {
    fn header(&self) -> &Header;

    /// Says which signals are wanted. A reader may give others as well.
    fn select(&mut self, _wanted: &[bool]) {}

    /// Adds the next packets, and returns the time before which nothing more will come.
    /// `None` is the end.
    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>>;

    /// From 0 to 1.
    fn progress(&self) -> f64;
}

dyn_clone::clone_trait_object!(Reader);

/// Numbers a device's packets as [`SignalInfo::any_kind`] lists them.
pub fn by_position(packets: Vec<Packet>) -> impl Iterator<Item = Packet<usize>> {
    packets
        .into_iter()
        .filter_map(|packet| packet.route(|kind, block| Some((kind as usize, block))))
}
