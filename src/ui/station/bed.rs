//! What the station itself knows of a bed whose own screen it cannot open: its waves, numbers, trends and alarms.

use ratatui::buffer::Buffer;
use ratatui::layout::{Constraint, Layout, Margin, Rect};
use ratatui::style::Modifier;

use super::controls::Controls;
use super::readout::{self, Readout};
use super::{history, numbers, tile, wave};
use crate::dsp::mean;
use crate::signal::{Vital, rough_duration};
use crate::station::{Bed, TREND_SPAN_S, Ward, WardAlarm};
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::panels::{sparklines, stack};
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};
use crate::ui::views::waves_and_tiles;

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
    let mut rest = buffer.text(top, &format!(" {} ", bed.title()), TAG);
    rest = buffer.text(rest, &format!(" {} ", tile::note(bed)), FAINT);
    if ward.is_behind_broker(bed) {
        rest = buffer.text_right(rest, " view only ", FAINT);
    }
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
        (None, None) => {
            if let Some((words, style)) = tile::quiet_words(bed) {
                buffer.text(rest, &words, style);
            }
        }
    }

    let [waves, numbers] = waves_and_tiles(upper);
    draw_waves(buffer, waves, bed, controls);
    draw_numbers(buffer, numbers, bed, controls);
    let [trends, log] = Layout::horizontal([Constraint::Fill(2), Constraint::Fill(3)]).areas(lower);
    draw_trends(buffer, trends, bed, ward.now_s);
    history::draw_of_bed(buffer, log, ward, bed);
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
            wave::style_of(&tail.label).add_modifier(Modifier::BOLD),
            "",
        );
        wave::draw(buffer, inner, tail, bed.time_s(), controls.look.glyphs);
    }
}

fn draw_numbers(buffer: &mut Buffer, area: Rect, bed: &Bed, controls: &Controls) {
    buffer.boxed(area, "Numbers", PLAIN, "");
    let inner = area.inner(Margin::new(1, 1));
    let text = inner.inner(Margin::new(1, 0));
    let main = numbers::main(bed);
    let others = numbers::others(bed);
    let others_rows = readout::text_rows(&others, text.width) + 1;
    let large = Readout::fitting(
        &main,
        inner.width,
        inner.height.saturating_sub(others_rows),
        controls.largest_digits(),
    );
    large.draw(buffer, inner, controls.look.glyphs);
    let taken = (large.rows() + 1).min(text.height);
    readout::draw_text(
        buffer,
        Rect {
            y: text.y + taken,
            height: text.height - taken,
            ..text
        },
        &others,
    );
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
    let trended = numbers::main(bed)
        .into_iter()
        .filter(|own| bed.traces.has_trend(own.vital));
    for (number, row) in trended.zip(inner.rows()) {
        sparklines::draw_line(buffer, row, number.label, number.vital, |count| {
            let mut cells = vec![Vec::new(); count];
            for (time_s, value) in bed.traces.trend(number.vital) {
                let back = ((now_s - time_s) / span_s * count as f64) as usize;
                if let Some(cell) = cells.iter_mut().nth_back(back) {
                    cell.extend(value);
                }
            }
            cells.into_iter().map(mean).collect()
        });
    }
}
