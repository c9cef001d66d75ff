//! Airflow, effort and oxygen on one time axis, under the events that are scored in them.

use ratatui::layout::{Constraint, Layout, Rect};
use ratatui::style::{Modifier, Style};

use super::lanes::{Lane, lanes};
use crate::analysis::{BreathEvent, DipKind, EventType};
use crate::review::{DeskView, Item, Point};
use crate::signal::Span;
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::panels::Frame;
use crate::ui::review_state::BREATHING_WINDOWS_S as WINDOWS_S;
use crate::ui::theme::{BREATHING, CUFF, FAINT, OXYGEN, PLAIN, STRONG, TAG};

const LABEL_WIDTH: u16 = 15;
/// Beside the names, for the ends of a lane's scale.
const SCALE_WIDTH: u16 = 4;
/// A time on the axis needs this many columns.
const TICK_WIDTH: f64 = 12.0;

/// Turns times into the columns of the screen.
#[derive(Clone, Copy)]
struct Axis {
    window: Span,
    left: u16,
    width: u16,
}

impl Axis {
    fn share(self, time_s: f64) -> f64 {
        (time_s - self.window.start_s) / self.window.duration_s()
    }

    fn x(self, time_s: f64) -> u16 {
        self.left
            + ((self.share(time_s) * f64::from(self.width)) as u16)
                .min(self.width.saturating_sub(1))
    }

    /// The cells of a row that a span covers, if it is on view.
    fn cells(self, span: Span, row: Rect) -> Option<Rect> {
        let x = self.x(span.start_s);
        self.window.overlaps(span).then(|| Rect {
            x,
            width: self.x(span.end_s).saturating_sub(x) + 1,
            ..row
        })
    }

    fn plot(self, area: Rect) -> Rect {
        Rect {
            x: self.left,
            width: self.width,
            ..area
        }
    }
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, desk: &DeskView) {
    let whole = frame.snapshot.whole();
    let now_s = frame.status.now_s;
    let reach_s = WINDOWS_S[frame.state.review.breathing_window] / 2.0;
    let axis = Axis {
        window: Span {
            start_s: now_s - reach_s,
            end_s: now_s + reach_s,
        },
        left: area.x + LABEL_WIDTH,
        width: area.width.saturating_sub(LABEL_WIDTH + 1),
    };
    let has_file_events = !whole.file_events.is_empty();
    let rows = [
        Constraint::Length(1),
        Constraint::Length(has_file_events.into()),
        Constraint::Fill(1),
        Constraint::Length(1),
    ];
    let [ours, theirs, plots, times] = Layout::vertical(rows).areas(area);
    draw_scoring(frame, ours, axis, desk);
    if has_file_events {
        label(frame, theirs, "File's", PLAIN);
        for event in whole.file_events.iter() {
            draw_event(
                frame,
                theirs,
                axis,
                event,
                PLAIN.add_modifier(Modifier::REVERSED),
            );
        }
    }
    let lanes = lanes(desk, whole, axis.window);
    if lanes.is_empty() {
        let text = "This recording has no airflow, effort or SpO2 to chart";
        frame.text_centred(plots, text, FAINT);
    } else {
        draw_edges(frame, plots, axis, desk);
    }
    let heights = lanes.iter().map(|lane| Constraint::Fill(lane.weight));
    for (lane, &plot) in lanes
        .iter()
        .zip(Layout::vertical(heights).split(plots).iter())
    {
        draw_lane(frame, plot, axis, lane);
    }
    let mut notes = desk.standing.reviewed.notes.iter();
    if let Some(note) = notes.rfind(|note| axis.window.contains(note.time_s)) {
        frame.text(
            Rect {
                height: plots.height.min(1),
                ..axis.plot(plots)
            },
            &format!("▾ {} ", note.text),
            STRONG,
        );
    }
    label(frame, times, &format!("{} s", 2.0 * reach_s), FAINT);
    let least_step_s = axis.window.duration_s() * TICK_WIDTH / f64::from(axis.width.max(1));
    for (time_s, text) in whole.clock.ticks(
        (axis.window.start_s.max(whole.first_s), axis.window.end_s),
        least_step_s,
    ) {
        let x = axis.x(time_s);
        if usize::from(times.right().saturating_sub(x)) > text.len() {
            frame.text(
                Rect {
                    x,
                    width: times.right() - x,
                    ..times
                },
                &format!("╵{text}"),
                FAINT,
            );
        }
    }
}

fn label(frame: &mut Frame<'_>, area: Rect, text: &str, style: Style) {
    frame.text(
        Rect {
            x: area.x + 1,
            width: LABEL_WIDTH - 2,
            height: area.height.min(1),
            ..area
        },
        text,
        style,
    );
}

fn fill(frame: &mut Frame<'_>, cells: Rect, glyph: char, style: Style) {
    for cell in cells.positions() {
        frame.put(cell.x, cell.y, glyph, style);
    }
}

fn draw_scoring(frame: &mut Frame<'_>, row: Rect, axis: Axis, desk: &DeskView) {
    let reviewed = &desk.standing.reviewed;
    label(frame, row, "Scored", PLAIN);
    for left_out in &reviewed.scoring.left_out {
        if let Some(cells) = axis.cells(left_out.span, row) {
            fill(frame, cells, '░', FAINT);
            frame.text(cells, &format!("░ {} ", left_out.why.words()), FAINT);
        }
    }
    draw_dips(frame, row, axis, desk);
    for (position, stop) in desk.standing.stops.iter().enumerate() {
        let Item::Event(number) = stop.item else {
            continue;
        };
        let own = reviewed.events[number];
        if !own.is_rejected {
            let colour = if own.event.event_type == EventType::Hypopnea {
                BREATHING
            } else {
                CUFF
            };
            let weight = if desk.chosen == Some(position) {
                TAG
            } else {
                PLAIN.add_modifier(Modifier::REVERSED)
            };
            draw_event(frame, row, axis, &own.event, colour.patch(weight));
        } else if let Some(cells) = axis.cells(stop.span, row) {
            fill(frame, cells, 'x', FAINT);
        }
    }
    for note in reviewed
        .notes
        .iter()
        .filter(|note| axis.window.contains(note.time_s))
    {
        frame.put(axis.x(note.time_s), row.y, '▾', STRONG);
    }
}

fn draw_dips(frame: &mut Frame<'_>, row: Rect, axis: Axis, desk: &DeskView) {
    for (position, stop) in desk.standing.stops.iter().enumerate() {
        let (Item::Dip(number), Some(cells)) = (stop.item, axis.cells(stop.span, row)) else {
            continue;
        };
        let dip = desk.standing.reviewed.dips[number];
        let weight = match desk.chosen == Some(position) {
            true => TAG,
            false => PLAIN.add_modifier(Modifier::REVERSED),
        };
        match dip.kind {
            _ if dip.is_rejected => fill(frame, cells, 'x', FAINT),
            DipKind::Episode => draw_bar(frame, cells, "Hypoxia", OXYGEN.patch(weight)),
            DipKind::Desaturation => draw_bar(frame, cells, "Desaturation", OXYGEN.patch(weight)),
        }
    }
}

fn draw_event(frame: &mut Frame<'_>, row: Rect, axis: Axis, event: &BreathEvent, style: Style) {
    let Some(cells) = axis.cells(event.span, row) else {
        return;
    };
    let word = event
        .event_type
        .name()
        .split(' ')
        .next()
        .unwrap_or_default();
    draw_bar(frame, cells, word, style);
}

fn draw_bar(frame: &mut Frame<'_>, cells: Rect, word: &str, style: Style) {
    fill(frame, cells, ' ', style);
    let fits = usize::from(cells.width) >= word.len();
    frame.text_centred(cells, if fits { word } else { &word[..1] }, style);
}

/// The cursor, and the ends of what is chosen or marked.
fn draw_edges(frame: &mut Frame<'_>, area: Rect, axis: Axis, desk: &DeskView) {
    let chosen = desk
        .chosen
        .map(|position| desk.standing.stops[position].span);
    let edges_s = match (desk.marked_s, chosen) {
        (Some(marked_s), _) => vec![marked_s],
        (None, Some(span)) => vec![span.start_s, span.end_s],
        (None, None) => Vec::new(),
    };
    let column = |time_s: f64| Rect {
        x: axis.x(time_s),
        width: 1,
        ..area
    };
    fill(frame, column(frame.status.now_s), '┊', FAINT);
    for time_s in edges_s
        .into_iter()
        .filter(|&time_s| axis.window.contains(time_s))
    {
        fill(frame, column(time_s), '│', PLAIN);
    }
}

fn draw_lane(frame: &mut Frame<'_>, area: Rect, axis: Axis, lane: &Lane) {
    let lines = textwrap::wrap(&lane.name, usize::from(LABEL_WIDTH - SCALE_WIDTH) - 2);
    for (line, row) in lines.iter().zip(area.rows()) {
        label(frame, row, line, lane.style);
    }
    let Some((low, high)) = lane.range else {
        return frame.text_centred(axis.plot(area), "no signal", FAINT);
    };
    let mut rows = area.rows().filter(|_| lane.has_scale);
    for (row, end) in [(rows.next(), high), (rows.next_back(), low)] {
        if let Some(row) = row {
            frame.text_right(
                Rect {
                    width: LABEL_WIDTH - 1,
                    ..row
                },
                &format!("{end:.0}"),
                FAINT,
            );
        }
    }
    let mut canvas = Canvas::new(axis.plot(area), frame.state.glyphs, (low, high));
    let columns = canvas.width() as f64;
    let place = |point: &Point| {
        (
            (axis.share(point.time_s) * columns).min(columns - 1.0) as i64,
            point.value,
        )
    };
    for pair in lane.points.windows(2).filter(|pair| pair[1].joined) {
        canvas.line(place(&pair[0]), place(&pair[1]));
    }
    canvas.paint(lane.style, frame.buffer);
}
