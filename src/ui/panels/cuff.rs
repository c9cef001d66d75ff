//! The cuff's tile: a gauge while it measures, then the reading and its age.

use ratatui::layout::Rect;

use super::marking::Marking;
use super::tile::{self, Gauge};
use super::{Frame, deflation};
use crate::analysis::{PressureReading, PressureStatus, Status};
use crate::signal::{Vital, rough_duration};
use crate::ui::digits::Size;
use crate::ui::draw::Draw;
use crate::ui::theme::{CUFF, FAINT, PLAIN, STRONG};

/// The gauge reaches this far at least.
const GAUGE_TOP_MMHG: f32 = 200.0;

pub const fn is_present(status: &Status) -> bool {
    status.pressure.is_some()
}

/// How old the last reading is.
pub fn age(status: &Status) -> Option<String> {
    let reading = status.pressure_readings().next_back()?;
    Some(if reading.age_unknown {
        "age unknown".into()
    } else {
        format!("{} ago", rough_duration(status.now_s - reading.time_s))
    })
}

pub fn is_entered(status: &Status) -> bool {
    let last = status.pressure_readings().next_back();
    last.is_some_and(|reading| reading.is_entered)
}

/// For a monitor that has nothing else to show.
pub fn draw_lane(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    let status = frame.status;
    draw(frame, tile_area);
    let Some(pressure) = &status.pressure else {
        return;
    };
    if let Some(under_way) = &pressure.deflation {
        return deflation::draw(frame, wave_area, pressure, under_way);
    }
    let inner = frame.boxed(wave_area, "Readings", CUFF, "4 shows each");
    let mut rows = inner.rows();
    if let Some(level_db) = pressure.level_db {
        deflation::draw_level(frame, rows.next().unwrap_or_default(), level_db);
        rows.next();
    }
    for (reading, row) in status.pressure_readings().rev().zip(rows) {
        let rest = frame.text(
            row,
            &format!("{} ", status.clock.label(reading.time_s)),
            FAINT,
        );
        frame.text(rest, &reading.describe(), PLAIN);
    }
}

fn title(status: &Status, last: Option<&PressureReading>) -> String {
    let mean_mmhg = last.and_then(|reading| reading.pressures.mean_mmhg);
    match mean_mmhg {
        _ if is_entered(status) => "Entered BP mmHg".into(),
        Some(mean) if status.vitals[Vital::Systolic].is_ok() => {
            format!("Cuff mmHg, mean {mean:.0}")
        }
        _ => "Cuff mmHg".into(),
    }
}

/// What the numbers alone do not say, and whether that matters more than they do.
fn remark(pressure: &PressureStatus) -> Option<(String, bool)> {
    let last = pressure.readings.last();
    let failure = pressure.failures.last();
    let has_failed = failure.is_some_and(|own| last.is_none_or(|last| own.0 > last.time_s));
    Some(match last {
        _ if pressure.is_marked => ("measuring: see 4".into(), true),
        _ if has_failed => ("last try failed: see 4".into(), true),
        Some(reading) if reading.pressures.systolic_mmhg.is_none() => {
            ("cuff pressure unknown".into(), false)
        }
        Some(reading) => (
            format!("by {}, {} quality", reading.method, reading.quality?),
            false,
        ),
        None if pressure.needs_marks => ("c marks a deflation".into(), false),
        None => ("no reading yet".into(), false),
    })
}

pub fn draw(frame: &mut Frame<'_>, area: Rect) {
    let status = frame.status;
    let Some(pressure) = &status.pressure else {
        return;
    };
    let marking = Marking::of_all(status, Vital::Systolic, &[Vital::Diastolic]);
    let last = pressure.readings.last();
    let title = marking.title(&title(status, last));
    let mut inner = frame.boxed(
        area,
        &title,
        marking.bold(),
        &age(status).unwrap_or_default(),
    );
    frame.urgent.push(area);
    let Some(last_row) = inner.rows().next_back() else {
        return;
    };
    let figures = last.and_then(|reading| {
        let own = reading.pressures;
        Some(format!(
            "{:.0}/{:.0}",
            own.systolic_mmhg?, own.diastolic_mmhg?
        ))
    });

    // A remark takes no row from the smallest digits, unless it matters more.
    let has_spare_row = inner.height != 1 && inner.height != Size::SMALLEST.rows();
    if let Some(top_mmhg) = pressure.inflated_to_mmhg {
        let range = (0.0, top_mmhg.max(GAUGE_TOP_MMHG));
        tile::draw_gauge(
            frame,
            last_row,
            &Gauge {
                label: "now",
                vital: Vital::CuffPressure,
                range,
            },
        );
        inner.height -= 1;
    } else if let Some((words, is_urgent)) = remark(pressure) {
        let style = if is_urgent { STRONG } else { FAINT };
        if figures.is_none() || has_spare_row {
            frame.text(last_row, &words, style);
            inner.height -= 1;
        } else if is_urgent {
            frame.text_right(last_row, &words, style);
            inner.height = (inner.height - 1).max(1);
        }
    }
    match figures {
        Some(text) if status.vitals[Vital::Systolic].is_ok() => tile::draw_alone(
            frame,
            inner,
            [&text, tile::WIDEST_PRESSURE],
            Size::LARGEST,
            marking.style(),
        ),
        _ if pressure.inflated_to_mmhg.is_some() => frame.text_centred(inner, "measuring", CUFF),
        Some(text) => frame.text_centred(inner, &format!("too old; it was {text}"), FAINT),
        None => frame.text_centred(inner, "--/--", CUFF),
    }
}
