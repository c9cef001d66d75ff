//! The oximeter's row of the monitor.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::tile::{self, Gauge, Tile};
use super::wave::{self, Marks, Trace};
use super::{Frame, figure, optional, pulse};
use crate::analysis::{OxygenStatus, Status};
use crate::signal::rough_duration;
use crate::signal::{Kind, Vital};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::state::ZOOMS;
use crate::ui::theme::{BRAIN, DANGER, FAINT, OXYGEN, SECOND_BRAIN};

/// Without a pleth wave, SpO2 itself is drawn over this long.
const HISTORY_S: f64 = 300.0;
const AXIS_WIDTH: u16 = 4;

pub fn is_present(status: &Status) -> bool {
    status
        .signal(|kind| matches!(kind, Kind::Spo2 | Kind::Rso2) || (kind == Kind::Pleth && !pulse::is_present(status)))
        .is_some()
}

/// Says whether there is a pleth wave to draw.
pub fn draw_pleth(frame: &mut Frame<'_>, area: Rect) -> bool {
    let is_present = frame.status.signal(|kind| kind == Kind::Pleth).is_some();
    if is_present {
        wave::draw(
            frame,
            area,
            &Trace { kind: Kind::Pleth, style: OXYGEN, unit: ("", 1.0), least: None, sweep_s: 8.0 },
            |_, _| Marks::default(),
        );
    }
    is_present
}

pub fn history_s(frame: &Frame<'_>) -> f64 {
    HISTORY_S * ZOOMS[frame.state.zoom]
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let (status, vitals, has_pulse_row) = (frame.status, &frame.status.vitals, pulse::is_present(frame.status));
    if has_pulse_row || !draw_pleth(frame, wave_area) {
        let span_s = history_s(frame);
        let inner = frame.boxed(
            wave_area,
            if vitals.has(Vital::Rso2) { "SpO2 and rSO2 %" } else { "SpO2 %" },
            OXYGEN.add_modifier(Modifier::BOLD),
            &rough_duration(span_s),
        );
        status.oxygen.iter().for_each(|oxygen| plot(frame, inner, oxygen, (status.now_s - span_s, status.now_s)));
    }
    let vital = [Vital::Spo2, Vital::Rso2].into_iter().find(|&vital| vitals.has(vital)).unwrap_or(Vital::Spo2);
    let mut details = Vec::from_iter(tile::detail(frame, "pulse", Vital::Pulse, 0).filter(|_| !has_pulse_row));
    let sides: Vec<String> = [Vital::Rso2, Vital::SecondRso2]
        .into_iter()
        .filter(|&side| vitals.has(side))
        .map(|side| figure(vitals[side], 0))
        .collect();
    details.extend((!sides.is_empty()).then(|| ("rSO2".to_string(), format!("{} %", sides.join("/")))));
    if let Some(oxygen) = status.oxygen.as_ref().filter(|oxygen| oxygen.min_pct.is_some()) {
        let rows = [
            ("episodes", oxygen.episode_count().to_string()),
            ("lowest", format!("{} %", optional(oxygen.min_pct.map(f64::from), 0))),
            ("below 90", rough_duration(oxygen.t90_s)),
        ];
        details.extend(rows.map(|(label, value)| (label.to_string(), value)));
    }
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital,
            details,
            gauge: vitals.has(Vital::Spo2).then_some(Gauge { label: "SpO2", vital: Vital::Spo2, range: (70.0, 100.0) }),
        },
    );
}

/// SpO2 and rSO2 on one axis over a time range, with the threshold drawn and episodes shaded.
pub fn plot(frame: &mut Frame<'_>, area: Rect, oxygen: &OxygenStatus, (from_s, to_s): (f64, f64)) {
    let traces = [(&oxygen.rso2[1], SECOND_BRAIN), (&oxygen.rso2[0], BRAIN), (&oxygen.spo2, OXYGEN)];
    let (low, high) = oxygen.range_pct(from_s, to_s);
    let inside = Rect { x: area.x + AXIS_WIDTH, width: area.width.saturating_sub(AXIS_WIDTH), ..area };
    if inside.is_empty() {
        return;
    }
    let mut canvas = Canvas::new(inside, frame.state.glyphs, (low, high));
    let last_column = (canvas.width() - 1) as f64;
    let column = |time_s: f64| ((time_s - from_s) / (to_s - from_s) * last_column).clamp(0.0, last_column) as usize;
    for span in oxygen.spans_after(from_s).take_while(|span| span.start_s < to_s) {
        let (left, right) = (canvas.cell_x(column(span.start_s)), canvas.cell_x(column(span.end_s)));
        Rect { x: left, width: right - left + 1, ..inside }
            .positions()
            .for_each(|cell| frame.put(cell.x, cell.y, '░', FAINT));
    }
    (inside.x..inside.right()).for_each(|x| frame.put(x, canvas.cell_y(oxygen.threshold_pct), '┄', DANGER));
    for (value, style) in [(low, FAINT), (high, FAINT), (oxygen.threshold_pct, DANGER)] {
        frame.text(
            Rect { y: canvas.cell_y(value), width: AXIS_WIDTH, height: 1, ..area },
            &format!("{value:>3.0}"),
            style,
        );
    }
    for (series, style) in traces {
        let mut last = None;
        for sample in series.between(from_s, to_s) {
            let point = (column(sample.time_s) as i64, sample.value);
            canvas.line(last.replace(point).filter(|_| sample.joined).unwrap_or(point), point);
        }
        canvas.paint(style, frame.buffer);
    }
}
