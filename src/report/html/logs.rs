//! The alarms of a night, and the other entries of its log that a reader needs.

use std::cmp::Reverse;

use super::HtmlReport;
use super::page::{note, row, table};
use crate::report::words::duration;
use crate::signal::{Alarm, Ended, EventKind, Priority, Span};

/// Keeps the page small. The JSON has them all.
pub const MOST_ROWS: usize = 400;

pub fn alarms(report: &HtmlReport<'_>) -> String {
    let all = report.summary.alarms.to_vec();
    let clock = report.status.clock;
    let length_s = |alarm: &Alarm| -> f64 {
        let stretches = report.status.stretches_of(alarm);
        stretches.into_iter().map(Span::duration_s).sum()
    };
    let mut listed: Vec<&Alarm> = all.iter().collect();
    listed.sort_by_cached_key(|alarm| (Reverse(alarm.priority), Reverse(length_s(alarm) as u64)));
    listed.truncate(MOST_ROWS);
    listed.sort_by_key(|alarm| alarm.id);
    let line = |alarm: &&Alarm| {
        let is_false = report.summary.is_marked_false(alarm);
        let class = match alarm.priority {
            _ if is_false => "",
            Priority::High => "high",
            Priority::Medium => "medium",
            Priority::Low | Priority::Info => "",
        };
        let end = match alarm.ended {
            _ if is_false => "marked false by the reviewer",
            None => "went on to the end",
            Some(Ended::Recovered) => "recovered",
            Some(Ended::SignalLost) => "signal lost",
            Some(Ended::Withdrawn) => "withdrawn",
            Some(Ended::Superseded) => "gave way to another",
        };
        let text = format!("{} {}{}", alarm.priority.mark(), alarm.text, alarm.times());
        let in_all = if alarm.recurrences > 0 { " in all" } else { "" };
        let seen = alarm.acknowledged_s.map(|time_s| clock.label(time_s));
        row(
            class,
            &[
                clock.label(alarm.first_called_s()),
                text,
                duration(length_s(alarm)) + in_all,
                end.into(),
                seen.unwrap_or_default(),
            ],
        )
    };
    let is_acknowledged = listed.iter().any(|alarm| alarm.acknowledged_s.is_some());
    let rows = table(
        "",
        &[
            "Raised",
            "Alarm",
            "Lasted",
            "End",
            if is_acknowledged { "Acknowledged" } else { "" },
        ],
        listed.iter().map(line),
    );
    match all.len() {
        0 => note("None."),
        count if count > listed.len() => {
            note(&format!(
                "The worst {} of {count}. analyze --json has them all.",
                listed.len()
            )) + &rows
        }
        _ => rows,
    }
}

pub fn notes(report: &HtmlReport<'_>) -> String {
    let kinds = [
        EventKind::Mark,
        EventKind::Stay,
        EventKind::LimitChanged,
        EventKind::Annotation,
    ];
    let mut notes: Vec<_> = report
        .summary
        .events
        .iter()
        .filter(|event| kinds.contains(&event.kind))
        .collect();
    let count = notes.len();
    notes.sort_by_key(|event| event.kind == EventKind::Annotation);
    notes.truncate(MOST_ROWS);
    notes.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let rows = table(
        "",
        &[],
        notes.iter().map(|event| {
            row(
                "",
                &[
                    report.status.clock.label(event.time_s),
                    event.text.to_string(),
                ],
            )
        }),
    );
    if count > MOST_ROWS {
        note(&format!(
            "{MOST_ROWS} of {count}, marks first. analyze --json has them all."
        )) + &rows
    } else {
        rows
    }
}
