//! The night as one self-contained page.

mod plots;
mod strips;

use std::io::{self, Write};

use super::sections::sections;
use super::svg::escape;
use crate::analysis::{Settings, Status, Summary};
use crate::formats::Source;
use crate::signal::{Event, EventKind, Priority, Vital, printable};

/// Keeps the page small. The JSON has every event.
const MOST_EVENTS: usize = 400;

pub struct Report<'a> {
    pub title: &'a str,
    pub summary: &'a Summary,
    pub status: &'a Status,
    pub settings: &'a Settings,
    /// Not yet read. The strips of the apneas come from a second pass over it.
    pub source: Source,
}

pub fn write(out: &mut dyn Write, report: &Report<'_>) -> io::Result<()> {
    let title = escape(&printable(report.title));
    write!(
        out,
        r#"<!doctype html><html lang="en"><head><meta charset="utf-8"><meta name="viewport" content="width=device-width,initial-scale=1">"#
    )?;
    write!(
        out,
        r#"<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">"#
    )?;
    write!(
        out,
        r#"<title>{title}</title><style>{}</style></head><body><h1>{title}</h1><h2>Summary</h2><div class="summary">"#,
        include_str!("report.css")
    )?;
    for section in sections(report.summary, report.status) {
        write!(out, r#"<section class="part"><h3>{}</h3><table>"#, section.title)?;
        section.rows.iter().try_for_each(|(label, text)| {
            write!(
                out,
                "<tr><th>{label}</th><td>{}</td></tr>",
                escape(text).replace(" %", "&nbsp;%").replace("  ", "&emsp;")
            )
        })?;
        write!(out, "</table></section>")?;
    }
    write!(out, "</div>")?;
    let warnings: String = report
        .summary
        .warnings
        .iter()
        .take(MOST_EVENTS)
        .map(|warning| format!("<li>{}</li>", escape(warning)))
        .collect();
    let parts = [
        ("Warnings", if warnings.is_empty() { warnings } else { format!("<ul>{warnings}</ul>") }),
        ("Trends", plots::trends(report)),
        ("Rhythm alarms", strips::strips(report)),
        ("Apneas", plots::apneas(report).map_err(io::Error::other)?),
        ("Hypoxic episodes", plots::episodes(report)),
        ("Cuff readings", plots::cuff_readings(report)),
        ("Events", events(report)),
        ("Rules", rules(report)),
    ];
    for (heading, content) in parts.iter().filter(|part| !part.1.is_empty()) {
        write!(out, "<h2>{heading}</h2>{content}")?;
    }
    writeln!(out, "<footer><p>Made by bedside {}.</p></footer></body></html>", env!("CARGO_PKG_VERSION"))
}

fn events(report: &Report<'_>) -> String {
    let mut notable: Vec<_> = report
        .summary
        .events
        .iter()
        .filter(|event| {
            event.priority > Priority::Info
                || matches!(
                    event.kind,
                    EventKind::Mark | EventKind::Annotation | EventKind::LimitChanged | EventKind::Acknowledged
                )
        })
        .collect();
    let count = notable.len();
    notable.sort_by_key(|event| (event.kind != EventKind::Mark, std::cmp::Reverse(event.priority)));
    notable.truncate(MOST_EVENTS);
    notable.sort_by(|a, b| a.time_s.total_cmp(&b.time_s));
    let row = |event: &&Event| {
        let class = [(Priority::High, "high"), (Priority::Medium, "medium")]
            .into_iter()
            .find(|class| class.0 == event.priority)
            .map_or("", |class| class.1);
        format!(
            r#"<tr class="{class}"><th>{}</th><td>{}</td><td>{}</td></tr>"#,
            report.status.clock.label(event.time_s),
            event.priority.mark(),
            escape(&event.text)
        )
    };
    let note = if count > MOST_EVENTS {
        format!(
            r#"<p class="note">The marks and the most urgent: {MOST_EVENTS} of {count}. <code>analyze --json</code> has them all.</p>"#
        )
    } else {
        String::new()
    };
    if count == 0 {
        String::new()
    } else {
        format!("{note}<table>{}</table>", notable.iter().map(row).collect::<String>())
    }
}

fn rules(report: &Report<'_>) -> String {
    let (summary, status, settings) = (report.summary, report.status, report.settings);
    let limits: Vec<String> = status
        .limits
        .iter()
        .filter(|limit| status.vitals.has(if limit.0 == Vital::ExtremeRate { Vital::HeartRate } else { limit.0 }))
        .map(|(vital, limit)| format!("{} {limit} {}", vital.label(), vital.unit()))
        .collect();
    let rows = [
        Some(("Profile", settings.profile.name().to_string())),
        summary.breathing.as_ref().map(|breathing| ("Apnea", breathing.apnea_rule.describe(breathing.apnea_seconds))),
        summary.heart.as_ref().map(|_| ("Heart", "asystole after 4 s without a beat; variability from normal intervals only; apnea minutes are a screening from RR intervals".into())),
        summary.oxygen.as_ref().map(|oxygen| ("Hypoxia", format!("SpO2 {} % or less for {} s; rSO2 matched within 4 s", oxygen.hypoxia_spo2, oxygen.hypoxia_seconds))),
        (!limits.is_empty()).then(|| ("Alarm limits", limits.join(", "))),
        status.clock.zero.map(|_| ("Clock", status.clock.zone())),
    ];
    let shifts = summary.shifts_s.iter().map(|(kind, shift_s)| ("Clock shift", format!("{kind} by {shift_s} s")));
    format!(
        "<table>{}</table>",
        rows.into_iter()
            .flatten()
            .chain(shifts)
            .map(|(label, text)| format!("<tr><th>{label}</th><td>{}</td></tr>", escape(&text)))
            .collect::<String>()
    )
}
