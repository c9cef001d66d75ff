//! The evidence for a rhythm alarm, over the whole view.

use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::widgets::{Clear, Widget};

use super::wave::{beat_mark, mark_style};
use super::{Frame, stack};
use crate::analysis::{Strip, StripWave};
use crate::review::Point;
use crate::signal::Span;
use crate::ui::draw::Draw;
use crate::ui::paper::{Paper, Trace};
use crate::ui::pixels::Ink;
use crate::ui::theme::{FAINT, HEART, OXYGEN, of_priority};

/// A wave needs this many rows, with its top line.
const LEAST_HEIGHT: u16 = 4;

pub fn draw(frame: &mut Frame<'_>, area: Rect, strip: &Strip) {
    Clear.render(area, frame.buffer);
    let whole = frame.snapshot.whole();
    let (from_s, to_s) = strip.span_s();
    let hint = if frame.state.overlay.is_some() {
        " Esc closes "
    } else {
        ""
    };
    let heading = frame.text_right(
        Rect {
            height: area.height.min(1),
            ..area
        },
        hint,
        FAINT,
    );
    if let Some(alarm) = whole.alarm_records.get(strip.alarm_id - 1) {
        let text = format!(
            " {} {} {}",
            whole.clock.label(strip.raised_s),
            alarm.priority.mark(),
            whole.text_of(strip).unwrap_or(&alarm.text)
        );
        frame.text(heading, &text, of_priority(alarm.priority));
    }
    let body = Rect {
        y: area.y + 1,
        height: area.height.saturating_sub(1),
        ..area
    };
    let room = body.height.saturating_sub(1);
    let count = (strip.waves.len() as u16).min(room / LEAST_HEIGHT);
    let boxes = stack(body, &vec![room / count.max(1); count.into()]);
    let mut has_squares = false;
    for (position, (wave, &outer)) in strip.waves.iter().zip(&boxes).enumerate() {
        has_squares |= draw_wave(frame, outer, strip, wave, position == 0);
    }
    if let Some(last) = boxes.last() {
        let bottom = Rect::new(
            last.x + 1,
            last.bottom() - 1,
            last.width.saturating_sub(2),
            1,
        );
        let ruling = if has_squares {
            "a large square is 0.2 s"
        } else {
            "╎ every second"
        };
        let text = format!(" {:.0} s, {ruling}, the alarm at │ ", to_s - from_s);
        frame.text(bottom, &text, FAINT);
    }
}

/// Returns whether it lies on paper with squares.
fn draw_wave(
    frame: &mut Frame<'_>,
    outer: Rect,
    strip: &Strip,
    wave: &StripWave,
    has_letters: bool,
) -> bool {
    let style = if wave.kind.is_ecg() { HEART } else { OXYGEN };
    let plot = frame.boxed(outer, "", FAINT, "");
    for x in outer.x + 1..outer.x + 3 {
        frame.put(x, outer.y, '─', FAINT);
    }
    let (from_s, to_s) = strip.span_s();
    let mut paper = Paper::new(frame, plot, Span::new(from_s, to_s));
    paper.style = style;
    let (low, high) = wave.range();
    let rows = f32::from(plot.height);
    let points = Point::all_of(wave);
    let trace = Trace {
        points: &points,
        level: low.midpoint(high),
        level_row: rows / 2.0,
        scale: paper.scale(rows, high - low, wave.kind.is_in_millivolts(), 1.0),
    };
    paper.mark_seconds(frame);
    let has_levels = wave.kind.is_in_millivolts() && trace.scale.mm_per_mv.is_none();
    let step_mv = has_levels
        .then(|| draw_levels(frame, plot, &trace, (low, high)))
        .flatten();
    paper.mark(frame, strip.raised_s);
    paper.draw(frame, &trace, |_| Ink::Trace);
    for &(time_s, class) in strip.beats.iter().filter(|_| has_letters) {
        let mark = beat_mark(class);
        frame.put(paper.x(time_s), outer.y, mark, mark_style(mark, style));
    }
    paper.finish(frame);

    let gain = trace.scale.mm_per_mv.map(|gain| format!(", {gain} mm/mV"));
    let title = format!(
        "{}{}",
        wave.kind.label(),
        gain.as_deref().unwrap_or_default()
    );
    frame.caption(outer, &title, style.add_modifier(Modifier::BOLD), "");
    if let (Some(step_mv), Some(last_row)) = (step_mv, plot.rows().next_back()) {
        frame.text_right(last_row, &format!(" ╌ every {step_mv} mV "), FAINT);
    }
    gain.is_some()
}

/// Level lines, at the finest step that leaves rows free between them. Returns that step.
fn draw_levels(
    frame: &mut Frame<'_>,
    plot: Rect,
    trace: &Trace<'_>,
    (low, high): (f32, f32),
) -> Option<f32> {
    const STEPS_MV: [f32; 4] = [0.5, 1.0, 2.0, 5.0];
    const LEAST_ROWS: f32 = 2.0;
    let mut steps_mv = STEPS_MV.into_iter();
    let step_mv = steps_mv.find(|step_mv| step_mv * trace.scale.rows_per_unit >= LEAST_ROWS)?;
    for count in (low / step_mv).ceil() as i32..=(high / step_mv).floor() as i32 {
        let row = (trace.row(count as f32 * step_mv) as u16).min(plot.height - 1);
        for x in plot.left()..plot.right() {
            frame.put(x, plot.y + row, '╌', FAINT);
        }
    }
    Some(step_mv)
}
