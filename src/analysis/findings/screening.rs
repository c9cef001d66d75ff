//! What a night's apnea minutes say of sleep apnea.

use serde::Serialize;
use strum::Display;

use crate::analysis::detectors::sleep::MinuteList;
use crate::signal::Log;

/// A rate per hour needs this many usable minutes, and a verdict on the night this many.
const LEAST_RATED_MINUTES: usize = 30;
const LEAST_SCREENED_MINUTES: usize = 180;
/// Apnea-ECG calls a night of about 8 hours an apnea night from 100 apnea minutes. Below the second
/// figure, the count is within what this classifier finds in healthy sleepers.
const LIKELY_MINUTES_PER_HOUR: f64 = 12.0;
const POSSIBLE_MINUTES_PER_HOUR: f64 = 5.0;
/// The models miss lone dips. With so many of 4 % an hour, sleep apnea is possible whatever they say.
const SUSPICIOUS_ODI: f64 = 15.0;
/// From so many events or dips an hour, sleep apnea is mild.
const MILD_INDEX: f64 = 5.0;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Display)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum SleepApnea {
    Unlikely,
    Inconclusive,
    Possible,
    Likely,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Screening {
    pub minutes_per_hour: f64,
    pub result: Option<SleepApnea>,
}

impl Screening {
    /// `None` with too few usable minutes.
    pub fn of(apnea_minutes: usize, usable_minutes: usize) -> Option<Self> {
        let minutes_per_hour = 60.0 * apnea_minutes as f64 / usable_minutes as f64;
        let result = match minutes_per_hour {
            rate if rate >= LIKELY_MINUTES_PER_HOUR => SleepApnea::Likely,
            rate if rate >= POSSIBLE_MINUTES_PER_HOUR => SleepApnea::Possible,
            _ => SleepApnea::Unlikely,
        };
        let result = (usable_minutes >= LEAST_SCREENED_MINUTES).then_some(result);
        (usable_minutes >= LEAST_RATED_MINUTES).then_some(Self {
            minutes_per_hour,
            result,
        })
    }

    #[cfg(feature = "train")]
    pub fn is_positive(self) -> bool {
        self.result.is_some() && self.minutes_per_hour >= POSSIBLE_MINUTES_PER_HOUR
    }
}

/// What else is known of the night, which a screening must not contradict.
#[derive(Clone, Copy, Debug, Default)]
pub struct OtherIndices {
    pub ahi: Option<f64>,
    pub odi3: Option<f64>,
    pub odi4: Option<f64>,
}

impl OtherIndices {
    pub fn temper(self, result: SleepApnea) -> SleepApnea {
        // An index is read as it is printed.
        let reaches = |index: Option<f64>, least: f64| {
            index.is_some_and(|index| (10.0 * index).round() / 10.0 >= least)
        };
        match result {
            SleepApnea::Unlikely
                if reaches(self.ahi, MILD_INDEX) || reaches(self.odi4, SUSPICIOUS_ODI) =>
            {
                SleepApnea::Possible
            }
            SleepApnea::Unlikely if reaches(self.odi3, MILD_INDEX) => SleepApnea::Inconclusive,
            other => other,
        }
    }
}

/// The minutes so far.
#[derive(Clone, Debug)]
pub struct SleepStatus {
    /// `A` apnea, `N` none, `?` unusable.
    pub letters: Log<char>,
    pub screening: Option<Screening>,
    /// `ECG`, `SpO2`, or `ECG and SpO2`.
    pub source: &'static str,
}

impl SleepStatus {
    pub fn of(minutes: &MinuteList, others: OtherIndices) -> Self {
        let tempered = |screening: Screening| Screening {
            result: screening.result.map(|result| others.temper(result)),
            ..screening
        };
        Self {
            letters: minutes.letters.clone(),
            screening: Screening::of(minutes.apnea_minutes, minutes.usable_minutes).map(tempered),
            source: minutes.source,
        }
    }

    pub fn summary(&self) -> SleepSummary {
        SleepSummary {
            apnea_minutes: self.letters.iter().collect(),
            apnea_minutes_per_hour: self.screening.map(|screening| screening.minutes_per_hour),
            apnea_screening: self.screening.and_then(|screening| screening.result),
            apnea_minutes_from: self.source,
        }
    }

    pub fn describe(&self) -> Option<String> {
        let Screening {
            minutes_per_hour,
            result,
        } = self.screening?;
        let result = result
            .map(|result| format!("; screening: sleep apnea {result}"))
            .unwrap_or_default();
        Some(format!(
            "{minutes_per_hour:.1} apnea min/h by {}{result}",
            self.source
        ))
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct SleepSummary {
    pub apnea_minutes: String,
    pub apnea_minutes_per_hour: Option<f64>,
    pub apnea_screening: Option<SleepApnea>,
    pub apnea_minutes_from: &'static str,
}
