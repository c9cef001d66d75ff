//! The night as one self-contained page.

pub mod check;
mod events;
mod examples;
mod findings;
mod heart;
mod lead;
mod logs;
pub mod nights;
mod page;
mod paper;
mod plots;
mod spot_checks;
mod strips;
pub mod ward;

use std::io::{self, Write};

use self::page::{note, row, table, text};
use super::sections::{Lists, part_words, sections};
use super::words::duration;
use crate::analysis::{Settings, Status, Summary};
use crate::formats::Source;
use crate::signal::Vital;

const HEART_RULES: &str = "The lowest and highest rate are over 6 s. A pause is an interval of over 2 s, and asystole is 4 s without a beat. \
    A run is three or more beats of one class, at any rate, and bigeminy is three or more that alternate with other beats. The variability is of normal intervals only.";

pub struct HtmlReport<'a> {
    pub title: &'a str,
    pub summary: &'a Summary,
    pub status: &'a Status,
    pub settings: &'a Settings,
    /// Not yet read. The waves of the apneas and the ECG strips come from a second pass over it, where there is one.
    pub source: Option<Source>,
}

pub fn write(out: &mut dyn Write, report: &HtmlReport<'_>) -> io::Result<()> {
    let summary = report.summary;
    let status = report.status;
    let start = status.clock.zero.map(|_| {
        format!(
            " from {} {}",
            status.clock.long_label(status.first_s),
            status.clock.zone()
        )
    });
    // A report that is signed must show that it names nobody.
    let patient = summary
        .patient
        .clone()
        .or(summary.is_holter().then(|| "not named".into()));
    let names = [("Patient", &patient), ("Bed", &summary.bed)];
    let named = names
        .into_iter()
        .filter_map(|(what, name)| Some(format!("{what} {}. ", name.as_ref()?)));
    let review = summary
        .review
        .as_ref()
        .map(|review| format!(" It was reviewed, with {}.", review.words()));
    let extent = match part_words(summary, status) {
        Some(part) => format!("Only a part of the recording, {part}: "),
        None => "A recording of ".into(),
    };
    let subtitle = format!(
        "{}{extent}{}{}.{}",
        String::from_iter(named),
        duration(summary.duration_s),
        start.unwrap_or_default(),
        review.unwrap_or_default()
    );
    let warnings: String = summary
        .warnings
        .iter()
        .take(logs::MOST_ROWS)
        .map(|warning| format!("<li>{}</li>", text(warning)))
        .collect();
    let figures = events::figures(report).map_err(io::Error::other)?;
    let strips = strips::strips(report).map_err(io::Error::other)?;
    let (findings, screening, alarms_heading) = if summary.is_holter() {
        (
            heart::findings(report),
            findings::index_table(report),
            "Alarms that a ward's monitor would raise",
        )
    } else {
        (
            findings::findings(report) + &heart::findings(report),
            String::new(),
            "Alarms",
        )
    };
    let parts = [
        ("Urgent in the ECG", heart::urgent(report)),
        ("Conclusion", conclusion(summary)),
        ("Findings", findings),
        (
            "Warnings",
            if warnings.is_empty() {
                warnings
            } else {
                format!("<ul>{warnings}</ul>")
            },
        ),
        (
            "Flow",
            events::flow_trace(report).map_err(io::Error::other)?,
        ),
        ("Trends", plots::trends(report)),
        ("Time at each SpO2", plots::spo2_histogram(report)),
        ("The heart by the hour", heart::hours(report)),
        ("Heart rate variability", heart::variability(report)),
        ("Strips chosen by the reviewer", strips.chosen),
        ("The worst examples of each finding", strips.worst),
        ("Sleep apnea screening", screening),
        (alarms_heading, logs::alarms(report)),
        ("Details", details(report)),
        ("A typical event of each kind", figures.typical),
        ("The longest apneas", figures.longest),
        (
            "Hypoxic episodes",
            plots::episodes(status.oxygen.as_ref(), status.clock),
        ),
        (
            "Hypoxic episodes, by the second oximeter",
            plots::episodes(status.second_oxygen.as_ref(), status.clock),
        ),
        ("Cuff readings", plots::cuff_readings(report)),
        ("Marks and annotations", logs::notes(report)),
        ("Rules", rules(report)),
    ];
    page::write(out, (report.title, &subtitle), &parts)
}

fn conclusion(summary: &Summary) -> String {
    let Some(conclusion) = summary
        .review
        .as_ref()
        .and_then(|review| review.conclusion.as_ref())
    else {
        return String::new();
    };
    let signed = format!("Written by {} at {}.", conclusion.by, conclusion.utc);
    format!("<p>{}</p>{}", text(&conclusion.text), note(&signed))
}

fn details(report: &HtmlReport<'_>) -> String {
    let mut parts = String::new();
    for section in sections(report.summary, report.status, Lists::Elsewhere) {
        let rows = table(
            "",
            &[],
            section
                .rows
                .into_iter()
                .map(|(label, text)| row("", &[label.into(), text])),
        );
        parts += &format!(
            r#"<section class="part"><h3>{}</h3>{rows}</section>"#,
            section.title
        );
    }
    format!(r#"<div class="summary">{parts}</div>"#)
}

fn rules(report: &HtmlReport<'_>) -> String {
    let summary = report.summary;
    let status = report.status;
    let settings = report.settings;
    let limits: Vec<String> = status
        .limits
        .iter()
        .filter(|limit| {
            status.vitals.has(if limit.0 == Vital::ExtremeRate {
                Vital::HeartRate
            } else {
                limit.0
            })
        })
        .map(|(vital, limit)| format!("{} {limit} {}", vital.label(), vital.unit()))
        .collect();
    let rows = [
        Some(("Profile", settings.patient_words())),
        Some(("Care area", settings.care_area.name().to_string())),
        summary
            .breathing
            .as_ref()
            .map(|breathing| ("Apnea", breathing.describe_apnea_rule())),
        summary
            .heart
            .as_ref()
            .map(|_| ("Heart", HEART_RULES.into())),
        summary.oxygen.as_ref().map(|oxygen| {
            (
                "Hypoxia",
                format!(
                    "SpO2 {} % or less for {} s; rSO2 matched within 4 s",
                    oxygen.hypoxia_spo2, oxygen.hypoxia_seconds
                ),
            )
        }),
        (!limits.is_empty()).then(|| ("Alarm limits", limits.join(", "))),
        status.clock.zero.map(|_| ("Clock", status.clock.zone())),
    ];
    let shifts = summary
        .shifts_s
        .iter()
        .map(|(kind, shift_s)| ("Clock shift", format!("{kind} by {shift_s} s")));
    table(
        "",
        &[],
        rows.into_iter()
            .flatten()
            .chain(shifts)
            .map(|(label, text)| row("", &[label.into(), text])),
    )
}
