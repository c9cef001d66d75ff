//! What `--expect` asks for, and whether it came.

use super::measures::{Measure, Measurements};
use crate::analysis::Status;
use crate::checks::{Check, Verdict};
use crate::signal::{Alarm, EventKind, Priority};

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Expectation {
    Number {
        measure: Measure,
        value: f32,
        tolerance: f32,
    },
    Alarm(EventKind),
}

/// From the onset of its condition, as the monitor judges that, until it sounded.
pub fn delay_s(alarm: &Alarm) -> f64 {
    (10.0 * (alarm.raised_s - alarm.start_s)).round() / 10.0
}

impl Expectation {
    pub fn parse(text: &str) -> Result<Self, String> {
        let (key, wanted) = text
            .split_once('=')
            .ok_or("write it as KEY=VALUE, as in heart_rate=72")?;
        if key == "alarm" {
            return wanted.parse().map(Self::Alarm).map_err(|_| {
                format!("`{wanted}` is no alarm; give its key, such as asystole, apnea or lead_off")
            });
        }
        let measure = Measure::all()
            .find(|measure| measure.key == key)
            .ok_or_else(|| {
                let keys = Vec::from_iter(Measure::all().map(|measure| measure.key));
                format!(
                    "`{key}` cannot be measured; the keys are {} and alarm",
                    keys.join(", ")
                )
            })?;
        let number = |text: &str| {
            let number = text
                .trim()
                .parse::<f32>()
                .ok()
                .filter(|number| number.is_finite());
            number.ok_or(format!(
                "`{text}` is no number; write it as {key}=72 or {key}=72+-1"
            ))
        };
        let parts = wanted.split_once("+-").or_else(|| wanted.split_once('±'));
        let value = number(parts.map_or(wanted, |parts| parts.0))?;
        let tolerance = match parts {
            Some((_, tolerance)) => number(tolerance)?.abs(),
            None => measure.usual_tolerance(value),
        };
        Ok(Self::Number {
            measure,
            value,
            tolerance,
        })
    }

    pub fn alarm(self, status: &Status) -> Option<&Alarm> {
        status
            .alarm_records
            .iter()
            .find(|alarm| self == Self::Alarm(alarm.kind))
    }

    /// Whether there is no need to listen any longer for it.
    pub fn is_answered(self, measurements: &Measurements, status: &Status) -> bool {
        match self {
            Self::Number { measure, .. } => measurements.is_settled(measure),
            Self::Alarm(_) => self.alarm(status).is_some(),
        }
    }

    pub fn check(self, measurements: &Measurements, status: Option<&Status>) -> Check {
        match self {
            Self::Number {
                measure,
                value,
                tolerance,
            } => {
                let rounded = |number: f32| (f64::from(number) * 1e3).round() / 1e3;
                let wanted = format!("expected {} ± {}", rounded(value), rounded(tolerance));
                let Some(measured) = measurements.value(measure) else {
                    let advice =
                        "Check that this device gives it, and that the sensor is on the simulator";
                    return Check::new(
                        measure.key,
                        Verdict::Fail,
                        format!("not measured, {wanted}"),
                        advice,
                    );
                };
                // It is judged as it is printed.
                let error = (measure.rounded(measured) - rounded(value)).abs();
                let is_within = error <= rounded(tolerance) + 1e-6;
                Check::new(
                    measure.key,
                    if is_within {
                        Verdict::Pass
                    } else {
                        Verdict::Fail
                    },
                    format!("{} measured, {wanted}", measure.words(measured)),
                    "Check the simulator's setting, and then the device's calibration and its rate",
                )
            }
            Self::Alarm(kind) => match status.and_then(|status| self.alarm(status)) {
                Some(alarm) => {
                    let detail = format!(
                        "{} sounded {:.1} s after its onset",
                        kind.key(),
                        delay_s(alarm)
                    );
                    Check::new("alarm", Verdict::Pass, detail, "")
                }
                None => Check::new(
                    "alarm",
                    Verdict::Fail,
                    format!("{} did not sound", kind.key()),
                    "Start with a normal signal, set the simulator to the condition after 20 s, and allow for the alarm's delay",
                ),
            },
        }
    }
}

/// Adds what was expected to the checks of the port.
pub fn judge(
    checks: &mut Vec<Check>,
    expected: &[Expectation],
    measurements: &Measurements,
    status: Option<&Status>,
) {
    let has_come = |expectation: &Expectation| {
        status
            .and_then(|status| expectation.alarm(status))
            .is_some()
    };
    if expected.iter().any(has_come) {
        // To provoke an alarm, the signal was stopped or a lead taken off.
        let is_provoked = |check: &&mut Check| {
            check.verdict == Verdict::Fail && ["flat line", "contact"].contains(&check.name)
        };
        for check in checks.iter_mut().filter(is_provoked) {
            check.verdict = Verdict::Warn;
            check.advice = Some("This is right if it is how the alarm was provoked".into());
        }
    }
    checks.extend(
        expected
            .iter()
            .map(|expectation| expectation.check(measurements, status)),
    );
    let alarms = status.iter().flat_map(|status| status.alarm_records.iter());
    let is_false_danger = |alarm: &&Alarm| {
        alarm.priority == Priority::High
            && alarm.kind.is_rhythm()
            && !expected.contains(&Expectation::Alarm(alarm.kind))
    };
    checks.extend(alarms.filter(is_false_danger).map(|alarm| {
        let advice = "Check the patient. If there is none, or they are well, the signal is not what it is taken for";
        Check::new("alarm", Verdict::Warn, format!("{} sounded", alarm.kind.key()), advice)
    }));
}
