//! The waves of single apneas and hypopneas, and the venturi rig's flow.

use super::HtmlReport;
use super::page::note;
use super::plots::{HALF, WIDE, figure, pairs};
use crate::analysis::{BreathEvent, EventType};
use crate::dsp::{range, round_range};
use crate::formats::InputError;
use crate::report::svg::Plot;
use crate::report::words::duration;
use crate::review::Waves;
use crate::signal::{Kind, Span};

const PLOT: (f64, f64) = (HALF.0, 84.0);
const FLOW_PLOT: (f64, f64) = (WIDE.0, 170.0);
/// So many of the longest apneas are drawn too.
const LONGEST_APNEAS: usize = 4;
/// Each is drawn with the breaths before it and the dip after it, and at most this much of itself.
const SHOWN_BEFORE_S: f64 = 30.0;
const SHOWN_AFTER_S: f64 = 45.0;
const LONGEST_SHOWN_S: f64 = 300.0;

/// The rig's flow is drawn in rows of this long, and in so many at most.
const FLOW_ROW_S: f64 = 120.0;
const FLOW_ROWS: u8 = 5;

#[derive(Default)]
pub struct EventFigures {
    pub typical: String,
    pub longest: String,
}

fn window(event: &BreathEvent) -> Span {
    let Span { start_s, end_s } = event.span;
    Span {
        start_s: start_s - SHOWN_BEFORE_S,
        end_s: end_s.min(start_s + LONGEST_SHOWN_S) + SHOWN_AFTER_S,
    }
}

pub fn figures(report: &HtmlReport<'_>) -> Result<EventFigures, InputError> {
    let (Some(breathing), Some(source)) = (&report.summary.breathing, &report.source) else {
        return Ok(EventFigures::default());
    };
    let mut events = breathing.events();
    events.sort_by(|a, b| {
        a.event_type
            .cmp(&b.event_type)
            .then(a.span.duration_s().total_cmp(&b.span.duration_s()))
    });
    let typical = Vec::from_iter(
        events
            .chunk_by(|a, b| a.event_type == b.event_type)
            .map(|alike| alike[alike.len() / 2]),
    );
    events.retain(|event| event.event_type != EventType::Hypopnea);
    events.sort_by(|a, b| b.span.duration_s().total_cmp(&a.span.duration_s()));
    events.truncate(LONGEST_APNEAS);
    events.retain(|event| !typical.contains(event));
    let waves = Waves::read(
        source.clone(),
        &Vec::from_iter(typical.iter().chain(&events).map(window)),
    )?;
    let draw_all = |events: &[BreathEvent]| {
        String::from_iter(events.iter().map(|event| draw(report, &waves, event)))
    };
    Ok(EventFigures {
        typical: pairs(
            "Each is of the middle length for its kind. The event is shaded.",
            &draw_all(&typical),
        ),
        longest: pairs("The longest comes first.", &draw_all(&events)),
    })
}

fn draw(report: &HtmlReport<'_>, waves: &Waves, event: &BreathEvent) -> String {
    let clock = report.status.clock;
    let window = window(event);
    let plot = |title: &str, class: &str, points: Vec<(f64, f32, bool)>, has_scale: bool| {
        let (low, high) = range(points.iter().map(|point| point.1))?;
        let up = if has_scale {
            round_range(low, high.max(low + 4.0))
        } else {
            (low, high.max(low.next_up()))
        };
        let mut plot = Plot::new(PLOT, (window.start_s, window.end_s), up);
        plot.bands(
            "event",
            [(event.span.start_s, event.span.end_s)].into_iter(),
        );
        plot.line(class, 1.0, points.into_iter());
        let ticks = plot.time_ticks(clock);
        Some(plot.finish((title, ""), &ticks, has_scale))
    };
    let breathing = waves.kinds().filter_map(|kind| {
        let title = match kind {
            Kind::Flow | Kind::RigFlow => "Flow (L/min)",
            Kind::Co2 => "CO2 (mmHg)",
            _ => waves.name(kind),
        };
        let points = waves
            .during(kind, window)
            .map(|own| (own.time_s, own.value, own.joined));
        plot(
            title,
            if kind.is_effort() { "" } else { "breathing" },
            points.collect(),
            kind.has_unit(),
        )
    });
    let spo2 = report.status.oxygen.as_ref().and_then(|oxygen| {
        let points = oxygen
            .spo2
            .between(window.start_s, window.end_s)
            .map(|own| (own.time_s, own.value, own.joined));
        plot("SpO2 (%)", "spo2", points.collect(), true)
    });
    let caption = format!(
        "{} at {}, {}",
        event.event_type.name(),
        clock.label(event.span.start_s),
        duration(event.span.duration_s())
    );
    figure(&String::from_iter(breathing.chain(spo2)), &caption)
}

pub fn flow_trace(report: &HtmlReport<'_>) -> Result<String, InputError> {
    let status = report.status;
    let breathing = report
        .summary
        .breathing
        .as_ref()
        .filter(|own| own.sensor == Kind::RigFlow);
    let (Some(breathing), Some(source)) = (breathing, &report.source) else {
        return Ok(String::new());
    };
    let most_s = FLOW_ROW_S * f64::from(FLOW_ROWS);
    let shown = Span::new(status.first_s, status.now_s.min(status.first_s + most_s));
    let waves = Waves::read(source.clone(), &[shown])?;
    let points = |span: Span| {
        let points = waves.during(Kind::RigFlow, span);
        points.map(|own| (own.time_s, own.value, own.joined))
    };
    let Some((low, high)) = range(points(shown).map(|point| point.1)) else {
        return Ok(String::new());
    };
    let rows = (shown.duration_s() / FLOW_ROW_S).ceil().max(1.0);
    let row_s = shown.duration_s() / rows;
    let draw = |row: u8| {
        let start_s = shown.start_s + row_s * f64::from(row);
        let span = Span::new(start_s, start_s + row_s);
        let mut plot = Plot::new(
            FLOW_PLOT,
            (span.start_s, span.end_s),
            round_range(low, high.max(low + 4.0)),
        );
        let apneas = breathing
            .apneas
            .iter()
            .map(|own| (own.start_s.max(span.start_s), own.end_s.min(span.end_s)));
        plot.bands("event", apneas.filter(|(start_s, end_s)| start_s < end_s));
        plot.line("breathing", 1.0, points(span));
        let ticks = plot.time_ticks(status.clock);
        plot.finish(("Flow (L/min)", &status.clock.zone()), &ticks, true)
    };
    let extent = match shown.end_s < status.now_s {
        true => format!("The first {}. ", duration(most_s)),
        false => String::new(),
    };
    Ok(
        note(&format!("{extent}Apneas are shaded."))
            + &String::from_iter((0..rows as u8).map(draw)),
    )
}
