//! The cuff's tile: a gauge while it measures, then the reading and its age.

use ratatui::layout::Rect;
use ratatui::style::Modifier;

use super::tile::{self, Gauge};
use super::{Frame, figure};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::signal::rough_duration;
use crate::ui::draw::Draw;
use crate::ui::theme::{CUFF, FAINT, PLAIN};

/// How old the last reading is.
pub fn age(status: &Status) -> Option<String> {
    let reading = status.pressure.as_ref()?.readings.last()?;
    Some(if reading.age_unknown {
        "age unknown".into()
    } else {
        format!("{} ago", rough_duration(status.now_s - reading.time_s))
    })
}

pub fn draw(frame: &mut Frame<'_>, area: Rect) {
    let status = frame.status;
    let Some(pressure) = &status.pressure else {
        return;
    };
    let style = [Vital::Systolic, Vital::Diastolic]
        .map(|vital| tile::style_of(frame, vital))
        .into_iter()
        .find(|&style| style != CUFF)
        .unwrap_or(CUFF);
    let reading = pressure.readings.last();
    let age = age(status).unwrap_or_default();
    let mut inner = frame.boxed(area, "Cuff mmHg", style.add_modifier(Modifier::BOLD), &age);
    frame.urgent.push(area);
    if inner.is_empty() {
        return;
    }
    inner.height -= u16::from(inner.height > 1 || pressure.inflated_to_mmhg.is_some());
    let last_row = Rect {
        y: inner.bottom(),
        height: u16::from(inner.bottom() + 1 < area.bottom()),
        ..inner
    };
    let has_failed = pressure
        .failures
        .last()
        .is_some_and(|failure| reading.is_none_or(|reading| failure.0 > reading.time_s));
    match (pressure.inflated_to_mmhg, reading) {
        (Some(top), _) => tile::draw_gauge(
            frame,
            last_row,
            &Gauge {
                label: "now",
                vital: Vital::CuffPressure,
                range: (0.0, top.max(200.0)),
            },
        ),
        _ if pressure.is_marked => drop(frame.text(last_row, "measuring: see 4", PLAIN)),
        _ if has_failed => drop(frame.text(
            last_row,
            "last try failed: see 4",
            PLAIN.add_modifier(Modifier::BOLD),
        )),
        (None, Some(reading)) => {
            let mean = reading
                .pressures
                .mean_mmhg
                .map_or("cuff pressure unknown".into(), |mean| {
                    format!("mean {mean:.0}")
                });
            let rest = frame.text(last_row, &mean, PLAIN);
            frame.text_right(
                rest,
                &format!("{} {}", reading.method, reading.quality.unwrap_or_default()),
                FAINT,
            );
        }
        (None, None) => {
            let words = if pressure.needs_marks {
                "c marks a deflation"
            } else {
                "no reading yet"
            };
            frame.text(last_row, words, FAINT);
        }
    }
    if status.vitals[Vital::Systolic].is_err() {
        return frame.text_centred(
            inner,
            if pressure.inflated_to_mmhg.is_some() {
                "measuring"
            } else {
                "--/--"
            },
            CUFF,
        );
    }
    let text = format!(
        "{}/{}",
        figure(status.vitals[Vital::Systolic], 0),
        figure(status.vitals[Vital::Diastolic], 0)
    );
    tile::big(
        frame,
        inner,
        &text,
        6,
        style.remove_modifier(Modifier::REVERSED),
    );
}
