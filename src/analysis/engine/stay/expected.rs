//! Sensors that must be there, and have given nothing yet in this run.

use crate::analysis::alarms::Alarms;
use crate::analysis::vocabulary::{Cause, Condition, Evidence, Logbook, Track};
use crate::signal::{Ended, Kind};

/// Long enough for a port to open and its device to be recognised.
pub const GRACE_S: f64 = 10.0;

#[derive(Clone, Debug, Default)]
pub struct Expected {
    /// Those that this patient had before a restart.
    seen_before: Vec<Kind>,
    /// Those that the settings name. Any signal of that sort will do.
    named: Vec<Kind>,
    since_s: Option<f64>,
}

/// Airflow without a unit goes by another key, and is airflow all the same.
fn is_of_sort(kind: Kind, named: Kind) -> bool {
    kind.key() == named.key() || (named == Kind::Flow && kind.is_raw_airflow())
}

impl Expected {
    pub fn new(keys: &[String]) -> Self {
        let named = Kind::choosable().filter(|kind| keys.iter().any(|key| key == kind.key()));
        Self {
            named: named.collect(),
            ..Self::default()
        }
    }

    pub fn add_seen_before(&mut self, kinds: &[Kind]) {
        self.seen_before.extend(kinds);
        self.since_s = None;
    }

    pub fn seen_before(&self) -> &[Kind] {
        &self.seen_before
    }

    /// Returns those that are no longer expected. What the settings name still is.
    pub fn drop_seen_before(&mut self) -> Vec<Kind> {
        std::mem::take(&mut self.seen_before)
    }

    pub fn wait_afresh(&mut self) {
        self.since_s = None;
    }

    /// Once a signal has come, its own track answers for it.
    pub fn check(&mut self, tracks: &[Track], alarms: &mut Alarms, now_s: f64, book: &mut Logbook) {
        let since_s = *self.since_s.get_or_insert(now_s);
        let present = || {
            tracks
                .iter()
                .filter(|track| track.is_present)
                .map(|track| track.kind)
        };
        self.seen_before
            .retain(|&kind| !present().any(|present| present == kind));
        let named = self
            .named
            .iter()
            .filter(|&&named| !self.seen_before.iter().any(|&kind| is_of_sort(kind, named)));
        for &kind in self.seen_before.iter().chain(named) {
            let cause = Cause::SignalLost(kind);
            let is_named_and_there = !self.seen_before.contains(&kind)
                && present().any(|present| is_of_sort(present, kind));
            if !is_named_and_there && now_s - since_s >= GRACE_S {
                let evidence = Evidence {
                    onset_s: Some(since_s),
                    is_severe: kind
                        .vitals()
                        .iter()
                        .any(|&vital| alarms.is_in_danger(vital)),
                    remark: "expected, and no signal".into(),
                    ..Evidence::default()
                };
                alarms.update(
                    Cause::LeadOff(kind),
                    Condition::False(Ended::Superseded, None),
                    now_s,
                    book,
                );
                alarms.update(cause, Condition::True(evidence), now_s, book);
            } else if is_named_and_there
                && (kind.vitals().is_empty() || !present().any(|present| present == kind))
            {
                alarms.update(cause, Condition::FALSE, now_s, book);
            }
        }
    }
}
