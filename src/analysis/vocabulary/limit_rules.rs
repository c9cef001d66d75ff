//! The table of limits.

use super::care_area::CareArea;
use super::profile::Profile;
use crate::signal::{Limit, Priority, Vital};

/// How one vital is watched.
#[derive(Debug)]
pub struct Rule {
    pub vital: Vital,
    /// Its name in the settings file.
    pub key: &'static str,
    pub priority: Priority,
    /// The shortest wait for the alarm, which is that for a value far beyond the limit.
    pub delay_s: f64,
    /// How far it must come back inside to end the alarm.
    pub hysteresis: f32,
    /// How far outside it must go for the alarm to escalate.
    pub severe: f32,
    /// The highest limit that can be set.
    pub ceiling: f32,
    /// Low and high for an adult, a child and a neonate; [`OFF`] for none.
    defaults: [(f32, f32); 3],
}

const OFF: f32 = f32::NAN;
/// A value just beyond its limit waits this long.
const LONGEST_WAIT_S: f64 = 60.0;
/// One that is severely beyond it waits this long, and in between the wait goes with one over the excess.
const SEVERE_WAIT_S: f64 = 15.0;
/// From this many times the severe excess, the wait is the shortest.
const FAR_BEYOND: f32 = 2.0;
/// Sleepers dip below the ward's limit all night.
const SLEEP_LAB_SPO2_PCT: f32 = 85.0;
/// And their hearts slow, most of all during an apnea.
const SLEEP_LAB_HEART_BPM: f32 = 40.0;
const SLEEP_LAB_EXTREME_BPM: f32 = 35.0;

pub const RULES: [Rule; 14] = [
    Rule {
        vital: Vital::BreathRate,
        key: "breath_rate",
        priority: Priority::Medium,
        delay_s: 10.0,
        hysteresis: 1.0,
        severe: 15.0,
        ceiling: 150.0,
        defaults: [(5.0, 30.0), (8.0, 45.0), (20.0, 90.0)],
    },
    Rule {
        vital: Vital::HeartRate,
        key: "heart_rate",
        priority: Priority::Medium,
        delay_s: 3.0,
        hysteresis: 3.0,
        severe: 20.0,
        ceiling: 300.0,
        defaults: [(50.0, 120.0), (75.0, 160.0), (100.0, 200.0)],
    },
    Rule {
        vital: Vital::Spo2,
        key: "spo2",
        priority: Priority::Medium,
        delay_s: 5.0,
        hysteresis: 1.0,
        severe: 10.0,
        ceiling: 100.0,
        defaults: [(90.0, 100.0), (90.0, 100.0), (85.0, 95.0)],
    },
    Rule {
        vital: Vital::Rso2,
        key: "rso2",
        priority: Priority::Medium,
        delay_s: 10.0,
        hysteresis: 2.0,
        severe: 10.0,
        ceiling: 100.0,
        defaults: [(41.0, OFF); 3],
    },
    Rule {
        vital: Vital::Systolic,
        key: "systolic",
        priority: Priority::Medium,
        delay_s: 0.0,
        hysteresis: 0.0,
        severe: 30.0,
        ceiling: 300.0,
        defaults: [(90.0, 160.0), (70.0, 120.0), (40.0, 90.0)],
    },
    Rule {
        vital: Vital::Diastolic,
        key: "diastolic",
        priority: Priority::Medium,
        delay_s: 0.0,
        hysteresis: 0.0,
        severe: 25.0,
        ceiling: 250.0,
        defaults: [(50.0, 90.0), (40.0, 70.0), (20.0, 60.0)],
    },
    Rule {
        vital: Vital::AbpSystolic,
        key: "abp_systolic",
        priority: Priority::Medium,
        delay_s: 8.0,
        hysteresis: 3.0,
        severe: 25.0,
        ceiling: 300.0,
        defaults: [(90.0, 160.0), (70.0, 120.0), (55.0, 90.0)],
    },
    Rule {
        vital: Vital::AbpDiastolic,
        key: "abp_diastolic",
        priority: Priority::Medium,
        delay_s: 8.0,
        hysteresis: 3.0,
        severe: 25.0,
        ceiling: 250.0,
        defaults: [(OFF, OFF); 3],
    },
    Rule {
        vital: Vital::AbpMean,
        key: "abp_mean",
        priority: Priority::Medium,
        delay_s: 8.0,
        hysteresis: 2.0,
        severe: 15.0,
        ceiling: 250.0,
        defaults: [(60.0, 110.0), (50.0, 90.0), (35.0, 70.0)],
    },
    Rule {
        vital: Vital::Etco2,
        key: "etco2",
        priority: Priority::Medium,
        delay_s: 10.0,
        hysteresis: 1.0,
        severe: 15.0,
        ceiling: 150.0,
        defaults: [(30.0, 50.0); 3],
    },
    Rule {
        vital: Vital::Temperature,
        key: "temperature",
        priority: Priority::Low,
        delay_s: 30.0,
        hysteresis: 0.15,
        severe: 1.5,
        ceiling: 50.0,
        defaults: [(36.0, 39.0); 3],
    },
    Rule {
        vital: Vital::MaskPressure,
        key: "mask_pressure",
        priority: Priority::Medium,
        delay_s: 10.0,
        hysteresis: 1.0,
        severe: 10.0,
        ceiling: 60.0,
        defaults: [(OFF, 25.0); 3],
    },
    Rule {
        vital: Vital::Leak,
        key: "leak",
        priority: Priority::Low,
        delay_s: 20.0,
        hysteresis: 2.0,
        severe: 18.0,
        ceiling: 200.0,
        defaults: [(OFF, 24.0); 3],
    },
    Rule {
        vital: Vital::ExtremeRate,
        key: "extreme_rate",
        priority: Priority::High,
        delay_s: 0.0,
        hysteresis: 0.0,
        severe: 0.0,
        ceiling: 350.0,
        defaults: [(42.0, 140.0), (55.0, 180.0), (80.0, 220.0)],
    },
];

/// Vitals that are watched by another's limits.
const FOLLOWERS: [(Vital, Vital); 3] = [
    (Vital::EnteredTemperature, Vital::Temperature),
    (Vital::Pulse, Vital::HeartRate),
    (Vital::SecondRso2, Vital::Rso2),
];

impl Rule {
    /// The rule whose limits apply to this vital.
    pub fn of(vital: Vital) -> Option<&'static Self> {
        let leader = FOLLOWERS
            .iter()
            .find(|pair| pair.0 == vital)
            .map_or(vital, |pair| pair.1);
        RULES.iter().find(|rule| rule.vital == leader)
    }

    pub fn default_limit(&self, profile: Profile, care_area: CareArea) -> Limit {
        let (ward_low, high) = self.defaults[profile as usize];
        let low = match (care_area, self.vital) {
            (CareArea::SleepLab, Vital::BreathRate) => OFF,
            (CareArea::SleepLab, Vital::Spo2) => SLEEP_LAB_SPO2_PCT,
            (CareArea::SleepLab, Vital::HeartRate) if profile == Profile::Adult => {
                SLEEP_LAB_HEART_BPM
            }
            (CareArea::SleepLab, Vital::ExtremeRate) if profile == Profile::Adult => {
                SLEEP_LAB_EXTREME_BPM
            }
            _ => ward_low,
        };
        Limit {
            low: (!low.is_nan()).then_some(low),
            high: (!high.is_nan()).then_some(high),
        }
    }

    /// How long a value must stay this far beyond the limit before the alarm.
    pub fn wait_s(&self, excess: f32) -> f64 {
        if excess >= FAR_BEYOND * self.severe {
            return self.delay_s;
        }
        let wait_s = SEVERE_WAIT_S * f64::from(self.severe / excess.max(f32::EPSILON));
        wait_s.clamp(self.delay_s, LONGEST_WAIT_S)
    }

    /// The change of the value that counts as clearly worse.
    pub fn worse_by(&self) -> f32 {
        self.severe / 2.0
    }

    /// Says what is wrong with a limit, if anything.
    pub fn check(&self, limit: Limit) -> Result<(), String> {
        match (limit.low, limit.high) {
            (Some(low), Some(high)) if low >= high => {
                Err(format!("low ({low}) must be less than high ({high})"))
            }
            ends if [ends.0, ends.1]
                .iter()
                .flatten()
                .all(|end| (0.0..=self.ceiling).contains(end)) =>
            {
                Ok(())
            }
            _ => Err(format!("a limit must be from 0 to {}", self.ceiling)),
        }
    }
}
