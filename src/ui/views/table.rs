//! The numbers at round times, for writing up the chart.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::View;
use crate::analysis::Status;
use crate::monitor::Snapshot;
use crate::signal::{DAY_S, Priority, Span, Vital, duration_words};
use crate::ui::draw::Draw;
use crate::ui::panels::{Frame, optional, spot_checks, window};
use crate::ui::state::State;
use crate::ui::theme::{FAINT, PLAIN, of_priority, of_vital};

pub const VIEW: View = View {
    name: "Table",
    log: None,
    draw,
    rows_s,
};

const STEPS_S: [f64; 7] = [60.0, 300.0, 900.0, 1800.0, 3600.0, 7200.0, 14_400.0];
/// Until a step is chosen, it is the shortest that gives no more rows than this.
const USUAL_ROWS: f64 = 60.0;
/// A row has the median of this long before its time, which one odd reading cannot move.
const MEDIAN_S: f64 = 60.0;
/// A round time may be stored as just before itself.
const ROUNDING_S: f64 = 1e-3;
const TIME_WIDTH: u16 = 5;
const DATE_WIDTH: u16 = 6;
const LEAST_COLUMN_WIDTH: usize = 4;
const CUFF_WIDTH: u16 = 15;
const ENTERED_TEMPERATURE_WIDTH: u16 = 13;

/// The position of the step among all steps.
fn step(state: &State, whole: &Status) -> usize {
    let is_long_enough = |&step_s: &f64| whole.now_s - whole.first_s <= USUAL_ROWS * step_s;
    let usual = STEPS_S.iter().position(is_long_enough);
    state.table_step.or(usual).unwrap_or(STEPS_S.len() - 1)
}

pub fn change_step(state: &mut State, whole: &Status, by: isize) {
    let next = step(state, whole).saturating_add_signed(by);
    state.table_step = Some(next.min(STEPS_S.len() - 1));
    state.chosen.remove(&state.view);
}

fn rows_s(snapshot: &Snapshot, state: &State) -> Vec<f64> {
    let whole = snapshot.whole();
    let step_s = STEPS_S[step(state, whole)];
    let phase_s = whole.clock.zero_of_day_s();
    let count_at = |time_s: f64| ((time_s + phase_s) / step_s).floor() as i64;
    let last = count_at(whole.now_s);
    // A gap in a file may be years long.
    let first = (count_at(whole.first_s) + 1).max(last - i64::from(u16::MAX));
    Vec::from_iter((first..=last).map(|count| count as f64 * step_s - phase_s))
}

/// The lesser numbers give way to the blood pressure and the alarms.
fn columns(whole: &Status, width: u16) -> Vec<Vital> {
    const LEAST_ALARMS_WIDTH: u16 = 12;
    let spots: u16 = spot_columns(whole).map(|column| column.width).sum();
    let mut used = time_width(whole) + spots + LEAST_ALARMS_WIDTH;
    let fits = |&vital: &Vital| {
        used += width_of(vital);
        used <= width
    };
    let is_tabled = |vital: &Vital| vital.trend_rank().is_some() && whole.measures(*vital);
    Vec::from_iter(
        Vital::listed()
            .into_iter()
            .filter(is_tabled)
            .take_while(fits),
    )
}

/// The date takes room from the alarms, so it is given only where a time could be of two days.
fn has_dates(whole: &Status) -> bool {
    whole.clock.dated && whole.now_s - whole.first_s >= DAY_S
}

fn time_width(whole: &Status) -> u16 {
    let longest = minute_label(whole, whole.now_s).len() as u16;
    TIME_WIDTH.max(longest) + if has_dates(whole) { DATE_WIDTH } else { 0 }
}

fn width_of(vital: Vital) -> u16 {
    let widest = vital.label().len().max(vital.unit().chars().count());
    widest.max(LEAST_COLUMN_WIDTH) as u16 + 2
}

/// A column of what is measured now and then.
struct SpotColumn {
    vital: Vital,
    name: &'static str,
    width: u16,
}

fn spot_columns(whole: &Status) -> impl Iterator<Item = SpotColumn> {
    let pressure = SpotColumn {
        vital: Vital::Systolic,
        name: "Cuff",
        width: CUFF_WIDTH,
    };
    let temperature = SpotColumn {
        vital: Vital::EnteredTemperature,
        name: "Temp",
        width: ENTERED_TEMPERATURE_WIDTH,
    };
    let has_temperature = whole.entered_temperatures_c().next().is_some();
    [
        whole.pressure.is_some().then_some(pressure),
        has_temperature.then_some(temperature),
    ]
    .into_iter()
    .flatten()
}

/// The last one of the step, with its own time. None is carried into a later row.
fn spot_check_in(whole: &Status, vital: Vital, span: Span) -> String {
    let mut checks = spot_checks::of(whole, vital).into_iter();
    let last = checks.rfind(|own| span.start_s < own.time_s && own.time_s <= span.end_s);
    last.map_or_else(String::new, |own| {
        format!("{} {}", own.words(vital), minute_label(whole, own.time_s))
    })
}

fn minute_label(whole: &Status, time_s: f64) -> String {
    let label = whole.clock.label(time_s + ROUNDING_S);
    label[..label.len() - ":00".len()].into()
}

/// A row's numbers say nothing of the time between rows, so its worst alarm stands beside them.
fn alarms_in(whole: &Status, span: Span) -> Option<(String, Priority)> {
    let events = whole.events.iter().filter(|event| {
        event.priority > Priority::Info && span.start_s < event.time_s && event.time_s <= span.end_s
    });
    let worst = events.clone().rev().max_by_key(|event| event.priority)?;
    let more = match events.count() - 1 {
        0 => String::new(),
        count => format!("+{count} "),
    };
    let words = format!("{} {more}{}", worst.priority.mark(), worst.text);
    Some((words, worst.priority))
}

/// Writes a cell to the right of its column, if that fits. Returns the rest of the row.
fn cell(frame: &mut Frame<'_>, row: Rect, width: u16, text: &str, style: Style) -> Rect {
    if row.width < width {
        return Rect { width: 0, ..row };
    }
    frame.text(row, &format!("{text:>0$}", usize::from(width)), style)
}

fn draw_headings(frame: &mut Frame<'_>, [mut names, mut units]: [Rect; 2], whole: &Status) {
    let vitals = columns(whole, names.width);
    names = cell(frame, names, time_width(whole), "Time", PLAIN);
    units = cell(frame, units, time_width(whole), "", FAINT);
    for vital in vitals {
        names = cell(
            frame,
            names,
            width_of(vital),
            vital.label(),
            of_vital(vital),
        );
        units = cell(frame, units, width_of(vital), vital.unit(), FAINT);
    }
    for SpotColumn { vital, name, width } in spot_columns(whole) {
        names = cell(frame, names, width, name, of_vital(vital));
        units = cell(frame, units, width, &format!("{}, at", vital.unit()), FAINT);
    }
    frame.text(names, "  Alarms", PLAIN);
    frame.text(units, "  since last", FAINT);
}

fn draw_row(frame: &mut Frame<'_>, row: Rect, whole: &Status, span: Span, highlight: Modifier) {
    let time_s = span.end_s;
    let time = match whole.clock.at(time_s + ROUNDING_S) {
        Some(at) if has_dates(whole) => at.format("%m-%d %H:%M").to_string(),
        _ => minute_label(whole, time_s),
    };
    let mut rest = cell(
        frame,
        row,
        time_width(whole),
        &time,
        PLAIN.add_modifier(highlight),
    );
    for vital in columns(whole, row.width) {
        let median = whole
            .trends
            .median(vital, Span::new(time_s - MEDIAN_S, time_s));
        let figure = optional(median.map(f64::from), vital.decimals());
        rest = cell(frame, rest, width_of(vital), &figure, of_vital(vital));
    }
    for SpotColumn { vital, width, .. } in spot_columns(whole) {
        rest = cell(
            frame,
            rest,
            width,
            &spot_check_in(whole, vital, span),
            of_vital(vital),
        );
    }
    if let Some((words, priority)) = alarms_in(whole, span) {
        frame.text(rest, &format!("  {words}"), of_priority(priority));
    }
    frame.urgent.push(row);
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let whole = frame.snapshot.whole();
    let step_s = STEPS_S[step(frame.state, whole)];
    let title = format!("Every {}", duration_words(step_s));
    let inner = frame.boxed(
        area,
        &title,
        PLAIN,
        "medians of the minute before each time",
    );
    let bottom = Rect::new(inner.x, area.bottom().saturating_sub(1), inner.width, 1);
    frame.text_right(
        bottom,
        " z x step   ↑ ↓ row   Enter shows its waves ",
        FAINT,
    );
    if !whole.entered.is_empty() {
        frame.text(
            bottom,
            &format!(" {}: entered by hand ", spot_checks::ENTERED_MARK),
            FAINT,
        );
    }
    let times_s = rows_s(frame.snapshot, frame.state);
    let Some(chosen) = frame.state.current_row(&times_s, frame.snapshot) else {
        let words = "No round time has passed yet; z shortens the step";
        return frame.text_centred(inner, words, FAINT);
    };
    let mut rows = inner.rows();
    let headings = [(); 2].map(|()| rows.next().unwrap_or_default());
    draw_headings(frame, headings, whole);
    let shown = window(times_s.len(), chosen, inner.height.saturating_sub(2));
    for (position, row) in shown.zip(rows) {
        let highlight = if position == chosen {
            Modifier::REVERSED
        } else {
            Modifier::empty()
        };
        let span = Span::new(times_s[position] - step_s, times_s[position]);
        draw_row(frame, row, whole, span, highlight);
    }
}
