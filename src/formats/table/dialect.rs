//! How a table separates its cells and writes its numbers.

use std::borrow::Cow;
use std::io::{self, SeekFrom};

use crate::formats::cursor::decode_text;
use crate::signal::names;

/// Separators in order of preference. A space stands for any run of blanks.
pub const SEPARATORS: [u8; 5] = [b'\t', b';', b',', b'|', b' '];
/// What exports write where they have no value.
const NO_VALUE: [&str; 9] = ["", "nan", "na", "n/a", "#n/a", "null", "none", "?", "."];
/// A whole number of this many digits is exact in an `f64`.
const EXACT_DIGITS: usize = 15;
const POWERS_OF_TEN: [f64; EXACT_DIGITS + 1] = [
    1.0, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Dialect {
    pub separator: u8,
    /// Either `.` or `,`. The other one may then group thousands.
    pub decimal_mark: u8,
}

/// Splits lines into cells. It keeps its parser because building one is slow.
pub struct Splitter {
    separator: u8,
    quoted: Option<csv::Reader<io::Cursor<Vec<u8>>>>,
}

impl Splitter {
    pub const fn new(separator: u8) -> Self {
        Self {
            separator,
            quoted: None,
        }
    }

    pub fn split<'a>(&mut self, line: &'a [u8]) -> Vec<Cow<'a, str>> {
        let cell = |bytes: &'a [u8]| match decode_text(bytes) {
            Cow::Borrowed(text) => Cow::Borrowed(text.trim()),
            Cow::Owned(text) => Cow::Owned(text.trim().into()),
        };
        match (line.contains(&b'"'), self.separator) {
            (true, _) => self.split_quoted(line),
            (false, b' ') => line
                .split(u8::is_ascii_whitespace)
                .filter(|bytes| !bytes.is_empty())
                .map(cell)
                .collect(),
            (false, separator) => line.split(|&byte| byte == separator).map(cell).collect(),
        }
    }

    fn split_quoted(&mut self, line: &[u8]) -> Vec<Cow<'static, str>> {
        let separator = self.separator;
        let reader = self.quoted.get_or_insert_with(|| {
            csv::ReaderBuilder::new()
                .has_headers(false)
                .flexible(true)
                .delimiter(separator)
                .from_reader(io::Cursor::default())
        });
        // The parser sees a quote only at the very start of a cell.
        let text = reader.get_mut().get_mut();
        text.clear();
        for &byte in line {
            if byte != b' ' || text.last().is_some_and(|&last| last != separator) {
                text.push(byte);
            }
        }
        let mut record = csv::ByteRecord::new();
        match reader
            .seek_raw(SeekFrom::Start(0), csv::Position::new())
            .and_then(|()| reader.read_byte_record(&mut record))
        {
            Ok(_) => record
                .iter()
                .map(|bytes| decode_text(bytes).trim().to_string().into())
                .collect(),
            Err(_) => Vec::new(),
        }
    }
}

/// Whether a cell says that there is no value, as opposed to holding a broken one.
pub fn is_no_value(cell: &str) -> bool {
    cell.chars().all(|c| "-–—.%".contains(c))
        || NO_VALUE
            .iter()
            .any(|marker| cell.eq_ignore_ascii_case(marker))
}

/// The unit that follows the number in a cell such as `72 bpm`, or nothing.
pub fn unit_in(cell: &str) -> &str {
    let unit = cell.trim_start_matches(|c: char| c.is_ascii_digit() || "+-−., ".contains(c));
    if unit.len() < cell.len() && !unit.is_empty() && names::is_unit(unit) {
        unit
    } else {
        ""
    }
}

#[inline(always)]
fn skip(rest: &mut &[u8], wanted: u8) -> bool {
    let Some(after) = rest.strip_prefix(&[wanted]) else {
        return false;
    };
    *rest = after;
    true
}

/// Appends the leading digits to `value`, and returns how many there were.
#[inline(always)]
fn digits(rest: &mut &[u8], value: &mut i64) -> usize {
    let before = rest.len();
    if let Some((&four, after)) = rest.split_first_chunk()
        && let Some(number) = four_digits(four)
    {
        *value = value.wrapping_mul(10_000).wrapping_add(number.into());
        *rest = after;
    }
    while let [digit @ b'0'..=b'9', after @ ..] = rest {
        *value = value.wrapping_mul(10).wrapping_add(i64::from(digit - b'0'));
        *rest = after;
    }
    before - rest.len()
}

/// Four digits in one step: each multiplication joins neighbours, first into pairs and then the pairs.
#[inline(always)]
fn four_digits(bytes: [u8; 4]) -> Option<u32> {
    let digits = u32::from_le_bytes(bytes) ^ u32::from_le_bytes(*b"0000");
    // A byte above 9 spills into its upper half when 6 is added.
    let is_all_digits = (digits | digits.wrapping_add(0x0606_0606)) & 0xf0f0_f0f0 == 0;
    let pairs = (digits.wrapping_mul(10 << 8 | 1) >> 8) & 0x00ff_00ff;
    is_all_digits.then_some(pairs.wrapping_mul(100 << 16 | 1) >> 16)
}

impl Dialect {
    /// Fills `numbers` if the line is exactly so many plain decimals, which nearly all lines are.
    pub fn plain_numbers(self, line: &[u8], numbers: &mut [f64]) -> bool {
        self.leading_numbers(line, numbers)
            .is_some_and(<[u8]>::is_empty)
    }

    /// Fills `numbers` if `text` starts with so many plain decimals, and returns what follows them.
    #[inline(always)]
    pub fn leading_numbers<'a>(self, text: &'a [u8], numbers: &mut [f64]) -> Option<&'a [u8]> {
        let (last, others) = numbers.split_last_mut()?;
        let mut rest = text;
        for number in others {
            // Most counts of a 12- or 14-bit converter have four digits.
            if let [a, b, c, d, end, ref after @ ..] = *rest
                && end == self.separator
                && let Some(count) = four_digits([a, b, c, d])
            {
                *number = count.into();
                rest = after;
            } else if let Some(value) = self.plain_number(&mut rest)
                && skip(&mut rest, self.separator)
            {
                *number = value;
            } else {
                return None;
            }
        }
        if let [a, b, c, d, b'\n' | b'\r', ..] = *rest
            && let Some(count) = four_digits([a, b, c, d])
        {
            *last = count.into();
            return Some(&rest[4..]);
        }
        *last = self.plain_number(&mut rest)?;
        Some(rest)
    }

    /// Takes a plain decimal from the start of `rest`.
    #[inline(always)]
    fn plain_number(self, rest: &mut &[u8]) -> Option<f64> {
        let is_negative = skip(rest, b'-');
        let mut value = 0;
        let whole_digits = digits(rest, &mut value);
        if !(1..=EXACT_DIGITS).contains(&whole_digits) {
            return None;
        }
        let size = if self.decimal_mark != self.separator && skip(rest, self.decimal_mark) {
            let decimals = digits(rest, &mut value);
            if whole_digits + decimals > EXACT_DIGITS {
                return None;
            }
            value as f64 / POWERS_OF_TEN[decimals]
        } else {
            value as f64
        };
        Some(if is_negative { -size } else { size })
    }

    /// A finite number, written in any of the usual ways.
    pub fn number(self, cell: &str) -> Option<f64> {
        let may_be_plain = self.decimal_mark == b'.' || !cell.contains('.');
        let plain = if may_be_plain {
            cell.parse().ok()
        } else {
            None
        };
        plain
            .or_else(|| self.dressed_number(cell))
            .filter(|value: &f64| value.is_finite())
    }

    fn dressed_number(self, cell: &str) -> Option<f64> {
        if cell.contains(':') || cell.len() > 64 {
            return None;
        }
        // Full-width forms lie at a fixed distance from their ASCII twins.
        let narrow = |c: char| match c {
            '\u{2212}' | '–' => '-',
            '\u{ff01}'..='\u{ff5e}' => char::from((u32::from(c) - 0xfee0) as u8),
            _ => c,
        };
        let text: String = cell.chars().map(narrow).collect();
        let text = text.strip_suffix(unit_in(&text)).unwrap_or(&text);
        let text = text
            .trim_start_matches('\'')
            .trim_end_matches('%')
            .trim_end();
        let (whole, fraction) = text
            .split_once(char::from(self.decimal_mark))
            .unwrap_or((text, ""));
        let groups: Vec<&str> = whole
            .split([',', '.', ' ', '\u{a0}', '\u{202f}', '\'', '’'])
            .collect();
        let lead = groups[0].trim_start_matches(['-', '+']);
        if groups.len() > 1
            && (!(1..=3).contains(&lead.len())
                || lead.starts_with('0')
                || groups[1..].iter().any(|group| group.len() != 3))
        {
            return None;
        }
        format!(
            "{}{}{fraction}",
            groups.concat(),
            if fraction.is_empty() { "" } else { "." }
        )
        .parse()
        .ok()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const POINT: Dialect = Dialect {
        separator: b',',
        decimal_mark: b'.',
    };
    const COMMA: Dialect = Dialect {
        separator: b';',
        decimal_mark: b',',
    };

    #[test]
    fn numbers_are_read_as_their_dialect_writes_them() {
        for (dialect, cell, value) in [
            (POINT, "5,018", 5018.0),
            (COMMA, "5,018", 5.018),
            (COMMA, "5.018,5", 5018.5),
            (POINT, "−９.５", -9.5),
            (POINT, "97%", 97.0),
            (COMMA, "1,5E-2", 0.015),
        ] {
            assert_eq!(dialect.number(cell), Some(value), "{cell}");
        }
        for (dialect, cell) in [
            (POINT, "1,5"),
            (COMMA, "1.5"),
            (POINT, "inf"),
            (POINT, "about 9"),
            (COMMA, "06.03.2024"),
        ] {
            assert_eq!(dialect.number(cell), None, "{cell}");
        }
    }

    #[test]
    fn four_digits_are_read_at_once_and_nothing_else_is() {
        assert!(
            (0..10_000)
                .all(|n| four_digits(format!("{n:04}").as_bytes().try_into().unwrap()) == Some(n))
        );
        for (position, byte) in
            (0..4).flat_map(|position| (0..=u8::MAX).map(move |byte| (position, byte)))
        {
            for mut bytes in [*b"0000", *b"9999"] {
                bytes[position] = byte;
                assert_eq!(four_digits(bytes).is_some(), byte.is_ascii_digit());
            }
        }
    }

    proptest! {
        #![proptest_config(crate::seeded(500))]

        #[test]
        fn the_fast_path_agrees_with_the_standard_parser(line in r"-?[0-9]{1,9}(\.[0-9]{0,6})?(,-?[0-9]{1,5}(\.[0-9]{1,9})?){0,3}") {
            let mut numbers = vec![0.0; line.split(',').count()];
            prop_assert!(POINT.plain_numbers(line.as_bytes(), &mut numbers));
            let ended = format!("{line}\r\n");
            let mut before_end = vec![0.0; numbers.len()];
            prop_assert_eq!(POINT.leading_numbers(ended.as_bytes(), &mut before_end), Some(&b"\r\n"[..]));
            prop_assert_eq!(&before_end, &numbers);
            prop_assert_eq!(numbers, line.split(',').map(|cell| cell.parse::<f64>().unwrap()).collect::<Vec<_>>());
        }
    }
}
