//! The lines of a text file, whatever its encoding and its line ends.

use encoding_rs::{Encoding, UTF_8, UTF_16BE, UTF_16LE};

use crate::formats::cursor::Cursor;
use crate::formats::error::Result;

pub const LONGEST_LINE_BYTES: usize = 65_536;
const BLOCK_BYTES: usize = 65_536;

#[derive(Clone, Debug)]
pub struct Lines {
    pub cursor: Cursor,
    /// UTF-16 is converted. Other encodings agree on digits and separators, and pass as they are.
    wide: Option<&'static Encoding>,
    /// The start of a line whose end is not read yet.
    partial: Vec<u8>,
    /// The number of the last line given out.
    pub number: u64,
}

/// The UTF-16 flavour, and the length of any byte-order mark.
pub fn encoding(start: &[u8]) -> (Option<&'static Encoding>, usize) {
    let is_zero_at =
        |parity: usize| start.len() >= 8 && start.iter().skip(parity).step_by(2).take(64).all(|&byte| byte == 0);
    match Encoding::for_bom(start) {
        Some((encoding, length)) => (Some(encoding).filter(|&encoding| encoding != UTF_8), length),
        None if is_zero_at(0) != is_zero_at(1) => (Some(if is_zero_at(1) { UTF_16LE } else { UTF_16BE }), 0),
        None => (None, 0),
    }
}

impl Lines {
    pub fn new(mut cursor: Cursor) -> Result<Self> {
        let (wide, mark_bytes) = encoding(&cursor.peek(128)?);
        cursor.position = mark_bytes as u64;
        Ok(Self { cursor, wide, partial: Vec::new(), number: 0 })
    }

    /// Calls `each` with the number and bytes of every line in the next block. Says whether more follow.
    pub fn read(&mut self, mut each: impl FnMut(u64, &[u8])) -> Result<bool> {
        let has_more = self.read_ended(&mut each)?;
        if !has_more && let Some((number, line)) = self.take_unended() {
            each(number, &line);
        }
        Ok(has_more)
    }

    /// Once all else is read: a last line that has no end.
    pub fn take_unended(&mut self) -> Option<(u64, Vec<u8>)> {
        let line = Some(std::mem::take(&mut self.partial)).filter(|line| !line.is_empty())?;
        self.number += 1;
        Some((self.number, line))
    }

    /// The same as [`Self::read`], without such a line.
    pub fn read_ended(&mut self, mut each: impl FnMut(u64, &[u8])) -> Result<bool> {
        let (mut text, block) = (std::mem::take(&mut self.partial), self.cursor.take(BLOCK_BYTES)?);
        match self.wide {
            Some(encoding) => text.extend(encoding.decode_without_bom_handling(&block).0.bytes()),
            None => text.extend_from_slice(&block),
        }
        let has_more = self.cursor.remaining() > 0;
        let mut start = 0;
        for end in memchr::memchr2_iter(b'\n', b'\r', &text) {
            // A CR at the end of the block waits to see whether an LF follows.
            if end >= start && !(has_more && text[end..] == *b"\r") {
                self.number += 1;
                each(self.number, &text[start..end]);
                start = end + if text[end..].starts_with(b"\r\n") { 2 } else { 1 };
            }
        }
        self.partial = text[start..].into();
        if self.partial.len() > LONGEST_LINE_BYTES {
            return Err(self.cursor.error(
                format!("line {} is longer than {LONGEST_LINE_BYTES} bytes", self.number + 1),
                "A table needs one row on each line",
            ));
        }
        Ok(has_more)
    }
}
