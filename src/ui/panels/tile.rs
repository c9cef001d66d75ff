//! A big number with its limits, the smaller numbers beside it and perhaps a gauge.

use ratatui::layout::{Constraint, Rect};
use ratatui::style::{Modifier, Style};

use super::marking::Marking;
use super::{Frame, figure};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::ui::digits::Size;
use crate::ui::draw::{Draw, display_width};
use crate::ui::theme::{FAINT, PLAIN, STRONG, of_vital};

const EIGHTHS: [char; 9] = ['░', '▏', '▎', '▍', '▌', '▋', '▊', '▉', '█'];
/// The room that the digits leave for asides, with a gap before those.
const ASIDES_WIDTH: u16 = 14;
const ASIDES_GAP: u16 = 2;
const WIDEST_ASIDES: u16 = 22;
const LEAST_GAUGE_WIDTH: u16 = 16;
/// The widest usual blood pressure.
pub const WIDEST_PRESSURE: &str = "188/88";

pub struct Gauge {
    pub label: &'static str,
    pub vital: Vital,
    pub range: (f32, f32),
}

/// A smaller number, or a word, beside a large one.
pub struct Aside {
    label: &'static str,
    value: String,
    /// `None` for the colour of the tile.
    style: Option<Style>,
}

impl Aside {
    pub fn new(label: &'static str, value: impl Into<String>) -> Self {
        Self {
            label,
            value: value.into(),
            style: None,
        }
    }

    /// `None` if nothing measures it.
    pub fn of(status: &Status, label: &'static str, vital: Vital, decimals: usize) -> Option<Self> {
        let marking = Marking::of(status, vital);
        let number = marking.number(&figure(status.vitals[vital], decimals));
        status.vitals.has(vital).then(|| Self {
            label,
            value: format!("{number} {}", vital.unit()),
            style: Some(marking.style()),
        })
    }
}

pub struct Tile {
    pub vital: Vital,
    /// The most important first. Those without a row are left out.
    pub asides: Vec<Aside>,
    pub gauge: Option<Gauge>,
}

pub fn limit_words(status: &Status, vital: Vital) -> String {
    let limit = status.limit(vital.watched_as());
    limit.map(|limit| limit.to_string()).unwrap_or_default()
}

/// Where the parts of a tile lie.
struct Places {
    size: Size,
    digits: Rect,
    asides: Rect,
    /// Across the whole tile, where a row is to spare.
    gauge: Option<Rect>,
}

impl Places {
    /// In a tall tile the asides go below, and the digits get the whole width.
    fn new(inner: Rect, largest: Size, texts: [&str; 2], lines: u16, has_gauge: bool) -> Self {
        let narrowed = Rect {
            width: inner.width.saturating_sub(ASIDES_WIDTH),
            ..inner
        };
        let beside = largest.fitting(texts, narrowed);
        let lowered = Rect {
            height: inner
                .height
                .saturating_sub(lines + 1 + 2 * u16::from(has_gauge)),
            ..inner
        };
        let above = largest.fitting(texts, lowered);
        let size = above.max(beside);
        // A gauge that touched the digits would change their shape.
        let gauge_rows = 1 + u16::from(size != Size::TEXT);
        let has_spare_rows = has_gauge && inner.height >= size.rows() + gauge_rows;
        let body = Rect {
            height: inner.height - gauge_rows * u16::from(has_spare_rows),
            ..inner
        };
        let gauge = has_spare_rows.then(|| Rect::new(inner.x, inner.bottom() - 1, inner.width, 1));
        if above >= beside && above != Size::TEXT {
            let block = body.centered_vertically(Constraint::Length(size.rows() + 1 + lines));
            let asides = Rect::new(
                block.x,
                block.y + size.rows() + 1,
                block.width.min(WIDEST_ASIDES),
                lines,
            );
            return Self {
                size,
                digits: block,
                asides,
                gauge,
            };
        }
        let digits = body.centered_vertically(Constraint::Length(size.rows()));
        let width = body
            .width
            .saturating_sub(size.widest(texts) + ASIDES_GAP)
            .min(WIDEST_ASIDES);
        let block = body.centered_vertically(Constraint::Length(lines.max(size.rows())));
        let asides = Rect {
            x: body.right() - width,
            width,
            ..block
        };
        Self {
            size,
            digits,
            asides,
            gauge,
        }
    }
}

pub fn draw(frame: &mut Frame<'_>, area: Rect, tile: Tile) {
    let status = frame.status;
    let Tile {
        vital,
        mut asides,
        gauge,
    } = tile;
    let reading = status.vitals[vital];
    let marking = Marking::of(status, vital);
    let title = marking.title(&format!("{} {}", vital.label(), vital.unit()));
    let inner = frame.boxed(area, &title, marking.bold(), &limit_words(status, vital));
    frame.urgent.push(area);
    if status.from_device.contains(&vital) {
        asides.insert(0, Aside::new("from", "device"));
    }

    let text = figure(reading, vital.decimals());
    let lines = asides.len() as u16 + u16::from(reading.is_err());
    let places = Places::new(
        inner,
        frame.state.lag.detail.largest_digits(),
        [&text, vital.widest()],
        lines,
        gauge.is_some(),
    );
    let glyphs = frame.state.glyphs;
    places
        .size
        .draw(frame, places.digits, &text, marking.style(), glyphs);

    let mut rows = places.asides.rows();
    if let Some(gauge) = gauge {
        let fits_beside = places.asides.width >= LEAST_GAUGE_WIDTH && places.asides.height > 1;
        if let Some(row) = places
            .gauge
            .or_else(|| fits_beside.then(|| rows.next_back()).flatten())
        {
            draw_gauge(frame, row, &gauge);
        }
    }
    if let Err(reason) = reading
        && let Some(row) = rows.next()
    {
        // Two dashes leave it more room than the asides have.
        let x = row
            .x
            .min(
                row.right()
                    .saturating_sub(display_width(reason.text()) as u16),
            )
            .max(inner.x);
        frame.text(
            Rect::new(x, row.y, row.right() - x, 1),
            reason.text(),
            STRONG,
        );
    }
    for (aside, row) in asides.iter().zip(rows) {
        let (label, value) = fit(aside.label, &aside.value, row.width);
        let rest = frame.text_right(row, value, aside.style.unwrap_or(of_vital(vital)));
        frame.text(rest, label, PLAIN);
    }
}

/// As much as fits of a label and its value. The unit goes first, and a number without its label says nothing.
fn fit<'a>(label: &'a str, value: &'a str, width: u16) -> (&'a str, &'a str) {
    let is_number = value.starts_with(|c: char| c.is_ascii_digit() || "-~".contains(c));
    let shortest = match value.split_once(' ') {
        Some((number, _unit)) if is_number => (label, number),
        _ if is_number => (label, value),
        _ => ("", value),
    };
    let fits = |(label, value): &(&str, &str)| {
        display_width(label) + display_width(value) < usize::from(width)
    };
    [(label, value), shortest]
        .into_iter()
        .find(fits)
        .unwrap_or_default()
}

/// One number alone in an area, as large as fits.
pub fn draw_alone(
    frame: &mut Frame<'_>,
    area: Rect,
    texts: [&str; 2],
    largest: Size,
    style: Style,
) {
    let size = largest
        .min(frame.state.lag.detail.largest_digits())
        .fitting(texts, area);
    let place = area.centered_vertically(Constraint::Length(size.rows()));
    let glyphs = frame.state.glyphs;
    size.draw(frame, place, texts[0], style, glyphs);
}

pub fn draw_gauge(frame: &mut Frame<'_>, row: Rect, gauge: &Gauge) {
    let reading = frame.status.vitals[gauge.vital];
    let marking = Marking::of(frame.status, gauge.vital);
    let style = marking.style();
    let rest = frame.text(row, &format!("{} ", gauge.label), PLAIN);
    let bar = frame.text_right(
        rest,
        &format!(
            " {:>3} {}",
            marking.number(&figure(reading, 0)),
            gauge.vital.unit()
        ),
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
        assert_eq!(fitted, [("pulse", "112 bpm"), ("pulse", "112"), ("", "")]);
    }
}
