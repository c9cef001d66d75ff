//! The temperature lane, for a monitor that has no other.

use ratatui::layout::Rect;

use super::tile::{self, Tile};
use super::{Frame, trend};
use crate::analysis::Status;
use crate::signal::Vital;

pub fn is_present(status: &Status) -> bool {
    status.has_thermometer
}

pub fn draw(frame: &mut Frame<'_>, wave_area: Rect, tile_area: Rect) {
    trend::draw_recent(frame, wave_area, Vital::Temperature);
    tile::draw(
        frame,
        tile_area,
        Tile {
            vital: Vital::Temperature,
            asides: Vec::new(),
            gauge: None,
        },
    );
}
