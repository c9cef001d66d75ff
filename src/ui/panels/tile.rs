//! A big number with its limits, its details and perhaps a gauge.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::{Frame, figure};
use crate::analysis::{Cause, Showing};
use crate::signal::{Reading, Vital};
use crate::ui::digits;
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::theme::{FAINT, PLAIN, of_priority, of_vital};

const EIGHTHS: [char; 9] = ['░', '▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];
/// The room that the digits leave for details, or for the reason why there is no number.
const DETAILS_WIDTH: u16 = 10;
const WIDEST_DETAILS: u16 = 20;
/// The rows of the second size of digits. A gauge never takes one of them.
const LARGE_DIGIT_ROWS: u16 = 5;
/// Those of the first size, which a slow link redraws in a third of the time.
const SLOW_LINK_DIGIT_ROWS: u16 = 3;
const LEAST_GAUGE_WIDTH: u16 = 16;

pub struct Gauge {
    pub label: &'static str,
    pub vital: Vital,
    pub range: (f32, f32),
}

pub struct Tile {
    pub vital: Vital,
    /// Labels and values, the most important first. Those without a row are left out.
    pub details: Vec<(String, String)>,
    pub gauge: Option<Gauge>,
}

/// A vital's own colour, or that of its alarm.
pub fn style_of(frame: &Frame<'_>, vital: Vital) -> Style {
    let vital_watched = vital.watched_as();
    let stands_for_heart_rate =
        vital_watched == Vital::Pulse && frame.status.vitals[Vital::HeartRate].is_err();
    let is_about = |shown: &&Showing| {
        let is_extreme_rate = matches!(shown.cause, Cause::Bradycardia | Cause::Tachycardia);
        shown.is_active()
            && (shown.row.is_about_patients(vital_watched)
                || (stands_for_heart_rate && is_extreme_rate))
    };
    let shown = frame.status.alarms.iter().find(is_about);
    shown.map_or(of_vital(vital), |shown| {
        of_priority(shown.alarm.priority).add_modifier(Modifier::REVERSED)
    })
}

/// The detail for a vital, if anything measures it.
pub fn detail(
    frame: &Frame<'_>,
    label: &str,
    vital: Vital,
    decimals: usize,
) -> Option<(String, String)> {
    frame.status.vitals.has(vital).then(|| {
        (
            label.into(),
            format!(
                "{} {}",
                figure(frame.status.vitals[vital], decimals),
                vital.unit()
            ),
        )
    })
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, tile: Tile) {
    let vital = tile.vital;
    let reading = frame.status.vitals[tile.vital];
    let limit = frame
        .status
        .limit(vital.watched_as())
        .map(|limit| limit.to_string())
        .unwrap_or_default();
    let style = style_of(frame, vital);
    let mut inner = frame.boxed(
        area,
        &format!("{} {}", vital.label(), vital.unit()),
        style.add_modifier(Modifier::BOLD),
        &limit,
    );
    frame.urgent.push(area);
    let mut gauge = tile.gauge;
    if let Some(gauge) =
        gauge.take_if(|_| inner.height > LARGE_DIGIT_ROWS || inner.height == 4 || inner.height == 2)
    {
        inner.height -= 1;
        draw_gauge(
            frame,
            Rect {
                y: inner.bottom(),
                height: 1,
                ..inner
            },
            &gauge,
        );
    }
    let places = vital.places();
    let digits = Rect {
        width: inner.width.saturating_sub(DETAILS_WIDTH),
        ..inner
    };
    let text = figure(reading, vital.decimals());
    let used = big(
        frame,
        digits,
        &text,
        places,
        style.remove_modifier(Modifier::REVERSED),
    );
    // Two dashes leave room for the reason.
    let used = if reading.is_err() {
        used * 2 / places as u16
    } else {
        used.min(digits.width)
    };
    let width = inner.width.saturating_sub(used).min(WIDEST_DETAILS);
    let mut rows = Rect {
        x: inner.right() - width,
        width,
        ..inner
    }
    .rows();
    let has_room_for_gauge = width >= LEAST_GAUGE_WIDTH && inner.height > 1;
    if has_room_for_gauge
        && let Some(gauge) = gauge
        && let Some(row) = rows.next_back()
    {
        draw_gauge(frame, row, &gauge);
    }
    if let Err(reason) = reading
        && let Some(row) = rows.next()
    {
        frame.text(row, reason.text(), PLAIN.add_modifier(Modifier::BOLD));
    }
    let source = frame
        .status
        .from_device
        .contains(&vital)
        .then(|| ("from".to_string(), "device".to_string()));
    for ((label, value), row) in source
        .iter()
        .chain(&tile.details)
        .map(|(label, value)| fit(label, value, width))
        .zip(rows)
    {
        let rest = frame.text_right(row, value, of_vital(vital));
        frame.text(rest, label, PLAIN);
    }
}

/// As much as fits of a label and its value. The unit goes first, and then the label.
fn fit<'a>(label: &'a str, value: &'a str, width: u16) -> (&'a str, &'a str) {
    let is_number = value.starts_with(|c: char| c.is_ascii_digit() || c == '-');
    let number = match value.split_once(' ') {
        Some((number, _unit)) if is_number => number,
        _ => value,
    };
    let fits = |(label, value): &(&str, &str)| {
        label.chars().count() + value.chars().count() < usize::from(width)
    };
    [(label, value), (label, number)]
        .into_iter()
        .find(fits)
        .unwrap_or(("", value))
}

/// Draws large digits, and returns the width that any number of their size needs.
pub fn big(frame: &mut Frame<'_>, area: Rect, text: &str, places: usize, style: Style) -> u16 {
    let height = match frame.state.lag.detail {
        Detail::Full => area.height,
        Detail::MainWaves | Detail::NoWaves => area.height.min(SLOW_LINK_DIGIT_ROWS),
    };
    let rows = digits::rows(text, places, area.width, height, frame.state.glyphs);
    let top = area.height.saturating_sub(rows.len() as u16) / 2;
    for (text, row) in rows.iter().zip(area.rows().skip(top.into())) {
        frame.text(
            row,
            text,
            if rows.len() == 1 {
                style.add_modifier(Modifier::BOLD)
            } else {
                style
            },
        );
    }
    (rows[0].chars().count() * text.len().max(places) / text.len().max(1)) as u16
        + u16::from(rows.len() == 1)
}

pub fn draw_gauge(frame: &mut Frame<'_>, row: Rect, gauge: &Gauge) {
    let (reading, style): (Reading, _) = (
        frame.status.vitals[gauge.vital],
        style_of(frame, gauge.vital),
    );
    let rest = frame.text(row, &format!("{} ", gauge.label), PLAIN);
    let bar = frame.text_right(
        rest,
        &format!(" {:>3} {}", figure(reading, 0), gauge.vital.unit()),
        style,
    );
    let share = reading.map_or(0.0, |value| {
        ((value - gauge.range.0) / (gauge.range.1 - gauge.range.0)).clamp(0.0, 1.0)
    });
    for (cell, position) in (0..).zip(bar.positions()) {
        let eighths = ((share * f32::from(bar.width) * 8.0) as usize)
            .saturating_sub(8 * cell)
            .min(8);
        frame.put(
            position.x,
            position.y,
            EIGHTHS[eighths],
            if eighths == 0 {
                FAINT
            } else {
                style.remove_modifier(Modifier::REVERSED)
            },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_detail_loses_its_unit_before_its_label_and_never_a_digit() {
        let fitted = [13, 10, 7].map(|width| fit("pulse", "112 bpm", width + 1));
        assert_eq!(
            fitted,
            [("pulse", "112 bpm"), ("pulse", "112"), ("", "112 bpm")]
        );
    }
}
