//! The condition of a number outside its limits.

use super::condition::{Condition, Evidence};
use super::machine::Alarms;
use super::rules::Rule;
use super::table::{Cause, Side};
use crate::analysis::logbook::Logbook;
use crate::analysis::settings::Settings;
use crate::signal::{Ended, Event, EventKind, Limit, Vital, Vitals};

#[derive(Clone, Debug)]
struct Limited {
    vital: Vital,
    rule: &'static Rule,
    limit: Limit,
    /// Whether a person has changed the limit since the last tick.
    is_new: bool,
}

/// The limits that are in force.
#[derive(Clone, Debug)]
pub struct Limits(Vec<Limited>);

impl Limits {
    pub fn new(settings: &Settings) -> Self {
        let limited = |vital| {
            Rule::of(vital).map(|rule| Limited {
                vital,
                rule,
                limit: settings.limit(rule),
                is_new: false,
            })
        };
        Self(Vital::ALL.into_iter().filter_map(limited).collect())
    }

    pub fn all(&self) -> Vec<(Vital, Limit)> {
        self.0
            .iter()
            .map(|limited| (limited.vital, limited.limit))
            .collect()
    }

    pub fn of(&self, vital: Vital) -> Limit {
        self.0
            .iter()
            .find(|limited| limited.vital == vital)
            .map(|limited| limited.limit)
            .unwrap_or_default()
    }

    pub fn set(&mut self, vital: Vital, limit: Limit, now_s: f64, book: &mut Logbook) {
        let follows = |limited: &&mut Limited| {
            limited.rule.vital == vital && limited.rule.check(limit).is_ok()
        };
        for limited in self.0.iter_mut().filter(follows) {
            let old = std::mem::replace(&mut limited.limit, limit);
            limited.is_new |= old != limit;
            if limited.vital == vital && old != limit {
                let text = format!("{} limits changed from {old} to {limit}", vital.label());
                book.log(Event::info(now_s, EventKind::LimitChanged, &text));
            }
        }
    }

    pub fn check(&mut self, vitals: &Vitals, alarms: &mut Alarms, now_s: f64, book: &mut Logbook) {
        for limited in self
            .0
            .iter_mut()
            .filter(|limited| vitals.has(limited.vital))
        {
            // With a heart rate from the ECG, the pulse would only say the same again.
            let is_covered = limited.vital == Vital::Pulse && vitals[Vital::HeartRate].is_ok();
            for side in [Side::Low, Side::High] {
                let cause = Cause::Limit(limited.vital, side);
                let condition = match is_covered {
                    true => Condition::False(Ended::Superseded, None),
                    false => {
                        limited.condition(side, vitals[limited.vital].ok(), alarms.is_active(cause))
                    }
                };
                alarms.update(cause, condition, now_s, book);
            }
            limited.is_new = false;
        }
    }
}

impl Limited {
    fn condition(&self, side: Side, value: Option<f32>, is_active: bool) -> Condition {
        let limit = if side == Side::Low {
            self.limit.low
        } else {
            self.limit.high
        };
        let Some(limit) = limit else {
            return Condition::False(Ended::Withdrawn, None);
        };
        let Some(value) = value else {
            return Condition::Unknown;
        };
        // The number as it is shown decides, so that 90 on the screen is never "below 90".
        let shown = self.vital.rounded(value);
        let excess = if side == Side::Low {
            limit - shown
        } else {
            shown - limit
        };
        let margin = if is_active && !self.is_new {
            self.rule.hysteresis
        } else {
            0.0
        };
        if excess + margin <= 0.0 {
            return Condition::False(
                if self.is_new {
                    Ended::Withdrawn
                } else {
                    Ended::Recovered
                },
                None,
            );
        }
        // A device that sends numbers alone shows an apnea as a rate of 0.
        let is_severe = excess >= self.rule.severe || (side == Side::Low && shown == 0.0);
        Condition::True(Evidence {
            value: Some(shown),
            limit: Some(limit),
            is_severe,
            ..Evidence::default()
        })
    }
}
