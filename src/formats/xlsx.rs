//! Writes a workbook's largest sheet into a temporary table.

use std::fs::File;
use std::io::{self, BufReader, BufWriter, Read, Seek};

use calamine::{Data, DataType, Reader, Xlsx};

use super::cursor::Cursor;
use super::error::{InputError, Result};
use super::gzip;
use super::reader::MOST_SIGNALS;

pub const SIGNATURE: &[u8] = b"PK\x03\x04";
/// A full sheet of a few columns. Its texts are held in memory.
const LARGEST_BYTES: u64 = 512 << 20;

fn text(cell: &Data) -> String {
    match (cell, cell.as_datetime()) {
        (Data::DateTime(serial), Some(time)) if serial.as_f64() < 1.0 => {
            time.format("%H:%M:%S%.3f").to_string()
        }
        (Data::DateTime(_), Some(time)) => time.format("%Y-%m-%d %H:%M:%S%.3f").to_string(),
        _ => cell.to_string().replace(char::is_control, " "),
    }
}

/// Unpacks every part once, since the sizes that an archive states may be false.
fn check_size(packed: &Cursor, file: &File) -> Result<()> {
    let limit = gzip::limit_bytes(packed).min(LARGEST_BYTES);
    let damaged = |error: &dyn std::fmt::Display| {
        packed.error(
            format!("this zip archive cannot be read ({error})"),
            "Copy it again, or save the spreadsheet as CSV",
        )
    };
    let mut archive =
        zip::ZipArchive::new(BufReader::new(file)).map_err(|error| damaged(&error))?;
    let mut total = 0;
    for position in 0..archive.len() {
        let part = archive
            .by_index(position)
            .map_err(|error| damaged(&error))?;
        let stated = part.size();
        total += if stated > limit {
            stated
        } else {
            io::copy(&mut part.take(limit + 1), &mut io::sink()).map_err(|error| damaged(&error))?
        };
        if total > limit {
            return Err(gzip::too_large(packed, limit));
        }
    }
    Ok(())
}

/// `warnings` is told of any sheets that are left out.
pub fn unpack(packed: &Cursor, warnings: &mut Vec<String>) -> Result<Cursor> {
    let file = File::open(&packed.path).map_err(|error| InputError::io(&packed.path, &error))?;
    let unreadable = |error: calamine::XlsxError| {
        packed.error(
            format!("this is a zip archive, and no workbook that can be read ({error})"),
            "Unpack it, or save the sheet as CSV",
        )
    };
    check_size(packed, &file)?;
    let mut workbook = Xlsx::new(BufReader::new(file)).map_err(unreadable)?;
    let names = workbook.sheet_names();
    // A sheet that was written row by row does not state its size, and formatting can inflate one that does.
    let mut rows = |name: &&String| {
        let mut filled = 0_u64;
        let mut last_row = None;
        if names.len() > 1
            && let Ok(mut cells) = workbook.worksheet_cells_reader(name)
        {
            while let Ok(Some(cell)) = cells.next_cell() {
                let row = Some(cell.get_position().0);
                filled += u64::from(
                    !cell.get_value().is_empty() && std::mem::replace(&mut last_row, row) != row,
                );
            }
        }
        filled
    };
    let name = names
        .iter()
        .rev()
        .max_by_key(|name| rows(name))
        .ok_or_else(|| packed.error("the workbook has no sheet", "Save it again"))?;
    warnings.extend((names.len() > 1).then(|| {
        super::error::warning(
            &packed.path,
            format!(
                "only its longest sheet, {name}, is read; its sheets are {}",
                names.join(", ")
            ),
        )
    }));
    let no_room = |error: io::Error| gzip::no_room(packed, &error);
    let mut table = tempfile::tempfile().map_err(no_room)?;
    let mut writer = csv::WriterBuilder::new()
        .delimiter(b'\t')
        .flexible(true)
        .from_writer(BufWriter::new(&table));
    let mut cells = workbook.worksheet_cells_reader(name).map_err(unreadable)?;
    let mut row = Vec::new();
    let mut line = 0;
    let mut width = 1;
    let mut budget = gzip::limit_bytes(packed);
    loop {
        let cell = cells.next_cell().map_err(unreadable)?;
        // Empty rows are written too, so that line numbers are the sheet's and missing samples stay missing.
        while line
            < cell
                .as_ref()
                .map_or(line + u32::from(!row.is_empty()), |cell| {
                    cell.get_position().0
                })
        {
            width = width.max(row.len());
            row.resize(width, String::new());
            let length = row.iter().map(|cell: &String| cell.len() as u64 + 1).sum();
            budget = budget
                .checked_sub(length)
                .ok_or_else(|| gzip::too_large(packed, gzip::limit_bytes(packed)))?;
            writer
                .write_record(row.drain(..))
                .map_err(|error| no_room(error.into()))?;
            line += 1;
        }
        let Some(cell) = cell else { break };
        let column = (cell.get_position().1 as usize).min(MOST_SIGNALS);
        row.resize(row.len().max(column + 1), String::new());
        row[column] = text(&cell.get_value().clone().into());
    }
    writer.flush().map_err(no_room)?;
    drop(writer);
    let length = table.stream_position().map_err(no_room)?;
    Ok(packed.with_content(table, length))
}
