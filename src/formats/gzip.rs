//! Unpacks a gzip file into a temporary one, in which a reader can seek.

use std::io::{self, Read, Write};

use flate2::read::MultiGzDecoder;

use super::cursor::Cursor;
use super::error::{InputError, Result};

/// Several days of every wave of a monitor.
const LARGEST_BYTES: u64 = 4 << 30;
/// Flat signals pack well, and not this well.
const LARGEST_RATIO: u64 = 300;
const ALWAYS_ALLOWED_BYTES: u64 = 64 << 20;

/// Whether bytes are gzip whose content begins so.
pub fn holds(start: &[u8], signature: &[u8]) -> bool {
    let mut first = vec![0; signature.len()];
    MultiGzDecoder::new(start).read_exact(&mut first).is_ok() && first == signature
}

/// A file that is cut or damaged gives what precedes the fault, and the fault.
pub fn unpack(packed: &Cursor) -> Result<(Cursor, Option<io::Error>)> {
    let no_room = |error: io::Error| {
        packed.error(
            format!("it cannot be unpacked into a temporary file ({error})"),
            "Make room, or name another folder in TMPDIR",
        )
    };
    let source = std::fs::File::open(&packed.path).map_err(|error| InputError::io(&packed.path, &error))?;
    let limit = (LARGEST_RATIO * packed.length).clamp(ALWAYS_ALLOWED_BYTES, LARGEST_BYTES);
    let (mut decoder, mut file) = (MultiGzDecoder::new(source), tempfile::tempfile().map_err(no_room)?);
    let (mut buffer, mut length) = (vec![0; 1 << 16], 0);
    let fault = loop {
        match decoder.read(&mut buffer) {
            Ok(0) => break None,
            Ok(count) if length + count as u64 > limit => {
                return Err(packed.error(
                    format!("it unpacks to more than {} MB", limit >> 20),
                    "Split it with the program that made it",
                ));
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
