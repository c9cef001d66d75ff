//! The beds' tiles, as large as lets all be seen, and else in pages.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;

use super::controls::Controls;
use super::numbers::Number;
use super::tile;
use crate::station::Ward;
use crate::ui::digits::Size;

/// It holds a name, an alarm, and four numbers in two rows.
const SMALLEST_TILE: (u16, u16) = (20, 5);
/// A tile reads best when it is about this many columns wide for each row.
const COLUMNS_PER_ROW: u16 = 4;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Shape {
    pub across: usize,
    pub down: usize,
}

impl Shape {
    pub const ONE: Self = Self { across: 1, down: 1 };

    pub const fn tiles(self) -> usize {
        self.across * self.down
    }

    /// The one with the largest digits, and among those the roomiest.
    fn for_beds(count: usize, area: Rect) -> Self {
        let most = Self {
            across: usize::from(area.width / SMALLEST_TILE.0).max(1),
            down: usize::from(area.height / SMALLEST_TILE.1).max(1),
        };
        let shapes = (1..=most.across.min(count)).map(|across| Self {
            across,
            down: count.div_ceil(across),
        });
        let numbers = Number::usual();
        let merit = |shape: &Self| {
            let smallest = shape.outline(area, 0);
            let digits = tile::readout(&numbers, smallest, Size::LARGEST).size;
            (
                digits,
                smallest.width.min(COLUMNS_PER_ROW * smallest.height),
            )
        };
        shapes
            .filter(|shape| shape.down <= most.down)
            .max_by_key(merit)
            .unwrap_or(most)
    }

    fn outline(self, area: Rect, position: usize) -> Rect {
        let x = |column: usize| area.x + (usize::from(area.width) * column / self.across) as u16;
        let column = position % self.across;
        let height = area.height / self.down as u16;
        let y = area.y + (position / self.across) as u16 * height;
        Rect::new(x(column), y, x(column + 1) - x(column), height)
    }
}

/// There must be a bed. Returns the areas of the numbers.
pub fn draw(buffer: &mut Buffer, area: Rect, ward: &Ward, controls: &mut Controls) -> Vec<Rect> {
    let shape = Shape::for_beds(ward.beds.len(), area);
    controls.grid = shape;
    let first = controls.chosen / shape.tiles() * shape.tiles();
    let on_page = ward.beds.iter().enumerate().skip(first).take(shape.tiles());
    let draw = |(place, bed)| {
        tile::draw(
            buffer,
            shape.outline(area, place - first),
            place,
            bed,
            controls,
        )
    };
    on_page.flat_map(draw).collect()
}
