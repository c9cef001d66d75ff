//! The numbers that change too slowly to need a wave, side by side.

use ratatui::layout::Rect;

use super::marking::Marking;
use super::{Frame, figure, oxygen, tile};
use crate::analysis::Status;
use crate::signal::{Vital, rough_duration};
use crate::ui::digits::Size;
use crate::ui::draw::{BOX_MARGIN, Draw, display_width};
use crate::ui::theme::FAINT;

/// Their digits are never larger than those of a lane.
const LARGEST: Size = Size::SMALLEST;

pub fn vitals(status: &Status) -> Vec<Vital> {
    let all = [
        Vital::Rso2,
        Vital::SecondRso2,
        Vital::Temperature,
        Vital::EnteredTemperature,
    ];
    let has_no_lane =
        |&vital: &Vital| status.measures(vital) && vital != oxygen::main_vital(status);
    all.into_iter().filter(has_no_lane).collect()
}

/// With its left border. The next tile's is its right one.
fn least_width(vital: Vital) -> u16 {
    LARGEST.width(vital.widest()) + 2 * BOX_MARGIN.horizontal - 1
}

/// As many to a row as fit this width.
pub fn in_rows(vitals: &[Vital], width: u16) -> Vec<Vec<Vital>> {
    let mut rows: Vec<Vec<Vital>> = Vec::new();
    for &vital in vitals {
        let used = |row: &[Vital]| row.iter().copied().map(least_width).sum::<u16>();
        match rows.last_mut() {
            Some(row) if used(row) + least_width(vital) < width => row.push(vital),
            _ => rows.push(vec![vital]),
        }
    }
    rows
}

pub fn draw_row(frame: &mut Frame<'_>, area: Rect, vitals: &[Vital]) {
    if frame.bordered(area, FAINT).is_empty() {
        return;
    }
    frame.urgent.push(area);
    let needed: u16 = vitals.iter().copied().map(least_width).sum();
    let spare = area.width.saturating_sub(needed + 1);
    let count = vitals.len() as u16;
    let mut x = area.x;
    for (position, &vital) in (0..).zip(vitals) {
        let width = least_width(vital) + (spare + position) / count;
        if position > 0 {
            for y in area.top()..area.bottom() {
                frame.put(x, y, '│', FAINT);
            }
            frame.put(x, area.y, '┬', FAINT);
            frame.put(x, area.bottom() - 1, '┴', FAINT);
        }
        draw(
            frame,
            Rect {
                x,
                width: width + 1,
                ..area
            }
            .intersection(area),
            vital,
        );
        x += width;
    }
}

fn note(status: &Status, vital: Vital) -> String {
    match status.entered_temperatures_c().next_back() {
        Some(last) if vital == Vital::EnteredTemperature => {
            format!("{} ago", rough_duration(status.now_s - last.time_s))
        }
        _ => tile::limit_words(status, vital),
    }
}

fn draw(frame: &mut Frame<'_>, area: Rect, vital: Vital) {
    let status = frame.status;
    let marking = Marking::of(status, vital);
    let label = vital.label();
    let titles = [
        marking.title(&format!("{label} {}", vital.unit())),
        marking.number(label),
    ];
    let inner = area.inner(BOX_MARGIN);
    let title = titles
        .iter()
        .find(|own| display_width(own) <= inner.width.into());
    frame.caption(
        area,
        title.map_or(label, String::as_str),
        marking.bold(),
        &note(status, vital),
    );
    let text = figure(status.vitals[vital], vital.decimals());
    match status.vitals[vital] {
        Ok(_) if inner.height < LARGEST.rows() => {
            let rest = frame.text(inner, &marking.number(&text), marking.bold());
            frame.text(rest, &format!(" {}", vital.unit()), FAINT);
        }
        Ok(_) => tile::draw_alone(
            frame,
            inner,
            [&text, vital.widest()],
            LARGEST,
            marking.style(),
        ),
        Err(reason) => {
            let rest = frame.text(inner, &text, marking.bold());
            frame.text(rest, &format!(" {}", reason.text()), FAINT);
        }
    }
}
