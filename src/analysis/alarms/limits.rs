//! The conditions of a number outside its limits.

use std::collections::BTreeMap;

use super::machine::Alarms;
use crate::analysis::vocabulary::{
    Cause, Condition, EitherSensor, Evidence, Logbook, Numbers, RULES, Rule, Settings, WaitRequest,
};
use crate::signal::{Ended, Event, EventKind, Limit, Side, Vital};

#[derive(Clone, Debug)]
struct Limited {
    vital: Vital,
    rule: &'static Rule,
    limit: Limit,
    /// Whether a person has changed the limit since the last tick.
    is_new: bool,
    /// For each side, where two oximeters give the number.
    either: [EitherSensor; 2],
}

/// The limits that are in force.
#[derive(Clone, Debug)]
pub struct Limits(Vec<Limited>);

impl Limits {
    pub fn new(settings: &Settings) -> Self {
        let limited = |vital| {
            let rule = Rule::of(vital)?;
            Some(Limited {
                vital,
                rule,
                limit: settings.limit(rule),
                is_new: false,
                either: Default::default(),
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

    /// Those that a person has set to something other than the settings have.
    pub fn changed(&self, settings: &Settings) -> BTreeMap<Vital, Limit> {
        let is_changed = |limited: &&Limited| {
            limited.vital == limited.rule.vital && limited.limit != settings.limit(limited.rule)
        };
        self.0
            .iter()
            .filter(is_changed)
            .map(|limited| (limited.vital, limited.limit))
            .collect()
    }

    /// Takes the limits of other settings, but for those that a person has changed.
    pub fn follow(&mut self, old: &Settings, new: &Settings, now_s: f64, book: &mut Logbook) {
        let changed = self.changed(old);
        for rule in RULES
            .iter()
            .filter(|rule| !changed.contains_key(&rule.vital))
        {
            self.set(rule.vital, new.limit(rule), now_s, book);
        }
    }

    /// Forgets which oximeter last showed what.
    pub fn start_afresh(&mut self) {
        for limited in &mut self.0 {
            limited.either = Default::default();
        }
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

    pub fn check(
        &mut self,
        numbers: &Numbers<'_>,
        alarms: &mut Alarms,
        now_s: f64,
        book: &mut Logbook,
    ) {
        let vitals = numbers.vitals;
        for limited in self
            .0
            .iter_mut()
            .filter(|limited| vitals.has(limited.vital))
        {
            // A pulse that follows the heart rate would only say the same again.
            let is_covered = limited.vital == Vital::Pulse && vitals[Vital::HeartRate].is_ok();
            for side in Side::BOTH {
                let cause = Cause::Limit(limited.vital, side);
                let condition = if is_covered && !(side == Side::Low && numbers.has_pulse_deficit) {
                    Condition::False(Ended::Superseded, None)
                } else {
                    let is_active = alarms.is_active(cause);
                    let [first, second] = numbers.of(limited.vital);
                    let each = [
                        limited.condition(side, first, is_active),
                        limited.condition(side, second, is_active),
                    ];
                    limited.either[side as usize].join(each, side)
                };
                alarms.update(cause, condition, now_s, book);
            }
            limited.is_new = false;
        }
    }
}

impl Limited {
    fn condition(&self, side: Side, value: Option<f32>, is_active: bool) -> Condition {
        let Some(limit) = self.limit.end(side) else {
            return Condition::False(Ended::Withdrawn, None);
        };
        let Some(value) = value else {
            return Condition::Unknown;
        };
        // The number as it is shown decides, so that 90 on the screen is never "below 90".
        let shown = self.vital.rounded(value);
        let excess = side.excess(shown, limit);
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
        let has_stopped = side == Side::Low && shown == 0.0;
        let wait_s = if self.vital.is_spot_check() {
            // Waiting would bring no other measurement.
            0.0
        } else if has_stopped {
            self.rule.delay_s
        } else {
            self.rule.wait_s(excess)
        };
        Condition::True(Evidence {
            value: Some(shown),
            limit: Some(limit),
            wait: WaitRequest::Graded(wait_s),
            is_severe: excess >= self.rule.severe || has_stopped,
            ..Evidence::default()
        })
    }
}
