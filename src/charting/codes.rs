//! The standard codes of our numbers and alarms: ISO/IEEE 11073 (MDC), LOINC and UCUM.

use crate::signal::{Alarm, EventKind, Side, Vital};

/// An MDC code, with its name after `MDC_`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Code(pub u32, pub &'static str);

#[derive(Clone, Copy, Debug)]
pub struct Unit {
    pub code: Code,
    pub ucum: &'static str,
}

const BEATS: Unit = Unit {
    code: Code(264_864, "DIM_BEAT_PER_MIN"),
    ucum: "/min",
};
const BREATHS: Unit = Unit {
    code: Code(264_928, "DIM_RESP_PER_MIN"),
    ucum: "/min",
};
const PERCENT: Unit = Unit {
    code: Code(262_688, "DIM_PERCENT"),
    ucum: "%",
};
const MMHG: Unit = Unit {
    code: Code(266_016, "DIM_MMHG"),
    ucum: "mm[Hg]",
};
const CELSIUS: Unit = Unit {
    code: Code(268_192, "DIM_DEGC"),
    ucum: "Cel",
};
const MILLILITRES: Unit = Unit {
    code: Code(263_762, "DIM_MILLI_L"),
    ucum: "mL",
};
const LITRES_A_MINUTE: Unit = Unit {
    code: Code(265_216, "DIM_L_PER_MIN"),
    ucum: "L/min",
};
const CMH2O: Unit = Unit {
    code: Code(266_048, "DIM_CM_H2O"),
    ucum: "cm[H2O]",
};

#[derive(Clone, Copy, Debug)]
pub struct Measure {
    pub vital: Vital,
    pub code: Code,
    pub unit: Unit,
    pub loinc: &'static [&'static str],
    /// The device, the module, the channel and the number.
    pub path: &'static str,
}

const fn measure(
    vital: Vital,
    code: Code,
    unit: Unit,
    loinc: &'static [&'static str],
    path: &'static str,
) -> Measure {
    Measure {
        vital,
        code,
        unit,
        loinc,
        path,
    }
}

/// The numbers that are charted at each interval.
#[rustfmt::skip]
pub const MEASURES: [Measure; 16] = [
    measure(Vital::HeartRate, Code(147_842, "ECG_HEART_RATE"), BEATS, &["8867-4"], "1.1.1.1"),
    measure(Vital::VentricularBeats, Code(148_066, "ECG_V_P_C_RATE"), BEATS, &[], "1.1.1.2"),
    measure(Vital::Spo2, Code(150_456, "PULS_OXIM_SAT_O2"), PERCENT, &["2708-6", "59408-5"], "1.2.1.1"),
    measure(Vital::Pulse, Code(149_530, "PULS_OXIM_PULS_RATE"), BEATS, &["8867-4", "8889-8"], "1.2.1.2"),
    measure(Vital::AbpSystolic, Code(150_037, "PRESS_BLD_ART_ABP_SYS"), MMHG, &["76215-3"], "1.4.1.1"),
    measure(Vital::AbpDiastolic, Code(150_038, "PRESS_BLD_ART_ABP_DIA"), MMHG, &["76213-8"], "1.4.1.2"),
    measure(Vital::AbpMean, Code(150_039, "PRESS_BLD_ART_ABP_MEAN"), MMHG, &["76214-6"], "1.4.1.3"),
    measure(Vital::BreathRate, Code(151_562, "RESP_RATE"), BREATHS, &["9279-1"], "1.5.1.1"),
    measure(Vital::TidalVolume, Code(151_868, "VOL_AWAY_TIDAL"), MILLILITRES, &[], "1.5.1.2"),
    measure(Vital::MinuteVentilation, Code(151_880, "VOL_MINUTE_AWAY"), LITRES_A_MINUTE, &[], "1.5.1.3"),
    measure(Vital::MaskPressure, Code(151_792, "PRESS_AWAY"), CMH2O, &[], "1.5.1.4"),
    measure(Vital::Leak, Code(152_432, "VENT_VOL_LEAK"), LITRES_A_MINUTE, &[], "1.5.1.5"),
    measure(Vital::Etco2, Code(151_708, "CONC_AWAY_CO2_ET"), MMHG, &["19891-1"], "1.6.1.1"),
    measure(Vital::Temperature, Code(150_344, "TEMP"), CELSIUS, &["8310-5"], "1.7.1.1"),
    measure(Vital::Rso2, Code(150_328, "SAT_O2_CEREB"), PERCENT, &[], "1.8.1.1"),
    measure(Vital::SecondRso2, Code(150_328, "SAT_O2_CEREB"), PERCENT, &[], "1.8.2.1"),
];

/// A cuff's systolic, diastolic and mean pressure.
#[rustfmt::skip]
pub const CUFF: [Measure; 3] = [
    measure(Vital::Systolic, Code(150_021, "PRESS_BLD_NONINV_SYS"), MMHG, &["8480-6"], "1.3.1.1"),
    measure(Vital::Diastolic, Code(150_022, "PRESS_BLD_NONINV_DIA"), MMHG, &["8462-4"], "1.3.1.2"),
    measure(Vital::CuffPressure, Code(150_023, "PRESS_BLD_NONINV_MEAN"), MMHG, &["8478-0"], "1.3.1.3"),
];

pub fn measure_of(vital: Vital) -> Option<&'static Measure> {
    let vital = if vital == Vital::EnteredTemperature {
        Vital::Temperature
    } else {
        vital
    };
    MEASURES
        .iter()
        .chain(&CUFF[..2])
        .find(|measure| measure.vital == vital)
}

/// Any alarm, for one that has no code of its own.
pub const ALARM: Code = Code(196_616, "EVT_ALARM");

pub fn event(alarm: &Alarm) -> Code {
    use EventKind as K;
    match alarm.kind {
        K::Apnea => Code(199_680, "EVT_APNEA"),
        K::Asystole => Code(199_684, "EVT_ECG_ASYSTOLE"),
        K::VentricularFibrillation => Code(199_806, "EVT_ECG_V_FIB"),
        K::VentricularTachycardia => Code(199_832, "EVT_ECG_V_TACHY"),
        K::Bradycardia => Code(199_694, "EVT_ECG_BRADY_EXTREME"),
        K::Tachycardia => Code(199_730, "EVT_ECG_TACHY_EXTREME"),
        K::AtrialFibrillation => Code(199_736, "EVT_ECG_ATR_FIB"),
        K::Hypoxia => Code(199_854, "EVT_DESAT"),
        K::Limit if alarm.side == Some(Side::High) => Code(196_648, "EVT_HI"),
        K::Limit | K::NoPulse => Code(196_670, "EVT_LO"),
        K::LeadOff if alarm.vital == Some(Vital::HeartRate) => Code(196_882, "EVT_LEADS_OFF"),
        K::LeadOff => Code(196_916, "EVT_SENSOR_DISCONN"),
        K::SignalLost => Code(196_676, "EVT_LOST"),
        K::Noise => Code(196_682, "EVT_NOISY"),
        K::Pressure => Code(196_964, "EVT_MSMT_FAIL"),
        K::BrokerLost => Code(196_748, "EVT_COMM_LOST"),
        K::Demonstration => Code(202_840, "EVT_STAT_MODE_TEST"),
        K::DeviceAlarm | K::PatientConflict => ALARM,
        _ => Code(196_850, "EVT_EQUIP_MALF"),
    }
}
