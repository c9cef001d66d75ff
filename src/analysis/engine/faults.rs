//! Counts bad input, and reports it without flooding the log.

use std::collections::BTreeMap;

use crate::analysis::vocabulary::Logbook;
use crate::signal::{Event, EventKind, Fault, FaultKind, printable};

/// Faults of one kind that are reported one by one. After them, only each tenfold count is.
const NAMED_FAULTS: u64 = 5;
/// Bounds the warnings of a file that has a new one on every line.
const MOST_WARNINGS: usize = 50;

#[derive(Clone, Debug, Default)]
struct Tally {
    count: u64,
    /// The details of the first few.
    named: Vec<String>,
}

#[derive(Clone, Debug, Default)]
pub struct Faults {
    tallies: BTreeMap<FaultKind, Tally>,
    warnings: Vec<String>,
}

/// How to name one such fault, and several.
const fn words(kind: FaultKind) -> (&'static str, &'static str) {
    match kind {
        FaultKind::RejectedRow => ("Row skipped", "rows skipped"),
        FaultKind::BadCell => ("Value unreadable", "values unreadable"),
        FaultKind::BadFrame => ("Data lost on the line", "losses on the line"),
        FaultKind::ImpossiblePressure => ("Sensor fault", "sensor faults, read as no flow"),
        FaultKind::ClockStep => ("Clock step", "clock steps"),
        FaultKind::Damage => ("Damage", "damaged stretches"),
    }
}

impl Faults {
    pub fn add(&mut self, fault: &Fault, book: &mut Logbook) {
        let Tally { count, named } = self.tallies.entry(fault.kind).or_default();
        *count += 1;
        let (one, many) = words(fault.kind);
        let text = if *count <= NAMED_FAULTS {
            named.push(printable(&fault.detail));
            format!("{one}, {}", fault.detail)
        } else if 10_u64.pow(count.ilog10()) == *count {
            format!("{count} {many} so far; the latest, {}", fault.detail)
        } else {
            return;
        };
        // The rig's noise gives a few of these in every pause, which the log is better without.
        if fault.kind != FaultKind::ImpossiblePressure || *count >= 1000 {
            book.log(Event::info(fault.time_s, EventKind::BadData, &text));
        }
    }

    /// Says whether the warning is new.
    pub fn warn(&mut self, text: &str) -> bool {
        let text = printable(text);
        let is_new = !self.warnings.contains(&text) && self.warnings.len() < MOST_WARNINGS;
        if is_new {
            self.warnings.push(text);
        }
        is_new
    }

    pub fn count(&self, kind: FaultKind) -> u64 {
        self.tallies.get(&kind).map_or(0, |tally| tally.count)
    }

    pub fn warnings(&self) -> Vec<String> {
        let tallies = self.tallies.iter().map(|(&kind, Tally { count, named })| {
            let (one, many) = words(kind);
            let shown = if kind == FaultKind::ImpossiblePressure {
                &named[..1]
            } else {
                named
            };
            let more = if *count > shown.len() as u64 {
                "; and more"
            } else {
                ""
            };
            let subject = if *count == 1 {
                one.to_lowercase()
            } else {
                format!("{count} {many}")
            };
            format!("{subject} ({}{more})", shown.join("; "))
        });
        self.warnings.iter().cloned().chain(tallies).collect()
    }
}
