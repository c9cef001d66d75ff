//! Splits a message into segments and fields. It works on bytes, since senders misstate their encoding.

use chrono::NaiveDateTime;

#[derive(Clone, Copy, Debug)]
struct Separators {
    field: u8,
    component: u8,
    repeat: u8,
    escape: u8,
    subcomponent: u8,
}

pub struct Message<'a> {
    /// The first is always MSH.
    pub segments: Vec<Segment<'a>>,
}

pub struct Segment<'a> {
    /// By their numbers, with the segment's name as number 0.
    fields: Vec<&'a [u8]>,
    separators: Separators,
}

/// A field, or any part of one. One that is absent is empty.
#[derive(Clone, Copy, Debug)]
pub struct Field<'a> {
    pub bytes: &'a [u8],
    separators: Separators,
}

/// An OBX with the OBR that it stands under.
#[derive(Clone, Copy)]
pub struct Row<'a> {
    pub segment: &'a Segment<'a>,
    pub order: Option<&'a Segment<'a>>,
}

impl<'a> Message<'a> {
    pub fn parse(bytes: &'a [u8]) -> Option<Self> {
        let &[field, component, repeat, escape, subcomponent] =
            bytes.strip_prefix(b"MSH")?.first_chunk()?;
        let separators = Separators {
            field,
            component,
            repeat,
            escape,
            subcomponent,
        };
        if ![field, component, repeat, escape, subcomponent]
            .iter()
            .all(u8::is_ascii_punctuation)
        {
            return None;
        }
        let segment = |line: &'a [u8]| Segment {
            fields: line.split(|&byte| byte == field).collect(),
            separators,
        };
        let lines = bytes.split(|byte| matches!(byte, b'\r' | b'\n'));
        let mut segments: Vec<Segment<'a>> =
            lines.filter(|line| !line.is_empty()).map(segment).collect();
        // MSH-1 is the separator itself.
        segments[0].fields.insert(1, &bytes[3..4]);
        Some(Self { segments })
    }

    pub fn header(&self, number: usize) -> Field<'a> {
        self.segments[0].field(number)
    }

    pub fn first(&self, name: &str) -> Option<&Segment<'a>> {
        self.segments.iter().find(|segment| segment.is(name))
    }

    pub fn rows(&self) -> Vec<Row<'_>> {
        let mut order = None;
        let mut rows = Vec::new();
        for segment in &self.segments {
            if segment.is("OBR") {
                order = Some(segment);
            } else if segment.is("OBX") {
                rows.push(Row { segment, order });
            }
        }
        rows
    }

    /// Whether it reports on a patient, and is no greeting, query or note of a clock.
    pub fn is_report(&self) -> bool {
        self.header(9).component(1).is("ORU")
    }

    pub fn is_alarm(&self) -> bool {
        self.header(9).component(2).is("R40")
    }

    /// PDS names no sender and no time, and has the type of message in place of its number.
    pub fn pds_type(&self) -> Option<u32> {
        let is_pds =
            self.header(3).is_empty() && self.header(7).is_empty() && self.header(12).is("2.3.1");
        if is_pds {
            self.header(10).parsed()
        } else {
            None
        }
    }
}

impl<'a> Segment<'a> {
    pub fn is(&self, name: &str) -> bool {
        self.fields[0] == name.as_bytes()
    }

    pub fn field(&self, number: usize) -> Field<'a> {
        Field {
            bytes: self.fields.get(number).copied().unwrap_or_default(),
            separators: self.separators,
        }
    }

    /// The segment with every other field emptied, and its end.
    pub fn write_only(&self, kept: &[usize], out: &mut Vec<u8>) {
        self.write_with(kept, &[], out);
    }

    /// The same, with new texts in the fields of these numbers.
    pub fn write_with(&self, kept: &[usize], replaced: &[(usize, String)], out: &mut Vec<u8>) {
        out.extend(self.fields[0]);
        let first = if self.is("MSH") { 2 } else { 1 };
        let numbers = kept.iter().chain(replaced.iter().map(|(number, _)| number));
        for number in first..=numbers.copied().max().unwrap_or(0) {
            out.push(self.separators.field);
            if let Some((_, text)) = replaced.iter().find(|(own, _)| *own == number) {
                out.extend(text.as_bytes());
            } else if kept.contains(&number) {
                out.extend(self.field(number).bytes);
            }
        }
        out.push(b'\r');
    }
}

impl<'a> Field<'a> {
    fn parts(self, separator: u8) -> impl Iterator<Item = Self> {
        self.bytes
            .split(move |&byte| byte == separator)
            .map(move |bytes| Self { bytes, ..self })
    }

    fn part(self, separator: u8, number: usize) -> Self {
        self.parts(separator)
            .nth(number - 1)
            .unwrap_or(Self { bytes: &[], ..self })
    }

    pub fn repeats(self) -> impl Iterator<Item = Self> {
        self.parts(self.separators.repeat)
    }

    pub fn components(self) -> impl Iterator<Item = Self> {
        self.parts(self.separators.component)
    }

    /// From 1, and of the first repeat.
    pub fn component(self, number: usize) -> Self {
        self.part(self.separators.repeat, 1)
            .part(self.separators.component, number)
    }

    /// From 1.
    pub fn subcomponent(self, number: usize) -> Self {
        self.part(self.separators.subcomponent, number)
    }

    pub fn is(self, text: &str) -> bool {
        self.bytes == text.as_bytes()
    }

    pub fn contains(self, text: &str) -> bool {
        self.bytes
            .windows(text.len())
            .any(|bytes| bytes.eq_ignore_ascii_case(text.as_bytes()))
    }

    /// Two quotes are HL7's null.
    pub fn is_empty(self) -> bool {
        matches!(self.bytes.trim_ascii(), b"" | b"\"\"")
    }

    pub fn parsed<T: std::str::FromStr>(self) -> Option<T> {
        std::str::from_utf8(self.bytes.trim_ascii())
            .ok()?
            .parse()
            .ok()
    }

    /// Only a plain decimal is a number.
    pub fn number(self) -> Option<f32> {
        let is_plain = self
            .bytes
            .trim_ascii()
            .iter()
            .all(|byte| matches!(byte, b'0'..=b'9' | b'.' | b'-' | b'+'));
        if is_plain {
            self.parsed().filter(|value: &f32| value.is_finite())
        } else {
            None
        }
    }

    /// Seconds on the sender's own clock. The zone is left out, as one message may have times with and without.
    pub fn stamp_s(self) -> Option<f64> {
        let text = std::str::from_utf8(self.bytes).ok()?;
        let (time, rest) =
            NaiveDateTime::parse_and_remainder(text.get(..14)?, "%Y%m%d%H%M%S").ok()?;
        let fraction: String = text[14..]
            .trim_start_matches('.')
            .chars()
            .take_while(char::is_ascii_digit)
            .collect();
        let fraction_s: f64 = format!("0.{fraction}0").parse().ok()?;
        rest.is_empty()
            .then(|| time.and_utc().timestamp() as f64 + fraction_s)
    }

    pub fn text(self) -> String {
        if self.is_empty() {
            return String::new();
        }
        let bytes = self.unescaped();
        if let Ok(text) = std::str::from_utf8(&bytes) {
            return text.trim().into();
        }
        // Western words have few letters beyond ASCII, and Russian ones have no others.
        let foreign = bytes.iter().filter(|byte| !byte.is_ascii()).count();
        let latin = bytes
            .iter()
            .filter(|byte| byte.is_ascii_alphabetic())
            .count();
        let encoding = if foreign > latin {
            encoding_rs::WINDOWS_1251
        } else {
            encoding_rs::WINDOWS_1252
        };
        encoding.decode_without_bom_handling(&bytes).0.trim().into()
    }

    fn unescaped(self) -> Vec<u8> {
        let mark = self.separators.escape;
        let mut bytes = Vec::new();
        let mut rest = self.bytes;
        while let Some((&byte, after)) = rest.split_first() {
            rest = after;
            let code = if byte == mark {
                memchr::memchr(mark, after).map(|end| &after[..end])
            } else {
                None
            };
            match code.and_then(|code| Some((code.len(), self.meaning(code)?))) {
                Some((length, meaning)) => {
                    bytes.extend(meaning);
                    rest = &after[length + 1..];
                }
                // A lone mark is itself.
                None => bytes.push(byte),
            }
        }
        bytes
    }

    fn meaning(self, code: &[u8]) -> Option<Vec<u8>> {
        let byte = match code {
            b"F" => self.separators.field,
            b"S" => self.separators.component,
            b"R" => self.separators.repeat,
            b"E" => self.separators.escape,
            b"T" => self.separators.subcomponent,
            [b'X', digits @ ..] => {
                let byte = |pair| u8::from_str_radix(std::str::from_utf8(pair).ok()?, 16).ok();
                return digits.chunks(2).map(byte).collect();
            }
            _ => return None,
        };
        Some(vec![byte])
    }
}

impl<'a> Row<'a> {
    pub fn is_type(self, name: &str) -> bool {
        self.segment.field(2).is(name)
    }

    /// Its code, its name and the system of the code.
    pub fn subject(self) -> Field<'a> {
        self.segment.field(3)
    }

    pub fn path(self) -> Field<'a> {
        self.segment.field(4)
    }

    pub fn value(self) -> Field<'a> {
        self.segment.field(5)
    }

    pub fn unit(self) -> Field<'a> {
        self.segment.field(6)
    }

    pub fn has_flag(self, flags: &[&str]) -> bool {
        self.segment
            .field(8)
            .repeats()
            .any(|own| flags.iter().any(|flag| own.is(flag)))
    }

    /// `None` where the sender marks it as no reading.
    pub fn number(self) -> Option<f32> {
        let is_marked =
            self.segment.field(11).is("X") || self.has_flag(&["INV", "NAV", "NI", "OFF"]);
        if is_marked {
            None
        } else {
            self.value().number()
        }
    }

    /// When it was measured.
    pub fn stamp_s(self) -> Option<f64> {
        self.segment
            .field(14)
            .stamp_s()
            .or_else(|| self.order?.field(7).stamp_s())
    }
}

/// Text for a field of a message with the usual separators. A control character becomes a space.
pub fn escape(text: &str) -> String {
    let mut escaped = String::new();
    for letter in text.chars() {
        match letter {
            '|' => escaped += r"\F\",
            '^' => escaped += r"\S\",
            '~' => escaped += r"\R\",
            '\\' => escaped += r"\E\",
            '&' => escaped += r"\T\",
            _ if letter.is_control() => escaped.push(' '),
            _ => escaped.push(letter),
        }
    }
    escaped
}
