//! Tells a file's format from its content.

use std::path::Path;

use super::bundle::Capture;
use super::cursor::Cursor;
use super::error::{Result, warning};
use super::reader::{Options, Reader};
use super::{
    edf, folder, gzip, ishne, kardia, oximeters, raw, recording, table, vital, wav, wfdb, xlsx,
};
use crate::devices::{self, Ability};

const SNIFFED_BYTES: usize = 8192;
/// A file in which a signal is named on this many lines is a board's output, and no table.
const FEWEST_LABELLED_LINES: usize = 4;

type Open = fn(Cursor, &Options) -> Result<Box<dyn Reader>>;
type Sniff = fn(&[u8]) -> bool;

/// How to recognise each format from its first bytes, and how to open it. The first match wins.
const SIGNED_FORMATS: [(Sniff, Open); 8] = [
    (recording::sniff, recording::open),
    (edf::sniff, edf::open),
    (wav::sniff, wav::open),
    (vital::sniff, vital::open),
    (ishne::sniff, ishne::open),
    (kardia::sniff, kardia::open),
    (oximeters::sniff_ring, oximeters::open_ring),
    (oximeters::sniff_contec, oximeters::open_contec),
];
/// These have no signature and may look like a capture, so `--device` overrules them.
const TEXT_FORMATS: [(Sniff, Open); 2] = [(wfdb::sniff, wfdb::open), (table::sniff, table::open)];

/// Files that people try, and what to do about each.
const FOREIGN: [(&[u8], &str); 4] = [
    (
        b"PK\x03\x04",
        "a zip archive or a spreadsheet within gzip. Unpack it first",
    ),
    (
        b"\xd0\xcf\x11\xe0",
        "an old Office file. Save the sheet as CSV",
    ),
    (b"\x1f\x8b", "compressed with gzip twice. Unpack it once"),
    (
        b"RF64",
        "an RF64 sound file. Cut out the deflation and save it as WAV",
    ),
];

/// A file's content, unpacked if need be.
fn content(path: &Path, warnings: &mut Vec<String>) -> Result<Cursor> {
    let cursor = Cursor::open(path)?;
    let start = cursor.peek(xlsx::SIGNATURE.len())?;
    if start == xlsx::SIGNATURE {
        return xlsx::unpack(&cursor, warnings);
    }
    if !start.starts_with(gzip::SIGNATURE) {
        return Ok(cursor);
    }
    match gzip::unpack(&cursor)? {
        (content, Some(fault)) if content.length == 0 => Err(cursor.error(
            format!("its gzip packing is damaged ({fault})"),
            "Copy it again",
        )),
        (content, fault) => {
            warnings.extend(fault.map(|fault| {
                warning(path, format!("its gzip packing is cut short or damaged ({fault}); what precedes that is used"))
            }));
            Ok(content)
        }
    }
}

pub fn open(path: &Path, options: &Options, warnings: &mut Vec<String>) -> Result<Box<dyn Reader>> {
    if let Some(header) =
        wfdb::header_beside(path).filter(|header| options.device.is_none() || header == path)
    {
        return wfdb::open(Cursor::open(&header)?, options);
    }
    if let Some(capture) = Capture::read(path)? {
        return capture.open(&Cursor::open(path)?, options);
    }
    let cursor = content(path, warnings)?;
    let start = cursor.peek(SNIFFED_BYTES)?;
    if start.is_empty() {
        return Err(cursor.error("the file is empty", "Record or export it again"));
    }
    if let Some((_, open)) = SIGNED_FORMATS.iter().find(|format| format.0(&start)) {
        return open(cursor, options);
    }
    if recording::has_damaged_start(&cursor)? {
        return recording::open(cursor, options);
    }
    // The venturi's capture is a table, and gets a table's tolerance.
    if let Some(device) = options
        .device
        .filter(|device| !device.has(Ability::RigLines))
    {
        return raw::open(cursor, device, options);
    }
    if options.device.is_none() && devices::labelled_lines(&start) >= FEWEST_LABELLED_LINES {
        return raw::open(cursor, &devices::TEXT, options);
    }
    if let Some((_, open)) = TEXT_FORMATS.iter().find(|format| format.0(&start)) {
        return open(cursor, options);
    }
    if let Some((what, remedy)) = FOREIGN
        .iter()
        .find(|foreign| start.starts_with(foreign.0))
        .and_then(|foreign| foreign.1.split_once(". "))
    {
        return Err(cursor.error(format!("this is {what}"), remedy));
    }
    if folder::has_extension(path, &["spo2"]) {
        return oximeters::open_contec(cursor, options);
    }
    Err(cursor.error(
        "binary data in no format that bedside reads (table, EDF, BDF, WFDB, ISHNE, WAV, Vital Recorder, Kardia, Contec, Wellue or its own recording)",
        raw::hint(&start),
    ))
}
