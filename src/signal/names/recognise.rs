//! Tells what a signal is from its whole name. A word that fits is not enough if another speaks against it.

use super::units::{is_unit, plain_unit, split_unit, words};
use crate::signal::Kind;

/// Each list is words with spaces between them.
type Words = &'static str;

/// These show a column to be about a signal, or made from it, and not the signal itself.
const ABOUT: Words = "alarm reminder event events status quality flag limit limitation lim baseline gain min max minimum maximum \
    variability index amplitude set setting setpoint target threshold confidence delta drop drops count";
const OTHER_SENSORS: Words = "eeg emg eog ecg ekg acc accel acceleration accelerometer gyro position temp temperature pressure";
const PULSE: Words = "pulse pr pulserate prbpm puls pouls pulso polso pols";
const HEART_RATE_PARTS: Words = "heartrate heartfreq herzfreq pulsfreq pulsefreq beatsmin beatspermin \
    fréquencecardiaque frequencecardiaque frecuenciacard frequenzacard hartslag";
const SATURATION_PARTS: Words =
    "spo2 sao2 sp02 sa02 oxygenlevel oxygensat o2sat 02sat sato2 bloodoxygen sauerstoffsätt";
const SATURATIONS: Words = "so2 s02 oxygen osat oxsat oxysat sat sats saturation sättigung saturación saturazione saturação saturatie \
    pulseox oximetry pulseoximetry";
const FLOW: Words = "flow airflow fluss atemfluss flux flujo flusso";
/// Beside `flow`, these make it a supply of gas or a fluid.
const NOT_BREATH: Words =
    "o2 oxygen n2o gas fresh fgf supply supplemental blood pump infusion urine water peak";
/// Beside `flow`, these make it a sum of the belts, which goes on in an obstructive apnea.
const FROM_BELTS: Words = "rip crip rips sum x belt";
const BELTS: Words = "tho thor thorax thoracic thx torax tórax chest ribcage abd abdo abdm abdomen abdominal belt effort rip rips crip";
const LEADS: Words = "i iii mli mliii avr avl avf v v1 v2 v3 v4 v5 v6 mcl mcl1 mcl6 cm5 cc5 lead";
/// These name a lead only in millivolts, since an EEG's electrodes and a board's pins have such names too.
const RARER_LEADS: Words =
    "d1 d2 d3 d4 di dii diii v7 v8 v9 v3r v4r v5r mv1 mv2 mv3 ml2 ml5 cm2 cm4 cs5 as ai es";
/// What an amplifier's output is given in.
const ECG_UNITS: Words = "mv uv v adc adu counts au nu raw lsb";
/// Beside `CO2`, these make it another gas reading than a capnogram.
const NOT_EXHALED: Words = "tc transcutaneous insp inspired fi room";
/// Machines, rooms and airflow sensors have temperatures too, so every word must fit a patient's.
const BODY_TEMPERATURE: Words = "temp temperature tempc tempf c f degf fahrenheit body core blood skin rectal esophageal bladder patient";

/// A kind, with a rank that is lower for the better choice.
type Guess = (Kind, u8);

struct Name {
    words: Vec<String>,
    /// Without anything between them, so that `H.R.` is `hr`.
    joined: String,
    unit: String,
}

fn is_listed(word: &str, list: Words) -> bool {
    list.split_whitespace().any(|own| own == word)
}

fn without_number(word: &str) -> &str {
    word.trim_end_matches(|c: char| c.is_ascii_digit())
}

impl Name {
    fn new(name: &str, unit: &str) -> Self {
        let mut own = words(name);
        let unit_words = words(unit);
        let is_beats_a_minute =
            own.concat().ends_with("beatsmin") || own.concat().ends_with("beatspermin");
        if is_beats_a_minute {
            own = vec!["heartrate".into()];
        } else if own.len() > unit_words.len() && own.ends_with(&unit_words) {
            // A unit at the end of the name, as in `flow_l_min`, says nothing about the kind.
            own.truncate(own.len() - unit_words.len());
        }
        Self {
            joined: own.concat(),
            words: own,
            unit: plain_unit(unit),
        }
    }

    /// Whether one of its words is listed, with or without a number after it.
    fn has(&self, list: Words) -> bool {
        self.words
            .iter()
            .any(|word| is_listed(word, list) || is_listed(without_number(word), list))
    }

    fn holds(&self, parts: Words) -> bool {
        parts
            .split_whitespace()
            .any(|part| self.joined.contains(part))
    }

    fn is(&self, list: Words) -> bool {
        is_listed(&self.joined, list)
    }

    fn oximetry(&self) -> Option<Guess> {
        let is_saturation =
            self.holds(SATURATION_PARTS) || self.is(SATURATIONS) || self.has("so2 osat");
        let is_wave = self.holds("pulsewave pulswelle") || self.has("wave waveform");
        let is_timing =
            is_listed(&self.unit, "ms s mmhg") || self.has("interval transit pressure width");
        let may_be_rate = !is_wave && !is_timing && self.unit != "%" && !self.is(SATURATIONS);
        Some(match () {
            () if self.holds("rso2 sto2 scto2 smo2 rs02") || self.has("toi tsi nirs sco2") => {
                (Kind::Rso2, 0)
            }
            () if may_be_rate && (self.has(PULSE) || self.is(PULSE)) => (Kind::Pulse, 0),
            () if may_be_rate
                && (self.holds(HEART_RATE_PARTS) || self.has("hr") || self.is("hr bpm")) =>
            {
                (Kind::Pulse, 1)
            }
            () if is_wave && (is_saturation || self.holds("puls")) => (Kind::Pleth, 0),
            // `PLETH_SPO2` is the number that comes from the wave, and `SpO2 Pleth` is the wave.
            () if is_saturation && !self.joined.ends_with("pleth") => (Kind::Spo2, 0),
            () if self.holds("pleth") || self.has("ppg") => (Kind::Pleth, 0),
            () if self.is("ir infrared irled irraw irvalue") => (Kind::Pleth, 1),
            () => return None,
        })
    }

    fn arterial(&self) -> Option<Guess> {
        let kind = match () {
            () if !self.has("abp art ibp arterial") => return None,
            () if self.has("sys systolic sbp") => Kind::AbpSystolic,
            () if self.has("dia dias diastolic dbp") => Kind::AbpDiastolic,
            () if self.has("mean map mbp") => Kind::AbpMean,
            () => Kind::Abp,
        };
        Some((kind, 0))
    }

    fn other(&self) -> Option<Guess> {
        let is_of_body = |word: &String| {
            without_number(word).is_empty() || is_listed(without_number(word), BODY_TEMPERATURE)
        };
        let kind = match () {
            () if self.holds("etco2 endtidal") => Kind::Etco2,
            () if self.has("co2 capno capnogram capnography") && !self.has(NOT_EXHALED) => {
                Kind::Co2
            }
            () if self.has("temp temperature tempc tempf") && self.words.iter().all(is_of_body) => {
                Kind::Temperature
            }
            () if self.has("leak leaks leakage leck leckage fuite fuites fuga fugas")
                || self.holds("leakflow") =>
            {
                Kind::Leak
            }
            () if self.holds("maskpres airwaypres") || self.has("paw") => Kind::MaskPressure,
            () if self.has("cuff") => Kind::Cuff,
            () if self.has("sound korotkoff audio mic microphone stethoscope")
                && !self.holds("snor trach breath") =>
            {
                Kind::Sound
            }
            () => return None,
        };
        Some((kind, 0))
    }

    fn airflow(&self) -> Option<Guess> {
        let is_flow = self.has(FLOW) || self.holds("respflow patientflow") || self.is("newair naf");
        Some(match () {
            () if self.has(NOT_BREATH) || self.holds("snor") => return None,
            () if (is_flow && self.has(FROM_BELTS)) || self.is("xflow ripflow cripflow") => {
                (Kind::Resp, 2)
            }
            () if self.holds("thermist thermocouple oronasal nasooral")
                || self.has("therm thermo thermal tflow")
                || (is_flow && self.has("th")) =>
            {
                (Kind::Thermistor, 0)
            }
            () if self.holds("nasalpres pnasal cannulapres")
                || self.has("ptaf pflow nasalp")
                || (is_flow && self.has("dr")) =>
            {
                (Kind::NasalPressure, 0)
            }
            () if is_flow => (Kind::Flow, 0),
            () if self.holds("cannula nasalflow cflow")
                || self.is("nasal respnasal nasalresp respn") =>
            {
                (Kind::Flow, 1)
            }
            () => return None,
        })
    }

    fn effort(&self) -> Option<Guess> {
        // Every electrode has an impedance, which is logged in kilohms.
        let is_chest_impedance =
            is_listed(without_number(&self.joined), "impedance") && !self.unit.starts_with('k');
        match () {
            () if self.has("resp respiration respiratory breathing") || is_chest_impedance => {
                Some((Kind::Resp, 0))
            }
            () if self.has(BELTS) && !self.has(OTHER_SENSORS) => Some((Kind::Resp, 1)),
            () => None,
        }
    }

    fn ecg(&self) -> Option<Guess> {
        let lead = self
            .joined
            .strip_prefix("lead")
            .filter(|rest| !rest.is_empty());
        let is_electric = self.unit.is_empty() || is_listed(&self.unit, ECG_UNITS);
        let is_lead_pair =
            self.words.len() == 2 && self.words.iter().all(|word| is_listed(word, LEADS));
        match () {
            () if !is_electric && (is_unit(&self.unit) || self.is("i v")) => None,
            // Lead II has the tallest R waves in most people.
            () if self.is("ii mlii leadii ecgii ekgii") => Some((Kind::Ecg, 0)),
            () if self.has("ecg ekg") && !self.has("impedance") => Some((Kind::Ecg, 1)),
            () if is_listed(lead.unwrap_or(&self.joined), LEADS) || is_lead_pair => {
                Some((Kind::Ecg, 2))
            }
            () if self.unit == "mv" && self.is(RARER_LEADS) => Some((Kind::Ecg, 2)),
            () => None,
        }
    }
}

/// The kind that a name suggests, and a rank that is lower for the better choice.
pub fn recognise(name: &str, unit: &str) -> Option<Guess> {
    let name = Name::new(name, unit);
    if name.has(ABOUT)
        || name.holds("flowlim variability valid leadoff leadsoff")
        || is_listed(&name.unit, "ppm ppb")
    {
        return None;
    }
    let is_flow_rate = name.holds("flowrate") && is_listed(&name.unit, "l/s l/min ml/s");
    let is_rate =
        name.has("rate hr rr bpm pr frequency") || name.unit == "bpm" || name.holds("resprate");
    if is_rate && !is_flow_rate {
        return name.oximetry();
    }
    name.oximetry()
        .or_else(|| name.arterial())
        .or_else(|| name.other())
        .or_else(|| name.airflow())
        .or_else(|| name.effort())
        .or_else(|| name.ecg())
}

/// Whether only a single letter makes it a lead, as it would a counter or a volume.
pub fn is_doubtful_lead(heading: &str, unit: &str) -> bool {
    let (name, own_unit) = split_unit(heading);
    let name = Name::new(&name, if unit.is_empty() { &own_unit } else { unit });
    name.is("i v") && !is_listed(&name.unit, "mv uv")
}

/// Whether it is a pressure in mmHg that does not say of what.
pub fn may_be_cuff(name: &str, unit: &str) -> bool {
    let name = Name::new(name, unit);
    name.unit == "mmhg" && name.is("pressure press pres p druck pression presion presión")
}
