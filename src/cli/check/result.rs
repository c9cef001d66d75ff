//! A check's result, as text and as JSON.

use std::io::{self, Write};

use serde_json::{Map, Value, json};

use super::expectation::{Expectation, delay_s};
use super::listening::Heard;
use crate::analysis::Status;
use crate::checks::{Check, Verdict};
use crate::signal::printable;

const DUMP_BYTES: usize = 64;
const DUMP_ROW_BYTES: usize = 16;

fn hex(bytes: &[u8]) -> String {
    bytes
        .iter()
        .map(|byte| format!("{byte:02X}"))
        .collect::<Vec<_>>()
        .join(" ")
}

pub struct CheckResult<'a> {
    pub port: &'a str,
    pub heard: Heard,
    pub expected: &'a [Expectation],
}

impl CheckResult<'_> {
    pub fn verdict(&self) -> Verdict {
        let verdicts = self.heard.checks.iter().map(|check| check.verdict);
        verdicts.max().unwrap_or(Verdict::Fail)
    }

    pub fn status(&self) -> Option<&Status> {
        self.heard.last.as_ref().map(|last| &last.status)
    }

    /// Each key with its value in words.
    pub fn measured(&self) -> Vec<[String; 2]> {
        let measured = self.heard.measurements.all();
        measured
            .map(|(measure, value)| [measure.key.into(), measure.words(value)])
            .collect()
    }

    /// The last bytes, if nothing understood them.
    fn unknown(&self) -> &[u8] {
        let is_unknown = |check: &Check| check.name == "protocol" && check.verdict == Verdict::Fail;
        match &self.heard.link {
            Some(link) if self.heard.checks.iter().any(is_unknown) => {
                &link.tail[link.tail.len().saturating_sub(DUMP_BYTES)..]
            }
            _ => &[],
        }
    }

    pub fn json(&self) -> Value {
        let link = self.heard.link.as_ref();
        let known = link.filter(|link| link.device.is_some());
        let numbers = self.heard.measurements.all();
        let mut measured = Map::from_iter(
            numbers.map(|(measure, value)| (measure.key.into(), json!(measure.rounded(value)))),
        );
        let alarm = self
            .expected
            .iter()
            .find_map(|expectation| expectation.alarm(self.status()?));
        measured.extend(alarm.map(|alarm| ("alarm".into(), json!(delay_s(alarm)))));
        json!({
            "port": self.port,
            "verdict": self.verdict(),
            "device": known.and_then(|link| link.device).map(|device| device.name),
            "baud": known.map(|link| link.baud),
            "measured_hz": link.and_then(|link| link.measured_hz),
            "counts": link.map(|link| link.counts),
            "checks": self.heard.checks,
            "measured": measured,
            "unknown_hex": (!self.unknown().is_empty()).then(|| hex(self.unknown())),
        })
    }

    pub fn write_text(&self, out: &mut dyn Write) -> io::Result<()> {
        let unknown = self.unknown();
        for check in &self.heard.checks {
            writeln!(
                out,
                "{}  {:<22} {}",
                check.verdict.word(),
                check.title(),
                printable(&check.detail)
            )?;
            check.advice.iter().try_for_each(|advice| {
                writeln!(out, "      -> {}.", advice.replace('\n', "\n         "))
            })?;
        }
        if !unknown.is_empty() {
            writeln!(out, "\nThe last bytes:")?;
        }
        for row in unknown.chunks(DUMP_ROW_BYTES) {
            let text: String = row
                .iter()
                .map(|&byte| {
                    if byte.is_ascii_graphic() || byte == b' ' {
                        char::from(byte)
                    } else {
                        '.'
                    }
                })
                .collect();
            writeln!(out, "  {:<1$}  {text}", hex(row), 3 * DUMP_ROW_BYTES)?;
        }

        for (position, [key, value]) in self.measured().iter().enumerate() {
            let heading = if position == 0 { "\nMeasured:\n" } else { "" };
            writeln!(out, "{heading}      {key:<22} {value}")?;
        }
        writeln!(out, "\n{}: {}", printable(self.port), self.verdict().word())
    }
}
