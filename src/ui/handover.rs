//! A bed's handover, as the bed and the station both show it.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::draw::{Draw, display_width};
use super::theme::{FAINT, PLAIN, STRONG};
use crate::analysis::Handover;

const WIDEST_LABEL: usize = 28;

/// `scrolled` is how many lines have been moved past.
pub fn draw(buffer: &mut Buffer, area: Rect, handover: &Handover, scrolled: &mut usize) {
    let label_width = handover
        .rows
        .iter()
        .map(|row| display_width(&row.label))
        .max()
        .unwrap_or(0)
        .min(WIDEST_LABEL)
        + 2;
    let text_width = usize::from(area.width)
        .saturating_sub(label_width + 4)
        .max(1);
    let mut lines: Vec<(&str, String)> = Vec::new();
    for row in &handover.rows {
        let mut label = row.label.as_str();
        lines.extend(
            textwrap::wrap(&row.text, text_width)
                .into_iter()
                .map(|text| (std::mem::take(&mut label), text.into())),
        );
    }
    let hidden = lines
        .len()
        .saturating_sub(area.height.saturating_sub(2).into());
    *scrolled = hidden.min(*scrolled);
    let note = match (handover.since.as_str(), hidden) {
        ("", 0) => String::new(),
        ("", _) => "↑ ↓ scroll".into(),
        (since, 0) => format!("since {since}"),
        (since, _) => format!("since {since}; ↑ ↓ scroll"),
    };
    let inner = buffer.boxed(area, "Handover", STRONG, &note);
    if lines.is_empty() {
        buffer.text_centred(inner, "Nothing has been watched yet", FAINT);
    }
    for ((label, text), row) in lines.iter().skip(*scrolled).zip(inner.rows()) {
        let is_heading = !label.is_empty() && !label.starts_with(' ');
        let width = row.width.min(label_width as u16);
        buffer.text(
            Rect { width, ..row },
            label,
            if is_heading { STRONG } else { PLAIN },
        );
        buffer.text(
            Rect {
                x: row.x + width,
                width: row.width - width,
                ..row
            },
            text,
            if is_heading { FAINT } else { PLAIN },
        );
    }
}
