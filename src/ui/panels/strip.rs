//! The evidence for a rhythm alarm, over the whole view.

use ratatui::layout::Rect;
use ratatui::style::Modifier;
use ratatui::widgets::{Clear, Widget};

use super::wave::{beat_mark, mark_style};
use super::{Frame, stack};
use crate::analysis::{Strip, StripWave};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, HEART, OXYGEN, STRONG, of_priority};

/// A wave needs this many rows, with its top line.
const LEAST_HEIGHT: u16 = 4;

/// The level lines of a wave that has a scale.
struct Grid {
    step_mv: Option<f32>,
}

impl Grid {
    /// The finest step that leaves rows free between its lines.
    fn new(plot: Rect, wave: &StripWave) -> Self {
        const STEPS_MV: [f32; 4] = [0.5, 1.0, 2.0, 5.0];
        const LEAST_ROWS: f32 = 2.0;
        let (low, high) = wave.range();
        let row_mv = (high - low) / f32::from(plot.height);
        let fitting = STEPS_MV
            .into_iter()
            .find(|&step_mv| step_mv >= LEAST_ROWS * row_mv);
        Self {
            step_mv: if wave.kind.is_in_millivolts() {
                fitting
            } else {
                None
            },
        }
    }

    fn levels(&self, low: f32, high: f32) -> Vec<f32> {
        let Some(step_mv) = self.step_mv else {
            return Vec::new();
        };
        let counts = (low / step_mv).ceil() as i32..=(high / step_mv).floor() as i32;
        counts.map(|count| count as f32 * step_mv).collect()
    }
}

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
            alarm.text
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
    for (position, (wave, &outer)) in strip.waves.iter().zip(&boxes).enumerate() {
        let style = if wave.kind.is_ecg() { HEART } else { OXYGEN };
        let plot = frame.boxed(outer, "", FAINT, "");
        for x in outer.x + 1..outer.x + 3 {
            frame.put(x, outer.y, '─', FAINT);
        }
        let (low, high) = wave.range();
        let mut canvas = Canvas::new(plot, frame.state.glyphs, (low, high));
        let last_column = canvas.width().saturating_sub(1);
        let column = |time_s: f64| {
            (((time_s - from_s) / (to_s - from_s) * last_column as f64) as usize).min(last_column)
        };
        let grid = Grid::new(plot, wave);
        for second in 1..(to_s - from_s).round() as u32 {
            let x = canvas.cell_x(column(from_s + f64::from(second)));
            for row in plot.rows() {
                frame.put(x, row.y, '╎', FAINT);
            }
        }
        for level in grid.levels(low, high) {
            let y = canvas.cell_y(level);
            for x in plot.left()..plot.right() {
                frame.put(x, y, '╌', FAINT);
            }
        }
        let alarm_x = canvas.cell_x(column(strip.raised_s));
        for row in plot.rows() {
            frame.put(alarm_x, row.y, '│', STRONG);
        }
        let mut last = None;
        for (time_s, value, is_joined) in wave.points() {
            let point = (column(time_s) as i64, value);
            let before = last.replace(point).unwrap_or(point);
            canvas.line(if is_joined { before } else { point }, point);
        }
        canvas.paint(style, frame.buffer);
        let marked_beats = if position == 0 { &strip.beats[..] } else { &[] };
        for &(time_s, class) in marked_beats {
            frame.put(
                canvas.cell_x(column(time_s)),
                outer.y,
                beat_mark(class),
                mark_style(beat_mark(class), style),
            );
        }

        frame.caption(
            outer,
            wave.kind.label(),
            style.add_modifier(Modifier::BOLD),
            "",
        );
        if position + 1 == boxes.len() {
            let bottom = Rect {
                x: outer.x + 1,
                y: outer.bottom() - 1,
                width: outer.width.saturating_sub(2),
                height: 1,
            };
            frame.text(
                bottom,
                &format!(" {:.0} s, ╎ every second, the alarm at │ ", to_s - from_s),
                FAINT,
            );
        }
        let scale = grid
            .step_mv
            .map(|step_mv| format!(" ╌ every {step_mv} mV "))
            .unwrap_or_default();
        frame.text_right(
            Rect {
                y: plot.bottom().saturating_sub(1),
                height: plot.height.min(1),
                ..plot
            },
            &scale,
            FAINT,
        );
    }
}
