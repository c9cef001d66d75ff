//! What says that the waves are of an earlier moment: the bottom line, and the note on each plot.

use ratatui::layout::{Position, Rect};

use super::{Frame, optional};
use crate::analysis::SCOPE_SPAN_S;
use crate::signal::{Span, Vital, rough_duration};
use crate::ui::draw::{Draw, display_width};
use crate::ui::look_back::{LookBack, WaveSource};
use crate::ui::theme::{FAINT, PLAIN, STRONG, TAG};

const READING: &str = "Reading the recording";
/// The waves that were read around one moment also hold another that is this near.
const NEAR_S: f64 = 30.0;

/// The times that a plot of this length shows: up to now, or around the moment that is looked at.
pub fn shown_span(frame: &Frame<'_>, length_s: f64) -> Span {
    let now_s = frame.status.now_s;
    let look_back = frame.state.look_back.as_ref();
    look_back.map_or(Span::new(now_s - length_s, now_s), |own| own.span(length_s))
}

/// Marks the moment in a plot of this span, and names it on the box's top line.
pub fn mark_moment(frame: &mut Frame<'_>, outline: Rect, plot: Rect, span: Span) {
    let Some(time_s) = frame.state.look_back.as_ref().map(|own| own.time_s) else {
        return;
    };
    let share = (time_s - span.start_s) / (span.end_s - span.start_s);
    let x = plot.x + (share * f64::from(plot.width)) as u16;
    for y in plot.top()..plot.bottom() {
        if frame
            .buffer
            .cell((x, y))
            .is_some_and(|cell| cell.symbol() == " ")
        {
            frame.put(x, y, '┊', FAINT);
        }
    }
    let top = Rect {
        height: 1,
        ..outline
    };
    let is_line = |cell: &Position| {
        frame
            .buffer
            .cell(*cell)
            .is_some_and(|own| own.symbol() == "─")
    };
    // It follows the title, since the marks near the moment must stay in sight.
    if let Some(free) = top.positions().find(is_line) {
        let rest = Rect {
            x: free.x,
            width: top.right() - free.x,
            ..top
        };
        frame.text(
            rest,
            &format!(" {} ", frame.status.clock.label(time_s)),
            TAG,
        );
    }
}

/// Why there may be no waves at that moment.
fn trouble(frame: &Frame<'_>, look_back: &LookBack) -> Option<String> {
    let is_recorded = frame.snapshot.live()?.bookmarks.is_some();
    match &look_back.source {
        WaveSource::Memory { kept_s } if look_back.time_s < kept_s - SCOPE_SPAN_S => {
            let earliest = frame.status.clock.label(kept_s - SCOPE_SPAN_S);
            Some(if is_recorded {
                READING.into()
            } else {
                format!("Not recording, so waves go back only to {earliest}")
            })
        }
        WaveSource::Recording { around_s } if (around_s - look_back.time_s).abs() > NEAR_S => {
            Some(READING.into())
        }
        WaveSource::Unreadable { why, .. } => Some(format!("The recording cannot be read: {why}")),
        WaveSource::Memory { .. } | WaveSource::Recording { .. } => None,
    }
}

/// In place of the footer. The numbers here are the only ones on the screen that are not live.
pub fn draw(frame: &mut Frame<'_>, row: Rect, look_back: &LookBack) {
    let status = frame.status;
    let ago = rough_duration(status.now_s - look_back.time_s);
    let mut rest = frame.text(row, &format!(" {ago} ago "), TAG);
    rest = frame.text_right(rest, " now ", FAINT);
    rest = frame.text_right(rest, " Esc", STRONG);
    if let Some(words) = trouble(frame, look_back) {
        frame.text(rest, &format!(" {words}"), STRONG);
        return;
    }
    rest = frame.text_right(rest, " move ", FAINT);
    rest = frame.text_right(rest, " ← →", STRONG);
    rest = frame.text(rest, " then:", FAINT);
    let trended = status.trended();
    for vital in Vital::listed()
        .into_iter()
        .filter(|own| trended.contains(own))
    {
        let value = status.trends.at(vital, look_back.time_s);
        let figure = optional(value.map(f64::from), vital.decimals());
        let entry = format!(" {} {figure} ", vital.label());
        if display_width(&entry) <= rest.width.into() {
            rest = frame.text(rest, &entry, PLAIN);
        }
    }
}
