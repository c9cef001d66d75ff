//! The history of the ward or of one bed's present stay, the newest first.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Modifier;

use crate::signal::DAY_S;
use crate::station::{Bed, HistoryLine, Ward};
use crate::ui::draw::{Draw, display_width};
use crate::ui::panels::window;
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG, of_priority};

const WIDEST_NAME: usize = 20;

/// A time alone would pass for today's.
pub fn time_words(ward: &Ward, line: &HistoryLine) -> String {
    if ward.now_s - line.time_s > DAY_S / 2.0 {
        ward.clock.long_label(line.time_s)
    } else {
        ward.clock.label(line.time_s)
    }
}

fn draw_words(buffer: &mut Buffer, row: Rect, line: &HistoryLine) {
    let priority = line.entry.priority;
    buffer.text(
        row,
        &format!("{:<3} {}", priority.mark(), line.entry.text),
        of_priority(priority),
    );
}

pub fn draw_of_bed(buffer: &mut Buffer, area: Rect, ward: &Ward, bed: &Bed) {
    let inner = buffer.boxed(area, "Alarm history", PLAIN, "");
    let mut lines = ward
        .history
        .lines
        .iter()
        .rev()
        .filter(|line| bed.owns(line))
        .peekable();
    if lines.peek().is_none() {
        buffer.text_centred(inner, "Nothing yet", FAINT);
    }
    for (line, row) in lines.zip(inner.rows()) {
        let rest = buffer.text(row, &format!("{} ", time_words(ward, line)), FAINT);
        draw_words(buffer, rest, line);
    }
}

/// `chosen` counts from the newest line.
pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, chosen: &mut usize) {
    let lines = &ward.history.lines;
    let inner = buffer.boxed(area, "Alarm history", PLAIN, "newest first; ↑ ↓ choose");
    if lines.is_empty() {
        return buffer.text_centred(inner, "Nothing yet", FAINT);
    }
    *chosen = (*chosen).min(lines.len() - 1);
    let shown = window(lines.len(), *chosen, inner.height);
    let shown = lines
        .iter()
        .rev()
        .enumerate()
        .skip(shown.start)
        .take(shown.len());
    let name_of = |line: &'_ HistoryLine| line.entry.bed.clone().unwrap_or_default();
    let names = shown.clone().map(|(_, line)| display_width(&name_of(line)));
    let name_width = names.max().unwrap_or(0).min(WIDEST_NAME) as u16 + 3;
    for ((position, line), row) in shown.zip(inner.rows()) {
        let is_chosen = position == *chosen;
        let time_style = if is_chosen {
            PLAIN.add_modifier(Modifier::REVERSED)
        } else {
            FAINT
        };
        let rest = buffer.text(row, &time_words(ward, line), time_style);
        let width = name_width.min(rest.width);
        buffer.text(
            Rect { width, ..rest },
            &format!(" {}", name_of(line)),
            STRONG,
        );
        let mut rest = Rect {
            x: rest.x + width,
            width: rest.width - width,
            ..rest
        };
        if line.entry.strip.is_some() {
            let (words, style) = if is_chosen {
                (" Enter: strip ", TAG)
            } else {
                (" strip ", FAINT)
            };
            rest = buffer.text_right(rest, words, style);
        }
        draw_words(buffer, rest, line);
    }
}
