//! One number over time, with its axis.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::{Frame, beside_axis, look_back, optional};
use crate::analysis::Status;
use crate::dsp::{range, round_range};
use crate::signal::Vital;
use crate::signal::rough_duration;
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, Glyphs, of_vital};

pub const AXIS_WIDTH: u16 = 5;
/// The axis covers at least this much, so that a steady number draws a steady line.
const LEAST_RANGE: f32 = 4.0;

/// The last minutes in a box, where a number has no wave.
pub fn draw_recent(frame: &mut Frame<'_>, area: Rect, vital: Vital) {
    let status = frame.status;
    let span_s = frame.state.history_s();
    let title = format!("{} {}", vital.label(), vital.unit());
    let inner = frame.boxed(
        area,
        &title,
        of_vital(vital).add_modifier(Modifier::BOLD),
        &rough_duration(span_s),
    );
    let span = look_back::shown_span(frame, span_s);
    draw(frame, inner, status, vital, (span.start_s, span.end_s));
    look_back::mark_moment(frame, area, beside_axis(inner, AXIS_WIDTH), span);
}

/// The axis takes the first [`AXIS_WIDTH`] columns of `area`.
pub fn draw(
    frame: &mut Frame<'_>,
    area: Rect,
    status: &Status,
    vital: Vital,
    (from_s, to_s): (f64, f64),
) {
    let inside = beside_axis(area, AXIS_WIDTH);
    let columns = status.trends.columns(
        vital,
        from_s,
        to_s,
        Canvas::new(inside, frame.state.glyphs, (0.0, 1.0)).width(),
    );
    if inside.is_empty() {
        return;
    }
    let Some((low, high)) = range(columns.iter().flatten().flatten().copied()) else {
        return;
    };
    let (low, high) = round_range(low.floor(), high.ceil().max(low.floor() + LEAST_RANGE));
    let mut canvas = Canvas::new(inside, frame.state.glyphs, (low, high));
    let mut last = None;
    for (position, column) in columns.into_iter().enumerate() {
        let Some([mean, lowest, highest]) = column else {
            last = None;
            continue;
        };
        if frame.state.glyphs == Glyphs::Ascii {
            // Strokes would make a wall. The mean is a line, and the extremes are dots beside it.
            for extreme in [lowest, highest] {
                frame.put(
                    canvas.cell_x(position),
                    canvas.cell_y(extreme),
                    '.',
                    of_vital(vital),
                );
            }
            canvas.bar(position, mean, mean);
            continue;
        }
        canvas.bar(position, lowest, highest);
        if let Some(before) = last.replace((position as i64, mean)) {
            canvas.line(before, (position as i64, mean));
        }
    }
    canvas.paint(of_vital(vital), frame.buffer);
    for value in [low, high] {
        frame.text_right(
            Rect {
                y: canvas.cell_y(value),
                width: AXIS_WIDTH - 1,
                height: 1,
                ..area
            },
            &optional(Some(value.into()), 0),
            FAINT,
        );
    }
}
