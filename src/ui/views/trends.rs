//! The night or a part of it, a plot for each number, and a cursor that reads them.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::View;
use crate::analysis::{SleepStatus, Status};
use crate::signal::{EventKind, Priority, Vital, rough_duration};
use crate::ui::draw::Draw;
use crate::ui::panels::trend::AXIS_WIDTH;
use crate::ui::panels::{Frame, optional, sparklines, spot_checks, trend};
use crate::ui::theme::{DANGER, FAINT, PLAIN, STRONG, TAG, of_vital};

/// The worst last, so that it is drawn over the others.
const ALARM_LETTERS: [(EventKind, char); 8] = [
    (EventKind::Apnea, 'A'),
    (EventKind::Hypoxia, 'O'),
    (EventKind::Tachycardia, 'T'),
    (EventKind::Bradycardia, 'B'),
    (EventKind::VentricularTachycardia, 'V'),
    (EventKind::NoPulse, 'P'),
    (EventKind::VentricularFibrillation, 'F'),
    (EventKind::Asystole, '!'),
];

pub const VIEW: View = View::plain("Trends", draw);

const NAME_WIDTH: u16 = 10;
/// A live axis starts at this length and grows by this factor, so that the plots hold still between.
const FIRST_SPAN_S: f64 = 120.0;
const GROWTH: f64 = 1.5;
const TALLEST_PLOT: u16 = 10;
/// The least cells from one label of the time axis to the next.
const LABEL_SPACING: f64 = 10.0;

/// The columns of the plots, and their times.
#[derive(Clone, Copy)]
struct Axis {
    cells: Rect,
    from_s: f64,
    span_s: f64,
}

impl Axis {
    fn cell_s(self) -> f64 {
        self.span_s / f64::from(self.cells.width)
    }

    fn x(self, time_s: f64) -> Option<u16> {
        let is_shown = (0.0..=self.span_s).contains(&(time_s - self.from_s));
        is_shown.then(|| {
            self.cells.x
                + (((time_s - self.from_s) / self.cell_s()) as u16).min(self.cells.width - 1)
        })
    }
}

/// The most important first.
fn plotted(whole: &Status) -> Vec<Vital> {
    /// The heart, the oxygen and the breathing come before them.
    const SPOT_CHECKS_PLACE: usize = 3;
    let mut vitals = whole.trended();
    let has_any = |&vital: &Vital| !spot_checks::of(whole, vital).is_empty();
    let place = SPOT_CHECKS_PLACE.min(vitals.len());
    vitals.splice(
        place..place,
        [Vital::Systolic, Vital::EnteredTemperature]
            .into_iter()
            .filter(has_any),
    );
    vitals
}

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let whole = frame.snapshot.whole();
    let is_replay = frame.snapshot.replay().is_some();
    let length_s = (frame.snapshot.end_s() - whole.first_s).max(1.0);
    let whole_s = if is_replay {
        length_s
    } else {
        FIRST_SPAN_S * GROWTH.powf((length_s / FIRST_SPAN_S).log(GROWTH).ceil().max(0.0))
    };
    let inner = frame.bordered(area, FAINT);
    let cells = Rect {
        x: inner.x + NAME_WIDTH + AXIS_WIDTH,
        width: inner.width.saturating_sub(NAME_WIDTH + AXIS_WIDTH),
        ..inner
    };
    let (from_s, span_s) =
        frame
            .state
            .trends
            .place((whole.first_s, whole_s), frame.status.now_s, cells.width);
    let screening = whole
        .sleep
        .as_ref()
        .and_then(SleepStatus::describe)
        .unwrap_or_default();
    frame.caption(
        area,
        &format!("Trends, {}", rough_duration(span_s)),
        PLAIN,
        &screening,
    );
    let strips = 2 + u16::from(whole.sleep.is_some());
    let mut vitals = plotted(whole);
    vitals.truncate(usize::from(inner.height.saturating_sub(strips) / 2));
    if vitals.is_empty() || cells.is_empty() {
        return frame.text_centred(inner, "No numbers yet", FAINT);
    }
    let axis = Axis {
        cells,
        from_s,
        span_s,
    };
    let height = ((inner.height - strips) / vitals.len() as u16).min(TALLEST_PLOT);
    let bottom = inner.y + height * vitals.len() as u16;
    let lines = [
        (is_replay.then_some(frame.status.now_s), '┊'),
        (frame.state.trends.cursor_s, '│'),
    ];
    for (x, glyph) in lines
        .into_iter()
        .filter_map(|(time_s, glyph)| Some((axis.x(time_s?)?, glyph)))
    {
        for y in inner.y..bottom {
            frame.put(x, y, glyph, STRONG);
        }
    }
    for (vital, y) in vitals.into_iter().zip((inner.y..).step_by(height.into())) {
        let plot = Rect {
            y,
            height: height - u16::from(height > 3),
            ..inner
        };
        if vital.is_spot_check() {
            draw_spot_checks(frame, plot, whole, vital, axis);
        } else {
            draw_vital(frame, plot, whole, vital, axis);
        }
    }
    let mut rows = Rect {
        y: bottom,
        height: strips,
        ..inner
    }
    .rows();
    draw_alarms(frame, rows.next().unwrap_or_default(), whole, axis);
    if let Some(sleep) = &whole.sleep {
        draw_minutes(
            frame,
            rows.next().unwrap_or_default(),
            sleep,
            whole.first_s,
            axis,
        );
    }
    draw_times(frame, rows.next().unwrap_or_default(), whole, axis);
    let keys = " 0 table   z x zoom   ← → cursor   Enter goes there ";
    frame.text_right(
        Rect {
            y: area.bottom() - 1,
            height: 1,
            ..inner
        },
        keys,
        FAINT,
    );
}

fn draw_vital(frame: &mut Frame<'_>, area: Rect, whole: &Status, vital: Vital, axis: Axis) {
    let name = Rect {
        width: NAME_WIDTH,
        height: 1,
        ..area
    };
    frame.text(name, vital.label(), of_vital(vital));
    let mut unit = Rect {
        y: area.y + 1,
        ..name
    };
    if let Some(cursor_s) = frame.state.trends.cursor_s {
        // The point at that very time, so that a replay which goes there shows the same.
        let value = whole.trends.at(vital, cursor_s);
        unit = frame.text(
            unit,
            &optional(value.map(f64::from), vital.decimals()),
            of_vital(vital).add_modifier(Modifier::REVERSED),
        );
        unit = frame.text(unit, " ", PLAIN);
    }
    frame.text(unit, vital.unit(), FAINT);
    let plot = Rect {
        x: axis.cells.x - AXIS_WIDTH,
        width: axis.cells.width + AXIS_WIDTH,
        ..area
    };
    trend::draw(
        frame,
        plot,
        whole,
        vital,
        (axis.from_s, axis.from_s + axis.span_s),
    );
}

fn draw_spot_checks(frame: &mut Frame<'_>, area: Rect, whole: &Status, vital: Vital, axis: Axis) {
    let names = Rect {
        width: NAME_WIDTH + AXIS_WIDTH - 1,
        ..area
    };
    let name = if vital == Vital::Systolic {
        "BP"
    } else {
        "Temp"
    };
    let rest = frame.text(names, name, of_vital(vital));
    frame.text(rest, &format!(" {}", vital.unit()), FAINT);
    if !whole.entered.is_empty() {
        let legend = format!("{}: entered", spot_checks::ENTERED_MARK);
        frame.text(
            Rect {
                y: area.y + 1,
                ..names
            },
            &legend,
            FAINT,
        );
    }
    let plot = Rect {
        x: axis.cells.x,
        width: axis.cells.width,
        ..area
    };
    spot_checks::draw(
        frame,
        plot,
        &spot_checks::of(whole, vital),
        vital,
        |time_s| axis.x(time_s),
    );
}

fn draw_alarms(frame: &mut Frame<'_>, row: Rect, whole: &Status, axis: Axis) {
    frame.text(row, "Alarms", PLAIN);
    for (kind, letter) in ALARM_LETTERS {
        for event in whole.events.iter().filter(|event| event.kind == kind) {
            // One that was only scored called nobody.
            let style = if event.priority > Priority::Info {
                DANGER
            } else {
                PLAIN
            };
            if let Some(x) = axis.x(event.time_s) {
                frame.put(x, row.y, letter, style);
            }
        }
    }
}

fn draw_minutes(frame: &mut Frame<'_>, row: Rect, sleep: &SleepStatus, first_s: f64, axis: Axis) {
    frame.text(row, "Apnea minutes", PLAIN);
    let minute =
        |cell: u16| ((axis.from_s - first_s + f64::from(cell) * axis.cell_s()) / 60.0) as usize;
    let commonest = |cell: u16| {
        let letters = sleep
            .letters
            .iter_from(minute(cell))
            .take((minute(cell + 1) - minute(cell)).max(1));
        let count = |letter: char| letters.clone().filter(|&&other| other == letter).count();
        ['?', 'N', 'A']
            .into_iter()
            .filter(|&letter| count(letter) > 0)
            .max_by_key(|&letter| count(letter))
            .unwrap_or(' ')
    };
    sparklines::apnea_minutes(
        frame,
        Rect {
            x: axis.cells.x,
            width: axis.cells.width,
            ..row
        },
        (0..axis.cells.width).map(commonest),
    );
}

fn draw_times(frame: &mut Frame<'_>, row: Rect, whole: &Status, axis: Axis) {
    match frame.state.trends.cursor_s {
        Some(cursor_s) => frame.text(row, &whole.clock.label(cursor_s), TAG),
        None => frame.text(row, &whole.clock.zone(), FAINT),
    };
    let cursor_x = frame
        .state
        .trends
        .cursor_s
        .and_then(|cursor_s| axis.x(cursor_s));
    for (time_s, label) in whole.clock.ticks(
        (axis.from_s, axis.from_s + axis.span_s),
        LABEL_SPACING * axis.cell_s(),
    ) {
        let has_room = |&x: &u16| {
            let end = x + label.len() as u16;
            end < row.right() && cursor_x.is_none_or(|cursor_x| !(x..=end).contains(&cursor_x))
        };
        if let Some(x) = axis.x(time_s).filter(has_room) {
            frame.text(
                Rect {
                    x,
                    width: row.right() - x,
                    ..row
                },
                &format!("╵{label}"),
                FAINT,
            );
        }
    }
    if let Some(x) = cursor_x {
        frame.put(x, row.y, '▲', STRONG);
    }
}
