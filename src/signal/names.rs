//! Tells what a signal is from its name and unit.

use super::Kind;

/// Words that show a column to be about a signal and not the signal itself.
const ABOUT: [&str; 14] = [
    "alarm",
    "reminder",
    "event",
    "events",
    "status",
    "quality",
    "flag",
    "limit",
    "limitation",
    "lim",
    "baseline",
    "gain",
    "min",
    "max",
];
const LIMB_AND_CHEST_LEADS: [&str; 20] = [
    "i", "iii", "mli", "mliii", "avr", "avl", "avf", "v", "v1", "v2", "v3", "v4", "v5", "v6",
    "mcl", "mcl1", "mcl6", "cm5", "cc5", "lead",
];

/// Words beside `CO2` that make it another gas reading than a capnogram.
const NOT_EXHALED: [&str; 6] = ["tc", "transcutaneous", "insp", "inspired", "fi", "room"];

/// Machines, rooms and airflow sensors have temperatures too, so every word must fit a patient's.
fn is_of_body_temperature(word: &str) -> bool {
    const WORDS: [&str; 12] = [
        "",
        "temp",
        "temperature",
        "c",
        "body",
        "core",
        "blood",
        "skin",
        "rectal",
        "esophageal",
        "bladder",
        "patient",
    ];
    WORDS.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()))
}

/// A user's word on which signal to take: by name, or else by position from 1.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Choice {
    /// The [`Kind::key`].
    pub kind: String,
    pub name: String,
}

impl Choice {
    pub fn kind(&self) -> Option<Kind> {
        Kind::choosable().find(|kind| kind.key() == self.kind)
    }

    /// `columns` holds each signal's name and unit.
    pub fn position<'a>(
        &self,
        columns: impl Iterator<Item = (&'a str, &'a str)> + Clone,
    ) -> Option<usize> {
        let (wanted, (wanted_name, wanted_unit)) = (self.name.trim(), split_unit(&self.name));
        let by_name = columns
            .clone()
            .position(|(name, _)| name.eq_ignore_ascii_case(wanted));
        let with_unit = || {
            columns.clone().position(|(name, unit)| {
                name.eq_ignore_ascii_case(&wanted_name) && unit.eq_ignore_ascii_case(&wanted_unit)
            })
        };
        by_name.or_else(with_unit).or_else(|| {
            wanted
                .parse::<usize>()
                .ok()?
                .checked_sub(1)
                .filter(|&position| position < columns.count())
        })
    }
}

/// The lower-case words of a name.
pub fn words(name: &str) -> Vec<String> {
    name.to_lowercase()
        .replace('₂', "2")
        .split(|c: char| !c.is_alphanumeric())
        .filter(|word| !word.is_empty())
        .map(String::from)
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
        "lpm" | "l/m" | "lmin" => "l/min",
        "mlps" | "ml/sec" | "mls" => "ml/s",
        "sec" | "secs" | "second" | "seconds" => "s",
        "msec" | "millis" | "millisecond" | "milliseconds" => "ms",
        "usec" | "micros" | "microseconds" => "us",
        "mins" | "minute" | "minutes" => "min",
        "hours" | "hr" | "hrs" => "h",
        "pct" | "percent" | "vol%" => "%",
        "°c" | "℃" | "celsius" => "degc",
        "torr" => "mmhg",
        "volts" | "volt" => "v",
        other => other,
    };
    spelling.into()
}

pub fn is_unit(text: &str) -> bool {
    const UNITS: [&str; 26] = [
        "s", "ms", "us", "min", "h", "l/s", "l/min", "ml/s", "ml/min", "mv", "uv", "v", "%", "bpm",
        "/min", "1/min", "mmhg", "kpa", "cmh2o", "hpa", "pa", "adc", "counts", "au", "nu", "degc",
    ];
    UNITS.contains(&plain_unit(text).as_str())
}

/// Parts `Flow (L/min)`, `Flow [L/min]` or `Flow L/min` into a name and a unit. `flow_lpm` keeps
/// its name, since that is what a user will type.
pub fn split_unit(heading: &str) -> (String, String) {
    let heading = heading.trim();
    if let Some((name, unit)) = heading
        .strip_suffix([')', ']'])
        .and_then(|rest| rest.rsplit_once(['(', '[']))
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

/// The kind that a name suggests, and a rank that is lower for the better choice.
pub fn recognise(name: &str, unit: &str) -> Option<(Kind, u8)> {
    let all = words(name);
    // A unit at the end of the name, as in `flow_l_min`, says nothing about the kind.
    let words = all
        .strip_suffix(self::words(unit).as_slice())
        .filter(|rest| !rest.is_empty())
        .unwrap_or(&all);
    let joined = words.concat();
    let has = |wanted: &[&str]| {
        words.iter().any(|word| {
            wanted.contains(&word.as_str())
                || wanted.contains(&word.trim_end_matches(|c: char| c.is_ascii_digit()))
        })
    };
    let holds = |wanted: &[&str]| wanted.iter().any(|part| joined.contains(part));
    let is_rate = has(&["rate", "hr", "rr", "bpm", "pr"]) || plain_unit(unit) == "bpm";
    Some(match () {
        () if has(&ABOUT) || holds(&["flowlim"]) => return None,
        () if holds(&["rso2", "sto2", "scto2", "smo2"]) || has(&["toi", "tsi", "nirs"]) => {
            (Kind::Rso2, 0)
        }
        () if holds(&[
            "spo2",
            "sao2",
            "sp02",
            "oxygenlevel",
            "oxygensat",
            "o2sat",
            "bloodoxygen",
        ]) || [
            "oxygen",
            "osat",
            "sat",
            "saturation",
            "sättigung",
            "saturación",
        ]
        .contains(&joined.as_str()) =>
        {
            (Kind::Spo2, 0)
        }
        () if holds(&["pleth", "pulsewave"]) || has(&["ppg"]) => (Kind::Pleth, 0),
        () if has(&[
            "pulse",
            "pr",
            "pulserate",
            "puls",
            "pouls",
            "pulso",
            "polso",
        ]) =>
        {
            (Kind::Pulse, 0)
        }
        () if holds(&["heartrate"]) || has(&["hr"]) || joined == "bpm" => (Kind::Pulse, 1),
        () if is_rate || holds(&["resprate"]) => return None,
        () if has(&["abp", "art", "ibp", "arterial"]) => match () {
            () if has(&["sys", "systolic", "sbp"]) => (Kind::AbpSystolic, 0),
            () if has(&["dia", "dias", "diastolic", "dbp"]) => (Kind::AbpDiastolic, 0),
            () if has(&["mean", "map", "mbp"]) => (Kind::AbpMean, 0),
            () => (Kind::Abp, 0),
        },
        () if holds(&["etco2", "endtidal"]) => (Kind::Etco2, 0),
        () if has(&["co2", "capno", "capnogram", "capnography"]) && !has(&NOT_EXHALED) => {
            (Kind::Co2, 0)
        }
        () if has(&["temp", "temperature"])
            && words.iter().all(|word| is_of_body_temperature(word)) =>
        {
            (Kind::Temperature, 0)
        }
        () if has(&[
            "leak", "leaks", "leakage", "leck", "leckage", "fuite", "fuites", "fuga", "fugas",
        ]) =>
        {
            (Kind::Leak, 0)
        }
        () if holds(&["thermist", "thermocouple", "oronasal"])
            || has(&["therm", "thermo", "thermal"]) =>
        {
            (Kind::Thermistor, 0)
        }
        () if holds(&["nasalpres", "pnasal", "cannulapres"]) || has(&["ptaf"]) => {
            (Kind::NasalPressure, 0)
        }
        () if has(&["flow", "airflow"]) => (Kind::Flow, 0),
        () if holds(&["cannula", "nasalflow", "cflow"])
            || ["nasal", "respnasal"].contains(&joined.as_str()) =>
        {
            (Kind::Flow, 1)
        }
        () if holds(&["maskpres"]) => (Kind::MaskPressure, 0),
        () if has(&["cuff"]) => (Kind::Cuff, 0),
        () if has(&[
            "sound",
            "korotkoff",
            "audio",
            "mic",
            "microphone",
            "stethoscope",
        ]) =>
        {
            (Kind::Sound, 0)
        }
        () if has(&[
            "resp",
            "respiration",
            "respiratory",
            "breathing",
            "impedance",
        ]) =>
        {
            (Kind::Resp, 0)
        }
        () if has(&[
            "thor",
            "thorax",
            "thoracic",
            "chest",
            "abd",
            "abdo",
            "abdomen",
            "abdominal",
            "belt",
        ]) && !has(&["ecg", "ekg"]) =>
        {
            (Kind::Resp, 1)
        }
        // Lead II has the tallest R waves in most people.
        () if ["ii", "mlii", "leadii", "ecgii", "ekgii"].contains(&joined.as_str()) => {
            (Kind::Ecg, 0)
        }
        () if has(&["ecg", "ekg"]) => (Kind::Ecg, 1),
        () if LIMB_AND_CHEST_LEADS.contains(
            &joined
                .strip_prefix("lead")
                .filter(|rest| !rest.is_empty())
                .unwrap_or(&joined),
        ) =>
        {
            (Kind::Ecg, 2)
        }
        () => return None,
    })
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
            ("CO2 (%)", Kind::Co2, 7.6),
            ("EtCO2 [kPa]", Kind::Etco2, 7.500_62),
            ("ART_SBP", Kind::AbpSystolic, 1.0),
            ("Temp rectal (°C)", Kind::Temperature, 1.0),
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
            "Temp (degF)",
        ] {
            assert_eq!(read(heading), None, "{heading}");
        }
    }
}
