//! The numbers that are beyond a limit now, whether or not their alarms have waited long enough.

use super::state::Engine;
use crate::analysis::vocabulary::{Cause, Rule};
use crate::signal::{Priority, Side, Vital, Vitals};

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Excursion {
    pub vital: Vital,
    pub side: Side,
    /// As it is shown.
    value: f32,
    limit: f32,
    /// That of its limit's alarm.
    pub priority: Priority,
}

impl Excursion {
    /// `SpO2 79 % is below 85`.
    pub fn words(self) -> String {
        let relation = match self.side {
            _ if self.value == self.limit => "is down to",
            Side::Low => "is below",
            Side::High => "is above",
        };
        let Self {
            vital,
            value,
            limit,
            ..
        } = self;
        let decimals = vital.decimals();
        format!(
            "{} {value:.decimals$} {} {relation} {limit}",
            vital.label(),
            vital.unit()
        )
    }
}

impl Engine {
    /// The most urgent first.
    pub(super) fn excursions(&self, vitals: &Vitals) -> Vec<Excursion> {
        let each = Vital::ALL.into_iter();
        let mut all = Vec::from_iter(each.filter_map(|vital| self.excursion(vital, vitals)));
        all.sort_by_key(|own| {
            (
                std::cmp::Reverse(own.priority),
                own.vital.watched_as() != Vital::Spo2,
            )
        });
        all
    }

    fn excursion(&self, vital: Vital, vitals: &Vitals) -> Option<Excursion> {
        let value = vital.rounded(vitals[vital].ok()?);
        let watched = vital.watched_as();
        // Beside a heart rate, the pulse has an alarm only when beats go missing from it.
        let is_covered = watched == Vital::Pulse && vitals[Vital::HeartRate].is_ok();
        if is_covered && !self.alarms.is_in_danger(watched) {
            return None;
        }
        let priority = Rule::of(watched)?.priority;
        let beyond = |side, limit| Excursion {
            vital,
            side,
            value,
            limit,
            priority,
        };
        let limits = self.limits.of(watched);
        let passed = Side::BOTH.into_iter().find_map(|side| {
            let limit = limits.end(side)?;
            (side.excess(value, limit) > 0.0).then(|| beyond(side, limit))
        });
        // The threshold of hypoxia may lie above the limit, or the limit may be off.
        let threshold = self.settings().hypoxia_spo2;
        let is_hypoxic = watched == Vital::Spo2
            && value <= threshold
            && self.alarms.watched().any(|cause| cause == Cause::Hypoxia);
        passed.or(is_hypoxic.then(|| beyond(Side::Low, threshold)))
    }
}
