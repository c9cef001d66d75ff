//! A monitor's own alarms: those that Philips repeats in each report, and IHE's messages of each change.

use super::codes::{self, EVENTS};
use super::message::{Field, Message, Row};
use super::waves::channel;
use crate::devices::own_alarms::{Described, MOST_ALARMS, kind_of_term};
use crate::signal::{EventKind, OwnAlarm, Priority};

/// The codes of the rows of an alarm message.
const EVENT: &str = "196616";
const SOURCE: &str = "68480";
const PHASE: &str = "68481";
const STATE: &str = "68482";
const PRIORITY: &str = "68484";
const TYPE: &str = "68485";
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

#[derive(Clone, Debug, Default)]
pub struct AlarmLists {
    listed: Vec<OwnAlarm>,
    /// Those that a message has begun, and none has ended.
    begun: Vec<OwnAlarm>,
}

impl AlarmLists {
    pub fn all(&self) -> Vec<OwnAlarm> {
        let all = self.listed.iter().chain(&self.begun);
        all.filter(|alarm| alarm.key.kind != EventKind::Demonstration)
            .cloned()
            .collect()
    }

    pub fn has_demonstration(&self) -> bool {
        self.begun
            .iter()
            .any(|alarm| alarm.key.kind == EventKind::Demonstration)
    }

    pub fn read_report(&mut self, rows: &[Row<'_>]) {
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
                code: None,
                priority,
                is_technical,
                text: &row.value().text(),
            }
            .relayed()
        };
        self.listed = rows
            .iter()
            .filter(|&&row| is_listed(row))
            .take(MOST_ALARMS)
            .map(alarm)
            .collect();
    }

    /// `None` if the message names no event.
    pub fn read_change(&mut self, rows: &[Row<'_>]) -> Option<()> {
        let position = rows.iter().position(|&row| is_event(row))?;
        let row = rows[position];
        let facet = |code: &str| {
            let found = rows.iter().find(|row| row.subject().component(1).is(code));
            found.map(|row| row.value().text()).unwrap_or_default()
        };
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
        let code = event_code
            ^ u32::from(channel(Row {
                segment: source.unwrap_or(&row).segment,
                order: None,
            })) << 16;
        let described = Described {
            kind: codes::term(event, EVENTS)
                .and_then(kind_of_term)
                .or(mindray_kind),
            code: Some(code),
            priority: match facet(PRIORITY).as_str() {
                "PN" => Priority::Info,
                "PL" => Priority::Low,
                "PM" => Priority::Medium,
                _ => Priority::High,
            },
            is_technical: matches!(facet(TYPE).as_str(), "ST" | "SA") && mindray_kind.is_none(),
            text: &text,
        };
        self.begun.retain(|alarm| alarm.key.code != code);
        let is_over = matches!(facet(PHASE).as_str(), "end" | "reset" | "stop")
            || matches!(facet(STATE).as_str(), "inactive" | "latched");
        if !is_over {
            self.begun.truncate(MOST_ALARMS - 1);
            self.begun.insert(0, described.relayed());
        }
        Some(())
    }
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
