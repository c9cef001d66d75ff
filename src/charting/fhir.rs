//! Entries as FHIR R4 transactions of vital signs. R4 has no resource for an alarm.

use chrono::SecondsFormat;
use serde_json::{Value, json};

use super::codes::{self, CUFF, Measure};
use super::entry::{Content, Entry};
use crate::signal::{Entered, Vital};

const MDC: &str = "urn:iso:std:iso:11073:10101";
const IDENTIFIERS: &str = "urn:bedside:observation";
const CHANNELS: &str = "urn:bedside:channel";
const LONGEST_ID: usize = 64;
/// The codes of a blood pressure as a whole.
const PANEL_LOINC: &str = "85354-9";
const PANEL_MDC: u32 = 150_020;

fn concept(loinc: &[&str], mdc: u32) -> Value {
    let loinc = loinc
        .iter()
        .map(|code| json!({"system": "http://loinc.org", "code": code}));
    json!({"coding": Vec::from_iter(loinc.chain([json!({"system": MDC, "code": mdc.to_string()})]))})
}

const fn rso2_channel(vital: Vital) -> Option<u8> {
    match vital {
        Vital::Rso2 => Some(1),
        Vital::SecondRso2 => Some(2),
        _ => None,
    }
}

fn measured(measure: &Measure, value: f32) -> Value {
    // By way of its digits, so that 36.6 does not become 36.599998.
    let value: Value = value.to_string().parse().unwrap_or_default();
    let unit = measure.unit.ucum;
    let mut code = concept(measure.loinc, measure.code.0);
    // HL7 has the path for this, and FHIR would show two numbers of one code and one time.
    if let (Some(channel), Some(codings)) =
        (rso2_channel(measure.vital), code["coding"].as_array_mut())
    {
        let name = format!("rSO2, channel {channel}");
        codings
            .push(json!({"system": CHANNELS, "code": format!("rso2-{channel}"), "display": name}));
        code["text"] = name.into();
    }
    json!({
        "code": code,
        "valueQuantity": {"value": value, "unit": unit, "system": "http://unitsofmeasure.org", "code": unit},
    })
}

fn blood_pressure(systolic_mmhg: f32, diastolic_mmhg: f32, mean_mmhg: Option<f32>) -> Value {
    let parts = CUFF
        .iter()
        .zip([Some(systolic_mmhg), Some(diastolic_mmhg), mean_mmhg]);
    let components =
        Vec::from_iter(parts.filter_map(|(measure, mmhg)| Some(measured(measure, mmhg?))));
    json!({"code": concept(&[PANEL_LOINC], PANEL_MDC), "component": components})
}

fn by_hand(entered: Entered) -> Vec<Value> {
    let pressure = entered
        .pressure
        .map(|own| blood_pressure(own.systolic_mmhg, own.diastolic_mmhg, None));
    let temperature = codes::measure_of(Vital::Temperature).zip(entered.temperature_c);
    let temperature = temperature.map(|(measure, degrees)| measured(measure, degrees));
    let mut observations = Vec::from_iter(pressure.into_iter().chain(temperature));
    for observation in &mut observations {
        observation["method"] = json!({"text": "Measured and entered by hand"});
    }
    observations
}

fn is_id(label: &str) -> bool {
    let is_allowed = |byte: u8| byte.is_ascii_alphanumeric() || b".-".contains(&byte);
    (1..=LONGEST_ID).contains(&label.len()) && label.bytes().all(is_allowed)
}

pub fn compose(entry: &Entry) -> Result<Option<String>, String> {
    let observations: Vec<Value> = match entry.content {
        Content::Alarm(_) => return Ok(None),
        Content::Numbers(ref numbers) => numbers
            .iter()
            .filter_map(|&(vital, value)| Some(measured(codes::measure_of(vital)?, value)))
            .collect(),
        Content::Cuff {
            systolic_mmhg,
            diastolic_mmhg,
            mean_mmhg,
        } => vec![blood_pressure(systolic_mmhg, diastolic_mmhg, mean_mmhg)],
        Content::Entered(entered) => by_hand(entered),
    };
    let patient = match entry.patient.as_deref() {
        Some(label) if is_id(label) => label,
        Some(_) => return Err("gets nothing, because the patient's label is no FHIR id. Use letters, digits, - and . only".into()),
        None => return Err("gets nothing, because the patient has no label. Give it with `bedside bed NAME correct --patient ID`".into()),
    };
    let request = |(number, mut observation): (usize, Value)| {
        let identifier = format!("{}-{number}", entry.id);
        // The profile of vital signs needs a LOINC code.
        if observation["code"]["coding"][0]["system"] != MDC {
            let category = json!({"system": "http://terminology.hl7.org/CodeSystem/observation-category", "code": "vital-signs"});
            observation["category"] = json!([{"coding": [category]}]);
        }
        if entry.is_simulated {
            observation["meta"] = json!({"security": [{"system": "http://terminology.hl7.org/CodeSystem/v3-ActReason", "code": "HTEST"}]});
        }
        observation["resourceType"] = "Observation".into();
        observation["identifier"] = json!([{"system": IDENTIFIERS, "value": identifier}]);
        observation["status"] = "final".into();
        observation["subject"] = json!({"reference": format!("Patient/{patient}")});
        observation["effectiveDateTime"] = entry
            .time
            .to_rfc3339_opts(SecondsFormat::Secs, false)
            .into();
        // With this condition, a transaction that is sent twice is stored once.
        let condition = format!("identifier={IDENTIFIERS}|{identifier}");
        json!({"resource": observation, "request": {"method": "POST", "url": "Observation", "ifNoneExist": condition}})
    };
    let requests = Vec::from_iter(observations.into_iter().enumerate().map(request));
    Ok(Some(
        json!({"resourceType": "Bundle", "type": "transaction", "entry": requests}).to_string(),
    ))
}
