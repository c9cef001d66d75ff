//! What is read first of an ECG: what is urgent, the counts, the hours and the variability.

use super::HtmlReport;
use super::page::{cards, note, row, table, text};
use super::plots::figure;
use crate::analysis::{Ectopy, Finding, FindingKind, HeartSummary};
use crate::dsp::{range, round_range};
use crate::report::sections::heart as words;
use crate::report::svg::Plot;
use crate::report::words::duration;
use crate::signal::{Clock, count_of};

/// With its margins, this leaves the plot square.
const POINCARE: (f64, f64) = (292.0, 260.0);
const LIMITS: &str = "bedside does not look for heart block, atrial flutter, or changes of the ST segment and the QT interval.";

/// Beside other signals, "nothing" would be taken to speak for those too.
pub fn urgent(report: &HtmlReport<'_>) -> String {
    let Some(heart) = &report.summary.heart else {
        return String::new();
    };
    let lines = words::urgent_lines(heart, report.status.clock);
    let items = String::from_iter(lines.iter().map(|line| format!("<li>{}</li>", text(line))));
    match (items.is_empty(), report.summary.is_holter()) {
        (true, false) => items,
        (true, true) => format!("<p>Nothing urgent was found.</p>{}", note(LIMITS)),
        (false, _) => format!(r#"<ul class="urgent">{items}</ul>{}"#, note(LIMITS)),
    }
}

pub fn findings(report: &HtmlReport<'_>) -> String {
    let Some(heart) = &report.summary.heart else {
        return String::new();
    };
    let clock = report.status.clock;
    rate_cards(heart, clock) + &ectopy_table(heart, clock) + &rhythm_table(heart, clock)
}

fn rate_cards(heart: &HeartSummary, clock: Clock) -> String {
    let rates = heart.rates;
    let mean = rates.mean_bpm.map(|bpm| {
        let beats = count_of(heart.beats, "beat");
        [
            "Mean heart rate".into(),
            format!("{bpm:.0}"),
            format!("a minute; {beats}"),
        ]
    });
    let extremes = [("Lowest", rates.slowest), ("Highest", rates.fastest)].map(|(name, rate)| {
        let rate = rate?;
        Some([
            name.into(),
            format!("{:.0}", rate.bpm),
            format!("at {}", clock.label(rate.time_s)),
        ])
    });
    let share = format!("{} of the recording", words::readable_share(heart));
    let read = [
        "ECG that was read".into(),
        duration(heart.readable_s),
        share,
    ];
    cards([mean].into_iter().chain(extremes).flatten().chain([read]))
}

fn ectopy_table(heart: &HeartSummary, clock: Clock) -> String {
    let line = |(name, ectopy): (&str, Option<Ectopy>)| {
        let ectopy = ectopy?;
        let mut cells = vec![
            name.into(),
            ectopy.beats.to_string(),
            words::share_of_beats(ectopy.beats, heart),
        ];
        let counts = [
            ectopy.singles,
            ectopy.couplets,
            ectopy.bigeminy,
            ectopy.runs,
        ];
        cells.extend(counts.map(|count| count.to_string()));
        for run in [ectopy.longest_run, ectopy.fastest_run] {
            cells.push(run.map_or("--".into(), |run| {
                format!(
                    "{} beats at {:.0}, {}",
                    run.beats,
                    run.bpm,
                    clock.label(run.start_s)
                )
            }));
        }
        Some(row("", &cells))
    };
    let headings = [
        "",
        "Beats",
        "Share",
        "Singles",
        "Couplets",
        "Bigeminy",
        "Runs",
        "Longest run",
        "Fastest run",
    ];
    let classes = [
        ("Ventricular", heart.ventricular),
        ("Supraventricular", heart.supraventricular),
    ];
    match table(
        "numbers ectopy",
        &headings,
        classes.into_iter().filter_map(line),
    ) {
        nothing if nothing.is_empty() => {
            note("The list of beats gives no classes, so ectopic beats are not counted.")
        }
        table => table,
    }
}

fn rhythm_table(heart: &HeartSummary, clock: Clock) -> String {
    let fibrillation = words::fibrillation_rows(heart, clock).into_iter();
    let fibrillation = Vec::from_iter(fibrillation.map(|(_, text)| text)).join("; ");
    let mut rows = vec![
        ["Pauses".into(), words::pauses(heart, clock)],
        ["Atrial fibrillation".into(), fibrillation],
    ];
    rows.extend(words::other_beats(heart).map(|text| ["Other beats".into(), text]));
    for kind in FindingKind::all().filter(|kind| matches!(kind, FindingKind::Alarm(_))) {
        let stretches = heart.findings_of(kind);
        if let Some(longest) = Finding::worst(stretches.clone()) {
            let which = match stretches.count() {
                1 => "once, for".into(),
                count => format!("{count} times, the longest"),
            };
            let text = format!(
                "{which} {} from {}",
                longest.measure(),
                clock.label(longest.time_s())
            );
            rows.push([kind.name().into(), text]);
        }
    }
    table("", &[], rows.iter().map(|cells| row("", cells)))
}

pub fn hours(report: &HtmlReport<'_>) -> String {
    let Some(heart) = &report.summary.heart else {
        return String::new();
    };
    let rows = heart
        .hours
        .iter()
        .map(|hour| row("", &words::hour_cells(hour, report.status.clock)));
    let key = "Read and AF are in minutes. V counts the ventricular beats and S the supraventricular ones, each with its pairs and runs.";
    note(key) + &table("numbers hours", &words::HOUR_HEADINGS, rows)
}

pub fn variability(report: &HtmlReport<'_>) -> String {
    let Some(heart) = &report.summary.heart else {
        return String::new();
    };
    let rows = words::variability_rows(heart).into_iter();
    let rows = table(
        "",
        &[],
        rows.map(|(label, text)| row("", &[label.into(), text.replace("ms2", "ms²")])),
    );
    match heart.variability.sdnn_ms.and_then(|_| poincare(heart)) {
        Some(plot) => format!(r#"<div class="beside"><div>{rows}</div>{plot}</div>"#),
        None => rows,
    }
}

fn poincare(heart: &HeartSummary) -> Option<String> {
    let pairs = heart.successive_intervals_ms();
    let (low, high) = range(pairs.as_flattened().iter().map(|&ms| ms as f32))?;
    let (low, high) = round_range(low - 50.0, high + 50.0);
    let mut plot = Plot::new(POINCARE, (low.into(), high.into()), (low, high));
    plot.line(
        "second",
        1.0,
        [(low.into(), low, true), (high.into(), high, true)].into_iter(),
    );
    plot.dots("heart", pairs.iter().map(|&[one, next]| (one, next as f32)));
    let ticks = plot.number_ticks();
    let svg = plot.finish(("Next interval (ms)", ""), &ticks, true);
    Some(figure(
        &svg,
        "Poincaré plot: each normal interval, across, against the next.",
    ))
}
