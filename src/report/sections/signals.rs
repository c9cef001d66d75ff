//! The section of a summary for each kind of signal.

use super::Section;
use super::section::listed;
use crate::analysis::{
    ArterialSummary, BreathingSummary, CapnographySummary, HeartSummary, LARGE_LEAK_LPM,
    MachineCounts, OxygenSummary, Status, Summary, TemperatureSummary, Withheld,
};
use crate::report::indices::apnea_types;
use crate::report::words::{duration, shown};
use crate::signal::{BeatClass, Clock, Event, EventKind, Vital, count_of};

const HEART_ALARMS: [(&str, EventKind); 7] = [
    ("Ventric. fibr.", EventKind::VentricularFibrillation),
    ("Ventric. tachy.", EventKind::VentricularTachycardia),
    ("Asystole", EventKind::Asystole),
    ("No pulse", EventKind::NoPulse),
    ("Bradycardia", EventKind::Bradycardia),
    ("Tachycardia", EventKind::Tachycardia),
    ("Noisy signal", EventKind::Noise),
];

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
            .ahi_rule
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

pub(super) fn heart(heart: &HeartSummary, summary: &Summary, status: &Status) -> Section {
    let hrv = heart.variability;
    let rate = heart.mean_bpm.map_or_else(
        || "no mean rate: too few beats are clean".into(),
        |rate| format!("{rate:.1} a minute"),
    );
    let mut rows = vec![("Beats", format!("{}, {rate}", heart.beats))];
    if let Some(counts) = &heart.class_counts {
        let per_minute = shown(heart.ventricular_beats_per_min, 1, " a minute");
        let [_, supraventricular, ventricular, paced, unknown] =
            BeatClass::ALL.map(|class| counts.get(&class).copied().unwrap_or(0));
        rows.push((
            "",
            format!(
                "{ventricular} ventricular ({per_minute}), {supraventricular} supraventricular"
            ),
        ));
        rows.push(("", format!("{paced} paced, {unknown} unknown")));
    }
    if let Some(share) = heart.atrial_fibrillation_pct
        && !heart.atrial_fibrillation.is_empty()
    {
        rows.push((
            "Atrial fibr.",
            format!(
                "{share:.1} % of the time, in {}",
                count_of(heart.atrial_fibrillation.len(), "episode")
            ),
        ));
    }
    rows.extend(heart.withheld.map(|reason| {
        let words = match reason {
            Withheld::Pacing => "no variability or ECG apnea minutes for a paced heart",
            Withheld::AtrialFibrillation => {
                "no variability or ECG apnea minutes in atrial fibrillation"
            }
            Withheld::TooFewNormalBeats => {
                "no variability: too few intervals join two normal beats"
            }
        };
        ("Left out", words.into())
    }));
    for (label, kind) in HEART_ALARMS {
        let is_false = |event: &Event| {
            summary.alarms.iter().any(|alarm| {
                alarm.kind == kind
                    && summary.is_marked_false(alarm)
                    && (alarm.first_called_s()
                        ..=alarm.end_s.unwrap_or(f64::MAX).max(alarm.first_called_s()))
                        .contains(&event.time_s)
            })
        };
        let events = || {
            summary
                .events
                .iter()
                .filter(|event| event.kind == kind && !is_false(event))
        };
        rows.extend(events().next().map(|first| {
            (
                label,
                format!(
                    "{}, the first at {}",
                    count_of(events().count(), "time"),
                    status.clock.label(first.time_s)
                ),
            )
        }));
    }
    if let (Some(nn50), Some(shorter), Some(longer)) = (hrv.nn50, hrv.nn50_shorter, hrv.nn50_longer)
    {
        rows.push((
            "NN50",
            format!(
                "{nn50} ({shorter} shorter, {longer} longer), pNN50 {}",
                shown(hrv.pnn50_pct, 1, " %")
            ),
        ));
        rows.push((
            "Variability",
            format!(
                "SDNN {}, RMSSD {}",
                shown(hrv.sdnn_ms, 0, " ms"),
                shown(hrv.rmssd_ms, 0, " ms")
            ),
        ));
        rows.push((
            "",
            format!(
                "{} of intervals left out{}",
                shown(hrv.excluded_pct, 1, " %"),
                if heart.hrv_approximate {
                    "; approximate: no sample clock"
                } else {
                    ""
                }
            ),
        ));
    }
    Section {
        title: "Heart",
        rows,
        trend: Some(Vital::HeartRate),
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
