//! The history of the ward or of one bed's present stay, the newest first.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use crate::signal::DAY_S;
use crate::station::{Bed, HistoryLine, Ward};
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, PLAIN, of_priority};

const WIDEST_NAME: usize = 20;

pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, bed: Option<&Bed>, scrolled: &mut usize) {
    let lines: Vec<&HistoryLine> = ward
        .history
        .lines
        .iter()
        .rev()
        .filter(|line| bed.is_none_or(|bed| bed.owns(line)))
        .collect();
    let inner = buffer.boxed(
        area,
        "Alarm history",
        PLAIN,
        if bed.is_none() {
            "newest first; ↑ ↓ scroll"
        } else {
            ""
        },
    );
    if lines.is_empty() {
        return buffer.text_centred(inner, "Nothing yet", FAINT);
    }
    *scrolled = (*scrolled).min(lines.len().saturating_sub(inner.height.into()));
    let name_width = ward
        .beds
        .iter()
        .map(|bed| display_width(&bed.name))
        .max()
        .unwrap_or(0)
        .min(WIDEST_NAME) as u16
        + 2;
    for (line, row) in lines[*scrolled..].iter().zip(inner.rows()) {
        // A time alone would pass for today's.
        let is_old = ward.now_s - line.time_s > DAY_S / 2.0;
        let time = if is_old {
            ward.clock.long_label(line.time_s)
        } else {
            ward.clock.label(line.time_s)
        };
        let mut rest = buffer.text(row, &format!("{time} "), FAINT);
        if bed.is_none() {
            let width = name_width.min(rest.width);
            buffer.text(
                Rect { width, ..rest },
                &format!(" {}", line.bed.as_deref().unwrap_or_default()),
                PLAIN,
            );
            rest = Rect {
                x: rest.x + width,
                width: rest.width - width,
                ..rest
            };
        }
        buffer.text(
            rest,
            &format!("{:<3} {}", line.priority.mark(), line.text),
            of_priority(line.priority),
        );
    }
}
