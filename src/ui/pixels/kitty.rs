//! A tile in kitty's graphics protocol.

use std::fmt::Write;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::read::ZlibEncoder;
use ratatui::layout::Rect;

use super::picture::{PALETTE, Tile};

/// Asks whether a picture of one pixel would be taken.
pub const QUERY: &str = "\x1b_Gi=31,s=1,v=1,a=q,t=d,f=24;AAAA\x1b\\";
pub const ERASE_ALL: &str = "\x1b_Ga=d,d=A,q=2\x1b\\";
/// The protocol takes 4096 characters of base64 at a time.
const CHUNK_BYTES: usize = 3072;

/// A tile is known by its place, so a new one replaces the old.
fn id(area: Rect) -> u32 {
    (u32::from(area.y) + 1) << 12 | u32::from(area.x)
}

/// At the cursor, and with no answer.
pub fn draw(tile: Tile<'_>, out: &mut String) {
    let colours = Vec::from_iter(tile.rows().flatten().map(|&ink| PALETTE[usize::from(ink)]));
    let mut packed = Vec::new();
    // Reading from memory cannot fail.
    let _ = ZlibEncoder::new(colours.as_flattened(), Compression::new(3)).read_to_end(&mut packed);
    let mut keys = format!(
        "a=T,f=24,o=z,i={},s={},v={},c={},r=1,C=1,",
        id(tile.area),
        tile.width(),
        tile.rows().len(),
        tile.area.width
    );
    let mut chunks = packed.chunks(CHUNK_BYTES).peekable();
    while let Some(chunk) = chunks.next() {
        let has_more = u8::from(chunks.peek().is_some());
        let keys = std::mem::take(&mut keys);
        let _ = write!(
            out,
            "\x1b_G{keys}q=2,m={has_more};{}\x1b\\",
            STANDARD.encode(chunk)
        );
    }
}

pub fn erase(area: Rect, out: &mut String) {
    let _ = write!(out, "\x1b_Ga=d,d=I,i={},q=2\x1b\\", id(area));
}
