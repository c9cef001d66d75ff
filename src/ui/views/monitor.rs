//! Waves on the left and big numbers on the right, a row for each signal that is present.

use ratatui::layout::{Constraint, Layout, Rect};

use super::{View, events};
use crate::analysis::Status;
use crate::signal::Vital;
use crate::ui::draw::Draw;
use crate::ui::lag::Detail;
use crate::ui::panels::{
    self, Frame, arterial, breathing, co2, cuff, heart, numbers, oxygen, pulse, sparklines, stack,
    temperature,
};
use crate::ui::theme::{FAINT, STRONG};

pub const VIEW: View = View {
    name: "Monitor",
    log: Some(|snapshot| &snapshot.status),
    draw,
    rows_s: |snapshot, _| events::times_s(&snapshot.status),
};

struct Row {
    is_present: fn(&Status) -> bool,
    /// Draws its wave and its numbers.
    draw: fn(&mut Frame<'_>, Rect, Rect),
    /// Where there is no room for all rows, the lowest ranks stay.
    rank: u8,
    /// What is still shown of it on another page.
    numbers: &'static [Vital],
}

#[rustfmt::skip]
static ROWS: [Row; 7] = [
    Row { is_present: breathing::is_present, draw: breathing::draw, rank: 2, numbers: &[Vital::BreathRate] },
    Row { is_present: heart::is_present, draw: heart::draw, rank: 0, numbers: &[Vital::HeartRate] },
    Row { is_present: pulse::is_present, draw: pulse::draw, rank: 0, numbers: &[Vital::Pulse] },
    Row { is_present: oxygen::is_present, draw: oxygen::draw, rank: 1, numbers: &[Vital::Spo2, Vital::Rso2] },
    Row { is_present: arterial::is_present, draw: arterial::draw, rank: 3, numbers: &[Vital::AbpSystolic, Vital::AbpMean] },
    Row { is_present: co2::is_present, draw: co2::draw, rank: 4, numbers: &[Vital::Etco2] },
    Row { is_present: temperature::is_present, draw: temperature::draw, rank: 5, numbers: &[Vital::Temperature] },
];
/// The waves take this share of the height, by how many there are. Heart and pulse never both are.
const WAVE_SHARES: [f32; ROWS.len()] = [0.0, 0.56, 0.68, 0.75, 0.78, 0.8, 0.82];
const TALLEST_ROW: u16 = 22;
/// A row this high has digits that read from across a room. It comes before the trends, but not before a line of the log.
const READABLE_ROW: u16 = 6;
const LEAST_LOWER: u16 = 2;
/// The narrowest tile that holds three such digits and a detail, and the widest.
const TILE_WIDTHS: (u16, u16) = (38, 60);
/// A page has at least this many rows, and more while each can be this high.
const FEWEST_ROWS: usize = 3;
const LOWEST_ROW: f32 = 5.0;

/// The rows of a page, and the others. The most important is on every page.
fn page(status: &Status, number: usize, height: u16) -> (Vec<&'static Row>, Vec<&'static Row>) {
    let present: Vec<&Row> = ROWS.iter().filter(|row| (row.is_present)(status)).collect();
    let fits = |&count: &usize| f32::from(height) * WAVE_SHARES[count] >= LOWEST_ROW * count as f32;
    let room = (FEWEST_ROWS..=present.len())
        .rev()
        .find(fits)
        .unwrap_or(FEWEST_ROWS);
    if present.len() <= room {
        return (present, Vec::new());
    }
    let mut ranks: Vec<u8> = present.iter().map(|row| row.rank).collect();
    ranks.sort_unstable();
    let pages: Vec<&[u8]> = ranks[1..].chunks(room - 1).collect();
    present
        .into_iter()
        .partition(|row| row.rank == ranks[0] || pages[number % pages.len()].contains(&row.rank))
}

/// The numbers of the rows that are not on this page.
fn draw_others(frame: &mut Frame<'_>, row: Rect, others: &[&Row]) {
    let rest = frame.text_right(row, " more waves ", FAINT);
    let rest = frame.text_right(rest, "w", STRONG);
    numbers::strip_of(
        frame,
        rest,
        &others
            .iter()
            .flat_map(|row| row.numbers)
            .copied()
            .collect::<Vec<_>>(),
    );
    frame.urgent.push(row);
}

pub fn waves_and_tiles(area: Rect) -> [Rect; 2] {
    let tiles_width = (area.width * 3 / 10)
        .clamp(TILE_WIDTHS.0, TILE_WIDTHS.1)
        .min(area.width / 2);
    Layout::horizontal([Constraint::Fill(1), Constraint::Length(tiles_width)]).areas(area)
}

fn draw(frame: &mut Frame<'_>, mut area: Rect) {
    let status = frame.status;
    let (rows, others) = page(status, frame.state.page, area.height.saturating_sub(1));
    if !others.is_empty() && area.height > 0 {
        draw_others(frame, Rect { height: 1, ..area }, &others);
        area = Rect {
            y: area.y + 1,
            height: area.height - 1,
            ..area
        };
    }
    let [left, right] = waves_and_tiles(area);
    let count = rows.len() as u16;
    let height = area.height.saturating_sub(1);
    let row_height =
        ((f32::from(height) * WAVE_SHARES[rows.len()]) as u16 / count.max(1)).min(TALLEST_ROW);
    let row_height =
        row_height.max(READABLE_ROW.min(height.saturating_sub(LEAST_LOWER) / count.max(1)));
    let below = height - row_height * count;
    let heights: Vec<u16> = rows.iter().map(|_| row_height).chain([below]).collect();
    let waves = stack(left, &heights);
    let tiles = stack(right, &heights);
    for (position, row) in rows.iter().enumerate() {
        (row.draw)(frame, waves[position], tiles[position]);
    }

    let has_cuff = status.pressure.is_some();
    let lower = if has_cuff {
        waves[rows.len()]
    } else {
        Rect {
            width: area.width,
            ..waves[rows.len()]
        }
    };
    let trend_rows = match frame.state.lag.detail {
        Detail::Full => {
            sparklines::rows_needed(status, lower.width).min(below.saturating_sub(2) / 2)
        }
        // Every cell of a sparkline changes when it moves on.
        Detail::MainWaves | Detail::NoWaves => 0,
    };
    let trends_height = if trend_rows == 0 { 0 } else { trend_rows + 1 };
    let boxes = stack(lower, &[trends_height, below - trends_height]);
    sparklines::draw(frame, boxes[0]);
    panels::events::draw(frame, boxes[1], status, frame.state.choice());
    if has_cuff {
        cuff::draw(frame, tiles[rows.len()]);
    } else if count > 0 {
        for x in [left.right() - 1, right.x] {
            frame.put(x, lower.y, '┴', FAINT);
        }
    }
}
