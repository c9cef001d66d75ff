//! Current values, and the reasons for having none.

use std::ops::{Index, IndexMut};

use serde::{Deserialize, Serialize};
use strum::{EnumCount, VariantArray};

/// Why there is no number.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Reason {
    /// Nothing measures this.
    Absent,
    Measuring,
    NoSignal,
    Invalid,
    LeadOff,
    NoFinger,
    SensorOff,
    Searching,
    Noisy,
    NoBreaths,
    NoBeats,
    Stale,
    /// The device repeats itself.
    Frozen,
    NoPulse,
    TooSlow,
    Broken,
    Fibrillation,
    /// An oximeter's detector is dark, and the device does not say why.
    NoLight,
}

impl Reason {
    pub const fn text(self) -> &'static str {
        match self {
            Self::Absent => "not measured",
            Self::Measuring => "measuring",
            Self::NoSignal => "no signal",
            Self::Invalid => "no reading",
            Self::LeadOff => "lead off",
            Self::NoFinger => "no finger",
            Self::SensorOff => "sensor off",
            Self::Searching => "searching",
            Self::Noisy => "noisy signal",
            Self::NoBreaths => "no breaths",
            Self::NoBeats => "no beats",
            Self::Stale => "too old",
            Self::Frozen => "frozen",
            Self::NoPulse => "no pulse",
            Self::Fibrillation => "fibrillation",
            Self::NoLight => "no light",
            Self::Broken => "broken signal",
            Self::TooSlow => "rate too low",
        }
    }

    /// Whether the sensor is known to be off the patient.
    pub const fn is_detached(self) -> bool {
        matches!(self, Self::LeadOff | Self::NoFinger | Self::SensorOff)
    }
}

/// A number, or the reason why there is none.
pub type Reading = Result<f32, Reason>;

/// A number that the monitor keeps current.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, EnumCount, VariantArray)]
#[serde(rename_all = "snake_case")]
pub enum Vital {
    BreathRate,
    TidalVolume,
    MinuteVentilation,
    MaskPressure,
    Leak,
    HeartRate,
    RrInterval,
    Pulse,
    Spo2,
    Rso2,
    SecondRso2,
    CuffPressure,
    Systolic,
    Diastolic,
    DeviceHeartRate,
    DeviceBreathRate,
    Temperature,
    VentricularBeats,
    /// Never a number of its own: it holds the limits of bradycardia and tachycardia.
    ExtremeRate,
    Etco2,
    AbpSystolic,
    AbpDiastolic,
    AbpMean,
}

impl Vital {
    pub const ALL: [Self; Self::COUNT] = *Self::VARIANTS.first_chunk().unwrap();

    /// The JSON key, the label for people, and the unit.
    const fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::BreathRate => ("breath_rate_bpm", "Breaths", "/min"),
            Self::TidalVolume => ("tidal_volume_ml", "Tidal", "mL"),
            Self::MinuteVentilation => ("minute_ventilation_lpm", "Ventilation", "L/min"),
            Self::MaskPressure => ("mask_pressure_cmh2o", "Mask", "cmH2O"),
            Self::Leak => ("leak_lpm", "Leak", "L/min"),
            Self::HeartRate => ("heart_rate_bpm", "Heart", "bpm"),
            Self::RrInterval => ("rr_ms", "RR", "ms"),
            Self::Pulse => ("pulse_bpm", "Pulse", "bpm"),
            Self::Spo2 => ("spo2_pct", "SpO2", "%"),
            Self::Rso2 => ("rso2_pct", "rSO2", "%"),
            Self::SecondRso2 => ("second_rso2_pct", "rSO2 2", "%"),
            Self::CuffPressure => ("cuff_mmhg", "Cuff", "mmHg"),
            Self::Systolic => ("systolic_mmhg", "Systolic", "mmHg"),
            Self::Diastolic => ("diastolic_mmhg", "Diastolic", "mmHg"),
            Self::DeviceHeartRate => ("device_heart_rate_bpm", "Device heart rate", "bpm"),
            Self::DeviceBreathRate => ("device_breath_rate_bpm", "Device breath rate", "/min"),
            Self::Temperature => ("temperature_c", "Temp", "degC"),
            Self::VentricularBeats => ("ventricular_beats_per_min", "Ventricular", "/min"),
            Self::ExtremeRate => ("extreme_rate_bpm", "Extreme HR", "bpm"),
            Self::Etco2 => ("etco2_mmhg", "EtCO2", "mmHg"),
            Self::AbpSystolic => ("abp_systolic_mmhg", "ABP sys", "mmHg"),
            Self::AbpDiastolic => ("abp_diastolic_mmhg", "ABP dia", "mmHg"),
            Self::AbpMean => ("abp_mean_mmhg", "MAP", "mmHg"),
        }
    }

    pub const fn key(self) -> &'static str {
        self.words().0
    }

    pub const fn label(self) -> &'static str {
        self.words().1
    }

    pub const fn unit(self) -> &'static str {
        self.words().2
    }

    /// The decimals of the number as it is shown and held against its limits.
    pub const fn decimals(self) -> usize {
        if matches!(self, Self::Temperature) { 1 } else { 0 }
    }

    pub fn rounded(self, value: f32) -> f32 {
        let scale = 10_f32.powi(self.decimals() as i32);
        (value * scale).round() / scale + 0.0
    }
}

/// A reading for every [`Vital`].
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Vitals([Reading; Vital::ALL.len()]);

impl Default for Vitals {
    fn default() -> Self {
        Self([Err(Reason::Absent); Vital::ALL.len()])
    }
}

impl Vitals {
    pub fn has(&self, vital: Vital) -> bool {
        self[vital] != Err(Reason::Absent)
    }
}

impl Index<Vital> for Vitals {
    type Output = Reading;

    fn index(&self, vital: Vital) -> &Reading {
        &self.0[vital as usize]
    }
}

impl IndexMut<Vital> for Vitals {
    fn index_mut(&mut self, vital: Vital) -> &mut Reading {
        &mut self.0[vital as usize]
    }
}

/// The range outside which a vital raises an alarm, in its own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    pub low: Option<f32>,
    pub high: Option<f32>,
}

impl std::fmt::Display for Limit {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        match (self.low, self.high) {
            (Some(low), Some(high)) => write!(out, "{low}-{high}"),
            (Some(low), None) => write!(out, "min {low}"),
            (None, Some(high)) => write!(out, "max {high}"),
            (None, None) => write!(out, "off"),
        }
    }
}
