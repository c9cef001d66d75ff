//! A place in a file that can be copied, which is how replay seeks.

use std::fs::File;
use std::os::unix::fs::FileExt;
use std::path::Path;
use std::sync::Arc;

use super::error::{InputError, Result};

#[derive(Clone, Debug)]
pub struct Cursor {
    pub path: Arc<Path>,
    file: Arc<File>,
    pub length: u64,
    pub position: u64,
}

impl Cursor {
    pub fn open(path: &Path) -> Result<Self> {
        let failed = |error| InputError::io(path, &error);
        // Checked before opening, because opening a pipe or a port can wait for ever.
        if !path.metadata().map_err(failed)?.is_file() {
            return Err(InputError::new(
                path,
                "not a regular file",
                "Use `bedside monitor` for a serial port, and save a pipe to a file first",
            ));
        }
        let file = File::open(path).map_err(failed)?;
        Ok(Self {
            path: path.into(),
            length: file.metadata().map_err(failed)?.len(),
            file: Arc::new(file),
            position: 0,
        })
    }

    /// The start of another file, under this one's name.
    pub fn with_content(&self, file: File, length: u64) -> Self {
        Self {
            path: Arc::clone(&self.path),
            file: Arc::new(file),
            length,
            position: 0,
        }
    }

    pub const fn remaining(&self) -> u64 {
        self.length.saturating_sub(self.position)
    }

    pub fn progress(&self) -> f64 {
        self.position as f64 / self.length.max(1) as f64
    }

    /// The next `count` bytes, or what is left. A count from a header never allocates more than that.
    pub fn take(&mut self, count: usize) -> Result<Vec<u8>> {
        let bytes = self.peek(count)?;
        self.position += bytes.len() as u64;
        Ok(bytes)
    }

    /// The same, onto the end of `bytes`.
    pub fn append(&mut self, count: usize, bytes: &mut Vec<u8>) -> Result<()> {
        self.position += self.peek_onto(count, bytes)?;
        Ok(())
    }

    pub fn peek(&self, count: usize) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        self.peek_onto(count, &mut bytes).map(|_| bytes)
    }

    /// Returns how many bytes there were.
    fn peek_onto(&self, count: usize, bytes: &mut Vec<u8>) -> Result<u64> {
        let start = bytes.len();
        let count = self.remaining().min(count as u64);
        bytes.resize(start + count as usize, 0);
        self.file
            .read_exact_at(&mut bytes[start..], self.position)
            .map_err(|error| InputError::io(&self.path, &error))?;
        Ok(count)
    }

    pub fn error(&self, cause: impl AsRef<str>, remedy: impl AsRef<str>) -> InputError {
        InputError::new(&self.path, cause, remedy)
    }
}

/// UTF-8 where the bytes are that, and else the Western Windows code page.
pub fn decode_text(bytes: &[u8]) -> std::borrow::Cow<'_, str> {
    std::str::from_utf8(bytes).map_or_else(
        |_| {
            encoding_rs::WINDOWS_1252
                .decode_without_bom_handling(bytes)
                .0
        },
        Into::into,
    )
}

/// A small text file, in any encoding and with any line ends that an editor may have given it.
pub fn read_text(path: &Path) -> Result<String> {
    const LARGEST_BYTES: usize = 4 << 20;
    let cursor = Cursor::open(path)?;
    if cursor.length > LARGEST_BYTES as u64 {
        return Err(cursor.error(
            format!(
                "it has {} bytes, and the limit for such a file is {LARGEST_BYTES}",
                cursor.length
            ),
            "Check that it is the right file",
        ));
    }
    let bytes = cursor.peek(LARGEST_BYTES)?;
    let text = encoding_rs::Encoding::for_bom(&bytes).map_or_else(
        || decode_text(&bytes),
        |(encoding, _)| encoding.decode(&bytes).0,
    );
    Ok(text.replace("\r\n", "\n").replace('\r', "\n"))
}
