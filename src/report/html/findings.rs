//! What a clinician reads first: the indices, their rules, and how much of the night they cover.

use super::HtmlReport;
use super::lead::leading_cards;
use super::page::{cards, note, row, table};
use crate::analysis::{ApneaType, BreathingSummary, MachineCounts};
use crate::report::indices::{hours_note, indices};
use crate::report::words::{duration, shown};

pub fn findings(report: &HtmlReport<'_>) -> String {
    let summary = report.summary;
    let leading = cards(leading_cards(report));
    if indices(summary, report.status.profile).is_empty() {
        return leading;
    }
    let breathing = summary.breathing.as_ref();
    leading
        + &index_table(report)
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
    let hypopneas = breathing.hypopnea_rule().map(|_| breathing.hypopneas.len());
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
