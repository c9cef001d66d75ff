//! Finds the intact chunks of an MCAP file, stepping over whatever else is there.

use mcap::records::{MessageHeader, Record, op};

use crate::formats::cursor::Cursor;
use crate::formats::error::Result;

/// A record starts with its kind and an 8-byte length.
const RECORD_PREFIX_BYTES: usize = 9;
/// A chunk's own header, less the name of its compression.
const CHUNK_HEADER_BYTES: usize = 40;
/// Where that header has the unpacked size, and the length of that name.
const SIZE_AT: usize = RECORD_PREFIX_BYTES + 16;
const COMPRESSION_AT: usize = RECORD_PREFIX_BYTES + 28;
/// The name with its length, as version 1 and as later versions have it.
const UNCOMPRESSED: &[u8] = b"\0\0\0\0";
pub const ZSTD: &[u8] = b"\x04\0\0\0zstd";
/// As much as it takes to tell the start of a chunk.
const TELLING_BYTES: usize = COMPRESSION_AT + ZSTD.len() + 8;
const LARGEST_CHUNK_BYTES: u64 = 64 << 20;
const SEARCH_BYTES: usize = 65_536;

pub type Message = (MessageHeader, Vec<u8>);

fn number(bytes: &[u8], at: usize) -> Option<u64> {
    bytes
        .get(at..)?
        .first_chunk()
        .map(|&word| u64::from_le_bytes(word))
}

/// The length of the chunk that starts here, if its three lengths agree. The crate's own reader
/// stops at the first damage, so the search is ours.
fn chunk_length(bytes: &[u8]) -> Option<usize> {
    let compression = [UNCOMPRESSED, ZSTD].into_iter().find(|name| {
        bytes
            .get(COMPRESSION_AT..)
            .is_some_and(|rest| rest.starts_with(name))
    })?;
    let length = number(bytes, 1)?;
    let size = number(bytes, SIZE_AT)?;
    let stored = number(bytes, COMPRESSION_AT + compression.len())?;
    let header_bytes = CHUNK_HEADER_BYTES + compression.len() - UNCOMPRESSED.len();
    let agrees = bytes[0] == op::CHUNK
        && size.max(stored) <= LARGEST_CHUNK_BYTES
        && length == stored + header_bytes as u64
        && (compression == ZSTD || stored == size);
    agrees.then(|| RECORD_PREFIX_BYTES + length as usize)
}

fn messages(chunk: &[u8]) -> Option<Vec<Message>> {
    let Ok(Record::Chunk { header, data }) =
        mcap::parse_record(op::CHUNK, chunk.get(RECORD_PREFIX_BYTES..)?)
    else {
        return None;
    };
    let data = match header.compression.is_empty() {
        true => data,
        false => zstd::bulk::decompress(&data, usize::try_from(header.uncompressed_size).ok()?)
            .ok()?
            .into(),
    };
    if crc32fast::hash(&data) != header.uncompressed_crc {
        return None;
    }
    let mut rest = &data[..];
    let mut messages = Vec::new();
    while let Some(length) = number(rest, 1) {
        let record =
            rest.split_off(..RECORD_PREFIX_BYTES.checked_add(usize::try_from(length).ok()?)?)?;
        if record[0] == op::MESSAGE
            && let Ok(Record::Message { header, data }) =
                mcap::parse_record(op::MESSAGE, &record[RECORD_PREFIX_BYTES..])
        {
            messages.push((header, data.into_owned()));
        }
    }
    Some(messages)
}

/// The messages of the next intact chunk. `None` leaves the cursor after the last one.
pub fn next(cursor: &mut Cursor) -> Result<Option<Vec<Message>>> {
    let mut search = cursor.clone();
    let mut window_bytes = TELLING_BYTES;
    while search.remaining() >= TELLING_BYTES as u64 {
        let window = search.peek(window_bytes)?;
        window_bytes = SEARCH_BYTES;
        let Some((offset, length)) = memchr::memchr_iter(op::CHUNK, &window)
            .find_map(|offset| Some((offset, chunk_length(&window[offset..])?)))
        else {
            search.position += window.len().saturating_sub(TELLING_BYTES).max(1) as u64;
            continue;
        };
        search.position += offset as u64;
        if let Some(messages) = messages(&search.peek(length)?) {
            cursor.position = search.position + length as u64;
            return Ok(Some(messages));
        }
        search.position += 1;
    }
    Ok(None)
}
