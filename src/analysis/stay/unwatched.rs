//! A standby or an empty bed, and how the sensors tell that a patient is there again.

use std::collections::BTreeMap;

use crate::analysis::detectors::Detectors;
use crate::signal::Kind;

/// A sensor has been off once it has given no number for this long. A new start takes less.
const OFF_S: f64 = 5.0;
/// All that were off must then be good for this long.
const BACK_S: f64 = 10.0;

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

#[derive(Clone, Debug, Default)]
pub struct SensorReturn(BTreeMap<Kind, Sensor>);

impl SensorReturn {
    pub fn see(&mut self, kind: Kind, is_good: bool, now_s: f64) {
        let sensor = self.0.entry(kind).or_insert(Sensor {
            is_good,
            since_s: now_s,
            has_been_off: false,
        });
        if std::mem::replace(&mut sensor.is_good, is_good) != is_good {
            sensor.since_s = now_s;
        }
        sensor.has_been_off |= !is_good && now_s - sensor.since_s >= OFF_S;
    }

    /// For each sensor that has been off, whether it is back.
    fn returns(&self, now_s: f64) -> impl Iterator<Item = bool> {
        let were_off = self.0.values().filter(|sensor| sensor.has_been_off);
        were_off.map(move |sensor| sensor.is_good && now_s - sensor.since_s >= BACK_S)
    }

    pub fn is_any_back(&self, now_s: f64) -> bool {
        self.returns(now_s).any(|is_back| is_back)
    }

    pub fn are_all_back(&self, now_s: f64) -> bool {
        self.is_any_back(now_s) && self.returns(now_s).all(|is_back| is_back)
    }
}
