//! Entries as IHE messages: PCD-01 for numbers, and PCD-04 for alarms.

use super::codes::{self, ALARM, CUFF, Code, Measure};
use super::entry::{AlarmNews, Content, Entry};
use crate::devices::hl7::escape;
use crate::signal::{Change, Priority, Vital};

const NUMBERS_PROFILE: &str = "IHE_PCD_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.1.1^ISO";
const ALARM_PROFILE: &str = "IHE_PCD_ACM_001^IHE PCD^1.3.6.1.4.1.19376.1.6.1.4.1^ISO";
const MONITOR: Code = Code(69_965, "DEV_MON_PHYSIO_MULTI_PARAM_MDS");
const ALERT_SOURCE: Code = Code(68_480, "ATTR_ALERT_SOURCE");
/// For OBX-17, the method.
const BY_HAND: &str = "MMEAS^manual-measurement^MDC";
/// What HL7 2.6 allows in a text.
const LONGEST_HL7_TEXT: usize = 199;

fn coded(Code(number, name): Code) -> String {
    format!("{number}^MDC_{name}^MDC")
}

/// An OBX from its second field on.
fn number_row(measure: &Measure, path: &str, value: f32) -> String {
    format!(
        "NM|{}|{path}|{value}|{}|||||R",
        coded(measure.code),
        coded(measure.unit.code)
    )
}

pub fn compose(entry: &Entry) -> Result<Option<String>, String> {
    let Entry { id, .. } = entry;
    let time = entry.time.format("%Y%m%d%H%M%S%z").to_string();
    let bed = escape(&entry.bed);
    let monitor_row = format!("|{}|1.0.0.0|||||||X", coded(MONITOR));
    let mut order = format!("OBR|1||{id}^bedside|182777000^monitoring of patient^SCT|||{time}");
    let rows: Vec<String> = match &entry.content {
        Content::Numbers(numbers) => {
            let row = |&(vital, value)| {
                codes::measure_of(vital).map(|measure| number_row(measure, measure.path, value))
            };
            [monitor_row]
                .into_iter()
                .chain(numbers.iter().filter_map(row))
                .collect()
        }
        &Content::Cuff {
            systolic_mmhg,
            diastolic_mmhg,
            mean_mmhg,
        } => {
            let parts = CUFF
                .iter()
                .zip([Some(systolic_mmhg), Some(diastolic_mmhg), mean_mmhg]);
            let rows = parts.filter_map(|(measure, mmhg)| {
                Some(format!(
                    "{}|||{time}",
                    number_row(measure, measure.path, mmhg?)
                ))
            });
            [monitor_row].into_iter().chain(rows).collect()
        }
        Content::Entered(entered) => {
            let numbers = [
                (
                    Vital::Systolic,
                    entered.pressure.map(|own| own.systolic_mmhg),
                ),
                (
                    Vital::Diastolic,
                    entered.pressure.map(|own| own.diastolic_mmhg),
                ),
                (Vital::Temperature, entered.temperature_c),
            ];
            let rows = numbers.into_iter().filter_map(|(vital, value)| {
                let measure = codes::measure_of(vital)?;
                Some(format!(
                    "{}|||{time}|||{BY_HAND}",
                    number_row(measure, measure.path, value?)
                ))
            });
            [monitor_row].into_iter().chain(rows).collect()
        }
        Content::Alarm(news) => {
            order = format!("OBR|1||{id}^bedside|{}|||{time}", coded(ALARM));
            if let Some(first_id) = &news.first_id {
                // From OBR-7 to OBR-29.
                order += &format!("{}^{first_id}&bedside", "|".repeat(22));
            }
            alarm_rows(news, &time)
        }
    };
    let (kind, profile) = if entry.is_alarm() {
        ("ORU^R40^ORU_R40", ALARM_PROFILE)
    } else {
        ("ORU^R01^ORU_R01", NUMBERS_PROFILE)
    };
    let processing = if entry.is_simulated { "D" } else { "P" };
    // The field must be filled. Some sites find the patient by the bed.
    let patient = entry.patient.as_deref().map_or_else(
        || format!("unknown-{bed}^^^bedside^PI"),
        |label| format!("{}^^^Hospital^PI", escape(label)),
    );
    let mut text = format!(
        "MSH|^~\\&|bedside||||{time}||{kind}|{id}|{processing}|2.6|||AL|NE||UNICODE UTF-8|||{profile}\r\
        PID|||{patient}||^^^^^^U\rPV1||I|^^{bed}\r{order}\r"
    );
    for (number, row) in (1..).zip(rows) {
        text += &format!("OBX|{number}|{row}\r");
    }
    Ok(Some(text))
}

const fn phase(news: &AlarmNews) -> &'static str {
    match news.change {
        _ if news.first_id.is_none() => "start",
        Change::Ended if news.closes() => "end",
        Change::Acknowledged if news.closes() => "reset",
        Change::Escalated => "escalate",
        Change::Raised | Change::Reminder => "continue",
        Change::Ended | Change::Acknowledged | Change::Renamed => "update",
    }
}

fn alarm_rows(news: &AlarmNews, time: &str) -> Vec<String> {
    let alarm = &news.alarm;
    let measure = alarm.vital.and_then(codes::measure_of);
    let path = measure.map_or("1.0.0.0", |measure| measure.path);
    let event = codes::event(alarm);
    let mut words = alarm.text.to_string();
    while escape(&words).len() > LONGEST_HL7_TEXT {
        words.pop();
    }
    let event_row = match news.is_technical {
        true => format!(
            "CWE|{}|{path}.1|{}^^^^^^{}||||||R|||{time}",
            coded(ALARM),
            coded(event),
            escape(&words)
        ),
        false => format!(
            "ST|{}|{path}.1|{}||||||R|||{time}",
            coded(event),
            escape(&words)
        ),
    };
    let source_row = match (measure, news.value) {
        (Some(measure), Some(value)) if !news.is_technical => {
            number_row(measure, &format!("{path}.2"), value)
        }
        _ => format!(
            "CWE|{}|{path}.2|{}||||||R",
            coded(ALERT_SOURCE),
            coded(measure.map_or(MONITOR, |measure| measure.code))
        ),
    };
    let state = match alarm.end_s {
        None => "active",
        Some(_) if news.is_latched => "latched",
        Some(_) => "inactive",
    };
    let priority = match alarm.priority {
        Priority::High => "PH",
        Priority::Medium => "PM",
        Priority::Low => "PL",
        Priority::Info => "PN",
    };
    let facets = [
        (Code(68_481, "ATTR_EVENT_PHASE"), phase(news)),
        (Code(68_482, "ATTR_ALARM_STATE"), state),
        (
            Code(68_483, "ATTR_ALARM_INACTIVATION_STATE"),
            if alarm.silenced {
                "alert-acknowledged"
            } else {
                "enabled"
            },
        ),
        (Code(68_484, "ATTR_ALARM_PRIORITY"), priority),
        (
            Code(68_485, "ATTR_ALERT_TYPE"),
            if news.is_technical { "ST" } else { "SP" },
        ),
    ];
    let facet_rows = (3..).zip(facets).map(|(number, (code, value))| {
        format!("ST|{}|{path}.{number}|{value}||||||R", coded(code))
    });
    [event_row, source_row]
        .into_iter()
        .chain(facet_rows)
        .collect()
}
