//! A tile as sixels. The crates for this choose a palette for each picture, and ours is fixed.

use std::fmt::Write;

use super::picture::{PALETTE, Tile};

/// A character holds a column of so many pixels.
const BAND_ROWS: usize = 6;
const NO_PIXELS: u8 = b'?';
/// A shorter run is written out.
const LEAST_COUNTED_RUN: usize = 4;

/// At the cursor. Nothing is painted below the tile, though its last band may reach there.
pub fn draw(tile: Tile<'_>, out: &mut String) {
    let rows = Vec::from_iter(tile.rows());
    let _ = write!(out, "\x1bP0;1q\"1;1;{};{}", tile.width(), rows.len());
    let mut is_defined = [false; PALETTE.len()];
    for (number, band) in rows.chunks(BAND_ROWS).enumerate() {
        if number > 0 {
            out.push('-');
        }
        for (ink, columns) in layers(band).iter().enumerate() {
            let Some(last) = columns.iter().rposition(|&bits| bits != 0) else {
                continue;
            };
            // Register 0 is the terminal's background.
            let register = ink + 1;
            if !std::mem::replace(&mut is_defined[ink], true) {
                let [red, green, blue] = PALETTE[ink].map(|level| u32::from(level) * 100 / 255);
                let _ = write!(out, "#{register};2;{red};{green};{blue}");
            }
            let _ = write!(out, "#{register}");
            write_runs(&columns[..=last], out);
            out.push('$');
        }
    }
    out.push_str("\x1b\\");
}

/// For each ink, the bits of each column. The paper fills all, which is one run, and the others go over it.
fn layers(band: &[&[u8]]) -> [Vec<u8>; PALETTE.len()] {
    let mut layers = PALETTE.map(|_| vec![0; band[0].len()]);
    for (bit, row) in band.iter().enumerate() {
        for (x, &ink) in row.iter().enumerate() {
            layers[usize::from(ink)][x] |= 1 << bit;
        }
    }
    layers[0].fill((1 << band.len()) - 1);
    layers
}

fn write_runs(columns: &[u8], out: &mut String) {
    for run in columns.chunk_by(|a, b| a == b) {
        let character = char::from(NO_PIXELS + run[0]);
        if run.len() >= LEAST_COUNTED_RUN {
            out.push('!');
            out.push_str(itoa::Buffer::new().format(run.len()));
            out.push(character);
        } else {
            out.extend(std::iter::repeat_n(character, run.len()));
        }
    }
}

#[cfg(test)]
mod tests {
    use ratatui::layout::Rect;

    use super::*;
    use crate::ui::message::CellSize;
    use crate::ui::pixels::{Ink, Picture};

    #[test]
    fn a_tile_has_the_bytes_that_the_vt340_manual_asks_for() {
        let cell = CellSize {
            width: 8,
            height: 8,
        };
        let mut picture = Picture::new(Rect::new(0, 0, 1, 1), cell);
        picture.fill(2..3, 5..7, Ink::Trace);
        let mut out = String::new();
        draw(picture.tiles().next().unwrap(), &mut out);
        assert_eq!(
            out,
            "\x1bP0;1q\"1;1;8;8#1;2;100;98;96#1!8~$#7;2;5;5;7#7??_$-#1!8B$#7??@$\x1b\\"
        );
    }
}
