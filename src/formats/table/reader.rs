//! Reads an open table, a stretch of rows at a time.

use super::dialect::Splitter;
use super::lines::Lines;
use super::rows::{Batch, Rows};
use crate::formats::error::{Result, warning};
use crate::formats::reader::{Header, Reader};
use crate::signal::{Packet, count_of};

#[derive(Clone)]
pub struct Table {
    pub(super) header: Header,
    pub(super) lines: Lines,
    pub(super) rows: Rows,
    /// The line that the last row is on, where the lines above the table give its length.
    pub(super) last_line: Option<u64>,
}

impl Reader for Table {
    fn header(&self) -> &Header {
        &self.header
    }

    fn select(&mut self, wanted: &[bool]) {
        self.rows.select(wanted);
    }

    fn read(&mut self, out: &mut Vec<Packet<usize>>) -> Result<Option<f64>> {
        let mut splitter = Splitter::new(self.rows.dialect.separator);
        let (block, has_more) = self.lines.next_block()?;
        let mut rest = &block[..];
        let mut batch = Batch::default();
        while !rest.is_empty() {
            let taken = self
                .rows
                .push_batch(self.lines.number + 1, &mut rest, &mut batch, out);
            self.lines.number += taken;
            if taken == 0 {
                let Some(line) = self.lines.next_line(&mut rest) else {
                    break;
                };
                self.rows.push(self.lines.number, line, &mut splitter, out);
            }
        }
        if !has_more {
            if let Some((number, line)) = self.lines.take_unended() {
                self.rows.push_unended(number, &line, &mut splitter, out);
            }
            if let Some(missing @ 1..) = self
                .last_line
                .map(|last| last.saturating_sub(self.lines.number))
            {
                let text = format!(
                    "it is cut short, with {} fewer than its Length line says",
                    count_of(missing as usize, "row")
                );
                out.push(Packet::Warning(warning(&self.lines.cursor.path, text)));
            }
            out.extend(
                self.rows
                    .finish()
                    .map(|text| Packet::Warning(warning(&self.lines.cursor.path, text))),
            );
        }
        let until_s = self.rows.drain(out);
        Ok(has_more.then_some(until_s))
    }

    fn progress(&self) -> f64 {
        self.lines.cursor.progress()
    }
}
