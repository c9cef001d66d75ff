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
    TooFast,
    Broken,
    Fibrillation,
    /// An oximeter's detector is dark, and the device does not say why.
    NoLight,
    /// The bed is in standby, or empty.
    Unwatched,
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
            Self::Unwatched => "not watched",
            Self::Broken => "broken signal",
            Self::TooFast => "rate too high",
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
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    EnumCount,
    VariantArray,
)]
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
    /// These two are from a second oximeter.
    SecondSpo2,
    SecondPulse,
    /// From a thermometer that a person has read.
    EnteredTemperature,
}

/// An older cuff reading or entered number no longer counts as current, and ends its limit alarm.
pub const SPOT_CHECK_CURRENT_S: f64 = 3600.0;

/// The numbers of a group share a colour, which is that of their wave.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VitalGroup {
    Breathing,
    Heart,
    Oximeter,
    Brain,
    SecondBrain,
    Cuff,
    Arterial,
    Other,
}

struct Row {
    group: VitalGroup,
    /// For JSON.
    key: &'static str,
    label: &'static str,
    unit: &'static str,
    /// Of the number as it is shown, and held against its limits.
    decimals: usize,
    /// Where there is no room for all trends, the lowest ranks stay.
    trend_rank: Option<u8>,
    /// The same for the lists of numbers on small screens and in other views.
    list_rank: Option<u8>,
    /// Its widest usual value, for which large digits keep room.
    widest: &'static str,
    /// Whether stations are sent it.
    is_published: bool,
}

impl Row {
    const fn new(
        group: VitalGroup,
        key: &'static str,
        label: &'static str,
        unit: &'static str,
    ) -> Self {
        Self {
            group,
            key,
            label,
            unit,
            decimals: 0,
            trend_rank: None,
            list_rank: None,
            widest: "188",
            is_published: false,
        }
    }

    const fn trended(self, rank: u8) -> Self {
        Self {
            trend_rank: Some(rank),
            ..self
        }
    }

    const fn listed(self, rank: u8) -> Self {
        Self {
            list_rank: Some(rank),
            ..self
        }
    }

    const fn widest(self, widest: &'static str) -> Self {
        Self { widest, ..self }
    }

    const fn published(self) -> Self {
        Self {
            is_published: true,
            ..self
        }
    }

    const fn in_tenths(self) -> Self {
        Self {
            decimals: 1,
            ..self
        }
    }
}

impl Vital {
    pub const ALL: [Self; Self::COUNT] = *Self::VARIANTS.first_chunk().unwrap();

    /// The table of vitals. Limits are a row in `analysis/vocabulary/limit_rules.rs`.
    #[rustfmt::skip]
    const fn row(self) -> Row {
        use VitalGroup::{Arterial, Brain, Breathing, Cuff, Heart, Other, Oximeter, SecondBrain};
        match self {
            Self::BreathRate => Row::new(Breathing, "breath_rate_bpm", "Breaths", "/min").trended(3).published()
                .listed(4).widest("88"),
            Self::TidalVolume => Row::new(Breathing, "tidal_volume_ml", "Tidal", "mL").trended(13),
            Self::MinuteVentilation => Row::new(Breathing, "minute_ventilation_lpm", "Ventilation", "L/min"),
            Self::MaskPressure => Row::new(Breathing, "mask_pressure_cmh2o", "Mask", "cmH2O").trended(14).published(),
            Self::Leak => Row::new(Breathing, "leak_lpm", "Leak", "L/min").trended(9).published().listed(8),
            Self::HeartRate => Row::new(Heart, "heart_rate_bpm", "Heart", "bpm").trended(0).published().listed(0),
            Self::RrInterval => Row::new(Heart, "rr_ms", "Interval", "ms").trended(12),
            Self::Pulse => Row::new(Oximeter, "pulse_bpm", "Pulse", "bpm").trended(1).published().listed(6),
            Self::Spo2 => Row::new(Oximeter, "spo2_pct", "SpO2", "%").trended(2).published().listed(1),
            Self::Rso2 => Row::new(Brain, "rso2_pct", "rSO2", "%").trended(4).published().listed(7).widest("88"),
            Self::SecondRso2 => Row::new(SecondBrain, "second_rso2_pct", "rSO2 2", "%").trended(5).published().widest("88"),
            Self::CuffPressure => Row::new(Cuff, "cuff_mmhg", "Cuff", "mmHg"),
            Self::Systolic => Row::new(Cuff, "systolic_mmhg", "Systolic", "mmHg").published().listed(6),
            Self::Diastolic => Row::new(Cuff, "diastolic_mmhg", "Diastolic", "mmHg").published(),
            Self::DeviceHeartRate => Row::new(Heart, "device_heart_rate_bpm", "Device heart rate", "bpm"),
            Self::DeviceBreathRate => Row::new(Breathing, "device_breath_rate_bpm", "Device breath rate", "/min"),
            Self::Temperature => Row::new(Other, "temperature_c", "Temp", "degC").trended(10).published().in_tenths()
                .listed(9).widest("48.8"),
            Self::VentricularBeats => Row::new(Heart, "ventricular_beats_per_min", "Ventricular", "/min").published(),
            Self::ExtremeRate => Row::new(Heart, "extreme_rate_bpm", "Extreme HR", "bpm"),
            Self::Etco2 => Row::new(Other, "etco2_mmhg", "EtCO2", "mmHg").trended(8).published().listed(5).widest("88"),
            Self::AbpSystolic => Row::new(Arterial, "abp_systolic_mmhg", "ABP sys", "mmHg").trended(6).published()
                .listed(3),
            Self::AbpDiastolic => Row::new(Arterial, "abp_diastolic_mmhg", "ABP dia", "mmHg").trended(11).published(),
            Self::AbpMean => Row::new(Arterial, "abp_mean_mmhg", "MAP", "mmHg").trended(7).published(),
            Self::SecondSpo2 => Row::new(Oximeter, "second_spo2_pct", "SpO2 2", "%").published().listed(2),
            Self::SecondPulse => Row::new(Oximeter, "second_pulse_bpm", "Pulse 2", "bpm").published(),
            Self::EnteredTemperature => Row::new(Other, "entered_temperature_c", "Entered temp", "degC").published().in_tenths()
                .listed(10).widest("48.8"),
        }
    }

    pub const fn key(self) -> &'static str {
        self.row().key
    }

    pub const fn label(self) -> &'static str {
        self.row().label
    }

    pub const fn unit(self) -> &'static str {
        self.row().unit
    }

    pub const fn group(self) -> VitalGroup {
        self.row().group
    }

    pub const fn decimals(self) -> usize {
        self.row().decimals
    }

    pub const fn trend_rank(self) -> Option<u8> {
        self.row().trend_rank
    }

    /// Those for a list of the main numbers, in its order.
    pub fn listed() -> Vec<Self> {
        let mut listed = Vec::from_iter(
            Self::ALL
                .into_iter()
                .filter(|vital| vital.row().list_rank.is_some()),
        );
        listed.sort_by_key(|vital| vital.row().list_rank);
        listed
    }

    /// The same number from a second oximeter, which is watched under this one's name.
    pub const fn second(self) -> Option<Self> {
        match self {
            Self::Spo2 => Some(Self::SecondSpo2),
            Self::Pulse => Some(Self::SecondPulse),
            _ => None,
        }
    }

    /// The vital whose alarms are also this one's.
    pub const fn watched_as(self) -> Self {
        match self {
            Self::SecondSpo2 => Self::Spo2,
            Self::SecondPulse => Self::Pulse,
            own => own,
        }
    }

    pub const fn widest(self) -> &'static str {
        self.row().widest
    }

    /// Whether it is one measurement, which stands until the next.
    pub const fn is_spot_check(self) -> bool {
        matches!(
            self,
            Self::Systolic | Self::Diastolic | Self::EnteredTemperature
        )
    }

    pub const fn is_published(self) -> bool {
        self.row().is_published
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
    /// Takes away every reading, and leaves what nothing measures.
    pub fn blank(&mut self, reason: Reason) {
        for reading in self
            .0
            .iter_mut()
            .filter(|reading| **reading != Err(Reason::Absent))
        {
            *reading = Err(reason);
        }
    }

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

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Side {
    Low,
    High,
}

impl Side {
    pub const BOTH: [Self; 2] = [Self::Low, Self::High];

    pub const fn name(self) -> &'static str {
        match self {
            Self::Low => "low",
            Self::High => "high",
        }
    }

    /// How the text of a limit alarm begins, as in "SpO2 low:".
    pub fn heading(self, vital: Vital) -> String {
        format!("{} {}:", vital.label(), self.name())
    }

    /// How far a value lies to this side of a mark.
    pub fn excess(self, value: f32, mark: f32) -> f32 {
        match self {
            Self::Low => mark - value,
            Self::High => value - mark,
        }
    }

    /// Whichever is further to this side.
    pub fn worst(self, one: Option<f32>, other: Option<f32>) -> Option<f32> {
        let pick = if self == Self::Low {
            f32::min
        } else {
            f32::max
        };
        one.into_iter().chain(other).reduce(pick)
    }
}

/// The range outside which a vital raises an alarm, in its own unit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Limit {
    pub low: Option<f32>,
    pub high: Option<f32>,
}

impl Limit {
    pub const fn end(self, side: Side) -> Option<f32> {
        match side {
            Side::Low => self.low,
            Side::High => self.high,
        }
    }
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
