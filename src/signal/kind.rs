//! What a signal measures, and the one unit it has inside the program.

use super::Vital;

/// Beyond any ADC, and small enough that squares stay finite.
const LARGEST_SAMPLE: f32 = 1e12;

/// A signal that the engine understands. Of the breathing ones, the earlier is preferred.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Kind {
    /// Flow through the venturi rig, leak included.
    RigFlow,
    /// Flow from a machine, which has taken the leak out.
    Flow,
    /// A capnogram.
    Co2,
    /// Chest impedance or a belt, with no unit.
    Resp,
    Leak,
    MaskPressure,
    Ecg,
    /// An ECG of unknown gain.
    RawEcg,
    SecondEcg,
    SecondRawEcg,
    ThirdEcg,
    ThirdRawEcg,
    Spo2,
    Pulse,
    Pleth,
    /// Arterial pressure.
    Abp,
    Rso2,
    SecondRso2,
    Cuff,
    Sound,
    DeviceHeartRate,
    DeviceBreathRate,
    Temperature,
    /// What a monitor makes of its own CO2 and arterial waves.
    Etco2,
    AbpSystolic,
    AbpDiastolic,
    AbpMean,
    /// A list of beats, each sample with the interval that led to it.
    Rr,
}

impl Kind {
    pub const ALL: [Self; 28] = [
        Self::RigFlow,
        Self::Flow,
        Self::Co2,
        Self::Resp,
        Self::Leak,
        Self::MaskPressure,
        Self::Ecg,
        Self::RawEcg,
        Self::SecondEcg,
        Self::SecondRawEcg,
        Self::ThirdEcg,
        Self::ThirdRawEcg,
        Self::Spo2,
        Self::Pulse,
        Self::Pleth,
        Self::Abp,
        Self::Rso2,
        Self::SecondRso2,
        Self::Cuff,
        Self::Sound,
        Self::DeviceHeartRate,
        Self::DeviceBreathRate,
        Self::Temperature,
        Self::Etco2,
        Self::AbpSystolic,
        Self::AbpDiastolic,
        Self::AbpMean,
        Self::Rr,
    ];

    /// The word for flags and JSON, the label for people, and the unit.
    const fn words(self) -> (&'static str, &'static str, &'static str) {
        match self {
            Self::RigFlow | Self::Flow => ("flow", "Flow", "L/s"),
            Self::Co2 => ("co2", "CO2", "mmHg"),
            Self::Resp => ("resp", "Resp", ""),
            Self::Leak => ("leak", "Leak", "L/min"),
            Self::MaskPressure => ("mask", "Mask pressure", "cmH2O"),
            Self::Ecg => ("ecg", "ECG", "mV"),
            Self::RawEcg => ("ecg", "ECG", ""),
            Self::SecondEcg => ("ecg", "ECG 2", "mV"),
            Self::SecondRawEcg => ("ecg", "ECG 2", ""),
            Self::ThirdEcg => ("ecg", "ECG 3", "mV"),
            Self::ThirdRawEcg => ("ecg", "ECG 3", ""),
            Self::Abp => ("abp", "ABP", "mmHg"),
            Self::Spo2 => ("spo2", "SpO2", "%"),
            Self::Pulse => ("pulse", "Pulse", "bpm"),
            Self::Pleth => ("pleth", "Pleth", ""),
            Self::Rso2 => ("rso2", "rSO2", "%"),
            Self::SecondRso2 => ("rso2", "rSO2 2", "%"),
            Self::Cuff => ("cuff", "Cuff", "mmHg"),
            Self::Sound => ("sound", "Sound", ""),
            Self::DeviceHeartRate => ("device_heart_rate", "Device heart rate", "bpm"),
            Self::DeviceBreathRate => ("device_breath_rate", "Device breath rate", "/min"),
            Self::Temperature => ("temperature", "Temperature", "degC"),
            Self::Rr => ("rr", "RR", "ms"),
            Self::Etco2 => ("etco2", "Device EtCO2", "mmHg"),
            Self::AbpSystolic => ("abp_systolic", "Device ABP sys", "mmHg"),
            Self::AbpDiastolic => ("abp_diastolic", "Device ABP dia", "mmHg"),
            Self::AbpMean => ("abp_mean", "Device ABP mean", "mmHg"),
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

    pub const fn is_breathing(self) -> bool {
        matches!(self, Self::RigFlow | Self::Flow | Self::Co2 | Self::Resp)
    }

    pub const fn is_ecg(self) -> bool {
        self.is_in_millivolts() || matches!(self, Self::RawEcg | Self::SecondRawEcg | Self::ThirdRawEcg)
    }

    pub const fn is_in_millivolts(self) -> bool {
        matches!(self, Self::Ecg | Self::SecondEcg | Self::ThirdEcg)
    }

    /// What further signals of this kind are taken as, starting with the kind itself.
    pub fn instances(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |kind| match kind {
            Self::Ecg => Some(Self::SecondEcg),
            Self::SecondEcg => Some(Self::ThirdEcg),
            Self::RawEcg => Some(Self::SecondRawEcg),
            Self::SecondRawEcg => Some(Self::ThirdRawEcg),
            Self::Rso2 => Some(Self::SecondRso2),
            _ => None,
        })
    }

    /// Kinds that differ only in their unit compete for one seat.
    pub const fn seat(self) -> Self {
        match self {
            Self::RigFlow => Self::Flow,
            Self::RawEcg => Self::Ecg,
            Self::SecondRawEcg => Self::SecondEcg,
            Self::ThirdRawEcg => Self::ThirdEcg,
            _ => self,
        }
    }

    /// Whether its loss is an alarm. The others come with one of these, or come and go in normal use.
    pub const fn is_vital(self) -> bool {
        self.is_breathing() || self.is_ecg() || matches!(self, Self::Abp | Self::Spo2 | Self::Rso2 | Self::SecondRso2)
    }

    /// The numbers that a patient is watched by through this signal, the main one first.
    pub const fn vitals(self) -> &'static [Vital] {
        match self {
            Self::RigFlow | Self::Flow | Self::Resp | Self::DeviceBreathRate => &[Vital::BreathRate],
            Self::Co2 => &[Vital::BreathRate, Vital::Etco2],
            Self::DeviceHeartRate => &[Vital::HeartRate],
            _ if self.is_ecg() => &[Vital::HeartRate],
            Self::Spo2 => &[Vital::Spo2],
            Self::Pulse | Self::Pleth => &[Vital::Pulse],
            Self::Abp => &[Vital::Pulse, Vital::AbpSystolic, Vital::AbpDiastolic, Vital::AbpMean],
            Self::Rso2 => &[Vital::Rso2],
            Self::SecondRso2 => &[Vital::SecondRso2],
            Self::Temperature => &[Vital::Temperature],
            Self::Etco2 => &[Vital::Etco2],
            Self::AbpSystolic => &[Vital::AbpSystolic],
            Self::AbpDiastolic => &[Vital::AbpDiastolic],
            Self::AbpMean => &[Vital::AbpMean],
            _ => &[],
        }
    }

    pub const fn vital(self) -> Option<Vital> {
        self.vitals().first().copied()
    }

    /// Whether it is a device's own number, which stands in for a wave that is not there.
    pub const fn is_stand_in(self) -> bool {
        matches!(
            self,
            Self::DeviceHeartRate
                | Self::DeviceBreathRate
                | Self::Etco2
                | Self::AbpSystolic
                | Self::AbpDiastolic
                | Self::AbpMean
        )
    }

    /// Whether this number stands in for that wave.
    pub fn stands_in_for(self, wave: Self) -> bool {
        self.is_stand_in() && wave.is_wave() && self.vital().is_some_and(|vital| wave.vitals().contains(&vital))
    }

    /// Whether it is a number that devices give in whole units or tenths, and that is held against round thresholds.
    pub const fn is_read_in_round_numbers(self) -> bool {
        matches!(self, Self::Spo2 | Self::Rso2 | Self::SecondRso2 | Self::Pulse)
    }

    /// Whether the shape matters, as opposed to a number that is logged now and then.
    pub const fn is_wave(self) -> bool {
        self.is_breathing() || self.is_ecg() || matches!(self, Self::Pleth | Self::Abp | Self::Cuff | Self::Sound)
    }

    /// Whether a sensor can mean this value. Makers mark a missing one with 0, 127, 255, 500,
    /// -1 and more, and a range covers them all.
    pub fn is_plausible(self, value: f32) -> bool {
        match self {
            Self::Spo2 | Self::Rso2 | Self::SecondRso2 => (1.0..=100.0).contains(&value),
            Self::Pulse | Self::DeviceHeartRate => (15.0..=320.0).contains(&value) && value != 255.0,
            Self::DeviceBreathRate => (0.0..=150.0).contains(&value),
            Self::Etco2 => (1.0..=150.0).contains(&value),
            Self::AbpSystolic | Self::AbpDiastolic | Self::AbpMean => (-40.0..=360.0).contains(&value),
            Self::Temperature => (10.0..=50.0).contains(&value),
            Self::Rr => (150.0..=4000.0).contains(&value),
            Self::Leak => (0.0..=1000.0).contains(&value),
            _ => value.abs() < LARGEST_SAMPLE,
        }
    }

    /// How many values at the start are plausible.
    pub fn plausible_prefix(self, values: &[f32]) -> usize {
        // Without an early exit the usual case is checked many samples at a time.
        if self.is_wave() && values.iter().fold(true, |all, value| all & (value.abs() < LARGEST_SAMPLE)) {
            return values.len();
        }
        values.iter().take_while(|&&value| self.is_plausible(value)).count()
    }
}
