//! The beds' tiles, as large as lets all be seen, and else in pages.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::controls::Controls;
use super::tile;
use crate::station::Ward;

const SMALLEST_TILE: (u16, u16) = (25, 5);
const TALLEST_TILE: u16 = 20;
/// A tile reads best when it is about this many columns wide for each row.
const COLUMNS_PER_ROW: usize = 4;

/// The tiles across and down.
fn shape(area: Rect, count: usize) -> (usize, usize) {
    let most = (
        usize::from(area.width / SMALLEST_TILE.0).max(1),
        usize::from(area.height / SMALLEST_TILE.1).max(1),
    );
    let fitting = (1..=most.0)
        .map(|across| (across, count.div_ceil(across)))
        .filter(|shape| shape.1 <= most.1);
    let size = |&(across, down): &(usize, usize)| {
        (usize::from(area.width) / across).min(COLUMNS_PER_ROW * usize::from(area.height) / down)
    };
    fitting.max_by_key(size).unwrap_or(most)
}

/// There must be a bed. Returns the areas of the numbers.
pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, controls: &mut Controls) -> Vec<Rect> {
    let (across, down) = shape(area, ward.beds.len());
    controls.grid = (across, across * down);
    let first = controls.chosen / (across * down) * (across * down);
    let height = (area.height / down as u16).min(TALLEST_TILE);
    let edge = |column: usize| area.x + (usize::from(area.width) * column / across) as u16;
    let mut urgent = Vec::new();
    for (position, place) in (first..ward.beds.len()).take(across * down).enumerate() {
        let column = position % across;
        let row = (position / across) as u16;
        let outline = Rect {
            x: edge(column),
            y: area.y + row * height,
            width: edge(column + 1) - edge(column),
            height,
        };
        urgent.extend(tile::draw(
            buffer,
            outline,
            (place, &ward.beds[place]),
            controls,
        ));
    }
    urgent
}
