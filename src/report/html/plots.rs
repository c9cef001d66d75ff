//! The figures of the report.

use super::page::note;
use super::{HtmlReport, spot_checks};
use crate::analysis::{Episode, FindingKind, OxygenStatus, PressureReading};
use crate::dsp::{range, round_range};
use crate::report::svg::{Plot, escape};
use crate::report::words::duration;
use crate::signal::{Alarm, Clock, Span, Vital, VitalGroup};

pub const WIDE: (f64, f64) = (940.0, 120.0);
const STRIP: (f64, f64) = (940.0, 62.0);
pub const HALF: (f64, f64) = (460.0, 150.0);
const LANE_HEIGHT: f64 = 17.0;
/// The histogram reaches down to here at least, so that nights can be compared.
const HISTOGRAM_FROM_PCT: usize = 80;
const LOW_SPO2_PCT: usize = 90;
const TREND_COLUMNS: usize = 880;

/// Every episode is drawn. Beyond this many their lines get coarser, to keep the page small.
const FINE_EPISODES: f64 = 40.0;
const MOST_CUFF_PLOTS: usize = 120;

pub fn figure(svg: &str, caption: &str) -> String {
    format!(
        "<figure>{svg}<figcaption>{}</figcaption></figure>",
        escape(caption)
    )
}

pub fn pairs(note: &str, figures: &str) -> String {
    if figures.is_empty() {
        String::new()
    } else {
        format!(r#"<p class="note">{note}</p><div class="pair">{figures}</div>"#)
    }
}

const fn class_of(vital: Vital) -> &'static str {
    match vital.group() {
        VitalGroup::Breathing => "breathing",
        VitalGroup::Heart => "heart",
        VitalGroup::Oximeter => "spo2",
        VitalGroup::Brain | VitalGroup::SecondBrain => "rso2",
        VitalGroup::Arterial => "arterial",
        VitalGroup::Cuff | VitalGroup::Other => "",
    }
}

pub fn trends(report: &HtmlReport<'_>) -> String {
    let status = report.status;
    let summary = report.summary;
    let span = (status.first_s, status.now_s);
    let zone = status.clock.zone();
    let time_s =
        |column: usize| span.0 + (span.1 - span.0) * (column as f64 + 0.5) / TREND_COLUMNS as f64;
    let trend = |vital: Vital| {
        let columns = status.trends.columns(vital, span.0, span.1, TREND_COLUMNS);
        let (low, high) = range(columns.iter().flatten().flatten().copied())?;
        let mut plot = Plot::new(
            WIDE,
            span,
            round_range(low.floor(), high.ceil().max(low.floor() + 4.0)),
        );
        let empty: Vec<usize> = (0..TREND_COLUMNS)
            .filter(|&column| columns[column].is_none())
            .collect();
        plot.bands(
            "gap",
            empty
                .chunk_by(|a, b| a + 1 == *b)
                .map(|run| (time_s(run[0]), time_s(run[run.len() - 1] + 1))),
        );
        match vital {
            Vital::Spo2 => plot.bands(
                "event",
                summary
                    .oxygen
                    .iter()
                    .flat_map(|oxygen| &oxygen.episodes)
                    .map(|episode| (episode.start_s, episode.start_s + episode.duration_s)),
            ),
            Vital::HeartRate => plot.bands("event", dangerous_rhythms(report)),
            _ => {}
        }
        let points = |column: usize| {
            columns[column]
                .into_iter()
                .flat_map(move |[_, low, high]| [(low, false), (high, true)])
                .map(move |(value, is_second)| (column, value, is_second))
        };
        plot.line(
            class_of(vital),
            1.0,
            (0..TREND_COLUMNS)
                .flat_map(points)
                .map(|(column, value, is_second)| {
                    (
                        time_s(column),
                        value,
                        is_second || columns[column.saturating_sub(1)].is_some(),
                    )
                }),
        );
        let ticks = plot.time_ticks(status.clock);
        Some(plot.finish(
            (&format!("{} ({})", vital.label(), vital.unit()), &zone),
            &ticks,
            true,
        ))
    };
    let minutes = summary
        .sleep
        .as_ref()
        .filter(|sleep| sleep.apnea_minutes.contains(['A', 'N']))
        .map(|sleep| {
            let mut plot = Plot::new(STRIP, span, (0.0, 1.0));
            for (letter, class) in [('A', "solid"), ('?', "gap")] {
                plot.bands(
                    class,
                    sleep
                        .apnea_minutes
                        .match_indices(letter)
                        .map(|(minute, _)| {
                            (
                                span.0 + 60.0 * minute as f64,
                                span.0 + 60.0 * (minute + 1) as f64,
                            )
                        }),
                );
            }
            let ticks = plot.time_ticks(status.clock);
            plot.finish(
                (
                    &format!(
                        "Apnea minutes from {}, a screening",
                        sleep.apnea_minutes_from
                    ),
                    &zone,
                ),
                &ticks,
                false,
            )
        });
    let trends = status.trended().into_iter().filter_map(trend);
    let plots: String = breathing_events(report)
        .into_iter()
        .chain(trends)
        .chain(spot_checks::trends(status))
        .chain(minutes)
        .collect();
    if plots.is_empty() {
        plots
    } else {
        note(
            "Red on a trend is a dangerous rhythm or a hypoxic episode. Grey is time without a number.",
        ) + &plots
    }
}

/// The stretches of the high rhythm alarms that a reviewer has left standing.
fn dangerous_rhythms<'a>(report: &'a HtmlReport<'_>) -> impl Iterator<Item = (f64, f64)> + 'a {
    let summary = report.summary;
    let standing = move |alarm: &'a Alarm| {
        let stands = move |stretch: &Span| {
            let kind = FindingKind::Alarm(alarm.kind);
            let heart = summary.heart.as_ref();
            heart.is_none_or(|heart| heart.findings_of(kind).any(|own| own.span == *stretch))
        };
        report.status.stretches_of(alarm).into_iter().filter(stands)
    };
    let stretches = summary
        .standing_high_alarms()
        .filter(|alarm| alarm.kind.is_rhythm())
        .flat_map(standing);
    stretches.map(|stretch| (stretch.start_s, stretch.end_s))
}

/// A lane for each kind of event, with the machine's own below ours.
fn breathing_events(report: &HtmlReport<'_>) -> Option<String> {
    let status = report.status;
    let summary = report.summary;
    let mut lanes: Vec<(&str, &str, Vec<_>)> = Vec::new();
    if let Some(breathing) = &summary.breathing {
        lanes.push((
            "Apnea",
            "solid",
            breathing
                .apneas
                .iter()
                .map(|apnea| (apnea.start_s, apnea.end_s))
                .collect(),
        ));
        let hypopneas = breathing
            .hypopneas
            .iter()
            .map(|hypopnea| (hypopnea.span.start_s, hypopnea.span.end_s));
        lanes.extend(
            breathing
                .hypopnea_rule()
                .map(|_| ("Hypopnea", "amber", hypopneas.collect())),
        );
    }
    if !status.file_events.is_empty() || summary.machine.is_some() {
        let name = if summary.machine.is_some() {
            "Machine"
        } else {
            "File's"
        };
        lanes.push((
            name,
            "plain",
            status
                .file_events
                .iter()
                .map(|own| (own.span.start_s, own.span.end_s))
                .collect(),
        ));
    }
    if !summary.left_out.is_empty() {
        lanes.push((
            "Left out",
            "gap",
            summary
                .left_out
                .iter()
                .map(|own| (own.span.start_s, own.span.end_s))
                .collect(),
        ));
    }
    if let Some(oxygen) = summary
        .oxygen
        .as_ref()
        .filter(|oxygen| oxygen.min_pct.is_some())
    {
        lanes.push((
            "Desat.",
            "blue",
            oxygen
                .desaturations
                .iter()
                .map(|dip| (dip.start_s, dip.end_s))
                .collect(),
        ));
    }
    let count = lanes.len();
    let mut plot = Plot::new(
        (WIDE.0, LANE_HEIGHT * count as f64 + 40.0),
        (status.first_s, status.now_s),
        (0.0, count as f32),
    );
    for (position, (name, class, spans)) in lanes.into_iter().enumerate() {
        plot.lane(
            (count - 1 - position) as f32,
            name,
            class,
            spans.into_iter(),
        );
    }
    let ticks = plot.time_ticks(status.clock);
    (count > 0).then(|| plot.finish(("Events", &status.clock.zone()), &ticks, false))
}

pub fn spo2_histogram(report: &HtmlReport<'_>) -> String {
    let Some((oxygen, summary)) = report
        .status
        .oxygen
        .as_ref()
        .zip(report.summary.oxygen.as_ref())
    else {
        return String::new();
    };
    let Some(lowest_pct) = summary.min_pct else {
        return String::new();
    };
    let mut counts = [0_u32; 101];
    for pct in oxygen.true_readings_pct() {
        counts[(pct.round() as usize).min(100)] += 1;
    }
    let total: u32 = counts.iter().sum();
    let shares = counts.map(|count| 100.0 * count as f32 / total as f32);
    let from_pct = (lowest_pct.round() as usize).min(HISTOGRAM_FROM_PCT);
    let mut plot = Plot::new(
        WIDE,
        (from_pct as f64 - 0.5, 100.5),
        round_range(0.0, shares.into_iter().fold(1.0, f32::max)),
    );
    for (pct, &share) in shares.iter().enumerate().filter(|(_, share)| **share > 0.0) {
        plot.bar(
            if pct < LOW_SPO2_PCT { "solid" } else { "blue" },
            (pct as f64 - 0.45, pct as f64 + 0.45),
            share,
        );
    }
    let ticks = plot.number_ticks();
    let below = format!(
        "Red is below {LOW_SPO2_PCT} %: {} of {}.",
        duration(summary.t90_s.unwrap_or(0.0)),
        duration(summary.valid_s)
    );
    figure(
        &plot.finish(("Share of the time (%)", "SpO2 (%)"), &ticks, true),
        &below,
    )
}

pub fn episodes(oxygen: Option<&OxygenStatus>, clock: Clock) -> String {
    let Some(oxygen) = oxygen else {
        return String::new();
    };
    let grain = (oxygen.episode_count() as f64 / FINE_EPISODES).clamp(1.0, 25.0);
    let has_rso2 = oxygen.rso2[0].last_s().is_some();
    let traces = [
        (&oxygen.rso2[1], "second"),
        (&oxygen.rso2[0], "rso2"),
        (&oxygen.spo2, "spo2"),
    ];
    let draw = |episode: Episode| {
        let (from_s, to_s) = episode.window_s();
        let mut plot = Plot::new(HALF, (from_s, to_s), oxygen.range_pct(from_s, to_s));
        plot.bands(
            "event",
            [(episode.start_s, episode.start_s + episode.duration_s)].into_iter(),
        );
        plot.level(oxygen.threshold_pct);
        for (series, class) in traces.iter().filter(|trace| trace.0.last_s().is_some()) {
            plot.line(
                class,
                grain,
                series
                    .between(from_s, to_s)
                    .map(|sample| (sample.time_s, sample.value, sample.joined)),
            );
        }
        let ticks = plot.time_ticks(clock);
        figure(
            &plot.finish(
                (
                    if has_rso2 {
                        "SpO2 and rSO2 (%)"
                    } else {
                        "SpO2 (%)"
                    },
                    &clock.zone(),
                ),
                &ticks,
                true,
            ),
            &format!(
                "{}, {}",
                clock.label(episode.start_s),
                episode.describe(has_rso2)
            ),
        )
    };
    let brain = if has_rso2 {
        ", rSO2 purple, and a second rSO2 dashed grey"
    } else {
        ""
    };
    pairs(
        &format!("SpO2 is blue{brain}. The episode is shaded, and the red line is the threshold."),
        &oxygen.episodes().map(draw).collect::<String>(),
    )
}

pub fn cuff_readings(report: &HtmlReport<'_>) -> String {
    let readings = report.summary.pressure.as_deref().unwrap_or_default();
    let draw = |(position, reading): (usize, &PressureReading)| {
        let caption = format!(
            "{}, {}",
            report.status.clock.label(reading.time_s),
            reading.describe()
        );
        let data = &reading.plot;
        if position >= MOST_CUFF_PLOTS {
            return figure("", &caption);
        }
        let (Some(first), Some(last)) = (data.envelope.first(), data.envelope.last()) else {
            return figure("", &caption);
        };
        let mut plot = Plot::new(HALF, (first.0.into(), last.0.into()), (0.0, 1.2));
        plot.line(
            "",
            2.0,
            data.envelope
                .iter()
                .map(|&(place, height)| (place.into(), height, true)),
        );
        for (end, is_first) in data.ends.into_iter().zip([true, false]) {
            plot.mark(end.into(), &format!("{end:.0}"), is_first);
        }
        let titles = (
            if data.of_sound {
                "Sound (relative)"
            } else {
                "Pulse size (relative)"
            },
            if data.is_by_pressure {
                "cuff pressure (mmHg)"
            } else {
                "time (s)"
            },
        );
        let ticks = plot.number_ticks();
        figure(&plot.finish(titles, &ticks, true), &caption)
    };
    let has_plot = readings.iter().any(|own| !own.plot.envelope.is_empty());
    pairs(
        if has_plot {
            "The dashed lines are where systolic and diastolic were read."
        } else {
            ""
        },
        &readings.iter().enumerate().map(draw).collect::<String>(),
    )
}
