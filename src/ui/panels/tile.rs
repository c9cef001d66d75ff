//! A big number with its limits, its details and perhaps a gauge.

use ratatui::layout::Rect;
use ratatui::style::{Modifier, Style};

use super::{Frame, figure};
use crate::analysis::Showing;
use crate::signal::{Reading, Vital};
use crate::ui::digits;
use crate::ui::draw::Draw;
use crate::ui::theme::{FAINT, PLAIN, of_priority, of_vital};

const EIGHTHS: [char; 9] = ['░', '▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];
/// Details need this much room beside the number.
const DETAILS_WIDTH: u16 = 15;
/// The breath rate has a digit less, and its details are longer.
const BREATH_DETAILS_WIDTH: u16 = 18;
/// A number without details needs room only for the reason why it is missing.
const REASON_WIDTH: u16 = 11;
const WIDEST_DETAILS: u16 = 20;

pub struct Gauge {
    pub label: &'static str,
    pub vital: Vital,
    pub range: (f32, f32),
}

pub struct Tile {
    pub vital: Vital,
    /// Labels and values, the most important first. Those that do not fit are left out.
    pub details: Vec<(String, String)>,
    pub gauge: Option<Gauge>,
}

/// A vital's own colour, or that of its alarm.
pub fn style_of(frame: &Frame<'_>, vital: Vital) -> Style {
    let is_about = |shown: &&Showing| shown.is_active() && !shown.row.is_technical && shown.row.vital == Some(vital);
    let shown = frame.status.alarms.iter().find(is_about);
    shown.map_or(of_vital(vital), |shown| of_priority(shown.alarm.priority).add_modifier(Modifier::REVERSED))
}

/// The detail for a vital, if anything measures it.
pub fn detail(frame: &Frame<'_>, label: &str, vital: Vital, decimals: usize) -> Option<(String, String)> {
    frame
        .status
        .vitals
        .has(vital)
        .then(|| (label.into(), format!("{} {}", figure(frame.status.vitals[vital], decimals), vital.unit())))
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, tile: Tile) {
    let (vital, reading) = (tile.vital, frame.status.vitals[tile.vital]);
    let limit = frame.status.limit(vital).map(|limit| limit.to_string()).unwrap_or_default();
    let style = style_of(frame, vital);
    let mut inner =
        frame.boxed(area, &format!("{} {}", vital.label(), vital.unit()), style.add_modifier(Modifier::BOLD), &limit);
    frame.urgent.push(area);
    if let Some(gauge) = tile.gauge.filter(|_| inner.height > 3 || inner.height == 2) {
        inner.height -= 1;
        draw_gauge(frame, Rect { y: inner.bottom(), height: 1, ..inner }, &gauge);
    }
    let (places, room) = match vital {
        Vital::BreathRate => (2, BREATH_DETAILS_WIDTH),
        Vital::Temperature => (4, REASON_WIDTH),
        _ => (3, DETAILS_WIDTH),
    };
    let number = big(
        frame,
        Rect { width: inner.width.saturating_sub(room), ..inner },
        &figure(reading, vital.decimals()),
        places,
        style.remove_modifier(Modifier::REVERSED),
    );
    let width = (inner.width - number.min(inner.width)).min(WIDEST_DETAILS);
    let mut rows = Rect { x: inner.right() - width, width, ..inner }.rows();
    if let Some((reason, row)) = reading.err().and_then(|reason| Some((reason, rows.next()?))) {
        frame.text(row, reason.text(), PLAIN.add_modifier(Modifier::BOLD));
    }
    let source = frame.status.from_device.contains(&vital).then(|| ("from".to_string(), "device".to_string()));
    let fitting =
        source.iter().chain(&tile.details).filter_map(|(label, value)| Some((fit(label, value, width)?, value)));
    for ((label, value), row) in fitting.zip(rows) {
        let rest = frame.text_right(row, value, of_vital(vital));
        frame.text(rest, label, PLAIN);
    }
}

/// As much of a label as fits beside its value: all of it, or all but a remark in brackets.
fn fit<'a>(label: &'a str, value: &str, width: u16) -> Option<&'a str> {
    let short = label.split_once(" (").map_or(label, |parts| parts.0);
    [label, short].into_iter().find(|label| label.chars().count() + value.chars().count() < usize::from(width))
}

/// Draws large digits, and returns the width that any number of their size needs.
pub fn big(frame: &mut Frame<'_>, area: Rect, text: &str, places: usize, style: Style) -> u16 {
    let rows = digits::rows(text, places, area.width, area.height, frame.state.glyphs);
    let top = area.height.saturating_sub(rows.len() as u16) / 2;
    for (text, row) in rows.iter().zip(area.rows().skip(top.into())) {
        frame.text(row, text, if rows.len() == 1 { style.add_modifier(Modifier::BOLD) } else { style });
    }
    (rows[0].chars().count() * text.len().max(places) / text.len().max(1)) as u16 + u16::from(rows.len() == 1)
}

pub fn draw_gauge(frame: &mut Frame<'_>, row: Rect, gauge: &Gauge) {
    let (reading, style): (Reading, _) = (frame.status.vitals[gauge.vital], style_of(frame, gauge.vital));
    let rest = frame.text(row, &format!("{} ", gauge.label), PLAIN);
    let bar = frame.text_right(rest, &format!(" {:>3} {}", figure(reading, 0), gauge.vital.unit()), style);
    let share =
        reading.map_or(0.0, |value| ((value - gauge.range.0) / (gauge.range.1 - gauge.range.0)).clamp(0.0, 1.0));
    for (cell, position) in (0..).zip(bar.positions()) {
        let eighths = ((share * f32::from(bar.width) * 8.0) as usize).saturating_sub(8 * cell).min(8);
        frame.put(
            position.x,
            position.y,
            EIGHTHS[eighths],
            if eighths == 0 { FAINT } else { style.remove_modifier(Modifier::REVERSED) },
        );
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_label_is_never_cut_within_a_word() {
        let labels = [15, 14, 9, 8].map(|width| fit("apneas (gap)", "12", width));
        assert_eq!(labels, [Some("apneas (gap)"), Some("apneas"), Some("apneas"), None]);
    }
}
