//! What a clinician reads first: the indices, their rules, and how much of the night they cover.

use super::HtmlReport;
use super::page::{cards, note, row, table};
use crate::analysis::{ApneaType, BreathingSummary, MachineCounts};
use crate::report::indices::{hours_note, indices, usable_s};
use crate::report::words::{duration, shown};
use crate::signal::Priority;

/// Fewer usable hours than this make no sleep study, by the usual rule for home tests.
const LEAST_STUDY_S: f64 = 4.0 * 3600.0;

pub fn findings(report: &HtmlReport<'_>) -> String {
    let summary = report.summary;
    let indices = indices(report.summary, report.status.profile);
    if indices.is_empty() {
        return String::new();
    }
    let Some(usable_s) = usable_s(summary) else {
        return String::new();
    };
    let first = indices.iter().take(2).map(|index| {
        [
            index.name.into(),
            format!("{:.1}", index.value),
            index.unit.into(),
        ]
    });
    let share = format!(
        "{:.0} % of the recording",
        (100.0 * usable_s / summary.duration_s).min(100.0)
    );
    let usable = [
        "Scored time".into(),
        duration(usable_s),
        if usable_s < LEAST_STUDY_S {
            share + "; under 4 hours"
        } else {
            share
        },
    ];
    let breathing = summary.breathing.as_ref();
    let spread = |name: &str, median: Option<f64>, p95: Option<f64>, unit: &str| {
        Some([
            format!("{name}, 95th percentile"),
            format!("{:.1}", p95?),
            format!("{unit}; median {:.1}", median?),
        ])
    };
    let pressure = breathing.and_then(|own| {
        spread(
            "Pressure",
            own.mask_median_cmh2o,
            own.mask_p95_cmh2o,
            "cmH2O",
        )
    });
    let leak =
        breathing.and_then(|own| spread("Leak", own.leak_median_lpm, own.leak_p95_lpm, "L/min"));
    let high = summary
        .alarms
        .iter()
        .filter(|alarm| alarm.priority == Priority::High && !summary.is_marked_false(alarm))
        .count();
    let alarms = [
        "High alarms".into(),
        high.to_string(),
        format!("of {} in all", summary.alarms.len()),
    ];
    cards(
        first
            .chain([usable])
            .chain(pressure)
            .chain(leak)
            .chain([alarms]),
    ) + &index_table(report)
        + &note(&hours_note(summary))
        + &summary
            .agreement
            .map(|agreement| note(&format!("Agreement: {}.", agreement.words())))
            .unwrap_or_default()
        + &breathing
            .map(|breathing| events(breathing, summary.machine))
            .unwrap_or_default()
}

pub fn index_table(report: &HtmlReport<'_>) -> String {
    let rows = indices(report.summary, report.status.profile)
        .into_iter()
        .map(|index| {
            let value = format!("{:.1} {}", index.value, index.unit);
            row(
                "",
                &[
                    index.name.into(),
                    value,
                    index.remark,
                    duration(index.over_s),
                    index.rule,
                ],
            )
        });
    table("indices", &["Index", "Value", "", "Over", "Rule"], rows)
}

/// Our counts, with the machine's below them.
fn events(breathing: &BreathingSummary, machine: Option<MachineCounts>) -> String {
    let count = |count: Option<usize>| count.map_or("--".into(), |count| count.to_string());
    let types = ApneaType::ALL.map(|wanted| breathing.count_of(wanted));
    if machine.is_none() && types == [None; 3] {
        return String::new();
    }
    let line = |name: &str,
                apneas: usize,
                types: [Option<usize>; 3],
                hypopneas: Option<usize>,
                ahi: Option<f64>| {
        let counts = [Some(apneas)]
            .into_iter()
            .chain(types)
            .chain([hypopneas])
            .map(count);
        row(
            "",
            &[name.into()]
                .into_iter()
                .chain(counts)
                .chain([shown(ahi, 1, "")])
                .collect::<Vec<_>>(),
        )
    };
    let hypopneas = breathing
        .ahi_rule
        .hypopnea_rule()
        .map(|_| breathing.hypopneas.len());
    let ours = line(
        "bedside",
        breathing.apneas.len(),
        types,
        hypopneas,
        breathing.ahi,
    );
    let theirs = machine.map(|own| {
        line(
            "The machine",
            own.apneas(),
            [Some(own.obstructive), Some(own.central), None],
            Some(own.hypopneas),
            own.ahi,
        )
    });
    let headings = [
        "Scored by",
        "Apneas",
        "obstructive",
        "central",
        "mixed",
        "Hypopneas",
        breathing.ahi_rule.index_name(),
    ];
    table("numbers", &headings, [ours].into_iter().chain(theirs))
}
