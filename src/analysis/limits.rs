//! Alarms for a number outside its limits.

use super::logbook::{Cause, Logbook};
use super::settings::Profile;
use crate::signal::{Event, EventKind, Limit, Priority, Vital, Vitals};

/// How one vital is watched.
#[derive(Debug)]
pub struct Rule {
    pub vital: Vital,
    /// Its name in the settings file.
    pub key: &'static str,
    priority: Priority,
    /// How long it must stay outside before the alarm.
    delay_s: f64,
    /// How far it must come back inside to end the alarm.
    hysteresis: f32,
    /// The highest limit that can be set.
    pub ceiling: f32,
    /// Low and high for an adult, a child and a neonate; [`OFF`] for none.
    defaults: [(f32, f32); 3],
}

const OFF: f32 = f32::NAN;

#[rustfmt::skip]
pub const RULES: [Rule; 8] = [
    Rule { vital: Vital::BreathRate, key: "breath_rate", priority: Priority::Medium, delay_s: 10.0, hysteresis: 1.0, ceiling: 150.0, defaults: [(5.0, 30.0), (8.0, 45.0), (20.0, 90.0)] },
    Rule { vital: Vital::HeartRate, key: "heart_rate", priority: Priority::Medium, delay_s: 3.0, hysteresis: 3.0, ceiling: 300.0, defaults: [(50.0, 120.0), (75.0, 160.0), (100.0, 200.0)] },
    Rule { vital: Vital::Spo2, key: "spo2", priority: Priority::Medium, delay_s: 5.0, hysteresis: 1.0, ceiling: 100.0, defaults: [(90.0, 100.0), (90.0, 100.0), (85.0, 95.0)] },
    Rule { vital: Vital::Rso2, key: "rso2", priority: Priority::Medium, delay_s: 10.0, hysteresis: 2.0, ceiling: 100.0, defaults: [(41.0, OFF); 3] },
    Rule { vital: Vital::Systolic, key: "systolic", priority: Priority::Medium, delay_s: 0.0, hysteresis: 0.0, ceiling: 300.0, defaults: [(90.0, 160.0), (70.0, 120.0), (40.0, 90.0)] },
    Rule { vital: Vital::Diastolic, key: "diastolic", priority: Priority::Medium, delay_s: 0.0, hysteresis: 0.0, ceiling: 250.0, defaults: [(50.0, 90.0), (40.0, 70.0), (20.0, 60.0)] },
    Rule { vital: Vital::MaskPressure, key: "mask_pressure", priority: Priority::Medium, delay_s: 10.0, hysteresis: 1.0, ceiling: 60.0, defaults: [(OFF, 25.0); 3] },
    Rule { vital: Vital::Leak, key: "leak", priority: Priority::Low, delay_s: 20.0, hysteresis: 2.0, ceiling: 200.0, defaults: [(OFF, 24.0); 3] },
];

/// Vitals that are watched by another's limits.
const FOLLOWERS: [(Vital, Vital); 2] = [(Vital::Pulse, Vital::HeartRate), (Vital::SecondRso2, Vital::Rso2)];

impl Rule {
    /// The rule whose limits apply to this vital.
    pub fn of(vital: Vital) -> Option<&'static Self> {
        let leader = FOLLOWERS.iter().find(|pair| pair.0 == vital).map_or(vital, |pair| pair.1);
        RULES.iter().find(|rule| rule.vital == leader)
    }

    pub fn default_limit(&self, profile: Profile) -> Limit {
        let (low, high) = self.defaults[profile as usize];
        Limit { low: (!low.is_nan()).then_some(low), high: (!high.is_nan()).then_some(high) }
    }

    /// Says what is wrong with a limit, if anything.
    pub fn check(&self, limit: Limit) -> Result<(), String> {
        match (limit.low, limit.high) {
            (Some(low), Some(high)) if low >= high => Err(format!("low ({low}) must be less than high ({high})")),
            ends if [ends.0, ends.1].iter().flatten().all(|end| (0.0..=self.ceiling).contains(end)) => Ok(()),
            _ => Err(format!("a limit must be from 0 to {}", self.ceiling)),
        }
    }
}

#[derive(Clone, Debug)]
struct Watch {
    vital: Vital,
    rule: &'static Rule,
    limit: Limit,
    outside_since_s: Option<f64>,
    /// `Some(true)` while the low alarm is on, `Some(false)` while the high one is.
    alarmed_low: Option<bool>,
}

#[derive(Clone, Debug)]
pub struct LimitWatch(Vec<Watch>);

impl LimitWatch {
    pub fn new(limit_of: impl Fn(&Rule) -> Limit) -> Self {
        let watch = |vital| {
            Rule::of(vital).map(|rule| Watch {
                vital,
                rule,
                limit: limit_of(rule),
                outside_since_s: None,
                alarmed_low: None,
            })
        };
        Self(Vital::ALL.into_iter().filter_map(watch).collect())
    }

    pub fn limits(&self) -> Vec<(Vital, Limit)> {
        self.0.iter().map(|watch| (watch.vital, watch.limit)).collect()
    }

    pub fn set(&mut self, vital: Vital, limit: Limit, now_s: f64, book: &mut Logbook) {
        for watch in self.0.iter_mut().filter(|watch| watch.rule.vital == vital && watch.rule.check(limit).is_ok()) {
            let old = std::mem::replace(&mut watch.limit, limit);
            if watch.vital == vital && old != limit {
                book.log(Event::info(
                    now_s,
                    EventKind::LimitChanged,
                    &format!("{} limits changed from {old} to {limit}", vital.label()),
                ));
            }
        }
    }

    pub fn check(&mut self, vitals: &Vitals, now_s: f64, book: &mut Logbook) {
        for watch in &mut self.0 {
            // With a heart rate from the ECG, the pulse would only say the same again.
            let is_covered = watch.vital == Vital::Pulse && vitals[Vital::HeartRate].is_ok();
            let value = vitals[watch.vital].ok().filter(|_| !is_covered);
            if value.is_some() || watch.outside_since_s.is_some() {
                watch.check(value, now_s, book);
            }
        }
    }
}

impl Watch {
    fn check(&mut self, value: Option<f32>, now_s: f64, book: &mut Logbook) {
        let (cause, label) = (Cause::Limit(self.vital), self.vital.label());
        // The number as it is shown decides, so that 90 on the screen is never "below 90".
        let shown = value.map(|value| (value + 0.5) as i32 as f32);
        let margin = |is_low| if self.alarmed_low == Some(is_low) { self.rule.hysteresis } else { 0.0 };
        let breach = shown.and_then(|shown| {
            let low = self.limit.low.filter(|low| shown < low + margin(true)).map(|low| (true, low));
            low.or(self.limit.high.filter(|high| shown > high - margin(false)).map(|high| (false, high)))
        });
        if self.alarmed_low.is_some() && self.alarmed_low != breach.map(|breach| breach.0) {
            let text = if value.is_some() && breach.is_none() { "back within limits" } else { "limit alarm ended" };
            book.clear(cause, now_s, Event::info(now_s, EventKind::AlarmCleared, &format!("{label} {text}")));
            self.alarmed_low = None;
        }
        let (Some((is_low, limit)), Some(shown)) = (breach, shown) else {
            self.outside_since_s = None;
            return;
        };
        let since_s = *self.outside_since_s.get_or_insert(now_s);
        if self.alarmed_low.is_none() && now_s - since_s >= self.rule.delay_s {
            self.alarmed_low = Some(is_low);
            let (side, sign) = if is_low { ("low", '<') } else { ("high", '>') };
            let text = format!("{label} {side}: {shown} {sign} {limit} {}", self.vital.unit());
            book.raise(cause, since_s, Event::new(now_s, EventKind::Limit, self.rule.priority, &text));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The kinds and times of the events that one SpO2 value a second gives.
    fn events(spo2: &[f32]) -> Vec<(EventKind, f64)> {
        let (mut watch, mut book) = (LimitWatch::new(|rule| rule.default_limit(Profile::Adult)), Logbook::default());
        for (second, &value) in (0..).zip(spo2) {
            let mut vitals = Vitals::default();
            vitals[Vital::Spo2] = Ok(value);
            watch.check(&vitals, f64::from(second), &mut book);
            book.commit(f64::from(second));
        }
        book.events.iter().map(|event| (event.kind, event.time_s)).collect()
    }

    #[test]
    fn a_brief_dip_is_no_alarm() {
        assert_eq!(events(&[95.0, 85.0, 85.0, 85.0, 85.0, 95.0, 85.0, 95.0]), []);
    }

    #[test]
    fn hovering_at_the_limit_is_one_alarm() {
        let spo2 = [[89.0; 7].as_slice(), &[90.0, 89.0].repeat(10), &[91.0]].concat();
        assert_eq!(events(&spo2), [(EventKind::Limit, 5.0), (EventKind::AlarmCleared, 27.0)]);
    }
}
