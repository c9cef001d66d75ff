//! The heart's findings in words.

use super::section::{Row, Section, wrapped};
use crate::analysis::{Ectopy, Finding, FindingKind, HeartSummary, Hour, Rates, Summary, Withheld};
use crate::report::words::{duration, shown};
use crate::signal::{BeatClass, Clock, EventKind, Vital, count_of};

const RHYTHM_ALARMS: [(&str, EventKind); 6] = [
    ("Ventric. fibr.", EventKind::VentricularFibrillation),
    ("Ventric. tachy.", EventKind::VentricularTachycardia),
    ("Asystole", EventKind::Asystole),
    ("No pulse", EventKind::NoPulse),
    ("Bradycardia", EventKind::Bradycardia),
    ("Tachycardia", EventKind::Tachycardia),
];
pub const HOUR_HEADINGS: [&str; 14] = [
    "From", "Read", "Beats", "Min", "Mean", "Max", "V", "Pairs", "Runs", "S", "Pairs", "Runs",
    "Pauses", "AF",
];

/// Each with the time of its worst example.
pub fn urgent_lines(heart: &HeartSummary, clock: Clock) -> Vec<String> {
    let lines = heart.urgent.iter().map(|urgent| match urgent.time_s {
        Some(time_s) => format!("{}, at {}", urgent.text, clock.label(time_s)),
        None => urgent.text.clone(),
    });
    lines.collect()
}

/// Beside other signals, "nothing" would be taken to speak for those too.
pub fn urgent(summary: &Summary, clock: Clock) -> Option<Section> {
    let mut lines = urgent_lines(summary.heart.as_ref()?, clock);
    if lines.is_empty() && summary.is_holter() {
        lines.push("nothing that bedside looks for".into());
    }
    (!lines.is_empty()).then(|| Section::of_lines("Urgent in the ECG", lines))
}

pub fn conclusion(summary: &Summary) -> Option<Section> {
    let conclusion = summary.review.as_ref()?.conclusion.as_ref()?;
    let text = format!("{} ({})", conclusion.text, conclusion.by);
    Some(Section::of_lines("Conclusion", wrapped(&text)))
}

pub(super) fn findings(heart: &HeartSummary, clock: Clock) -> Section {
    let mean = heart.rates.mean_bpm.map_or_else(
        || "no mean rate: too few beats are clean".into(),
        |rate| format!("{rate:.1} a minute"),
    );
    let read = format!(
        "{}, {} of the recording",
        duration(heart.readable_s),
        readable_share(heart)
    );
    let mut rows = vec![
        ("Beats", format!("{}, {mean}", heart.beats)),
        ("Read", read),
    ];
    rows.extend(extremes(heart.rates, clock).map(|text| ("Rate", text)));
    for (label, ectopy) in [
        ("Ventricular", heart.ventricular),
        ("Supraventric.", heart.supraventricular),
    ] {
        rows.extend(
            ectopy
                .into_iter()
                .flat_map(|own| ectopy_rows(label, own, heart, clock)),
        );
    }
    rows.extend(other_beats(heart).map(|text| ("Other beats", text)));
    rows.push(("Pauses", pauses(heart, clock)));
    rows.extend(fibrillation_rows(heart, clock));
    for (label, kind) in RHYTHM_ALARMS {
        let stretches = heart.findings_of(FindingKind::Alarm(kind));
        if let Some(first) = stretches.clone().next() {
            let times = count_of(stretches.count(), "time");
            rows.push((
                label,
                format!("{times}, the first at {}", clock.label(first.time_s())),
            ));
        }
    }
    rows.extend(variability_rows(heart));
    Section {
        title: "Heart",
        rows,
        trend: Some(Vital::HeartRate),
    }
}

/// It never rounds up to all.
pub fn readable_share(heart: &HeartSummary) -> String {
    format!("{:.1} %", (10.0 * heart.readable_pct + 1e-6).floor() / 10.0)
}

/// A few in 100,000 are not none.
pub fn share_of_beats(count: usize, heart: &HeartSummary) -> String {
    match 100.0 * count as f64 / heart.beats.max(1) as f64 {
        pct if count > 0 && pct < 0.05 => "<0.1 %".into(),
        pct => format!("{pct:.1} %"),
    }
}

fn extremes(rates: Rates, clock: Clock) -> Option<String> {
    let (slowest, fastest) = rates.slowest.zip(rates.fastest)?;
    Some(format!(
        "lowest {:.0} at {}, highest {:.0} at {}",
        slowest.bpm,
        clock.label(slowest.time_s),
        fastest.bpm,
        clock.label(fastest.time_s)
    ))
}

fn ectopy_rows(
    label: &'static str,
    ectopy: Ectopy,
    heart: &HeartSummary,
    clock: Clock,
) -> Vec<Row> {
    if ectopy.beats == 0 {
        return vec![(label, "none".into())];
    }
    let counts = format!(
        "{} ({}): {}, {}, {}",
        count_of(ectopy.beats, "beat"),
        share_of_beats(ectopy.beats, heart),
        count_of(ectopy.singles, "single"),
        count_of(ectopy.couplets, "couplet"),
        count_of(ectopy.runs, "run")
    );
    let mut rows = vec![(label, counts)];
    if ectopy.bigeminy > 0 {
        rows.push((
            "",
            format!("bigeminy {}", count_of(ectopy.bigeminy, "time")),
        ));
    }
    let runs = if ectopy.longest_run == ectopy.fastest_run {
        vec![("longest and fastest", ectopy.longest_run)]
    } else {
        vec![
            ("longest", ectopy.longest_run),
            ("fastest", ectopy.fastest_run),
        ]
    };
    for (which, run) in runs {
        rows.extend(run.map(|run| {
            let time = clock.label(run.start_s);
            (
                "",
                format!(
                    "{which} run {} beats at {:.0} a minute, at {time}",
                    run.beats, run.bpm
                ),
            )
        }));
    }
    rows
}

pub fn other_beats(heart: &HeartSummary) -> Option<String> {
    let counts = heart.class_counts.as_ref()?;
    let count = |class| counts.get(&class).copied().unwrap_or(0);
    let paced = count(BeatClass::Paced);
    let share = share_of_beats(paced, heart);
    Some(format!(
        "{paced} paced ({share}), {} unknown",
        count(BeatClass::Unknown)
    ))
}

pub fn pauses(heart: &HeartSummary, clock: Clock) -> String {
    let has_asystole = heart
        .findings_of(FindingKind::Alarm(EventKind::Asystole))
        .next()
        .is_some();
    match Finding::worst(heart.findings_of(FindingKind::Pause)) {
        Some(longest) => format!(
            "{} of over 2 s, the longest {} at {}",
            heart.pauses.len(),
            longest.measure(),
            clock.label(longest.time_s())
        ),
        None if has_asystole => "none that lies between two beats, but see the asystole".into(),
        None => format!(
            "none of over 2 s; the longest interval is {}",
            shown(heart.longest_interval_s, 2, " s")
        ),
    }
}

pub fn fibrillation_rows(heart: &HeartSummary, clock: Clock) -> Vec<Row> {
    const LABEL: &str = "Atrial fibr.";
    let Some(longest) = Finding::worst(heart.findings_of(FindingKind::AtrialFibrillation)) else {
        let is_judged = heart.atrial_fibrillation_pct.is_some();
        return vec![(
            LABEL,
            if is_judged {
                "none"
            } else {
                "too short to judge"
            }
            .into(),
        )];
    };
    let share = shown(heart.atrial_fibrillation_pct, 1, " %");
    let episodes = count_of(heart.atrial_fibrillation.len(), "episode");
    let length = duration(longest.span.duration_s());
    let rates = heart.atrial_fibrillation_rate.unwrap_or_default();
    let rate = format!(
        "{} a minute during it, from {} to {}",
        shown(rates.mean_bpm, 0, ""),
        shown(rates.slowest.map(|own| own.bpm), 0, ""),
        shown(rates.fastest.map(|own| own.bpm), 0, "")
    );
    vec![
        (LABEL, format!("{share} of the time, in {episodes}")),
        (
            "",
            format!(
                "the longest {length}, from {}",
                clock.label(longest.time_s())
            ),
        ),
        ("", rate),
    ]
}

pub fn variability_rows(heart: &HeartSummary) -> Vec<Row> {
    let mut rows = Vec::from_iter(heart.withheld.map(|reason| {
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
    let hrv = heart.variability;
    let (Some(nn50), Some(shorter), Some(longer)) = (hrv.nn50, hrv.nn50_shorter, hrv.nn50_longer)
    else {
        return rows;
    };
    let pnn50 = shown(hrv.pnn50_pct, 1, " %");
    rows.push((
        "NN50",
        format!("{nn50} ({shorter} shorter, {longer} longer), pNN50 {pnn50}"),
    ));
    let sdnn = shown(hrv.sdnn_ms, 0, " ms");
    rows.push((
        "Variability",
        format!("SDNN {sdnn}, RMSSD {}", shown(hrv.rmssd_ms, 0, " ms")),
    ));
    let doubt = if heart.hrv_approximate {
        "; approximate: no sample clock"
    } else {
        ""
    };
    rows.push((
        "",
        format!(
            "{} of intervals left out{doubt}",
            shown(hrv.excluded_pct, 1, " %")
        ),
    ));
    let spectrum = heart.spectrum.map(|own| {
        format!(
            "VLF {}, LF {:.0}, HF {:.0} ms2; LF/HF {}",
            shown(own.vlf_ms2, 0, ""),
            own.lf_ms2,
            own.hf_ms2,
            shown(own.lf_hf, 2, "")
        )
    });
    rows.push((
        "Spectrum",
        spectrum.unwrap_or("none: no stretch has enough normal intervals".into()),
    ));
    rows
}

/// Under [`HOUR_HEADINGS`].
pub fn hour_cells(hour: &Hour, clock: Clock) -> Vec<String> {
    let minutes = |seconds: f64| match seconds / 60.0 {
        minutes if minutes > 0.0 && minutes < 0.5 => "<1".into(),
        minutes => format!("{minutes:.0}"),
    };
    let label = clock.label(hour.span.start_s);
    let from = label
        .rsplit_once(':')
        .map_or(label.as_str(), |(to_the_minute, _)| to_the_minute);
    let rates = hour.rates;
    let bpms = [
        rates.slowest.map(|own| own.bpm),
        rates.mean_bpm,
        rates.fastest.map(|own| own.bpm),
    ];
    let mut cells = vec![
        from.into(),
        minutes(hour.readable_s),
        hour.beats.to_string(),
    ];
    cells.extend(bpms.map(|bpm| shown(bpm, 0, "")));
    // An hour that was not read has no counts, which is not the same as none.
    let is_read = hour.beats > 0;
    for ectopy in [hour.ventricular, hour.supraventricular] {
        let counts = ectopy
            .filter(|_| is_read)
            .map(|own| [own.beats, own.couplets, own.runs]);
        cells.extend(counts.map_or(["--"; 3].map(String::from), |own| {
            own.map(|count| count.to_string())
        }));
    }
    let others = [hour.pauses.to_string(), minutes(hour.atrial_fibrillation_s)];
    cells.extend(if is_read {
        others
    } else {
        ["--"; 2].map(String::from)
    });
    cells
}

/// One hour is already in the totals.
pub fn hours(heart: &HeartSummary, clock: Clock) -> Option<Section> {
    if heart.hours.len() < 2 {
        return None;
    }
    let mut table = vec![HOUR_HEADINGS.map(String::from).to_vec()];
    table.extend(heart.hours.iter().map(|hour| hour_cells(hour, clock)));
    let widths: [usize; HOUR_HEADINGS.len()] =
        std::array::from_fn(|column| table.iter().map(|row| row[column].len()).max().unwrap_or(0));
    let line = |cells: &Vec<String>| {
        let padded = cells
            .iter()
            .zip(widths)
            .map(|(cell, width)| format!("{cell:>width$}"));
        Vec::from_iter(padded).join(" ")
    };
    let title = "Heart by the hour (Read and AF in minutes; V ventricular, S supraventricular)";
    Some(Section::of_lines(title, table.iter().map(line).collect()))
}
