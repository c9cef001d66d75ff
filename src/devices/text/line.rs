//! Reads one line as a person would: its names, numbers and units.

use crate::signal::{Reason, names};

pub const MOST_FIELDS: usize = 32;
const ASSIGNERS: [char; 2] = [':', '='];
/// No name reaches across these.
const SEPARATORS: [char; 7] = [',', ';', '\t', '|', '{', '}', '"'];
/// What boards print where they have no number.
const NO_NUMBER: [&str; 9] = [
    "nan", "inf", "ovf", "null", "none", "n/a", "invalid", "--", "---",
];

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Field<'a> {
    /// Empty for a bare number.
    pub name: &'a str,
    pub unit: &'a str,
    /// NaN where the board says that it has none.
    pub value: f64,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Content<'a> {
    /// Numbers without names.
    Bare(Vec<Field<'a>>),
    /// As in `HR=72, SpO2: 96%`, and whether the line adds that the sensor is off.
    Named(Vec<Field<'a>>, Option<Reason>),
    /// As in `HR 72 SpO2 96`. Headings and greetings can look the same.
    Paired(Vec<Field<'a>>),
    /// As in `!` or `No finger`.
    SensorOff(Reason),
    /// A heading, chatter or nothing.
    Words,
    /// Numbers that cannot be read for certain.
    Broken,
}

#[derive(Clone, Debug, PartialEq)]
pub struct Line<'a> {
    /// The time of day that a serial monitor has put before it.
    pub stamp_s: Option<f64>,
    /// What the board printed.
    pub text: &'a str,
    pub content: Content<'a>,
}

impl<'a> Line<'a> {
    pub fn read(line: &'a str) -> Self {
        let line = line.trim().trim_start_matches('\u{feff}');
        let (stamp_s, text) = match split_stamp(line) {
            Some((stamp_s, text)) => (Some(stamp_s), text.trim_start()),
            None => (None, line),
        };
        Self {
            stamp_s,
            text,
            content: content(text),
        }
    }

    pub fn fields(&self) -> &[Field<'a>] {
        match &self.content {
            Content::Bare(fields) | Content::Named(fields, _) | Content::Paired(fields) => fields,
            _ => &[],
        }
    }
}

/// Arduino writes `22:41:07.120 -> `, PlatformIO `22:41:07.120 > ` and minicom `[2026-03-18 22:41:07] `.
fn split_stamp(line: &str) -> Option<(f64, &str)> {
    let (stamp, text) = match line.strip_prefix('[') {
        Some(rest) => rest.split_once(']')?,
        None => line.split_once('>')?,
    };
    let time = stamp.trim_end_matches([' ', '-']).rsplit(' ').next()?;
    let mut parts = time.splitn(3, ':');
    let mut next_below = |limit: f64| {
        let number: f64 = parts.next()?.parse().ok()?;
        (0.0..limit).contains(&number).then_some(number)
    };
    let stamp_s = 3600.0 * next_below(24.0)? + 60.0 * next_below(60.0)? + next_below(61.0)?;
    Some((stamp_s, text))
}

fn content(text: &str) -> Content<'_> {
    if text.contains(|c: char| c == char::REPLACEMENT_CHARACTER || (c.is_control() && c != '\t')) {
        return Content::Broken;
    }
    if text == "!" {
        return Content::SensorOff(Reason::LeadOff);
    }
    let content = if let Some(fields) = bare(text) {
        Content::Bare(fields)
    } else if text.contains(ASSIGNERS) {
        named(text)
    } else if let Some(fields) = paired(text) {
        Content::Paired(fields)
    } else {
        without_numbers(text)
    };
    match &content {
        Content::Bare(fields) | Content::Named(fields, _) | Content::Paired(fields)
            if fields.len() > MOST_FIELDS =>
        {
            Content::Broken
        }
        _ => content,
    }
}

fn without_numbers(text: &str) -> Content<'_> {
    if starts_with_number(text) {
        return Content::Broken;
    }
    sensor_off(text).map_or(Content::Words, Content::SensorOff)
}

/// Only a remark that says nothing else counts, since a heading or a greeting may mention a lead.
fn sensor_off(remark: &str) -> Option<Reason> {
    match names::words(remark).join(" ").trim_end_matches(" detected") {
        "no finger" | "finger off" | "finger out" | "finger removed" => Some(Reason::NoFinger),
        "lead off" | "leads off" | "electrode off" | "electrodes off" => Some(Reason::LeadOff),
        _ => None,
    }
}

fn bare(text: &str) -> Option<Vec<Field<'_>>> {
    // Between semicolons, a comma is a decimal mark.
    let has_semicolons = text.trim_end_matches(';').contains(';');
    let separators = [' ', '\t', '|', ';', if has_semicolons { ';' } else { ',' }];
    let field = |word: &str| {
        let value: f64 = word
            .parse()
            .or_else(|_| word.replace(',', ".").parse())
            .ok()?;
        (!value.is_infinite()).then_some(Field {
            name: "",
            unit: "",
            value,
        })
    };
    let words = text.split(separators).filter(|word| !word.is_empty());
    let fields: Vec<Field> = words.map(field).collect::<Option<_>>()?;
    (!fields.is_empty()).then_some(fields)
}

fn starts_with_number(text: &str) -> bool {
    text.strip_prefix(['-', '+'])
        .unwrap_or(text)
        .starts_with(|c: char| c.is_ascii_digit())
}

/// The number at the start of `text`, and what follows it.
fn number(text: &str) -> Option<(f64, &str)> {
    let after_digits =
        |from: usize| from + text[from..].bytes().take_while(u8::is_ascii_digit).count();
    if !starts_with_number(text) {
        return None;
    }
    let mut end = after_digits(1);
    if text[end..].starts_with(['.', ',']) && after_digits(end + 1) > end + 1 {
        end = after_digits(end + 1);
    }
    if text[end..].starts_with(['e', 'E']) && starts_with_number(&text[end + 1..]) {
        end = after_digits(end + 2);
    }
    let value: f64 = text[..end].replace(',', ".").parse().ok()?;
    value.is_finite().then(|| (value, &text[end..]))
}

/// The word at the start of `text`, and what follows it.
fn word(text: &str) -> (&str, &str) {
    let is_end = |c: char| c == ' ' || SEPARATORS.contains(&c) || ASSIGNERS.contains(&c);
    text.split_at(text.find(is_end).unwrap_or(text.len()))
}

fn is_assigned(after_word: &str) -> bool {
    after_word
        .trim_start_matches([' ', '"'])
        .starts_with(ASSIGNERS)
}

fn is_unit(word: &str) -> bool {
    names::is_unit(word) || word.ends_with("/min") || ["C", "F"].contains(&word)
}

/// The unit after a number, and what follows it. `None` where two lines have run together, or a digit is spoilt.
fn unit(after_number: &str) -> Option<(&str, &str)> {
    let (glued, rest) = word(after_number);
    if !glued.is_empty() {
        let unit = glued.trim_end_matches(['.', '/', '!', ')', '\'']);
        let is_spoilt = unit.contains(|c: char| c.is_ascii_digit()) && !is_unit(unit);
        return (!is_spoilt && !is_assigned(rest)).then_some((unit, rest));
    }
    let (next, rest) = word(after_number.trim_start_matches(' '));
    Some(if is_unit(next) && !is_assigned(rest) {
        (next, rest)
    } else {
        ("", after_number)
    })
}

/// What stands after a name's `:` or `=`.
enum Value<'a> {
    Number { value: f64, unit: &'a str },
    Text,
}

fn value(text: &str) -> Option<(Value<'_>, &str)> {
    let text = text.trim_start_matches([' ', '\t', '"', '\'']);
    if let Some((value, rest)) = number(text) {
        let is_time_of_day = rest.starts_with(':') || rest.starts_with('-');
        if is_time_of_day {
            let end = text.find(|c: char| !c.is_ascii_digit() && !":.-+TZ ".contains(c));
            return Some((Value::Text, &text[end.unwrap_or(text.len())..]));
        }
        let (unit, rest) = unit(rest)?;
        return Some((Value::Number { value, unit }, rest));
    }
    // A list holds several samples, and says nothing of their times.
    if text.starts_with('[') {
        return None;
    }
    let (word, rest) = word(text);
    let value = match word.to_lowercase().as_str() {
        // It is the next name, as in `Sensor: HR: 72`.
        _ if is_assigned(rest) => return Some((Value::Text, text)),
        "true" | "yes" => 1.0,
        "false" | "no" => 0.0,
        other if NO_NUMBER.contains(&other.trim_end_matches('%')) => f64::NAN,
        _ => return Some((Value::Text, rest)),
    };
    Some((Value::Number { value, unit: "" }, rest))
}

/// The name that ends where `before` does, without the sentence or the separator before it.
fn name_at_end(before: &str) -> &str {
    let before = before.trim_end_matches([' ', '"', '\'']);
    let is_start = |c: char| SEPARATORS.contains(&c) || "!?>'".contains(c);
    let name = before.rsplit(is_start).next().unwrap_or_default();
    name.trim_start_matches(|c: char| !c.is_alphanumeric())
}

fn named(text: &str) -> Content<'_> {
    let mut fields = Vec::new();
    let mut rest = text;
    // A board may print its clock before the names.
    if let (first, after) = word(text)
        && first.parse::<f64>().is_ok()
        && !is_assigned(after)
    {
        rest = after;
    }
    while let Some((before, after)) = rest.split_once(ASSIGNERS) {
        let name = name_at_end(before);
        let has_stray_number = before
            .split(SEPARATORS)
            .map(str::trim)
            .any(starts_with_number);
        let Some((value, after)) = value(after).filter(|_| !has_stray_number) else {
            return Content::Broken;
        };
        if let Value::Number { value, unit } = value
            && !name.is_empty()
        {
            fields.push(Field { name, unit, value });
        }
        rest = after;
    }
    if fields.is_empty() {
        without_numbers(text)
    } else if rest
        .split(SEPARATORS)
        .map(str::trim)
        .any(starts_with_number)
    {
        Content::Broken
    } else {
        Content::Named(fields, sensor_off(rest))
    }
}

/// `None` unless the line is nothing but names and their numbers, and a signal is among them.
fn paired(text: &str) -> Option<Vec<Field<'_>>> {
    let mut fields = Vec::new();
    let mut rest = text;
    while !rest.is_empty() {
        let starts_word = |at: &usize| *at == 0 || rest[..*at].ends_with([' ', '\t', ',']);
        let mut starts = rest.char_indices().map(|(at, _)| at).filter(starts_word);
        let at = starts.find(|&at| starts_with_number(&rest[at..]))?;
        let (value, after) = number(&rest[at..])?;
        let (unit, after) = unit(after)?;
        let name = match name_at_end(rest[..at].trim_end_matches([' ', '\t', ','])) {
            "" if is_unit(unit) => unit,
            "" => return None,
            name => name,
        };
        fields.push(Field { name, unit, value });
        rest = after.trim_start_matches([' ', '\t', ',', ';', '|', '/']);
    }
    let is_signal = |field: &Field| names::recognise(field.name, field.unit).is_some();
    fields.iter().any(is_signal).then_some(fields)
}
