//! Finds the intact chunks of an MCAP file, stepping over whatever else is there.

use mcap::records::{MessageHeader, Record, op};

use crate::formats::cursor::Cursor;
use crate::formats::error::Result;

/// A record starts with its kind and an 8-byte length.
const RECORD_PREFIX_BYTES: usize = 9;
/// An uncompressed chunk's own header.
const CHUNK_HEADER_BYTES: usize = 40;
const LARGEST_CHUNK_BYTES: u64 = 64 << 20;
const SEARCH_BYTES: usize = 65_536;

pub type Message = (MessageHeader, Vec<u8>);

fn number(bytes: &[u8], at: usize) -> Option<u64> {
    bytes.get(at..)?.first_chunk().map(|&word| u64::from_le_bytes(word))
}

/// The length of the chunk that starts here, if its three lengths agree. The crate's own reader
/// stops at the first damage, so the search is ours.
fn chunk_length(bytes: &[u8]) -> Option<usize> {
    let (length, size) = (number(bytes, 1)?, number(bytes, RECORD_PREFIX_BYTES + 16)?);
    let agrees = bytes[0] == op::CHUNK
        && size <= LARGEST_CHUNK_BYTES
        && length == size + CHUNK_HEADER_BYTES as u64
        && number(bytes, RECORD_PREFIX_BYTES + 32)? == size;
    agrees.then_some(RECORD_PREFIX_BYTES + length as usize)
}

fn messages(chunk: &[u8]) -> Option<Vec<Message>> {
    let Ok(Record::Chunk { header, data }) = mcap::parse_record(op::CHUNK, chunk.get(RECORD_PREFIX_BYTES..)?) else {
        return None;
    };
    if crc32fast::hash(&data) != header.uncompressed_crc {
        return None;
    }
    let (mut rest, mut messages) = (&data[..], Vec::new());
    while let Some(length) = number(rest, 1) {
        let record = rest.split_off(..RECORD_PREFIX_BYTES.checked_add(usize::try_from(length).ok()?)?)?;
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
    let (mut search, mut window_bytes) = (cursor.clone(), RECORD_PREFIX_BYTES + CHUNK_HEADER_BYTES);
    while search.remaining() >= (RECORD_PREFIX_BYTES + CHUNK_HEADER_BYTES) as u64 {
        let window = search.peek(window_bytes)?;
        window_bytes = SEARCH_BYTES;
        let Some((offset, length)) =
            memchr::memchr_iter(op::CHUNK, &window).find_map(|offset| Some((offset, chunk_length(&window[offset..])?)))
        else {
            search.position += window.len().saturating_sub(RECORD_PREFIX_BYTES + CHUNK_HEADER_BYTES).max(1) as u64;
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
