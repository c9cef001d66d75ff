//! Takes many plain rows at a time, column by column. Whatever is not routine goes row by row, so
//! the result is the same.

use super::Rows;
use crate::devices::venturi::FIELDS;
use crate::signal::Packet;

/// Few enough to stay in the fastest cache.
const BATCH_ROWS: usize = 128;

/// Scratch space: the cells row after row, each row's time, and each signal's values.
#[derive(Default)]
pub struct Batch {
    numbers: Vec<f64>,
    times_s: Vec<f64>,
    values: Vec<Vec<f32>>,
}

impl Rows {
    /// Takes lines of plain numbers off `text`, whose first line has this number. Returns how many.
    pub fn push_batch(
        &mut self,
        number: u64,
        text: &mut &[u8],
        batch: &mut Batch,
        out: &mut Vec<Packet<usize>>,
    ) -> u64 {
        let is_routine =
            number > self.last_heading_line && self.footer.is_empty() && self.groups.len() == 1;
        if !is_routine {
            return 0;
        }
        let Some((time_column, in_seconds)) = self.time.plain_column() else {
            return 0;
        };
        let count = self.parse_batch(text, batch);
        if count == 0 {
            return 0;
        }
        let rows = batch.numbers.chunks_exact(self.width).take(count);
        batch.times_s.clear();
        batch
            .times_s
            .extend(rows.map_while(|row| in_seconds(row[time_column])));
        self.convert_batch(batch);
        let steady = self.groups[0].push_steady(&batch.times_s, &batch.values);
        if let Some(last) = steady.checked_sub(1) {
            self.last_s = batch.times_s[last];
            for &signal in &self.wanted {
                self.values[signal] = batch.values[signal][last];
            }
        }
        for row in steady..count {
            self.numbers
                .copy_from_slice(&batch.numbers[row * self.width..][..self.width]);
            self.push_numbers(number + row as u64, out);
        }
        count as u64
    }

    #[inline(never)]
    fn parse_batch(&self, text: &mut &[u8], batch: &mut Batch) -> usize {
        batch.numbers.resize(BATCH_ROWS * self.width, 0.0);
        match self.width {
            // With the width known, the loop over a row's cells is unrolled.
            FIELDS => self.parse_rows(text, batch.numbers.as_chunks_mut::<FIELDS>().0.iter_mut()),
            width => self.parse_rows(text, batch.numbers.chunks_exact_mut(width)),
        }
    }

    fn parse_rows(&self, text: &mut &[u8], rows: impl Iterator<Item = impl AsMut<[f64]>>) -> usize {
        let dialect = self.dialect;
        let mut rest = *text;
        let mut count = 0;
        for mut row in rows {
            let Some([b'\n', after @ ..] | [b'\r', b'\n', after @ ..]) =
                dialect.leading_numbers(rest, row.as_mut())
            else {
                break;
            };
            rest = after;
            count += 1;
        }
        *text = rest;
        count
    }

    /// Fills the values, and drops the times from the first row on that a rig cannot have given.
    #[inline(never)]
    fn convert_batch(&self, batch: &mut Batch) {
        let Batch {
            numbers,
            times_s,
            values,
        } = batch;
        let rows = numbers.chunks_exact(self.width).take(times_s.len());
        values.resize(self.values.len(), Vec::new());
        for &signal in &self.wanted {
            let column = &self.columns[signal];
            values[signal].clear();
            values[signal].extend(rows.clone().map(|row| column.value(row[column.position])));
        }
        let (Some(rig), [.., flows_lps, masks_cmh2o]) = (self.rig, &mut values[..]) else {
            return;
        };
        let [a, b, c, d, e, f] = &self.columns[..] else {
            return times_s.clear();
        };
        let a = a.position;
        let b = b.position;
        let c = c.position;
        let d = d.position;
        let e = e.position;
        let f = f.position;
        flows_lps.resize(BATCH_ROWS, 0.0);
        masks_cmh2o.resize(BATCH_ROWS, 0.0);
        for (count, (row, (flow_lps, mask_cmh2o))) in
            rows.zip(flows_lps.iter_mut().zip(masks_cmh2o)).enumerate()
        {
            match rig.measure_valid([row[a], row[b], row[c], row[d], row[e], row[f]]) {
                Some(measured) if !measured.is_impossible => {
                    (*flow_lps, *mask_cmh2o) = (measured.flow_lps, measured.mask_cmh2o)
                }
                _ => return times_s.truncate(count),
            }
        }
    }
}
