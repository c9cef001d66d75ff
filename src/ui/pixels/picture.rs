//! The pixels of some cells, in the few colours of ECG paper.

use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;

use ratatui::layout::Rect;

use crate::ui::message::CellSize;

/// A tile is one row of so many cells. It takes a few hundred bytes, which a slow link carries in half a second.
const TILE_COLUMNS: u16 = 16;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Ink {
    Paper,
    FineLine,
    BoldLine,
    /// Paper whose ECG does not count.
    Shade,
    Cursor,
    FaintTrace,
    Trace,
    Ventricular,
    Supraventricular,
}

/// Red, green and blue of each ink, in their order.
pub const PALETTE: [[u8; 3]; 9] = [
    [255, 250, 245],
    [250, 220, 215],
    [235, 160, 155],
    [215, 215, 215],
    [70, 150, 255],
    [130, 140, 150],
    [15, 15, 20],
    [200, 0, 0],
    [130, 30, 190],
];

pub struct Picture {
    area: Rect,
    cell: CellSize,
    /// Row by row, each a position in the palette.
    pixels: Vec<u8>,
}

impl Picture {
    pub fn new(area: Rect, cell: CellSize) -> Self {
        let cell_pixels = usize::from(cell.width) * usize::from(cell.height);
        Self {
            area,
            cell,
            pixels: vec![Ink::Paper as u8; area.area() as usize * cell_pixels],
        }
    }

    pub fn width(&self) -> usize {
        usize::from(self.area.width) * usize::from(self.cell.width)
    }

    pub fn height(&self) -> usize {
        usize::from(self.area.height) * usize::from(self.cell.height)
    }

    /// Whatever lies outside is left out.
    pub fn fill(&mut self, across: Range<usize>, down: Range<usize>, ink: Ink) {
        let width = self.width();
        let across = across.start.min(width)..across.end.max(across.start).min(width);
        for y in down.start..down.end.min(self.height()) {
            self.pixels[y * width..][across.clone()].fill(ink as u8);
        }
    }

    pub fn tiles(&self) -> impl Iterator<Item = Tile<'_>> {
        self.area.rows().flat_map(move |row| {
            let lefts = (row.left()..row.right()).step_by(TILE_COLUMNS.into());
            lefts.map(move |x| Tile {
                area: Rect {
                    x,
                    width: TILE_COLUMNS.min(row.right() - x),
                    ..row
                },
                picture: self,
            })
        })
    }
}

/// The piece of a picture that is sent at once, and only when it has changed.
#[derive(Clone, Copy)]
pub struct Tile<'a> {
    pub area: Rect,
    picture: &'a Picture,
}

impl<'a> Tile<'a> {
    pub fn width(self) -> usize {
        usize::from(self.area.width) * usize::from(self.picture.cell.width)
    }

    pub fn rows(self) -> impl ExactSizeIterator<Item = &'a [u8]> {
        let Picture { area, cell, pixels } = self.picture;
        let left = usize::from(self.area.x - area.x) * usize::from(cell.width);
        let top = usize::from(self.area.y - area.y) * usize::from(cell.height);
        let row = move |y: usize| &pixels[y * self.picture.width() + left..][..self.width()];
        (top..top + usize::from(cell.height)).map(row)
    }

    pub fn checksum(self) -> u64 {
        let mut hasher = DefaultHasher::new();
        self.rows().for_each(|row| hasher.write(row));
        hasher.finish()
    }
}
