//! The section of a summary for each kind of signal but the ECG.

use super::Section;
use super::section::listed;
use crate::analysis::{
    ArterialSummary, BreathingSummary, CapnographySummary, LARGE_LEAK_LPM, MachineCounts,
    OxygenSummary, TemperatureSummary,
};
use crate::report::indices::apnea_types;
use crate::report::words::{duration, shown};
use crate::signal::{Clock, EnteredNumbers, Vital, count_of};

pub(super) fn breathing(
    summary: &BreathingSummary,
    machine: Option<MachineCounts>,
    clock: Clock,
) -> Section {
    let rule = summary.describe_apnea_rule();
    let mut rows = vec![
        (
            "Breaths",
            format!(
                "{}, {}",
                summary.breaths,
                shown(summary.rate_bpm, 1, " a minute")
            ),
        ),
        ("Apneas", format!("{} ({rule})", summary.apneas.len())),
    ];
    rows.extend(apnea_types(summary).map(|types| ("", types)));
    rows.extend(listed(summary.apneas.iter().map(|apnea| {
        let apnea_type = apnea
            .apnea_type
            .map(|own| format!(", {}", own.name()))
            .unwrap_or_default();
        format!(
            "{}  {}{apnea_type}",
            clock.label(apnea.start_s),
            duration(apnea.duration_s())
        )
    })));
    rows.extend(
        summary
            .hypopnea_rule()
            .map(|rule| ("Hypopneas", format!("{} ({rule})", summary.hypopneas.len()))),
    );
    rows.extend(machine.map(|own| {
        let apneas = count_of(own.apneas(), "apnea");
        let hypopneas = count_of(own.hypopneas, "hypopnea");
        (
            "Machine's own",
            format!("{apneas}, {hypopneas}, AHI {}", shown(own.ahi, 1, "")),
        )
    }));
    for (label, spread, decimals, unit) in [
        ("Pressure in", summary.inspiratory_cmh2o, 1, " cmH2O"),
        ("Pressure out", summary.expiratory_cmh2o, 1, " cmH2O"),
        (
            "Flow limitation",
            summary.flow_limitation,
            2,
            ", of 1 at most",
        ),
        ("Snore", summary.snore, 2, ", on the machine's scale"),
    ] {
        rows.extend(spread.map(|own| {
            (
                label,
                format!(
                    "median {:.decimals$}, 95th percentile {:.decimals$}{unit}",
                    own.median, own.p95
                ),
            )
        }));
    }
    rows.extend(summary.mask_median_cmh2o.map(|median| {
        (
            "Mask pressure",
            format!(
                "median {median:.1}, 95th percentile {}",
                shown(summary.mask_p95_cmh2o, 1, " cmH2O")
            ),
        )
    }));
    rows.extend(
        summary
            .leak_l
            .map(|leak_l| ("Leak in all", format!("{leak_l:.2} L"))),
    );
    let spread = |above_s| {
        format!(
            "median {}, 95th percentile {}, {} above {LARGE_LEAK_LPM}",
            shown(summary.leak_median_lpm, 1, ""),
            shown(summary.leak_p95_lpm, 1, " L/min"),
            duration(above_s)
        )
    };
    rows.push((
        "Leak",
        summary
            .leak_over_24_lpm_s
            .map_or("-- (not measured)".into(), spread),
    ));
    Section {
        title: "Breathing",
        rows,
        trend: Some(Vital::BreathRate),
    }
}

pub(super) fn second_oxygen(summary: &OxygenSummary, clock: Clock) -> Section {
    let mut rows = oxygen(summary, clock).rows;
    rows.retain(|(label, _)| *label != "rSO2");
    Section {
        title: "Oxygen, by the second oximeter",
        rows,
        trend: None,
    }
}

pub(super) fn oxygen(summary: &OxygenSummary, clock: Clock) -> Section {
    let mut rows = Vec::new();
    if let Some(t90_s) = summary.t90_s {
        rows.push((
            "SpO2",
            format!(
                "mean {}, lowest {}, {} below 90 %",
                shown(summary.mean_pct, 1, " %"),
                shown(summary.min_pct.map(f64::from), 0, " %"),
                duration(t90_s)
            ),
        ));
        rows.push((
            "Episodes",
            format!(
                "{} (SpO2 {} % or less for {} s)",
                summary.episodes.len(),
                summary.hypoxia_spo2,
                summary.hypoxia_seconds
            ),
        ));
    }
    rows.extend(listed(summary.episodes.iter().map(|episode| {
        format!(
            "{}  {}",
            clock.label(episode.start_s),
            episode.describe(summary.mean_rso2_pct.is_some())
        )
    })));
    rows.extend(
        summary
            .mean_rso2_pct
            .map(|mean| ("rSO2", format!("mean {mean:.1} %"))),
    );
    rows.extend(
        summary
            .mean_pulse_bpm
            .map(|mean| ("Pulse", format!("mean {mean:.0} a minute"))),
    );
    Section {
        title: "Oxygen",
        rows,
        trend: Some(Vital::Spo2),
    }
}

/// `mean 37 mmHg, from 31 to 42`.
fn spread([mean, low, high]: [Option<f64>; 3], vital: Vital) -> String {
    let number = |value| shown(value, vital.decimals(), "");
    format!(
        "mean {} {}, from {} to {}",
        number(mean),
        vital.unit(),
        number(low),
        number(high)
    )
}

pub(super) fn capnography(summary: &CapnographySummary) -> Section {
    let text = spread(
        [
            summary.etco2_mean_mmhg,
            summary.etco2_min_mmhg,
            summary.etco2_max_mmhg,
        ],
        Vital::Etco2,
    );
    Section {
        title: "CO2",
        rows: vec![("End-tidal", text)],
        trend: Some(Vital::Etco2),
    }
}

pub(super) fn arterial(summary: &ArterialSummary) -> Section {
    let systolic = shown(summary.systolic_mean_mmhg, 0, "");
    let diastolic = shown(summary.diastolic_mean_mmhg, 0, "");
    let map = spread(
        [
            summary.map_mean_mmhg,
            summary.map_min_mmhg,
            summary.map_max_mmhg,
        ],
        Vital::AbpMean,
    );
    let rows = vec![
        ("Pressure", format!("mean {systolic}/{diastolic} mmHg")),
        ("MAP", map),
    ];
    Section {
        title: "Arterial pressure",
        rows,
        trend: Some(Vital::AbpMean),
    }
}

pub(super) fn temperature(summary: &TemperatureSummary) -> Section {
    let text = spread(
        [summary.mean_c, summary.min_c, summary.max_c].map(Some),
        Vital::Temperature,
    );
    Section {
        title: "Temperature",
        rows: vec![("Probe", text)],
        trend: Some(Vital::Temperature),
    }
}

pub(super) fn entered(all: &[EnteredNumbers], clock: Clock) -> Option<Section> {
    let line =
        |own: &EnteredNumbers| format!("{}  {}", clock.label(own.time_s), own.entered.describe());
    let count = [("Entries", all.len().to_string())];
    (!all.is_empty()).then(|| Section {
        title: "Entered by hand",
        rows: count
            .into_iter()
            .chain(listed(all.iter().map(line)))
            .collect(),
        trend: None,
    })
}
