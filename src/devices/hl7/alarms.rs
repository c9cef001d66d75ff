//! A monitor's own alarms: those that Philips repeats in each report, and IHE's messages of each change.

use super::codes::MEASUREMENTS;
use super::codes::{self, EVENTS};
use super::message::{Field, Message, Row, Segment};
use super::waves::channel;
use crate::devices::own_alarms::{Described, MOST_ALARMS, kind_of_term};
use crate::devices::own_limits;
use crate::signal::{EventKind, OwnAlarm, OwnAlarmChange, OwnAlarmPhase, Priority};

/// The codes of the rows of an alarm message.
const EVENT: &str = "196616";
const SOURCE: &str = "68480";
const PHASE: &str = "68481";
const STATE: &str = "68482";
const PRIORITY: &str = "68484";
const TYPE: &str = "68485";
/// The fields of an OBR that hold the id of its message, and that of the alarm's first message.
pub const ID_FIELD: usize = 3;
pub const FIRST_ID_FIELD: usize = 29;
const PRIORITIES: [(&str, Priority); 4] = [
    ("PH", Priority::High),
    ("PM", Priority::Medium),
    ("PL", Priority::Low),
    ("PN", Priority::Info),
];
/// Mindray's own codes.
const MINDRAY_KINDS: [(&str, EventKind); 3] = [
    ("30010", EventKind::VentricularFibrillation),
    ("30107", EventKind::AtrialFibrillation),
    ("30004", EventKind::Demonstration),
];

fn is_listed(row: Row<'_>) -> bool {
    row.subject().component(3).is("MDIL-ALERT")
}

/// Whether a row is needed to read an alarm.
pub fn is_part(message: &Message<'_>, row: Row<'_>) -> bool {
    let code = row.subject().component(1);
    let is_facet = [SOURCE, PHASE, STATE, PRIORITY, TYPE]
        .iter()
        .any(|facet| code.is(facet));
    is_listed(row) || (message.is_alarm() && (is_facet || is_event(row)))
}

fn is_event(row: Row<'_>) -> bool {
    codes::term(row.subject(), EVENTS).is_some()
}

/// The alarms that a report lists.
pub fn listed(rows: &[Row<'_>]) -> Vec<OwnAlarm> {
    let alarm = |row: &Row<'_>| {
        // Red, yellow and short yellow, and then the same for the equipment.
        let level: u8 = row.subject().component(1).parsed().unwrap_or(1);
        let priority = match level {
            2 | 5 => Priority::Medium,
            3 | 6 => Priority::Low,
            _ => Priority::High,
        };
        let is_technical = (4..=6).contains(&level);
        Described {
            kind: None,
            limit: None,
            code: None,
            priority,
            is_technical,
            text: &row.value().text(),
        }
        .relayed()
    };
    rows.iter()
        .filter(|&&row| is_listed(row))
        .take(MOST_ALARMS)
        .map(alarm)
        .collect()
}

/// A checksum of the id in one of those two fields. The filler's id counts before the placer's.
pub fn id_in(order: &Segment<'_>, field: usize) -> Option<u32> {
    let components: &[usize] = if field == ID_FIELD { &[1] } else { &[2, 1] };
    let mut ids = components
        .iter()
        .map(|&number| order.field(field).component(number).subcomponent(1));
    let id = ids.find(|id| !id.is_empty())?;
    Some(crc32fast::hash(id.bytes))
}

/// What an alarm message says of one property, such as its phase.
fn facet(rows: &[Row<'_>], code: &str) -> String {
    let found = rows.iter().find(|row| row.subject().component(1).is(code));
    found.map(|row| row.value().text()).unwrap_or_default()
}

fn phase(rows: &[Row<'_>]) -> OwnAlarmPhase {
    let is_inactive = matches!(facet(rows, STATE).as_str(), "inactive" | "latched");
    match facet(rows, PHASE).as_str() {
        _ if is_inactive => OwnAlarmPhase::End,
        "end" | "reset" | "stop" => OwnAlarmPhase::End,
        "start" => OwnAlarmPhase::Start,
        _ => OwnAlarmPhase::Continue,
    }
}

/// `None` if the message names no event.
pub fn change(message: &Message<'_>, rows: &[Row<'_>]) -> Option<OwnAlarmChange> {
    let position = rows.iter().position(|&row| is_event(row))?;
    let row = rows[position];
    let (event, mut text) = if row.subject().component(1).is(EVENT) {
        (row.value(), words(row.value()))
    } else {
        (row.subject(), row.value().text())
    };
    let source = rows.get(position + 1).filter(|row| row.is_type("NM"));
    if let Some(source) = source {
        text = format!("{}: {text}", words(source.subject()));
    }
    let mindray_kind = MINDRAY_KINDS
        .iter()
        .find(|(code, _)| event.component(1).is(code))
        .map(|(_, kind)| *kind);
    let event_code: u32 = event.component(1).parsed().unwrap_or(0);
    let code = event_code ^ u32::from(channel(*source.unwrap_or(&row))) << 16;
    // The priority and the type have rows of their own, or else stand among the event's flags.
    let says = |code: &str, word: &str| match facet(rows, code).as_str() {
        "" => row.has_flag(&[word]),
        stated => stated == word,
    };
    let priority = PRIORITIES
        .iter()
        .find(|(word, _)| says(PRIORITY, word))
        .map(|(_, priority)| *priority);
    let event_term = codes::term(event, EVENTS);
    let source_term = source.and_then(|source| codes::term(source.subject(), MEASUREMENTS));
    let described = Described {
        kind: event_term.and_then(kind_of_term).or(mindray_kind),
        limit: event_term
            .zip(source_term)
            .and_then(|(event, source)| own_limits::of_terms(event, source)),
        code: Some(code),
        priority: priority.unwrap_or(Priority::High),
        is_technical: (says(TYPE, "ST") || says(TYPE, "SA")) && mindray_kind.is_none(),
        text: &text,
    };
    Some(OwnAlarmChange {
        time_s: 0.0,
        port: 0,
        phase: phase(rows),
        alarm: described.relayed(),
        has_priority: priority.is_some(),
        id: row.order.and_then(|order| id_in(order, ID_FIELD)),
        first_id: row.order.and_then(|order| id_in(order, FIRST_ID_FIELD)),
        stamp_s: row.stamp_s().or_else(|| message.header(7).stamp_s()),
    })
}

/// The highest priority among the patient alarms that a message says are going on.
pub fn patient_priority(message: &Message<'_>, rows: &[Row<'_>]) -> Option<Priority> {
    let going_on = if message.is_alarm() {
        let change = change(message, rows).filter(|own| own.phase != OwnAlarmPhase::End);
        Vec::from_iter(change.map(|own| own.alarm))
    } else {
        listed(rows)
    };
    let of_patient = going_on.iter().filter(|alarm| !alarm.key.is_technical);
    of_patient.map(|alarm| alarm.key.priority).max()
}

/// `196680^MDC_EVT_LEAD_OFF^MDC` is "LEAD OFF".
fn words(code: Field<'_>) -> String {
    let name = code.component(2).text();
    let name = ["MDC_", "MNDRY_", "EVT_", "ECG_", "PRESS_BLD_"]
        .iter()
        .fold(name.as_str(), |name, start| name.trim_start_matches(start));
    match name {
        "" => format!("Code {}", code.component(1).text()),
        "HI_VAL_GT_LIM" => "high".into(),
        "LO_VAL_LT_LIM" => "low".into(),
        name => name.replace('_', " "),
    }
}
