//! The words of a name, and the unit in it.

use crate::signal::Kind;

/// The lower-case words of a name.
pub fn words(name: &str) -> Vec<String> {
    name.to_lowercase()
        .replace('₂', "2")
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
        .collect()
}

/// A name without the number or the side that tells two sensors apart.
pub fn stem(name: &str) -> String {
    const SIDES: [&str; 10] = [
        "a", "b", "l", "r", "left", "right", "pre", "post", "hand", "foot",
    ];
    let name = name.to_lowercase();
    name.split(|c: char| !c.is_alphabetic())
        .filter(|word| !SIDES.contains(word))
        .collect()
}

/// A unit in the one spelling that the tables here use.
pub fn plain_unit(unit: &str) -> String {
    let unit: String = unit
        .to_lowercase()
        .replace(['µ', 'μ'], "u")
        .replace('₂', "2")
        .chars()
        .filter(|c| !" []()_'".contains(*c))
        .collect();
    let spelling = match unit.as_str() {
        "lps" | "l/sec" | "ls" | "lsec" => "l/s",
        // A mass-flow sensor's standard litres are within a tenth of those in a patient.
        "lpm" | "l/m" | "lmin" | "slm" | "slpm" | "sl/min" => "l/min",
        "mlps" | "ml/sec" | "mls" => "ml/s",
        "sec" | "secs" | "second" | "seconds" => "s",
        "msec" | "millis" | "millisecond" | "milliseconds" => "ms",
        "usec" | "micros" | "microseconds" => "us",
        "mins" | "minute" | "minutes" => "min",
        "hours" | "hr" | "hrs" => "h",
        "pct" | "percent" | "vol%" => "%",
        "°c" | "ºc" | "*c" | "℃" | "celsius" => "degc",
        "°f" | "ºf" | "*f" | "℉" | "fahrenheit" => "degf",
        "torr" => "mmhg",
        "volts" | "volt" => "v",
        other => other,
    };
    spelling.into()
}

pub fn is_unit(text: &str) -> bool {
    const UNITS: [&str; 29] = [
        "s", "ms", "us", "min", "h", "l/s", "l/min", "ml/s", "ml/min", "mv", "uv", "v", "%", "bpm",
        "/min", "1/min", "mmhg", "kpa", "cmh2o", "hpa", "pa", "adc", "counts", "au", "nu", "degc",
        "degf", "mbar", "ml",
    ];
    UNITS.contains(&plain_unit(text).as_str())
}

/// Without a unit, the end of a temperature's name may say so, as in `temp_f`.
pub fn is_fahrenheit(name: &str, unit: &str) -> bool {
    let said = match unit {
        "" => words(name).pop().unwrap_or_default(),
        unit => plain_unit(unit),
    };
    ["degf", "f", "tempf"].contains(&said.as_str())
}

pub fn to_celsius(fahrenheit: f64) -> f64 {
    (fahrenheit - 32.0) / 1.8
}

/// Parts `Flow (L/min)`, `Flow [L/min]` or `Flow L/min` into a name and a unit. `flow_lpm` keeps
/// its name, since that is what a user will type.
pub fn split_unit(heading: &str) -> (String, String) {
    let heading = heading.trim();
    if let Some((name, unit)) = heading
        .strip_suffix([')', ']', '）', '］'])
        .and_then(|rest| rest.rsplit_once(['(', '[', '（', '［']))
        .filter(|(name, _)| !name.trim().is_empty())
    {
        return (name.trim().into(), unit.trim().into());
    }
    // A lone V is a lead, not volts.
    let starts = heading
        .match_indices([' ', '_', '-'])
        .map(|(position, _)| position + 1);
    let unit = starts
        .map(|start| &heading[start..])
        .find(|unit| is_unit(unit) && !unit.eq_ignore_ascii_case("v"));
    (heading.into(), unit.unwrap_or_default().into())
}

/// The factor to a kind's own unit. An unknown unit changes the kind to one that needs none, or
/// gives `None` where a number would be a guess.
pub fn convert(kind: Kind, unit: &str) -> Option<(Kind, f32)> {
    const MMHG_PER_KPA: f32 = 7.500_62;
    /// Of dry air at sea level.
    const MMHG_PER_PERCENT: f32 = 7.6;
    let is_arterial = matches!(
        kind,
        Kind::Abp | Kind::AbpSystolic | Kind::AbpDiastolic | Kind::AbpMean
    );
    Some(match (kind, plain_unit(unit).as_str()) {
        (_, "mmhg" | "") if is_arterial => (kind, 1.0),
        (_, "kpa") if is_arterial => (kind, MMHG_PER_KPA),
        _ if is_arterial => return None,
        (Kind::Flow, "l/s")
        | (Kind::Ecg, "mv")
        | (Kind::Leak, "l/min")
        | (Kind::Cuff, "mmhg" | "")
        | (Kind::Co2 | Kind::Etco2, "mmhg")
        | (Kind::Temperature, "degc" | "c" | "")
        | (Kind::MaskPressure, "cmh2o") => (kind, 1.0),
        (Kind::Flow, "l/min") => (kind, 1.0 / 60.0),
        (Kind::Flow, "ml/s") | (Kind::Ecg, "uv") | (Kind::Leak, "ml/min") => (kind, 1e-3),
        (Kind::Flow, "ml/min") => (kind, 1e-3 / 60.0),
        (Kind::Flow, _) | (Kind::Co2, "") => (Kind::RawFlow, 1.0),
        (Kind::Rr, _) => return None,
        (Kind::Ecg, "v") => (kind, 1e3),
        (Kind::Ecg, _) => (Kind::RawEcg, 1.0),
        (Kind::Leak, "l/s") => (kind, 60.0),
        (Kind::Leak, "ml/s") => (kind, 0.06),
        (Kind::Cuff | Kind::Co2 | Kind::Etco2, "kpa") => (kind, MMHG_PER_KPA),
        (Kind::Co2 | Kind::Etco2, "%") => (kind, MMHG_PER_PERCENT),
        (Kind::Cuff, "pa") => (kind, 0.007_500_62),
        (Kind::MaskPressure, "hpa" | "mbar") => (kind, 1.019_72),
        (Kind::MaskPressure, "pa") => (kind, 0.010_197_2),
        (
            Kind::Leak
            | Kind::Cuff
            | Kind::MaskPressure
            | Kind::Co2
            | Kind::Etco2
            | Kind::Temperature,
            _,
        ) => return None,
        _ => (kind, 1.0),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::signal::names::recognise;

    fn read(heading: &str) -> Option<(Kind, f32)> {
        let (name, unit) = split_unit(heading);
        convert(recognise(&name, &unit)?.0, &unit)
    }

    #[test]
    fn usual_names_and_units_are_known() {
        for (heading, kind, scale) in [
            ("Flow.40ms (L/s)", Kind::Flow, 1.0),
            ("FLOW_L_MIN", Kind::Flow, 1.0 / 60.0),
            ("Airflow [uV]", Kind::RawFlow, 1.0),
            ("Leak.2s [L/s]", Kind::Leak, 60.0),
            ("ECG (µV)", Kind::Ecg, 1e-3),
            ("V", Kind::RawEcg, 1.0),
            ("SpO₂(%)", Kind::Spo2, 1.0),
            ("Oxygen Level", Kind::Spo2, 1.0),
            ("Pulse Rate(bpm)", Kind::Pulse, 1.0),
            ("cuff_mmhg", Kind::Cuff, 1.0),
            ("Flow Therm", Kind::Thermistor, 1.0),
            ("Nasal Pressure (cmH2O)", Kind::NasalPressure, 1.0),
            ("CannulaFlow (L/s)", Kind::Flow, 1.0),
            ("Saturation", Kind::Spo2, 1.0),
            ("SmO2 Live", Kind::Rso2, 1.0),
            ("Mask Pres (cmH2O)", Kind::MaskPressure, 1.0),
            ("Fuites (L/s)", Kind::Leak, 60.0),
            ("Pouls", Kind::Pulse, 1.0),
            ("SO2", Kind::Spo2, 1.0),
            ("SA02", Kind::Spo2, 1.0),
            ("H.R.", Kind::Pulse, 1.0),
            ("Beats / min", Kind::Pulse, 1.0),
            ("SpO2 Pulse", Kind::Pulse, 1.0),
            ("SpO2 Pleth", Kind::Pleth, 1.0),
            ("Resp N", Kind::RawFlow, 1.0),
            ("Effort THO", Kind::Resp, 1.0),
            ("cRIP Flow", Kind::Resp, 1.0),
            ("RespFlow (L/s)", Kind::Flow, 1.0),
            ("SCO2_L", Kind::Rso2, 1.0),
            ("Pulse Ox", Kind::Spo2, 1.0),
            ("CO2 (%)", Kind::Co2, 7.6),
            ("EtCO2 [kPa]", Kind::Etco2, 7.500_62),
            ("ART_SBP", Kind::AbpSystolic, 1.0),
            ("Temp rectal (°C)", Kind::Temperature, 1.0),
            ("5001|Paw [mbar]", Kind::MaskPressure, 1.019_72),
            ("Flow [slm]", Kind::Flow, 1.0 / 60.0),
            ("D3 (mV)", Kind::Ecg, 1.0),
            ("V1-V2 (mV)", Kind::Ecg, 1.0),
            ("IR", Kind::Pleth, 1.0),
            ("Flow（L/min）", Kind::Flow, 1.0 / 60.0),
        ] {
            assert_eq!(read(heading), Some((kind, scale)), "{heading}");
        }
    }

    #[test]
    fn look_alikes_are_left_alone() {
        for heading in [
            "FlowLim.2s",
            "RespRate.2s",
            "PR Reminder",
            "O2 Reminder",
            "EEG Fpz-Cz",
            "Resp rate",
            "Leak",
            "SpO2 alarm",
            "CO2 (ppm)",
            "Tube temp",
            "O2 Flow (L/min)",
            "C3 Impedance",
            "Snore Mic",
            "Pleth Variability",
            "PR interval (ms)",
            "Breaths / min",
            "Chest EMG",
            "SO2 (ppm)",
            "Temp (degF)",
            "V (ml)",
            "I (mA)",
            "D3 (uV)",
            "HRvalid",
            "HeartRateVariability",
            "SPO2Valid",
            "ECG lead off",
        ] {
            assert_eq!(read(heading), None, "{heading}");
        }
    }
}
