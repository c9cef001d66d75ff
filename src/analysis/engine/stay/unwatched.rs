//! A standby or an empty bed, and how the sensors tell that a patient is there again.

use std::collections::BTreeMap;

use crate::analysis::detectors::Detectors;
use crate::signal::Kind;

/// A sensor has been off once it has given no number for this long. A new start takes less.
const OFF_S: f64 = 5.0;
/// All that were off must then be good for this long.
const BACK_S: f64 = 10.0;
/// A slow sensor that is still on speaks again within so many of its steps.
const MISSED_STEPS: f64 = 1.5;

#[derive(Clone, Debug)]
pub struct Unwatched {
    /// `None` for an empty bed.
    pub until_s: Option<f64>,
    /// The detectors as they stood before. Copies of them judge the sensors meanwhile, and what those score is thrown away.
    pub parked: Box<Detectors>,
    pub sensors: SensorReturn,
}

#[derive(Clone, Copy, Debug)]
struct Sensor {
    is_good: bool,
    since_s: f64,
    has_been_off: bool,
}

/// When a bed was left empty.
#[derive(Clone, Debug)]
struct Vacancy {
    since_s: f64,
    /// The sensors that the last patient still wore, each with the time between its samples.
    still_on: BTreeMap<Kind, f64>,
}

impl Vacancy {
    /// Whether a sensor that speaks only now was off, or switched off, since the last patient wore it.
    fn has_been_off(&self, kind: Kind, now_s: f64) -> bool {
        self.still_on
            .get(&kind)
            .is_none_or(|step_s| now_s - self.since_s >= OFF_S + MISSED_STEPS * step_s)
    }
}

#[derive(Clone, Debug, Default)]
pub struct SensorReturn {
    sensors: BTreeMap<Kind, Sensor>,
    /// `None` in a standby, where every sensor is known from before.
    vacancy: Option<Vacancy>,
}

impl SensorReturn {
    pub fn in_empty_bed(still_on: impl Iterator<Item = (Kind, f64)>, now_s: f64) -> Self {
        Self {
            sensors: BTreeMap::new(),
            vacancy: Some(Vacancy {
                since_s: now_s,
                still_on: still_on.collect(),
            }),
        }
    }

    pub fn see(&mut self, kind: Kind, is_good: bool, now_s: f64) {
        let vacancy = self.vacancy.as_ref();
        let sensor = self.sensors.entry(kind).or_insert_with(|| Sensor {
            is_good,
            since_s: now_s,
            has_been_off: vacancy.is_some_and(|vacancy| vacancy.has_been_off(kind, now_s)),
        });
        if std::mem::replace(&mut sensor.is_good, is_good) != is_good {
            sensor.since_s = now_s;
        }
        sensor.has_been_off |= !is_good && now_s - sensor.since_s >= OFF_S;
    }

    /// For each sensor that has been off, whether it is back.
    fn returns(&self, now_s: f64) -> impl Iterator<Item = bool> {
        let were_off = self.sensors.values().filter(|sensor| sensor.has_been_off);
        were_off.map(move |sensor| sensor.is_good && now_s - sensor.since_s >= BACK_S)
    }

    pub fn is_any_back(&self, now_s: f64) -> bool {
        self.returns(now_s).any(|is_back| is_back)
    }

    pub fn are_all_back(&self, now_s: f64) -> bool {
        self.is_any_back(now_s) && self.returns(now_s).all(|is_back| is_back)
    }
}
