//! What a signal measures, and the one unit it has inside the program.

use serde::{Deserialize, Serialize};
use strum::{EnumCount, VariantArray};

use super::Vital;

/// Beyond any ADC, and small enough that squares stay finite.
const LARGEST_SAMPLE: f32 = 1e12;
/// What makers send for a missing pulse, though a heart could do it.
const MISSING_RATE_BPM: f32 = 255.0;

/// A signal that the engine understands. Of the breathing ones, the earlier is preferred.
/// A stay is kept with these names, so none may change.
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    EnumCount,
    VariantArray,
    Serialize,
    Deserialize,
)]
#[serde(rename_all = "snake_case")]
pub enum Kind {
    /// Flow through the venturi rig, leak included.
    RigFlow,
    /// Flow from a machine, which has taken the leak out.
    Flow,
    /// A capnogram.
    Co2,
    /// It sees the mouth as well as the nose, so apneas are judged on it.
    Thermistor,
    /// Airflow with no unit, from a sensor that is not named.
    RawFlow,
    /// It goes with the square of flow, so hypopneas are judged on it.
    NasalPressure,
    /// Chest impedance or a belt, with no unit.
    Resp,
    SecondResp,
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
    /// These two are from a second oximeter.
    SecondSpo2,
    SecondPulse,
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
    /// What a CPAP machine says of its own work.
    InspiratoryPressure,
    ExpiratoryPressure,
    FlowLimitation,
    Snore,
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Family {
    Airflow,
    Effort,
    Ecg,
    OtherWave,
    Number,
    /// A device's own number, which stands in for a wave that is not there.
    StandIn,
}

#[derive(Clone, Copy)]
struct Row {
    /// The word for flags and JSON.
    key: &'static str,
    label: &'static str,
    unit: &'static str,
    family: Family,
    /// Whether its loss is an alarm. The others come with one of these, or come and go in normal use.
    is_vital: bool,
    /// The numbers that a patient is watched by through it, the main one first.
    vitals: &'static [Vital],
    /// The vital that its latest value is, as it stands.
    shown_as: Option<Vital>,
    /// Makers mark a missing value with 0, 127, 500, -1 and more, and a range covers them all.
    plausible: (f32, f32),
    /// What a working sensor on a living patient gives, and the swing below which its wave is flat.
    usual: (f32, f32),
    least_swing: f32,
    /// Whether a device is often used without it.
    is_optional: bool,
    /// Whether a user can name a signal as this kind.
    is_choosable: bool,
    /// What a further signal of this kind is taken as.
    next: Option<Kind>,
    /// The kind that differs from it only by having a unit.
    same_as: Option<Kind>,
}

impl Row {
    const fn new(
        family: Family,
        key: &'static str,
        label: &'static str,
        unit: &'static str,
    ) -> Self {
        let (is_vital, vitals): (bool, &[Vital]) = match family {
            Family::Airflow | Family::Effort => (true, &[Vital::BreathRate]),
            Family::Ecg => (true, &[Vital::HeartRate]),
            _ => (false, &[]),
        };
        let plausible = (
            LARGEST_SAMPLE.next_down().copysign(-1.0),
            LARGEST_SAMPLE.next_down(),
        );
        Self {
            key,
            label,
            unit,
            family,
            is_vital,
            vitals,
            shown_as: None,
            plausible,
            usual: (f32::MIN, f32::MAX),
            least_swing: 0.0,
            is_optional: matches!(family, Family::StandIn),
            is_choosable: false,
            next: None,
            same_as: None,
        }
    }

    const fn vital(self) -> Self {
        Self {
            is_vital: true,
            ..self
        }
    }

    const fn gives(self, vitals: &'static [Vital]) -> Self {
        Self { vitals, ..self }
    }

    const fn shown_as(self, vital: Vital) -> Self {
        Self {
            shown_as: Some(vital),
            ..self
        }
    }

    const fn within(self, low: f32, high: f32) -> Self {
        Self {
            plausible: (low, high),
            ..self
        }
    }

    const fn usually(self, low: f32, high: f32) -> Self {
        Self {
            usual: (low, high),
            ..self
        }
    }

    const fn swings(self, least_swing: f32) -> Self {
        Self {
            least_swing,
            ..self
        }
    }

    const fn optional(self) -> Self {
        Self {
            is_optional: true,
            ..self
        }
    }

    const fn choosable(self) -> Self {
        Self {
            is_choosable: true,
            ..self
        }
    }

    const fn then(self, next: Kind) -> Self {
        Self {
            next: Some(next),
            ..self
        }
    }

    const fn same_as(self, kind: Kind) -> Self {
        Self {
            same_as: Some(kind),
            ..self
        }
    }
}

static ROWS: [Row; Kind::COUNT] = {
    let mut rows = [Kind::Flow.define(); Kind::COUNT];
    let mut position = 0;
    while position < Kind::COUNT {
        rows[position] = Kind::ALL[position].define();
        position += 1;
    }
    rows
};

impl Kind {
    pub const ALL: [Self; Self::COUNT] = *Self::VARIANTS.first_chunk().unwrap();

    /// The table of signals.
    #[rustfmt::skip]
    const fn define(self) -> Row {
        use Family::{Airflow, Ecg, Effort, Number, OtherWave, StandIn};
        use Vital as V;
        match self {
            Self::RigFlow => Row::new(Airflow, "flow", "Flow", "L/s").same_as(Self::Flow)
                .usually(-5.0, 5.0).swings(0.02),
            Self::Flow => Row::new(Airflow, "flow", "Flow", "L/s").usually(-5.0, 5.0).swings(0.02).choosable(),
            Self::Co2 => Row::new(Airflow, "co2", "CO2", "mmHg").gives(&[V::BreathRate, V::Etco2])
                .usually(-3.0, 100.0).swings(5.0).choosable(),
            Self::Thermistor => Row::new(Airflow, "resp", "Thermistor", ""),
            Self::RawFlow => Row::new(Airflow, "resp", "Airflow", ""),
            Self::NasalPressure => Row::new(Airflow, "resp", "Nasal pressure", ""),
            Self::Resp => Row::new(Effort, "resp", "Resp", "").then(Self::SecondResp).choosable(),
            Self::SecondResp => Row::new(Effort, "resp", "Resp 2", ""),
            Self::Leak => Row::new(Number, "leak", "Leak", "L/min").shown_as(V::Leak).within(0.0, 1000.0).choosable(),
            Self::MaskPressure => Row::new(Number, "mask", "Mask pressure", "cmH2O").usually(-1.0, 30.0).choosable(),
            Self::Ecg => Row::new(Ecg, "ecg", "ECG", "mV").then(Self::SecondEcg)
                .usually(-10.0, 10.0).swings(0.15).choosable(),
            Self::RawEcg => Row::new(Ecg, "ecg", "ECG", "").then(Self::SecondRawEcg).same_as(Self::Ecg),
            Self::SecondEcg => Row::new(Ecg, "ecg", "ECG 2", "mV").then(Self::ThirdEcg)
                .usually(-10.0, 10.0).swings(0.15),
            Self::SecondRawEcg => Row::new(Ecg, "ecg", "ECG 2", "").then(Self::ThirdRawEcg).same_as(Self::SecondEcg),
            Self::ThirdEcg => Row::new(Ecg, "ecg", "ECG 3", "mV").usually(-10.0, 10.0).swings(0.15),
            Self::ThirdRawEcg => Row::new(Ecg, "ecg", "ECG 3", "").same_as(Self::ThirdEcg),
            Self::Spo2 => Row::new(Number, "spo2", "SpO2", "%").vital().gives(&[V::Spo2]).shown_as(V::Spo2).within(1.0, 100.0)
                .usually(70.0, 100.0).then(Self::SecondSpo2).choosable(),
            Self::SecondSpo2 => Row::new(Number, "spo2", "SpO2 2", "%").vital().gives(&[V::Spo2]).shown_as(V::SecondSpo2).within(1.0, 100.0)
                .usually(70.0, 100.0),
            Self::Pulse => Row::new(Number, "pulse", "Pulse", "bpm").gives(&[V::Pulse]).shown_as(V::Pulse).within(15.0, 320.0)
                .usually(25.0, 250.0).then(Self::SecondPulse).choosable(),
            Self::SecondPulse => Row::new(Number, "pulse", "Pulse 2", "bpm").gives(&[V::Pulse]).shown_as(V::SecondPulse).within(15.0, 320.0)
                .usually(25.0, 250.0),
            Self::Pleth => Row::new(OtherWave, "pleth", "Pleth", "").gives(&[V::Pulse]).choosable(),
            Self::Abp => Row::new(OtherWave, "abp", "ABP", "mmHg").vital().gives(&[V::Pulse, V::AbpSystolic, V::AbpDiastolic, V::AbpMean])
                .usually(20.0, 260.0).swings(5.0).choosable(),
            Self::Rso2 => Row::new(Number, "rso2", "rSO2", "%").vital().gives(&[V::Rso2]).shown_as(V::Rso2).within(1.0, 100.0).then(Self::SecondRso2)
                .usually(15.0, 95.0).choosable(),
            Self::SecondRso2 => Row::new(Number, "rso2", "rSO2 2", "%").vital().gives(&[V::SecondRso2]).shown_as(V::SecondRso2).within(1.0, 100.0)
                .usually(15.0, 95.0),
            Self::Cuff => Row::new(OtherWave, "cuff", "Cuff", "mmHg").shown_as(V::CuffPressure)
                .usually(-5.0, 300.0).choosable(),
            Self::Sound => Row::new(OtherWave, "sound", "Sound", "").choosable(),
            Self::DeviceHeartRate => Row::new(StandIn, "device_heart_rate", "Device heart rate", "bpm").gives(&[V::HeartRate]).shown_as(V::DeviceHeartRate).within(15.0, 320.0)
                .usually(25.0, 250.0),
            Self::DeviceBreathRate => Row::new(StandIn, "device_breath_rate", "Device breath rate", "/min").gives(&[V::BreathRate]).shown_as(V::DeviceBreathRate).within(0.0, 150.0),
            Self::Temperature => Row::new(Number, "temperature", "Temperature", "degC").gives(&[V::Temperature]).shown_as(V::Temperature).within(10.0, 50.0)
                .usually(30.0, 42.0).optional().choosable(),
            Self::Etco2 => Row::new(StandIn, "etco2", "Device EtCO2", "mmHg").gives(&[V::Etco2]).within(1.0, 150.0)
                .choosable(),
            Self::AbpSystolic => Row::new(StandIn, "abp_systolic", "Device ABP sys", "mmHg").gives(&[V::AbpSystolic]).within(-40.0, 360.0),
            Self::AbpDiastolic => Row::new(StandIn, "abp_diastolic", "Device ABP dia", "mmHg").gives(&[V::AbpDiastolic]).within(-40.0, 360.0),
            Self::AbpMean => Row::new(StandIn, "abp_mean", "Device ABP mean", "mmHg").gives(&[V::AbpMean]).within(-40.0, 360.0),
            Self::Rr => Row::new(Number, "rr", "RR", "ms").within(150.0, 4000.0).choosable(),
            Self::InspiratoryPressure => Row::new(Number, "inspiratory_pressure", "Set pressure", "cmH2O").within(0.0, 60.0),
            Self::ExpiratoryPressure => Row::new(Number, "expiratory_pressure", "Expiratory pressure", "cmH2O").within(0.0, 60.0),
            Self::FlowLimitation => Row::new(Number, "flow_limitation", "Flow limitation", "").within(0.0, 1.0),
            Self::Snore => Row::new(Number, "snore", "Snore", "").within(0.0, 5.0),
        }
    }

    const fn row(self) -> &'static Row {
        &ROWS[self as usize]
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

    pub const fn has_unit(self) -> bool {
        !self.unit().is_empty()
    }

    pub const fn is_breathing(self) -> bool {
        matches!(self.row().family, Family::Airflow | Family::Effort)
    }

    /// Whether it is airflow without a unit, as a sleep study's sensors give it.
    pub const fn is_raw_airflow(self) -> bool {
        matches!(self, Self::Thermistor | Self::RawFlow | Self::NasalPressure)
    }

    /// Whether it shows the chest or the abdomen moving, which they can do while no air does.
    pub const fn is_effort(self) -> bool {
        matches!(self.row().family, Family::Effort)
    }

    pub const fn is_ecg(self) -> bool {
        matches!(self.row().family, Family::Ecg)
    }

    /// Whether it is one of an oximeter's two numbers.
    pub const fn is_oximeter_number(self) -> bool {
        matches!(
            self,
            Self::Spo2 | Self::Pulse | Self::SecondSpo2 | Self::SecondPulse
        )
    }

    pub const fn is_in_millivolts(self) -> bool {
        self.is_ecg() && self.has_unit()
    }

    /// What further signals of this kind are taken as, starting with the kind itself.
    pub fn instances(self) -> impl Iterator<Item = Self> {
        std::iter::successors(Some(self), |kind| kind.row().next)
    }

    /// Whether the two are the same signal from different sensors.
    pub fn is_twin_of(self, other: Self) -> bool {
        let follows = |first: Self, later: Self| {
            first
                .role()
                .instances()
                .skip(1)
                .any(|kind| kind == later.role())
        };
        follows(self, other) || follows(other, self)
    }

    /// Kinds that differ only in their unit compete for one role, which this kind names.
    pub const fn role(self) -> Self {
        if let Some(kind) = self.row().same_as {
            kind
        } else {
            self
        }
    }

    pub const fn is_vital(self) -> bool {
        self.row().is_vital
    }

    pub const fn vitals(self) -> &'static [Vital] {
        self.row().vitals
    }

    pub const fn vital(self) -> Option<Vital> {
        self.vitals().first().copied()
    }

    pub const fn shown_as(self) -> Option<Vital> {
        self.row().shown_as
    }

    pub const fn usual_range(self) -> (f32, f32) {
        self.row().usual
    }

    pub const fn least_swing(self) -> f32 {
        self.row().least_swing
    }

    pub const fn is_optional(self) -> bool {
        self.row().is_optional
    }

    pub fn choosable() -> impl Iterator<Item = Self> {
        Self::ALL.into_iter().filter(|kind| kind.row().is_choosable)
    }

    /// For the message that refuses another key.
    pub fn choosable_keys() -> String {
        Vec::from_iter(Self::choosable().map(Self::key)).join(", ")
    }

    pub const fn is_stand_in(self) -> bool {
        matches!(self.row().family, Family::StandIn)
    }

    /// Whether this number stands in for that wave.
    pub fn stands_in_for(self, wave: Self) -> bool {
        self.is_stand_in()
            && wave.is_wave()
            && self
                .vital()
                .is_some_and(|vital| wave.vitals().contains(&vital))
    }

    /// Whether it is a number that devices give in whole units or tenths, and that is held against round thresholds.
    pub const fn is_read_in_round_numbers(self) -> bool {
        matches!(
            self,
            Self::Spo2
                | Self::Rso2
                | Self::SecondRso2
                | Self::Pulse
                | Self::SecondSpo2
                | Self::SecondPulse
        )
    }

    /// Whether the shape matters, as opposed to a number that is logged now and then.
    pub const fn is_wave(self) -> bool {
        !matches!(self.row().family, Family::Number | Family::StandIn)
    }

    /// Whether a sensor can mean this value.
    pub fn is_plausible(self, value: f32) -> bool {
        let (low, high) = self.row().plausible;
        let is_missing_rate = value == MISSING_RATE_BPM
            && matches!(
                self,
                Self::Pulse | Self::SecondPulse | Self::DeviceHeartRate
            );
        (low..=high).contains(&value) && !is_missing_rate
    }

    /// How many values at the start are plausible.
    pub fn plausible_prefix(self, values: &[f32]) -> usize {
        // Without an early exit the usual case is checked many samples at a time.
        let (low, high) = self.row().plausible;
        let is_all_usual = if self.is_wave() {
            let usual = values
                .iter()
                .map(|value| u32::from(value.abs() < LARGEST_SAMPLE));
            usual.sum::<u32>() as usize == values.len()
        } else {
            values.iter().fold(true, |all, &value| {
                all & (value >= low) & (value <= high) & (value != MISSING_RATE_BPM)
            })
        };
        if is_all_usual {
            return values.len();
        }
        values
            .iter()
            .take_while(|&&value| self.is_plausible(value))
            .count()
    }
}
