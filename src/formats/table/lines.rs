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
    let is_zero_at = |parity: usize| {
        start.len() >= 8
            && start
                .iter()
                .skip(parity)
                .step_by(2)
                .take(64)
                .all(|&byte| byte == 0)
    };
    match Encoding::for_bom(start) {
        Some((encoding, length)) => (Some(encoding).filter(|&encoding| encoding != UTF_8), length),
        None if is_zero_at(0) != is_zero_at(1) => {
            (Some(if is_zero_at(1) { UTF_16LE } else { UTF_16BE }), 0)
        }
        None => (None, 0),
    }
}

impl Lines {
    pub fn new(mut cursor: Cursor) -> Result<Self> {
        let (wide, mark_bytes) = encoding(&cursor.peek(128)?);
        cursor.position = mark_bytes as u64;
        Ok(Self {
            cursor,
            wide,
            partial: Vec::new(),
            number: 0,
        })
    }

    /// Calls `each` with the number and bytes of every line in the next block. Says whether more follow.
    pub fn read(&mut self, mut each: impl FnMut(u64, &[u8])) -> Result<bool> {
        let (block, has_more) = self.next_block()?;
        let mut rest = &block[..];
        while let Some(line) = self.next_line(&mut rest) {
            each(self.number, line);
        }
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

    /// Takes the first line off a block, and counts it.
    pub fn next_line<'a>(&mut self, block: &mut &'a [u8]) -> Option<&'a [u8]> {
        let (line, rest) = block.split_at(memchr::memchr2(b'\n', b'\r', block)?);
        *block = rest.strip_prefix(b"\r\n").unwrap_or(&rest[1..]);
        self.number += 1;
        Some(line)
    }

    /// Some whole lines with their ends, and whether more follow.
    pub fn next_block(&mut self) -> Result<(Vec<u8>, bool)> {
        let mut text = std::mem::take(&mut self.partial);
        match self.wide {
            Some(encoding) => text.extend(
                encoding
                    .decode_without_bom_handling(&self.cursor.take(BLOCK_BYTES)?)
                    .0
                    .bytes(),
            ),
            None => self.cursor.append(BLOCK_BYTES, &mut text)?,
        }
        let has_more = self.cursor.remaining() > 0;
        // A CR at the end of the block waits to see whether an LF follows.
        let settled = match text.strip_suffix(b"\r") {
            Some(before) if has_more => before,
            _ => &text,
        };
        let end = memchr::memrchr2(b'\n', b'\r', settled).map_or(0, |end| end + 1);
        self.partial = text.split_off(end);
        if self.partial.len() > LONGEST_LINE_BYTES {
            return Err(self.cursor.error(
                format!(
                    "line {} is longer than {LONGEST_LINE_BYTES} bytes",
                    self.number + 1
                ),
                "A table needs one row on each line",
            ));
        }
        Ok((text, has_more))
    }
}
