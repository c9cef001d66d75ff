//! What the lines above a table say of it: its rate, and its columns' names and units.

use super::layout::{Heading, Layout, Line};
use crate::formats::cursor::decode_text;
use crate::formats::reader::RATES_HZ;
use crate::signal::names;

/// Keys in lower case, the better first.
const RATE_KEYS: [&str; 8] = [
    "sampling rate",
    "sample rate",
    "samplingrate",
    "samplerate",
    "sampling_rate",
    "sample_rate",
    "sampling frequency",
    "sample frequency",
];
const INTERVAL_KEYS: [&str; 3] = ["interval", "sampling interval", "sample interval"];
const NAME_KEYS: [&str; 8] = [
    "signal type",
    "channeltitle",
    "channel names",
    "sensor",
    "labels",
    "label",
    "leads",
    "lead",
];
const UNIT_KEYS: [&str; 3] = ["unitname", "units", "unit"];

pub struct Preamble(Vec<String>);

/// The first number in a text, and the word after it.
pub fn quantity(text: &str) -> Option<(f64, String)> {
    let text = &text[text.find(|c: char| c.is_ascii_digit())?..];
    let (number, rest) = text.split_at(
        text.find(|c: char| !c.is_ascii_digit() && !".,".contains(c))
            .unwrap_or(text.len()),
    );
    let word = rest
        .trim_start()
        .split(|c: char| !c.is_alphabetic())
        .next()
        .unwrap_or_default();
    Some((
        number
            .trim_end_matches(',')
            .replace(',', ".")
            .parse()
            .ok()?,
        names::plain_unit(word),
    ))
}

fn rate_of_interval((length, unit): (f64, String)) -> Option<f64> {
    let per_second = match unit.as_str() {
        "s" => 1.0,
        "ms" => 1e3,
        "us" => 1e6,
        _ => return None,
    };
    Some(per_second / length)
}

impl Preamble {
    pub fn of(lines: &[Line], layout: &Layout) -> Self {
        Self(
            lines
                .iter()
                .take_while(|line| line.number < layout.rows[0].line)
                .map(|line| decode_text(&line.bytes).trim().into())
                .collect(),
        )
    }

    /// What follows a key, which begins a line or stands in JSON's quotes.
    fn value(&self, keys: &[&str]) -> Option<&str> {
        keys.iter().find_map(|key| {
            self.0.iter().find_map(|line| {
                let line = line.trim_start_matches(['#', '%', '"', ' ']);
                let lower = line.to_ascii_lowercase();
                if let Some(at) = lower.find(&format!("\"{key}\":")) {
                    let value = line[at + key.len() + 3..].trim_start();
                    return value.strip_prefix('[').map_or_else(
                        || value.split([',', '}']).next(),
                        |list| list.split(']').next(),
                    );
                }
                let rest = &line[lower.strip_prefix(key).map(|_| key.len())?..];
                let is_whole_key = rest
                    .trim_start_matches([' ', '"'])
                    .starts_with([':', '=', ',', ';', '\t', '(', '[']);
                is_whole_key.then(|| rest.trim_start_matches([' ', '"', ':', '=', ',', ';', '\t']))
            })
        })
    }

    fn list(&self, keys: &[&str]) -> Option<Vec<String>> {
        let entries = self
            .value(keys)?
            .trim_end_matches([',', ';', '\t'])
            .split([',', ';', '\t']);
        Some(
            entries
                .map(|entry| entry.trim_matches(['"', ' ']).into())
                .collect(),
        )
    }

    /// The number of rows, as SOMNOmedics states it.
    pub fn rows(&self) -> Option<u64> {
        self.value(&["signal type"])
            .and(self.value(&["length"]))?
            .parse()
            .ok()
    }

    pub fn rate_hz(&self) -> Option<f64> {
        let stated = || {
            let value = self.value(&RATE_KEYS)?;
            let (number, _) = quantity(value)?;
            let is_in_khz = value.to_lowercase().contains("khz");
            Some(if is_in_khz { 1e3 * number } else { number })
        };
        let per_sample = || {
            self.0
                .iter()
                .find(|line| line.ends_with("/sample"))
                .map(String::as_str)
        };
        let by_interval =
            || rate_of_interval(quantity(self.value(&INTERVAL_KEYS).or_else(per_sample)?)?);
        stated()
            .or_else(by_interval)
            .filter(|rate_hz| RATES_HZ.contains(rate_hz))
    }

    /// Each channel's name and unit: from lists, or from the pairs of lines that follow `2 channels`.
    fn channels(&self) -> Option<Vec<Heading>> {
        if let Some(names) = self.list(&NAME_KEYS) {
            let units = self
                .list(&UNIT_KEYS)
                .unwrap_or_default()
                .into_iter()
                .chain(std::iter::repeat(String::new()));
            let headings = names.into_iter().zip(units);
            return Some(
                headings
                    .map(|(name, unit)| Heading { name, unit })
                    .collect(),
            );
        }
        let count = |line: &String| {
            let (count, word) = quantity(line)?;
            word.starts_with("channel").then_some(count as usize)
        };
        let (at, count) = self
            .0
            .iter()
            .enumerate()
            .find_map(|(at, line)| Some((at, count(line)?)))?;
        let pairs = self.0[at + 1..].as_chunks::<2>().0.get(..count)?;
        Some(
            pairs
                .iter()
                .map(|[name, unit]| Heading {
                    name: name.clone(),
                    unit: unit.clone(),
                })
                .collect(),
        )
    }

    /// Names the last columns, since time and counters come first. Says whether it did.
    pub fn name_columns(&self, layout: &mut Layout) -> bool {
        let filled = (0..layout.headings.len())
            .rfind(|&column| !layout.numbers(column).is_empty())
            .map_or(0, |last| last + 1);
        // A line of the preamble can pass for headings, but true ones are the last before the rows and name a signal.
        let has_headings = layout.kinds().next().is_some()
            && !self.0.last().is_some_and(|line| line.contains(['=', ':']));
        let Some(channels) = self
            .channels()
            .filter(|channels| channels.len() <= filled && !has_headings)
        else {
            return false;
        };
        layout.headings.fill(Default::default());
        layout.headings[filled - channels.len()..filled].clone_from_slice(&channels);
        layout.last_heading_line = layout.rows[0].line - 1;
        true
    }
}
