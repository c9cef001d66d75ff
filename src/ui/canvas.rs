//! A grid of dots finer than the cells, drawn with whichever glyphs the terminal has.

use ratatui::buffer::Buffer;
use ratatui::layout::Rect;
use ratatui::style::Style;

use super::theme::Glyphs;

/// The bit of each braille dot, by row and then column.
const BRAILLE_BITS: [[u8; 2]; 4] = [[0x01, 0x08], [0x02, 0x10], [0x04, 0x20], [0x40, 0x80]];
const BRAILLE_BLANK: u32 = 0x2800;
/// By the bits of the dots from the top.
const BLOCKS: [char; 4] = [' ', '▀', '▄', '█'];
const ASCII: [char; 8] = [' ', '\'', '-', '|', '_', '|', '|', '|'];

pub struct Canvas {
    area: Rect,
    glyphs: Glyphs,
    /// Dots across and down in a cell.
    dots: (usize, usize),
    /// The values at the bottom and the top.
    range: (f32, f32),
    cells: Vec<u8>,
}

impl Canvas {
    pub fn new(area: Rect, glyphs: Glyphs, range: (f32, f32)) -> Self {
        let dots = match glyphs {
            Glyphs::Braille => (2, 4),
            Glyphs::Block => (1, 2),
            Glyphs::Ascii => (1, 3),
        };
        Self {
            area,
            glyphs,
            dots,
            range,
            cells: vec![0; area.area() as usize],
        }
    }

    /// Columns of dots.
    pub const fn width(&self) -> usize {
        self.area.width as usize * self.dots.0
    }

    /// The screen column of a column of dots.
    pub const fn cell_x(&self, column: usize) -> u16 {
        self.area.x + (column / self.dots.0) as u16
    }

    pub fn cell_y(&self, value: f32) -> u16 {
        self.area.y + (self.dot_row(value) / self.dots.1) as u16
    }

    fn dot_row(&self, value: f32) -> usize {
        let last = (usize::from(self.area.height) * self.dots.1).saturating_sub(1);
        (((self.range.1 - value) / (self.range.1 - self.range.0) * last as f32 + 0.5) as usize)
            .min(last)
    }

    /// Fills a column between two values.
    pub fn bar(&mut self, column: usize, low: f32, high: f32) {
        if column >= self.width() || self.area.is_empty() {
            return;
        }
        let width = usize::from(self.area.width);
        let rows = self.dot_row(high)..self.dot_row(low) + 1;
        if self.glyphs == Glyphs::Braille {
            for row in rows {
                self.cells[row / 4 * width + column / 2] |= BRAILLE_BITS[row % 4][column % 2];
            }
        } else {
            for row in rows {
                self.cells[row / self.dots.1 * width + column] |= 1 << (row % self.dots.1);
            }
        }
    }

    /// Draws from one point to the next. A point is a column and a value; the line wraps at the edge.
    pub fn line(&mut self, from: (i64, f32), to: (i64, f32)) {
        let steps = (to.0 - from.0).abs();
        let width = self.width().max(1) as i64;
        let value_at = |step: f32| {
            if steps == 0 {
                if step > 0.0 { to.1 } else { from.1 }
            } else {
                from.1 + (to.1 - from.1) * (step / steps as f32).clamp(0.0, 1.0)
            }
        };
        for step in 0..=steps.min(width) {
            // Each column takes its half of the way to both neighbours.
            let a = value_at(step as f32 - 0.5);
            let b = value_at(step as f32 + 0.5);
            self.bar(
                (from.0 + step * (to.0 - from.0).signum()).rem_euclid(width) as usize,
                a.min(b),
                a.max(b),
            );
        }
    }

    /// Leaves out every so many cells across, which tells a trace from others where colour cannot.
    pub fn dash(&mut self, every: usize) {
        for row in self.cells.chunks_mut(usize::from(self.area.width).max(1)) {
            for cell in row.iter_mut().step_by(every) {
                *cell = 0;
            }
        }
    }

    /// Draws the dots over what is there, and clears them for another trace.
    pub fn paint(&mut self, style: Style, buffer: &mut Buffer) {
        for (position, bits) in self
            .area
            .positions()
            .zip(&mut self.cells)
            .filter(|cell| *cell.1 != 0)
        {
            let bits = std::mem::take(bits);
            let glyph = match self.glyphs {
                Glyphs::Braille => char::from_u32(BRAILLE_BLANK + u32::from(bits)).unwrap_or(' '),
                Glyphs::Block => BLOCKS[usize::from(bits)],
                Glyphs::Ascii => ASCII[usize::from(bits)],
            };
            if let Some(cell) = buffer.cell_mut(position) {
                cell.set_char(glyph).set_style(style);
            }
        }
    }
}
