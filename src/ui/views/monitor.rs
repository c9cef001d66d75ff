//! Waves on the left and big numbers on the right, a row for each signal that is present.

use ratatui::layout::{Constraint, Layout, Rect};

use super::{View, events};
use crate::analysis::Status;
use crate::ui::panels::{self, Frame, breathing, cuff, heart, oxygen, pulse, sparklines, stack};
use crate::ui::theme::FAINT;

pub const VIEW: View = View {
    name: "Monitor",
    log: Some(|snapshot| &snapshot.status),
    draw,
    rows_s: |snapshot| events::times_s(&snapshot.status),
};

type Row = (fn(&Status) -> bool, fn(&mut Frame<'_>, Rect, Rect));

/// Whether each row is present, and how to draw its wave and its numbers.
const ROWS: [Row; 4] = [
    (breathing::is_present, breathing::draw),
    (heart::is_present, heart::draw),
    (pulse::is_present, pulse::draw),
    (oxygen::is_present, oxygen::draw),
];
/// The waves take this share of the height, by how many there are. Heart and pulse never both are.
const WAVE_SHARES: [f32; 4] = [0.0, 0.56, 0.68, 0.75];
const TALLEST_ROW: u16 = 22;

fn draw(frame: &mut Frame<'_>, area: Rect) {
    let status = frame.status;
    let rows: Vec<&Row> = ROWS.iter().filter(|row| row.0(status)).collect();
    let tiles_width = (area.width * 3 / 10)
        .clamp(if rows.len() == 1 { 35 } else { 31 }, 60)
        .max(if area.width >= 118 { 43 } else { 0 });
    let [left, right] = Layout::horizontal([Constraint::Fill(1), Constraint::Length(tiles_width)]).areas(area);
    let (count, height) = (rows.len() as u16, area.height.saturating_sub(1));
    let row_height = ((f32::from(height) * WAVE_SHARES[rows.len()]) as u16 / count.max(1)).min(TALLEST_ROW);
    let below = height - row_height * count;
    let heights: Vec<u16> = rows.iter().map(|_| row_height).chain([below]).collect();
    let (waves, tiles) = (stack(left, &heights), stack(right, &heights));
    for (position, row) in rows.iter().enumerate() {
        row.1(frame, waves[position], tiles[position]);
    }

    let has_cuff = status.pressure.is_some();
    let lower = if has_cuff { waves[rows.len()] } else { Rect { width: area.width, ..waves[rows.len()] } };
    let trend_rows = sparklines::rows_needed(status, lower.width).min(below.saturating_sub(2) / 2);
    let trends_height = if trend_rows == 0 { 0 } else { trend_rows + 1 };
    let boxes = stack(lower, &[trends_height, below - trends_height]);
    sparklines::draw(frame, boxes[0]);
    panels::events::draw(frame, boxes[1], status, frame.state.choice());
    if has_cuff {
        cuff::draw(frame, tiles[rows.len()]);
    } else if count > 0 {
        [left.right() - 1, right.x].into_iter().for_each(|x| frame.put(x, lower.y, '┴', FAINT));
    }
}
