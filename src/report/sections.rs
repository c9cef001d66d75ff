//! A summary in words, for both the terminal and the page.

use super::indices::{apnea_types, indices, left_out};
use super::words::{duration, shown};
use crate::analysis::{
    ArterialSummary, BeatClass, BreathingSummary, CapnographySummary, HeartSummary, LARGE_LEAK_LPM,
    MachineCounts, OxygenSummary, Status, Summary, TemperatureSummary,
};
use crate::signal::{Alarm, Clock, Event, EventKind, Priority, Vital, count_of};

/// A longer list belongs in the JSON or the report.
const MOST_LISTED: usize = 5;
/// What is left of 80 columns beside the labels.
const RULE_WIDTH: usize = 60;

const HEART_ALARMS: [(&str, EventKind); 7] = [
    ("Ventric. fibr.", EventKind::VentricularFibrillation),
    ("Ventric. tachy.", EventKind::VentricularTachycardia),
    ("Asystole", EventKind::Asystole),
    ("No pulse", EventKind::NoPulse),
    ("Bradycardia", EventKind::Bradycardia),
    ("Tachycardia", EventKind::Tachycardia),
    ("Noisy signal", EventKind::Noise),
];

pub struct Section {
    pub title: &'static str,
    /// A label and its text.
    pub rows: Vec<(&'static str, String)>,
    /// The trend that goes with it.
    pub trend: Option<Vital>,
}

/// The first few entries as rows without a label.
fn listed(
    entries: impl ExactSizeIterator<Item = String>,
) -> impl Iterator<Item = (&'static str, String)> {
    let more = entries
        .len()
        .checked_sub(MOST_LISTED)
        .filter(|&more| more > 0)
        .map(|more| format!("and {more} more"));
    entries.take(MOST_LISTED).chain(more).map(|text| ("", text))
}

/// Where the alarms are listed. The page has a table for them.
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
            .map(|heart| self::heart(heart, summary, status)),
        summary.capnography.as_ref().map(capnography),
        summary.arterial.as_ref().map(arterial),
        pressure,
        summary
            .oxygen
            .as_ref()
            .map(|summary| oxygen(summary, clock)),
        summary.temperature.as_ref().map(temperature),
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
    let gaps: Vec<String> = status
        .signals
        .iter()
        .zip(&summary.signals)
        .filter(|(_, time)| time.missing_s >= 2.0)
        .map(|(signal, time)| format!("{} {}", signal.0.label(), duration(time.missing_s)))
        .collect();
    rows.extend((!summary.signals.is_empty()).then(|| {
        (
            "Without signal",
            if gaps.is_empty() {
                "none".into()
            } else {
                gaps.join(", ")
            },
        )
    }));
    rows.extend(left_out(summary).map(|words| ("Left out", words)));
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
    let standing = summary
        .alarms
        .iter()
        .filter(|alarm| !summary.is_marked_false(alarm));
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
    rows.extend(burden.quietest_setting.iter().map(|quietest| {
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

fn breathing(summary: &BreathingSummary, machine: Option<MachineCounts>, clock: Clock) -> Section {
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

fn heart(heart: &HeartSummary, summary: &Summary, status: &Status) -> Section {
    let hrv = heart.variability;
    let rate = heart.mean_bpm.map_or_else(
        || "no mean rate: too few beats are clean".into(),
        |rate| format!("{rate:.1} a minute"),
    );
    let mut rows = vec![("Beats", format!("{}, {rate}", heart.beats))];
    if let Some(counts) = &heart.class_counts {
        let per_minute = shown(heart.ventricular_beats_per_min, 1, " a minute");
        let [_, ventricular, paced, unknown] =
            BeatClass::ALL.map(|class| counts.get(&class).copied().unwrap_or(0));
        rows.push((
            "",
            format!("{ventricular} ventricular ({per_minute}), {paced} paced, {unknown} unknown"),
        ));
    }
    if let (Some(share), Some(reason)) = (heart.atrial_fibrillation_pct, heart.withheld) {
        rows.push((
            "Atrial fibr.",
            format!(
                "{share:.1} % of the time, in {}",
                count_of(heart.atrial_fibrillation.len(), "episode")
            ),
        ));
        rows.push((
            "",
            format!("no variability or ECG apnea minutes in {reason}"),
        ));
    }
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

fn oxygen(summary: &OxygenSummary, clock: Clock) -> Section {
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

fn capnography(summary: &CapnographySummary) -> Section {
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

fn arterial(summary: &ArterialSummary) -> Section {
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

fn temperature(summary: &TemperatureSummary) -> Section {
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
