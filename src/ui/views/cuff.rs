//! A measurement's envelope against the falling pressure, and the readings so far.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::View;
use crate::analysis::{PressureReading, Status};
use crate::dsp::{multiples, round_step};
use crate::signal::Priority;
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::panels::{Frame, deflation, stack, window};
use crate::ui::theme::{CUFF, FAINT, PLAIN, STRONG, of_priority};

pub const VIEW: View = View {
    name: "Cuff",
    log: None,
    draw,
    rows_s: |snapshot, _| {
        attempts(snapshot.whole())
            .iter()
            .map(|attempt| attempt.0 + 1.0)
            .collect()
    },
};

const LIST_ROWS: u16 = 5;
const STETHOSCOPE_ROWS: u16 = 3;
/// From one label of the axis to the next, which leaves a space after three digits.
const LEAST_LABEL_CELLS: f32 = 7.0;

/// Each measurement's time, with its reading or why it gave none.
fn attempts(status: &Status) -> Vec<(f64, Result<&PressureReading, &str>)> {
    let readings = status
        .pressure
        .iter()
        .flat_map(|pressure| pressure.readings.iter())
        .map(|reading| (reading.time_s, Ok(reading)));
    let failures = status
        .pressure
        .iter()
        .flat_map(|pressure| pressure.failures.iter())
        .map(|(time_s, why)| (*time_s, Err(why.as_str())));
    let mut attempts: Vec<_> = readings.chain(failures).collect();
    attempts.sort_by(|a, b| a.0.total_cmp(&b.0));
    attempts
}

fn draw(frame: &mut Frame<'_>, mut area: Rect) {
    let status = frame.status;
    if let Some(pressure) = &status.pressure {
        if let Some(deflation) = &pressure.deflation {
            return deflation::draw(frame, area, pressure, deflation);
        }
        if let Some(level_db) = pressure.level_db.filter(|_| area.height > STETHOSCOPE_ROWS) {
            let can_mark = pressure.needs_marks && frame.snapshot.replay().is_none();
            let hint = if can_mark {
                "c marks the start of a deflation"
            } else {
                ""
            };
            let top = Rect {
                height: STETHOSCOPE_ROWS,
                ..area
            };
            let inner = frame.boxed(top, "Stethoscope", CUFF, hint);
            deflation::draw_level(frame, inner, level_db);
            area.y += STETHOSCOPE_ROWS;
            area.height -= STETHOSCOPE_ROWS;
        }
    }
    let whole = frame.snapshot.whole();
    let attempts = attempts(whole);
    let Some(chosen) = frame
        .state
        .current_row(&(VIEW.rows_s)(frame.snapshot, frame.state), frame.snapshot)
    else {
        let inner = frame.boxed(area, "Cuff", CUFF, "");
        return frame.text_centred(
            inner,
            if whole.pressure.is_some() {
                "No measurement has finished yet"
            } else {
                "No cuff or sound signal"
            },
            FAINT,
        );
    };
    let list_height = 1 + LIST_ROWS.max(area.height / 4).min(attempts.len() as u16);
    let boxes = stack(
        area,
        &[area.height.saturating_sub(list_height + 1), list_height],
    );
    match attempts[chosen].1 {
        Ok(reading) => plot(frame, boxes[0], reading),
        Err(why) => {
            let inner = frame.boxed(boxes[0], "No reading", CUFF, "");
            frame.text_centred(inner, why, PLAIN);
        }
    }
    let inner = frame.boxed(boxes[1], "Readings", PLAIN, "↑ ↓ choose");
    for (position, row) in window(attempts.len(), chosen, inner.height).zip(inner.rows()) {
        let (time_s, attempt) = attempts[position];
        let text = attempt.map_or_else(
            |why| format!("no reading: {why}"),
            PressureReading::describe,
        );
        frame.text(
            row,
            &format!("{:>8}  {text}", whole.clock.label(time_s)),
            if position == chosen {
                PLAIN.add_modifier(Modifier::REVERSED)
            } else {
                PLAIN
            },
        );
    }
}

fn plot(frame: &mut Frame<'_>, area: Rect, reading: &PressureReading) {
    let plot = &reading.plot;
    let title = format!(
        "{} against {}",
        if plot.of_sound { "Sound" } else { "Pulse size" },
        if plot.is_by_pressure {
            "cuff pressure, mmHg"
        } else {
            "time, s"
        }
    );
    let second = reading
        .oscillometry
        .and_then(|pressures| pressures.describe())
        .map(|text| format!("oscillometry {text}"))
        .unwrap_or_default();
    let mut inner = frame.boxed(area, &title, CUFF.add_modifier(Modifier::BOLD), &second);
    for warning in reading.warnings.iter().take(usize::from(inner.height / 4)) {
        inner.height -= 1;
        frame.text(
            Rect {
                y: inner.bottom(),
                height: 1,
                ..inner
            },
            warning,
            of_priority(Priority::Medium),
        );
    }
    let (Some(first), Some(last)) = (plot.envelope.first(), plot.envelope.last()) else {
        let words = if reading.is_entered {
            "This reading was entered by hand"
        } else {
            "The device gives its numbers only"
        };
        return frame.text_centred(inner, words, FAINT);
    };
    if inner.height <= 3 || inner.width == 0 {
        return frame.text_centred(inner, "There is no room for the plot", FAINT);
    }
    let body = Rect {
        y: inner.y + 2,
        height: inner.height - 3,
        ..inner
    };
    let mut canvas = Canvas::new(body, frame.state.glyphs, (0.0, 1.0));
    let last_column = (canvas.width() - 1) as f32;
    let column = |place: f32| {
        ((place - first.0) / (last.0 - first.0) * last_column).clamp(0.0, last_column) as usize
    };
    for (end, name) in plot.ends.into_iter().zip(if plot.is_by_pressure {
        ["systolic", "diastolic"]
    } else {
        ["first", "last"]
    }) {
        let x = canvas.cell_x(column(end));
        let text = format!("{name} {end:.0}");
        for y in body.y - 1..body.bottom() {
            frame.put(x, y, '┊', STRONG);
        }
        let left = if end == plot.ends[0] {
            (x + 1).saturating_sub(text.len() as u16)
        } else {
            x
        }
        .min(inner.right().saturating_sub(text.len() as u16))
        .max(inner.x);
        frame.text(
            Rect {
                x: left,
                width: inner.right() - left,
                height: 1,
                ..inner
            },
            &text,
            STRONG,
        );
    }
    for pair in plot.envelope.windows(2) {
        canvas.line(
            (column(pair[0].0) as i64, pair[0].1),
            (column(pair[1].0) as i64, pair[1].1),
        );
    }
    canvas.paint(CUFF, frame.buffer);
    for &place in &plot.beats {
        frame.put(canvas.cell_x(column(place)), body.y - 1, '▾', CUFF);
    }
    for place in round_places(first.0, last.0, inner.width) {
        let label = format!("╵{place:.0}");
        let x = canvas.cell_x(column(place));
        let width = label.chars().count() as u16;
        if x + width <= inner.right() {
            frame.text(Rect::new(x, body.bottom(), width, 1), &label, FAINT);
        }
    }
}

/// Whole, round values between the ends of an axis of this many cells.
fn round_places(one_end: f32, other_end: f32, width: u16) -> impl Iterator<Item = f32> {
    let low = one_end.min(other_end);
    let high = one_end.max(other_end);
    let step = round_step((high - low) * LEAST_LABEL_CELLS / f32::from(width)).max(1.0);
    multiples(low.into(), high.into(), step.into()).map(|place| place as f32)
}

#[cfg(test)]
mod tests {
    #[test]
    fn a_falling_axis_is_labelled_at_round_pressures() {
        let places = Vec::from_iter(super::round_places(148.0, 56.0, 76));
        let wanted = [60.0, 70.0, 80.0, 90.0, 100.0, 110.0, 120.0, 130.0, 140.0];
        assert_eq!(places, wanted);
    }
}
