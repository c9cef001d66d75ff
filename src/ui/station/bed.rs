//! One bed on the whole screen: its waves, numbers, trends and alarms.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::Modifier;

use super::controls::Controls;
use super::{history, tile, wave};
use crate::dsp::{mean, range, sparkline};
use crate::signal::{Vital, rough_duration};
use crate::station::{Bed, TREND_SPAN_S, Ward, WardAlarm};
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::panels::stack;
use crate::ui::theme::{FAINT, Glyphs, PLAIN, STRONG, TAG, of_vital};

const LOWEST_WAVE: u16 = 3;
/// The trends' span grows through these.
const BED_SPANS_S: [f64; 3] = [600.0, 1800.0, TREND_SPAN_S];
const LOWER_SHARE: u16 = 4;
const LEAST_LOWER_ROWS: u16 = 5;

/// The open bed's first alarm that nobody has acknowledged, or else its worst. The banner above has the worst of all.
pub fn alarm_to_show(controls: &Controls) -> Option<&WardAlarm> {
    let own = controls
        .seen
        .iter()
        .filter(|alarm| alarm.place == Some(controls.chosen));
    own.min_by_key(|alarm| alarm.is_silenced)
}

/// Returns the areas that must never lag.
pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, controls: &Controls) -> [Rect; 2] {
    let bed = &ward.beds[controls.chosen];
    let lower_rows = if area.height >= 3 * LEAST_LOWER_ROWS {
        LEAST_LOWER_ROWS.max(area.height / LOWER_SHARE)
    } else {
        0
    };
    let [top, upper, lower] = Layout::vertical([
        Constraint::Length(1),
        Constraint::Fill(1),
        Constraint::Length(lower_rows),
    ])
    .areas(area);
    let mut rest = buffer.text(top, &format!(" {} ", tile::title(bed)), TAG);
    rest = buffer.text(rest, &format!(" {} ", tile::note(bed)), FAINT);
    let count = controls
        .seen
        .iter()
        .filter(|alarm| alarm.place == Some(controls.chosen))
        .count();
    match (alarm_to_show(controls), bed.why()) {
        (Some(alarm), _) => {
            if !bed.loosened().is_empty() {
                rest = buffer.text_right(rest, &format!(" {} ", bed.loosened().counts()), TAG);
            }
            tile::draw_alarm(buffer, rest, alarm, count);
        }
        (None, Some(why)) => {
            buffer.text(rest, why, PLAIN);
        }
        (None, None) => tile::draw_quiet(buffer, rest, bed),
    }
    let numbers_width = if upper.height >= 22 && area.width >= 120 {
        48
    } else {
        30
    };
    let [waves, numbers] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length(numbers_width.min(area.width / 2)),
    ])
    .areas(upper);
    draw_waves(buffer, waves, bed, controls);
    draw_numbers(buffer, numbers, bed, controls.glyphs);
    let [trends, log] = Layout::horizontal([Constraint::Fill(2), Constraint::Fill(3)]).areas(lower);
    draw_trends(buffer, trends, bed, ward.now_s);
    history::draw(buffer, log, ward, Some(bed), &mut 0);
    [
        top,
        if tile::absence(bed).is_some() {
            upper
        } else {
            numbers
        },
    ]
}

fn draw_waves(buffer: &mut Buffer, area: Rect, bed: &Bed, controls: &Controls) {
    let wanted = match controls.lag.detail {
        Detail::Full => bed.traces.waves.len(),
        Detail::MainWaves => bed.traces.waves.len().min(1),
        Detail::NoWaves => 0,
    };
    let count = (wanted as u16).min(area.height.saturating_sub(1) / LOWEST_WAVE);
    if let Some(words) = tile::absence(bed).or((count == 0).then(|| " no waves ".into())) {
        let inner = buffer.boxed(area, "Waves", PLAIN, "");
        return buffer.text_centred(inner, &words, STRONG);
    }
    let heights: Vec<u16> = (0..count)
        .rev()
        .map(|position| (area.height - 1 + position) / count)
        .collect();
    for (tail, outline) in bed.traces.waves.iter().zip(stack(area, &heights)) {
        let inner = buffer.boxed(
            outline,
            &tail.label,
            wave::style_of(tail).add_modifier(Modifier::BOLD),
            "",
        );
        wave::draw(buffer, inner, tail, bed.time_s(), controls.glyphs);
    }
}

fn draw_numbers(buffer: &mut Buffer, area: Rect, bed: &Bed, glyphs: Glyphs) {
    /// A name, a space and a number.
    const OTHERS_WIDTH: u16 = 13;
    let inner = buffer.boxed(area, "Numbers", PLAIN, "");
    let main = tile::main_numbers(bed);
    let [big, others] = Layout::horizontal([
        Constraint::Fill(1),
        Constraint::Length(OTHERS_WIDTH.min(inner.width / 2)),
    ])
    .areas(inner);
    for (number, &own) in main
        .into_iter()
        .zip(Layout::vertical([Constraint::Fill(1); 3]).split(big).iter())
    {
        tile::draw_big(buffer, own, bed, number, glyphs);
    }
    let rest = Vital::ALL
        .into_iter()
        .filter(|&vital| bed.measures(vital) && main.iter().all(|number| number.1 != vital));
    for (vital, row) in rest.zip(others.rows()) {
        let label = buffer.text_right(
            row,
            &format!(" {}", tile::figure(bed, vital)),
            tile::style_of(bed, vital),
        );
        buffer.text(
            label,
            if vital == Vital::VentricularBeats {
                "V beats"
            } else {
                vital.label()
            },
            PLAIN,
        );
    }
}

fn draw_trends(buffer: &mut Buffer, area: Rect, bed: &Bed, now_s: f64) {
    let known_s = bed
        .traces
        .trend(Vital::Spo2)
        .next()
        .map_or(0.0, |first| now_s - first.0);
    let span_s = BED_SPANS_S
        .into_iter()
        .find(|&span_s| span_s >= known_s)
        .unwrap_or(TREND_SPAN_S);
    let inner = buffer.boxed(area, "Trends", PLAIN, &rough_duration(span_s));
    let rows = inner.rows().step_by(usize::from(inner.height / 3).max(1));
    for ((name, vital), row) in tile::main_numbers(bed).into_iter().zip(rows) {
        let points = bed
            .traces
            .trend(vital)
            .filter_map(|(time_s, value)| Some((now_s - time_s, value?)))
            .filter(|point| point.0 < span_s);
        let extent = range(points.clone().map(|point| point.1))
            .map(|(low, high)| format!("{low:.0}-{high:.0}"));
        let rest = buffer.text(row, &format!("{name:<5}"), PLAIN);
        let rest = buffer.text_right(rest, &format!(" {:>7}", extent.unwrap_or_default()), FAINT);
        let mut cells = vec![Vec::new(); rest.width.into()];
        for (age_s, value) in points {
            if let Some(cell) = cells
                .iter_mut()
                .nth_back((age_s / span_s * f64::from(rest.width)) as usize)
            {
                cell.push(value);
            }
        }
        let means: Vec<Option<f32>> = cells.into_iter().map(mean).collect();
        for (level, cell) in sparkline(&means).zip(rest.positions()) {
            buffer.put(
                cell.x,
                cell.y,
                level.unwrap_or('·'),
                if level.is_some() {
                    of_vital(vital)
                } else {
                    FAINT
                },
            );
        }
    }
}
