//! The order of the sections, and those about the recording and its alarms.

use super::heart;
use super::section::{Section, listed};
use super::signals::{
    arterial, breathing, capnography, entered, oxygen, second_oxygen, temperature,
};
use crate::analysis::{Status, Summary};
use crate::report::indices::{indices, left_out};
use crate::report::words::duration;
use crate::signal::{Alarm, Priority, Span};

/// What is left of 80 columns beside the labels.
const RULE_WIDTH: usize = 60;

/// Where the alarms and the heart's findings are listed. The page has tables for them.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Lists {
    Here,
    Elsewhere,
}

pub fn sections(summary: &Summary, status: &Status, lists: Lists) -> Vec<Section> {
    let clock = status.clock;
    let pressure = summary.pressure.as_ref().map(|readings| {
        let rows = [(
            "Readings",
            if readings.is_empty() {
                "none; see the warning".into()
            } else {
                readings.len().to_string()
            },
        )];
        let entries = readings
            .iter()
            .map(|reading| format!("{}  {}", clock.label(reading.time_s), reading.describe()));
        Section {
            title: "Cuff pressure",
            rows: rows.into_iter().chain(listed(entries)).collect(),
            trend: None,
        }
    });
    let parts = [
        Some(recording(summary, status)),
        Some(alarms(summary, status, lists)),
        summary
            .breathing
            .as_ref()
            .map(|own| breathing(own, summary.machine, clock)),
        summary
            .heart
            .as_ref()
            .filter(|_| lists == Lists::Here)
            .map(|own| heart::findings(own, clock)),
        summary.capnography.as_ref().map(capnography),
        summary.arterial.as_ref().map(arterial),
        pressure,
        summary
            .oxygen
            .as_ref()
            .map(|summary| oxygen(summary, clock)),
        summary
            .second_oxygen
            .as_ref()
            .map(|own| second_oxygen(own, clock)),
        summary.temperature.as_ref().map(temperature),
        entered(&summary.entered, clock),
    ];
    parts.into_iter().flatten().collect()
}

/// The page has a table of its own for these.
pub fn sleep_indices(summary: &Summary, status: &Status) -> Option<Section> {
    let mut rows = Vec::new();
    for index in indices(summary, status.profile) {
        rows.push((
            index.name,
            format!(
                "{:.1} {}, over {}: {}",
                index.value,
                index.unit,
                duration(index.over_s),
                index.remark
            ),
        ));
        rows.extend(
            textwrap::wrap(&index.rule, RULE_WIDTH)
                .into_iter()
                .map(|line| ("", format!("  {line}"))),
        );
    }
    (!rows.is_empty()).then_some(Section {
        title: "Indices, per hour of scored time",
        rows,
        trend: None,
    })
}

/// `from 22:00:00 to 06:00:00`, where only a part was analysed.
pub fn part_words(summary: &Summary, status: &Status) -> Option<String> {
    let part = summary.part?;
    let [from, to] = [part.start_s, part.end_s].map(|time_s| status.clock.label(time_s.round()));
    Some(format!("from {from} to {to}"))
}

fn recording(summary: &Summary, status: &Status) -> Section {
    let mut rows = Vec::from_iter(status.clock.zero.map(|_| {
        (
            "Start",
            format!(
                "{} {}",
                status.clock.long_label(status.first_s),
                status.clock.zone()
            ),
        )
    }));
    rows.extend(summary.patient.clone().map(|patient| ("Patient", patient)));
    rows.extend(summary.bed.clone().map(|bed| ("Bed", bed)));
    rows.push(("Length", duration(summary.duration_s)));
    rows.extend(part_words(summary, status).map(|words| ("Only a part", words)));
    let missing = status
        .signals
        .iter()
        .zip(&summary.signals)
        .filter(|(_, time)| time.missing_s >= 2.0)
        .map(|(signal, time)| (signal.0.label(), duration(time.missing_s)));
    let missing = Vec::from_iter(missing);
    // The signals of one device go missing together.
    let gaps = Vec::from_iter(missing.chunk_by(|a, b| a.1 == b.1).map(|alike| {
        let names = Vec::from_iter(alike.iter().map(|(name, _)| *name));
        format!("{} {}", names.join(", "), alike[0].1)
    }));
    rows.extend((!summary.signals.is_empty()).then(|| {
        (
            "Without signal",
            if gaps.is_empty() {
                "none".into()
            } else {
                gaps.join("; ")
            },
        )
    }));
    rows.extend(left_out(summary).map(|words| ("Left out", words)));
    let noise_s = summary
        .review
        .as_ref()
        .map_or(0.0, |review| review.noise.overlap_s(Span::ALL_TIME));
    rows.extend((noise_s > 0.0).then(|| {
        (
            "Noise",
            format!("{} of ECG, marked by the reviewer", duration(noise_s)),
        )
    }));
    rows.extend(
        summary
            .review
            .as_ref()
            .map(|review| ("Reviewed", review.words())),
    );
    rows.extend(
        summary
            .agreement
            .map(|agreement| ("Agreement", agreement.words())),
    );
    /// A sleep study has dozens.
    const MOST_UNUSED: usize = 12;
    let more = (summary.unused.len() > MOST_UNUSED).then(|| "and more".to_string());
    let unused: Vec<String> = summary
        .unused
        .iter()
        .take(MOST_UNUSED)
        .cloned()
        .chain(more)
        .collect();
    rows.extend((!unused.is_empty()).then(|| ("Not used", unused.join(", "))));
    rows.extend(
        (summary.rejected_rows > 0).then(|| ("Rows skipped", summary.rejected_rows.to_string())),
    );
    Section {
        title: "Recording",
        rows,
        trend: None,
    }
}

fn alarms(summary: &Summary, status: &Status, lists: Lists) -> Section {
    let standing = summary.standing_alarms();
    let mut rows = vec![("Found now", by_priority(standing.clone()))];
    let high = standing.filter(|alarm| alarm.priority == Priority::High && lists == Lists::Here);
    let entry = |alarm: &Alarm, text: &str| {
        format!(
            "{}  {text}{}",
            status.clock.label(alarm.first_called_s()),
            alarm.times()
        )
    };
    rows.extend(listed(
        high.map(|alarm| entry(alarm, &alarm.text))
            .collect::<Vec<_>>()
            .into_iter(),
    ));
    match summary
        .recorded_alarms
        .as_ref()
        .zip(status.alarm_differences())
    {
        None => rows[0].0 = "Raised",
        Some((recorded, differences)) => {
            let lines: Vec<String> = differences
                .iter()
                .map(|(alarm, when)| entry(alarm, &format!("{when}: {}", alarm.text)))
                .collect();
            rows.push((
                "At the time",
                if lines.is_empty() {
                    "the same".into()
                } else {
                    by_priority(recorded.iter())
                },
            ));
            rows.extend(listed(lines.into_iter()));
        }
    }
    let marked_false = summary
        .alarms
        .iter()
        .filter(|alarm| summary.is_marked_false(alarm));
    if marked_false.clone().next().is_some() {
        rows.push(("Marked false", by_priority(marked_false)));
    }
    let burden = &summary.alarm_burden;
    rows.extend(
        burden
            .per_hour
            .map(|per_hour| ("An hour", format!("{per_hour:.2}"))),
    );
    let returns: u32 = summary.alarms.iter().map(|alarm| alarm.recurrences).sum();
    rows.extend((returns > 0).then(|| {
        (
            "Returns",
            format!("{returns}, each a part of an earlier alarm"),
        )
    }));
    // Advice is no finding, and the page is signed.
    let advice = burden
        .quietest_setting
        .iter()
        .filter(|_| lists == Lists::Here);
    rows.extend(advice.map(|quietest| {
        (
            "To have fewer",
            format!(
                "{} would have removed about {} of {}",
                quietest.setting,
                quietest.removes,
                summary.alarms.kept()
            ),
        )
    }));
    rows.extend((!summary.loosened.is_empty()).then(|| ("Changed", summary.loosened.words())));
    Section {
        title: "Alarms",
        rows,
        trend: None,
    }
}

/// `2 high, 1 low`.
fn by_priority<'a>(alarms: impl Iterator<Item = &'a Alarm> + Clone) -> String {
    let part = |(priority, name): (Priority, &str)| {
        let count = alarms
            .clone()
            .filter(|alarm| alarm.priority == priority)
            .count();
        (count > 0).then(|| format!("{count} {name}"))
    };
    let priorities = [
        (Priority::High, "high"),
        (Priority::Medium, "medium"),
        (Priority::Low, "low"),
    ];
    let parts: Vec<String> = priorities.into_iter().filter_map(part).collect();
    if parts.is_empty() {
        "none".into()
    } else {
        parts.join(", ")
    }
}
