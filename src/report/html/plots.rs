//! The figures of the report.

use super::Report;
use crate::analysis::{Episode, PressureReading, Span};
use crate::dsp::{range, round_range};
use crate::formats::InputError;
use crate::report::sections::duration;
use crate::report::svg::{Plot, escape};
use crate::signal::{Kind, Packet, Priority, Vital};

const WIDE: (f64, f64) = (940.0, 130.0);
const STRIP: (f64, f64) = (940.0, 62.0);
const HALF: (f64, f64) = (460.0, 150.0);
const TREND_COLUMNS: usize = 880;
/// The longest apneas get a strip, with this much on each side and at most this long.
const MOST_STRIPS: usize = 12;
const STRIP_MARGIN_S: f64 = 20.0;
const LONGEST_STRIP_S: f64 = 300.0;
/// Every episode is drawn. Beyond this many their lines get coarser, to keep the page small.
const FINE_EPISODES: f64 = 40.0;
const MOST_CUFF_PLOTS: usize = 120;

pub fn figure(svg: &str, caption: &str) -> String {
    format!("<figure>{svg}<figcaption>{}</figcaption></figure>", escape(caption))
}

fn pairs(note: &str, figures: &str) -> String {
    if figures.is_empty() {
        String::new()
    } else {
        format!(r#"<p class="note">{note}</p><div class="pair">{figures}</div>"#)
    }
}

const fn class_of(vital: Vital) -> &'static str {
    match vital {
        Vital::HeartRate | Vital::RrInterval => "heart",
        Vital::Spo2 | Vital::Pulse => "spo2",
        Vital::Rso2 | Vital::SecondRso2 => "rso2",
        Vital::AbpSystolic | Vital::AbpDiastolic | Vital::AbpMean => "arterial",
        Vital::Etco2 | Vital::Temperature => "",
        _ => "breathing",
    }
}

pub fn trends(report: &Report<'_>) -> String {
    let (status, summary) = (report.status, report.summary);
    let (span, zone) = ((status.first_s, status.now_s), status.clock.zone());
    let time_s = |column: usize| span.0 + (span.1 - span.0) * (column as f64 + 0.5) / TREND_COLUMNS as f64;
    let trend = |vital: Vital| {
        let columns = status.trends.columns(vital, span.0, span.1, TREND_COLUMNS);
        let (low, high) = range(columns.iter().flatten().flatten().copied())?;
        let mut plot = Plot::new(WIDE, span, round_range(low.floor(), high.ceil().max(low.floor() + 4.0)));
        let empty: Vec<usize> = (0..TREND_COLUMNS).filter(|&column| columns[column].is_none()).collect();
        plot.bands(
            "gap",
            empty.chunk_by(|a, b| a + 1 == *b).map(|run| (time_s(run[0]), time_s(run[run.len() - 1] + 1))),
        );
        match vital {
            Vital::BreathRate => plot.bands(
                "event",
                summary
                    .breathing
                    .iter()
                    .flat_map(|breathing| &breathing.apneas)
                    .map(|apnea| (apnea.start_s, apnea.end_s)),
            ),
            Vital::Spo2 => plot.bands(
                "event",
                summary
                    .oxygen
                    .iter()
                    .flat_map(|oxygen| &oxygen.episodes)
                    .map(|episode| (episode.start_s, episode.start_s + episode.duration_s)),
            ),
            Vital::HeartRate => plot.bands(
                "event",
                summary
                    .alarms
                    .iter()
                    .filter(|alarm| alarm.kind.is_rhythm() && alarm.priority == Priority::High)
                    .map(|alarm| (alarm.start_s, alarm.end_s.unwrap_or(span.1))),
            ),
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
            (0..TREND_COLUMNS).flat_map(points).map(|(column, value, is_second)| {
                (time_s(column), value, is_second || columns[column.saturating_sub(1)].is_some())
            }),
        );
        let ticks = plot.time_ticks(status.clock);
        Some(plot.finish((&format!("{} ({})", vital.label(), vital.unit()), &zone), &ticks, true))
    };
    let minutes = summary.heart.as_ref().filter(|heart| heart.apnea_minutes.contains(['A', 'N'])).map(|heart| {
        let mut plot = Plot::new(STRIP, span, (0.0, 1.0));
        for (letter, class) in [('A', "solid"), ('?', "gap")] {
            plot.bands(
                class,
                heart
                    .apnea_minutes
                    .match_indices(letter)
                    .map(|(minute, _)| (span.0 + 60.0 * minute as f64, span.0 + 60.0 * (minute + 1) as f64)),
            );
        }
        let ticks = plot.time_ticks(status.clock);
        plot.finish(("Apnea minutes from the ECG, a screening", &zone), &ticks, false)
    });
    let plots: String = status.trended().into_iter().filter_map(trend).chain(minutes).collect();
    if plots.is_empty() {
        plots
    } else {
        format!(
            r#"<p class="note">Red marks an apnea, a dangerous rhythm or a hypoxic episode. Grey is time without a number.</p>{plots}"#
        )
    }
}

pub fn apneas(report: &Report<'_>) -> Result<String, InputError> {
    let Some(breathing) = report.status.breathing.as_ref().filter(|breathing| !breathing.apneas.is_empty()) else {
        return Ok(String::new());
    };
    let mut worst: Vec<Span> = breathing.apneas.iter().copied().collect();
    worst.sort_by(|a, b| b.duration_s().total_cmp(&a.duration_s()));
    worst.truncate(MOST_STRIPS);
    worst.sort_by(|a, b| a.start_s.total_cmp(&b.start_s));
    let window = |apnea: &Span| {
        (apnea.start_s - STRIP_MARGIN_S, apnea.end_s.min(apnea.start_s + LONGEST_STRIP_S) + STRIP_MARGIN_S)
    };
    let (title, scale) = match breathing.kind {
        Kind::Resp => ("Chest (no unit)", 1.0),
        Kind::Co2 => ("CO2 (mmHg)", 1.0),
        _ => ("Flow (L/min)", 60.0),
    };

    let (mut source, mut packets, mut has_more) = (report.source.clone(), Vec::new(), true);
    let mut strips: Vec<Vec<(f64, f32, bool)>> = vec![Vec::new(); worst.len()];
    while has_more {
        has_more = source.read(&mut packets)?;
        for block in packets.drain(..).filter_map(|packet| {
            if let Packet::Samples(kind, block) = packet { (kind == breathing.kind).then_some(block) } else { None }
        }) {
            for ((from_s, to_s), strip) in worst
                .iter()
                .map(window)
                .zip(&mut strips)
                .filter(|(window, _)| block.last_s() >= window.0 && block.time_s(0) <= window.1)
            {
                for (time_s, value) in
                    block.timed().filter(|&(time_s, value)| (from_s..=to_s).contains(&time_s) && !value.is_nan())
                {
                    strip.push((
                        time_s,
                        value * scale,
                        strip.last().is_some_and(|last| time_s - last.0 < 2.5 * block.step_s()),
                    ));
                }
            }
        }
    }
    let draw = |(apnea, strip): (&Span, Vec<(f64, f32, bool)>)| {
        let (low, high) = range(strip.iter().map(|point| point.1))?;
        let mut plot = Plot::new(HALF, window(apnea), round_range(low, high));
        plot.bands("event", [(apnea.start_s, apnea.end_s)].into_iter());
        plot.line("breathing", 1.0, strip.into_iter());
        let (clock, ticks) = (report.status.clock, plot.time_ticks(report.status.clock));
        Some(figure(
            &plot.finish((title, &clock.zone()), &ticks, true),
            &format!("{}, {}", clock.label(apnea.start_s), duration(apnea.duration_s())),
        ))
    };
    let count = breathing.apneas.len();
    let note = if count > MOST_STRIPS {
        format!("The {MOST_STRIPS} longest of {count}.")
    } else {
        "The apnea is shaded.".into()
    };
    Ok(pairs(&note, &worst.iter().zip(strips).filter_map(draw).collect::<String>()))
}

pub fn episodes(report: &Report<'_>) -> String {
    let (Some(oxygen), clock) = (&report.status.oxygen, report.status.clock) else { return String::new() };
    let (grain, has_rso2) =
        ((oxygen.episode_count() as f64 / FINE_EPISODES).clamp(1.0, 25.0), oxygen.rso2[0].last_s().is_some());
    let traces = [(&oxygen.rso2[1], "second"), (&oxygen.rso2[0], "rso2"), (&oxygen.spo2, "spo2")];
    let draw = |episode: Episode| {
        let (from_s, to_s) = episode.window_s();
        let mut plot = Plot::new(HALF, (from_s, to_s), oxygen.range_pct(from_s, to_s));
        plot.bands("event", [(episode.start_s, episode.start_s + episode.duration_s)].into_iter());
        plot.level(oxygen.threshold_pct);
        for (series, class) in traces.iter().filter(|trace| trace.0.last_s().is_some()) {
            plot.line(
                class,
                grain,
                series.between(from_s, to_s).map(|sample| (sample.time_s, sample.value, sample.joined)),
            );
        }
        let ticks = plot.time_ticks(clock);
        figure(
            &plot.finish((if has_rso2 { "SpO2 and rSO2 (%)" } else { "SpO2 (%)" }, &clock.zone()), &ticks, true),
            &format!("{}, {}", clock.label(episode.start_s), episode.describe(has_rso2)),
        )
    };
    let brain = if has_rso2 { ", rSO2 purple, and a second rSO2 dashed grey" } else { "" };
    pairs(
        &format!("SpO2 is blue{brain}. The episode is shaded, and the red line is the threshold."),
        &oxygen.episodes().map(draw).collect::<String>(),
    )
}

pub fn cuff_readings(report: &Report<'_>) -> String {
    let readings = report.summary.pressure.as_deref().unwrap_or_default();
    let draw = |(position, reading): (usize, &PressureReading)| {
        let (caption, data) =
            (format!("{}, {}", report.status.clock.label(reading.time_s), reading.describe()), &reading.plot);
        let Some((first, last)) =
            data.envelope.first().zip(data.envelope.last()).filter(|_| position < MOST_CUFF_PLOTS)
        else {
            return figure("", &caption);
        };
        let mut plot = Plot::new(HALF, (first.0.into(), last.0.into()), (0.0, 1.2));
        plot.line("", 2.0, data.envelope.iter().map(|&(place, height)| (place.into(), height, true)));
        for (end, is_first) in data.ends.into_iter().zip([true, false]) {
            plot.mark(end.into(), &format!("{end:.0}"), is_first);
        }
        let titles = (
            if data.of_sound { "Sound (relative)" } else { "Pulse size (relative)" },
            if data.is_by_pressure { "cuff pressure (mmHg)" } else { "time (s)" },
        );
        let ticks = plot.number_ticks();
        figure(&plot.finish(titles, &ticks, true), &caption)
    };
    pairs(
        "The dashed lines are where systolic and diastolic were read.",
        &readings.iter().enumerate().map(draw).collect::<String>(),
    )
}
