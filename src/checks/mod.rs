//! Field checks: whether a port and the signals on it can be trusted.

mod link;
mod signals;

use std::collections::{BTreeMap, VecDeque};

use serde::Serialize;

use crate::devices::LinkStatus;
use crate::signal::{Kind, Packet, Reason};

/// Signals are judged on their last samples, over this long.
const CHECKED_S: f64 = 10.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize)]
#[serde(rename_all = "UPPERCASE")]
pub enum Verdict {
    Pass,
    Warn,
    Fail,
}

impl Verdict {
    pub const fn word(self) -> &'static str {
        match self {
            Self::Pass => "PASS",
            Self::Warn => "WARN",
            Self::Fail => "FAIL",
        }
    }
}

#[derive(Clone, Debug, PartialEq, Serialize)]
pub struct Check {
    /// The signal that it is about, if not the port as a whole.
    pub signal: Option<&'static str>,
    pub name: &'static str,
    pub verdict: Verdict,
    pub detail: String,
    /// What to try. Every warning and failure has it.
    pub advice: Option<String>,
}

impl Check {
    pub fn new(
        name: &'static str,
        verdict: Verdict,
        detail: impl Into<String>,
        advice: &str,
    ) -> Self {
        Self {
            signal: None,
            name,
            verdict,
            detail: detail.into(),
            advice: (verdict != Verdict::Pass).then(|| advice.into()),
        }
    }

    /// Graded by how far `value` is past the bounds for a warning and for a failure.
    fn graded(
        name: &'static str,
        value: f64,
        (warn_above, fail_above): (f64, f64),
        detail: String,
        advice: &str,
    ) -> Self {
        let verdict = [(fail_above, Verdict::Fail), (warn_above, Verdict::Warn)]
            .into_iter()
            .find(|bound| value > bound.0)
            .map_or(Verdict::Pass, |bound| bound.1);
        Self::new(name, verdict, detail, advice)
    }

    pub fn title(&self) -> String {
        self.signal.map_or_else(
            || self.name.into(),
            |signal| format!("{signal} {}", self.name),
        )
    }
}

#[derive(Clone, Debug)]
struct Recent {
    step_s: f64,
    values: VecDeque<f32>,
    missing: Reason,
}

/// Watches the samples of one port.
#[derive(Clone, Debug, Default)]
pub struct Inspector(BTreeMap<Kind, Recent>);

impl Inspector {
    pub fn observe(&mut self, packets: &[Packet]) {
        for packet in packets {
            let Packet::Samples(kind, block) = packet else {
                continue;
            };
            let recent = self.0.entry(*kind).or_insert_with(|| Recent {
                step_s: block.step_s(),
                values: VecDeque::new(),
                missing: block.missing,
            });
            recent.step_s = block.step_s();
            if block.values.iter().any(|value| value.is_nan()) {
                recent.missing = block.missing;
            }
            recent.values.extend(&block.values);
            recent.values.drain(
                ..recent
                    .values
                    .len()
                    .saturating_sub((CHECKED_S / block.step_s()) as usize + 1),
            );
        }
    }

    pub fn checks(&self, link: &LinkStatus) -> Vec<Check> {
        let fastest_hz = self
            .0
            .values()
            .map(|recent| 1.0 / recent.step_s)
            .reduce(f64::max);
        let is_understood = link::is_understood(link);
        let mut checks = link::checks(link, is_understood, fastest_hz);
        if link.counts.bytes > 0 && !is_understood {
            return checks;
        }
        checks.extend(link::waves(link, &Vec::from_iter(self.0.keys().copied())));
        for (&kind, recent) in &self.0 {
            checks.extend(
                signals::checks(kind, recent, link)
                    .into_iter()
                    .map(|check| Check {
                        signal: Some(kind.label()),
                        ..check
                    }),
            );
        }
        checks
    }
}
