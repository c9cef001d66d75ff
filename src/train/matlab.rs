//! Numbers and cell arrays of numbers in a little-endian MAT-file of level 5. The `matfile` crate reads no cells.

use std::io::Read;
use std::path::Path;

use crate::formats::InputError;

const HEADING_BYTES: usize = 128;
/// Types of data element, and the class of a cell array.
const MATRIX: u32 = 14;
const COMPRESSED: u32 = 15;
const CELL_CLASS: u8 = 1;
/// A night's variable is a few tens of megabytes at most.
const MOST_BYTES: u64 = 1 << 30;

struct Element<'a> {
    kind: u32,
    data: &'a [u8],
}

fn take_element<'a>(bytes: &mut &'a [u8]) -> Option<Element<'a>> {
    let mut word = || Some(u32::from_le_bytes(bytes.split_off(..4)?.try_into().ok()?));
    let first = word()?;
    // An element of up to four bytes has its length beside its type.
    let (kind, length, stored) = match first >> 16 {
        0 => word().map(|length| {
            (
                first,
                length as usize,
                (length as usize).next_multiple_of(if first == COMPRESSED { 1 } else { 8 }),
            )
        })?,
        length => (first & 0xffff, length as usize, 4),
    };
    let data = bytes.get(..length)?;
    *bytes = bytes.get(stored..).unwrap_or_default();
    Some(Element { kind, data })
}

fn numbers(Element { kind, data }: Element<'_>) -> Option<Vec<f64>> {
    fn each<const N: usize, T: Into<f64>>(data: &[u8], read: fn([u8; N]) -> T) -> Option<Vec<f64>> {
        Some(
            data.as_chunks()
                .0
                .iter()
                .map(|&bytes| read(bytes).into())
                .collect(),
        )
    }
    match kind {
        1 => each(data, i8::from_le_bytes),
        2 => each(data, u8::from_le_bytes),
        3 => each(data, i16::from_le_bytes),
        4 => each(data, u16::from_le_bytes),
        5 => each(data, i32::from_le_bytes),
        6 => each(data, u32::from_le_bytes),
        7 => each(data, f32::from_le_bytes),
        9 => each(data, f64::from_le_bytes),
        _ => None,
    }
}

struct Matrix<'a> {
    is_cells: bool,
    name: &'a [u8],
    content: &'a [u8],
}

impl<'a> Matrix<'a> {
    fn of(mut content: &'a [u8]) -> Option<Self> {
        let flags = take_element(&mut content)?;
        let _dimensions = take_element(&mut content)?;
        let name = take_element(&mut content)?.data;
        Some(Self {
            is_cells: *flags.data.first()? == CELL_CLASS,
            name,
            content,
        })
    }

    fn cells(mut self) -> Option<Vec<Vec<f64>>> {
        if !self.is_cells {
            return Some(vec![numbers(take_element(&mut self.content)?)?]);
        }
        let mut cells = Vec::new();
        while !self.content.is_empty() {
            cells.push(match take_element(&mut self.content)?.data {
                [] => Vec::new(),
                cell => numbers(take_element(&mut Matrix::of(cell)?.content)?)?,
            });
        }
        Some(cells)
    }
}

fn find(bytes: &[u8], name: &str) -> Option<Vec<Vec<f64>>> {
    let mut rest = bytes.get(HEADING_BYTES - 2..)?.strip_prefix(b"IM")?;
    loop {
        let mut element = take_element(&mut rest)?;
        let mut unpacked = Vec::new();
        if element.kind == COMPRESSED {
            flate2::read::ZlibDecoder::new(element.data)
                .take(MOST_BYTES)
                .read_to_end(&mut unpacked)
                .ok()?;
            element = take_element(&mut &unpacked[..])?;
        }
        if element.kind == MATRIX && Matrix::of(element.data)?.name == name.as_bytes() {
            return Matrix::of(element.data)?.cells();
        }
    }
}

/// Each cell's numbers. A plain array is one cell.
pub fn read(path: &Path, name: &str) -> Result<Vec<Vec<f64>>, InputError> {
    let bytes = std::fs::read(path).map_err(|error| InputError::io(path, &error))?;
    find(&bytes, name).ok_or_else(|| {
        InputError::new(
            path,
            format!("it has no numbers called {name} that can be read"),
            "Fetch it again, or save it from MATLAB with -v7",
        )
    })
}

/// A compressed file with one row of cells, or with a plain row if there is only one.
#[cfg(test)]
pub fn write(path: &Path, name: &str, cells: &[Vec<f64>]) {
    use std::io::Write;
    let element = |kind: u32, data: &[u8]| {
        let padding = if kind == COMPRESSED {
            0
        } else {
            data.len().next_multiple_of(8) - data.len()
        };
        [
            &kind.to_le_bytes()[..],
            &(data.len() as u32).to_le_bytes(),
            data,
            &vec![0; padding],
        ]
        .concat()
    };
    let matrix = |class: u8, count: usize, name: &str, content: Vec<u8>| {
        let dimensions = [1, count as u32].map(u32::to_le_bytes).concat();
        element(
            MATRIX,
            &[
                element(6, &[class, 0, 0, 0, 0, 0, 0, 0]),
                element(5, &dimensions),
                element(1, name.as_bytes()),
                content,
            ]
            .concat(),
        )
    };
    let row = |name: &str, row: &Vec<f64>| {
        matrix(
            6,
            row.len(),
            name,
            element(
                9,
                &Vec::from_iter(row.iter().flat_map(|value| value.to_le_bytes())),
            ),
        )
    };
    let variable = match cells {
        [only] => row(name, only),
        _ => matrix(
            CELL_CLASS,
            cells.len(),
            name,
            cells.iter().flat_map(|cell| row("", cell)).collect(),
        ),
    };
    let mut packer = flate2::write::ZlibEncoder::new(Vec::new(), flate2::Compression::fast());
    packer.write_all(&variable).unwrap();
    std::fs::create_dir_all(path.parent().unwrap()).unwrap();
    std::fs::write(
        path,
        [
            &[b' '; 124][..],
            b"\0\x01IM",
            &element(COMPRESSED, &packer.finish().unwrap()),
        ]
        .concat(),
    )
    .unwrap();
}
