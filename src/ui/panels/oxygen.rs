//! The oximeter's lane of the monitor.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::tile::{self, Aside, Gauge, Tile};
use super::{Frame, beside_axis, look_back, pleth, pulse};
use crate::analysis::{OxygenStatus, Status};
use crate::signal::{Kind, Vital};
use crate::signal::{Span, rough_duration};
use crate::ui::canvas::Canvas;
use crate::ui::draw::Draw;
use crate::ui::theme::{BRAIN, DANGER, FAINT, OXYGEN, SECOND_BRAIN};

const AXIS_WIDTH: u16 = 4;

pub fn is_present(status: &Status) -> bool {
    status
        .signal(|kind| {
            matches!(kind, Kind::Spo2 | Kind::SecondSpo2 | Kind::Rso2)
                || (kind == Kind::Pleth && !pulse::is_present(status))
        })
        .is_some()
}

/// The brain's oxygen has the lane where there is no oximeter.
pub fn main_vital(status: &Status) -> Vital {
    if status.vitals.has(Vital::Rso2) && !status.vitals.has(Vital::Spo2) {
        Vital::Rso2
    } else {
        Vital::Spo2
    }
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    let vitals = &frame.status.vitals;
    let has_pulse_lane = pulse::is_present(frame.status);
    if pleth::is_present(status) && !has_pulse_lane {
        pleth::draw(frame, wave_area);
    } else {
        let span_s = frame.state.history_s();
        let inner = frame.boxed(
            wave_area,
            if vitals.has(Vital::Rso2) {
                "SpO2 and rSO2 %"
            } else {
                "SpO2 %"
            },
            OXYGEN.add_modifier(Modifier::BOLD),
            &rough_duration(span_s),
        );
        let span = look_back::shown_span(frame, span_s);
        if let Some(oxygen) = &status.oxygen {
            plot(frame, inner, oxygen, (span.start_s, span.end_s), |_| true);
        }
        look_back::mark_moment(frame, wave_area, beside_axis(inner, AXIS_WIDTH), span);
    }
    let vital = main_vital(status);
    // Of two oximeters the lower reading is the large one.
    let is_second_lower = matches!((vitals[Vital::Spo2], vitals[Vital::SecondSpo2]), (Ok(first), Ok(second)) if second < first);
    let (vital, other) = if is_second_lower {
        (Vital::SecondSpo2, Vital::Spo2)
    } else {
        (vital, Vital::SecondSpo2)
    };
    let mut asides = Vec::from_iter(Aside::of(frame.status, "other", other, 0));
    if !has_pulse_lane {
        asides.extend(Aside::of(frame.status, "pulse", Vital::Pulse, 0));
    }
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital,
            asides,
            gauge: vitals.has(Vital::Spo2).then_some(Gauge {
                label: "SpO2",
                vital,
                range: (70.0, 100.0),
            }),
        },
    );
}

/// SpO2 and rSO2 on one axis over a time range, with the threshold. The chosen episodes are shaded, and the others underlined.
pub fn plot(
    frame: &mut Frame<'_>,
    area: Rect,
    oxygen: &OxygenStatus,
    (from_s, to_s): (f64, f64),
    is_chosen: impl Fn(Span) -> bool,
) {
    // With the cells from one gap to the next where there is no colour, and the place of the name.
    let traces = [
        (&oxygen.rso2[1], "rSO2 2", SECOND_BRAIN, Some(2), 0.24),
        (&oxygen.rso2[0], "rSO2", BRAIN, Some(4), 0.12),
        (&oxygen.spo2, "SpO2", OXYGEN, None, 0.01),
    ];
    let (low, high) = oxygen.range_pct(from_s, to_s);
    let inside = beside_axis(area, AXIS_WIDTH);
    if inside.is_empty() {
        return;
    }
    let mut canvas = Canvas::new(inside, frame.state.glyphs, (low, high));
    let last_column = (canvas.width() - 1) as f64;
    let column = |time_s: f64| {
        ((time_s - from_s) / (to_s - from_s) * last_column).clamp(0.0, last_column) as usize
    };
    for span in oxygen
        .spans_after(from_s)
        .take_while(|span| span.start_s < to_s)
    {
        let left = canvas.cell_x(column(span.start_s));
        let right = canvas.cell_x(column(span.end_s));
        let band = Rect {
            x: left,
            width: right - left + 1,
            ..inside
        };
        let (band, glyph) = if is_chosen(span) {
            (band, '░')
        } else {
            (
                Rect {
                    y: band.bottom() - 1,
                    height: 1,
                    ..band
                },
                '▁',
            )
        };
        for cell in band.positions() {
            frame.put(cell.x, cell.y, glyph, FAINT);
        }
    }
    for x in inside.x..inside.right() {
        frame.put(x, canvas.cell_y(oxygen.threshold_pct), '┄', DANGER);
    }
    for (value, style) in [(low, FAINT), (high, FAINT), (oxygen.threshold_pct, DANGER)] {
        frame.text(
            Rect {
                y: canvas.cell_y(value),
                width: AXIS_WIDTH,
                height: 1,
                ..area
            },
            &format!("{value:>3.0}"),
            style,
        );
    }
    for (series, _, style, dashes, _) in traces {
        let mut last = None;
        for sample in series.between(from_s, to_s) {
            let point = (column(sample.time_s) as i64, sample.value);
            let before = last.replace(point).unwrap_or(point);
            canvas.line(if sample.joined { before } else { point }, point);
        }
        if !frame.state.has_colour
            && let Some(every) = dashes
        {
            canvas.dash(every);
        }
        canvas.paint(style, frame.buffer);
    }
    // SpO2 alone needs no name on its trace.
    let named = if oxygen.rso2[0].last_s().is_some() {
        &traces[..]
    } else {
        &[]
    };
    for &(series, name, style, _, share) in named {
        if let Some(sample) = series
            .between(from_s + share * (to_s - from_s), to_s)
            .next()
        {
            let x = canvas.cell_x(column(sample.time_s));
            frame.text(
                Rect {
                    x,
                    y: canvas.cell_y(sample.value),
                    width: inside.right() - x,
                    height: 1,
                },
                name,
                style.add_modifier(Modifier::BOLD),
            );
        }
    }
}
