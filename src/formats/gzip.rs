//! Unpacks a gzip file into a temporary one, in which a reader can seek.

use std::io::{self, Read, Write};

use flate2::read::MultiGzDecoder;

use super::cursor::Cursor;
use super::error::{InputError, Result};

/// Several days of every wave of a monitor.
const LARGEST_BYTES: u64 = 4 << 30;
/// Flat signals pack well, and not this well.
const LARGEST_PACKING_RATIO: u64 = 300;
const ALWAYS_ALLOWED_BYTES: u64 = 64 << 20;

/// The third byte says "deflate".
pub const SIGNATURE: &[u8] = b"\x1f\x8b\x08";

/// How much a packed file may unpack to.
pub fn limit_bytes(packed: &Cursor) -> u64 {
    (LARGEST_PACKING_RATIO * packed.length).clamp(ALWAYS_ALLOWED_BYTES, LARGEST_BYTES)
}

pub fn too_large(packed: &Cursor, limit_bytes: u64) -> InputError {
    packed.error(
        format!("it unpacks to more than {} MB", limit_bytes >> 20),
        "Unpack or split it yourself, if it is a recording",
    )
}

pub fn no_room(packed: &Cursor, error: &io::Error) -> InputError {
    packed.error(
        format!("it cannot be unpacked into a temporary file ({error})"),
        "Make room, or name another folder in TMPDIR",
    )
}

/// A file that is cut or damaged gives what precedes the fault, and the fault.
pub fn unpack(packed: &Cursor) -> Result<(Cursor, Option<io::Error>)> {
    let no_room = |error: io::Error| no_room(packed, &error);
    let source =
        std::fs::File::open(&packed.path).map_err(|error| InputError::io(&packed.path, &error))?;
    let limit = limit_bytes(packed);
    let mut decoder = MultiGzDecoder::new(source);
    let mut file = tempfile::tempfile().map_err(no_room)?;
    let mut buffer = vec![0; 1 << 16];
    let mut length = 0;
    let fault = loop {
        match decoder.read(&mut buffer) {
            Ok(0) => break None,
            Ok(count) if length + count as u64 > limit => {
                return Err(too_large(packed, limit));
            }
            Ok(count) => {
                file.write_all(&buffer[..count]).map_err(no_room)?;
                length += count as u64;
            }
            Err(error) => break Some(error),
        }
    };
    Ok((packed.with_content(file, length), fault))
}
