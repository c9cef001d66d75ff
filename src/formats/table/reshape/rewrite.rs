//! Goes through a table's rows, and writes another table into a temporary file.

use std::fs::File;
use std::io::{self, BufWriter, Seek, Write};

use crate::formats::cursor::Cursor;
use crate::formats::error::Result;
use crate::formats::gzip::no_room;
use crate::formats::table::dialect::Splitter;
use crate::formats::table::layout::Layout;
use crate::formats::table::lines::Lines;

/// Calls `each` with the number and bytes of every line.
pub fn each_line(lines: &Lines, mut each: impl FnMut(u64, &[u8])) -> Result<()> {
    let mut lines = lines.clone();
    while lines.read(&mut each)? {}
    Ok(())
}

/// Calls `each` with the number and cells of every line from the first row on.
pub fn each_row(
    lines: &Lines,
    layout: &Layout,
    mut each: impl FnMut(u64, Vec<String>),
) -> Result<()> {
    let mut splitter = Splitter::new(layout.dialect.separator);
    each_line(lines, |number, line| {
        if number >= layout.rows[0].line {
            each(
                number,
                splitter.split(line).into_iter().map(String::from).collect(),
            );
        }
    })
}

pub struct Rewrite {
    original: Cursor,
    file: BufWriter<File>,
    separator: char,
    written_lines: u64,
    failure: Option<io::Error>,
}

impl Rewrite {
    /// It starts with the original's lines up to `last_kept_line`.
    pub fn new(lines: &Lines, layout: &Layout, last_kept_line: u64) -> Result<Self> {
        let file = tempfile::tempfile().map_err(|error| no_room(&lines.cursor, &error))?;
        let mut rewrite = Self {
            original: lines.cursor.clone(),
            file: BufWriter::new(file),
            separator: layout.dialect.separator.into(),
            written_lines: 0,
            failure: None,
        };
        let mut ahead = lines.clone();
        while ahead.read(|number, line| {
            if number <= last_kept_line {
                rewrite.line(line);
            }
        })? && ahead.number < last_kept_line
        {}
        Ok(rewrite)
    }

    pub fn line(&mut self, line: &[u8]) {
        self.written_lines += 1;
        let written = self.file.write_all(line).and(self.file.write_all(b"\n"));
        self.failure = self.failure.take().or(written.err());
    }

    /// Puts a row on the line that it came from where it can, so that a fault names the right line.
    pub fn row(&mut self, number: u64, cells: &[String]) {
        while self.written_lines + 1 < number {
            self.line(b"");
        }
        let separator = self.separator;
        let written = |cell: &String| match cell.as_str() {
            "" if separator == ' ' => "NaN".into(),
            text if text.contains([separator, '"']) => format!("\"{}\"", text.replace('"', "\"\"")),
            text => text.into(),
        };
        let cells: Vec<String> = cells.iter().map(written).collect();
        self.line(cells.join(&separator.to_string()).as_bytes());
    }

    pub fn finish(self) -> Result<Cursor> {
        let no_room = |error: io::Error| no_room(&self.original, &error);
        if let Some(error) = self.failure {
            return Err(no_room(error));
        }
        let mut file = self
            .file
            .into_inner()
            .map_err(|error| no_room(error.into_error()))?;
        let length = file.stream_position().map_err(no_room)?;
        Ok(self.original.with_content(file, length))
    }
}
