//! Numbers that a person measured by hand, and typed in.

use std::ops::RangeInclusive;

use serde::{Deserialize, Serialize};

/// From a preterm baby in shock to a hypertensive crisis. Anything else is a slip of the finger.
const SYSTOLIC_MMHG: RangeInclusive<f32> = 25.0..=300.0;
const DIASTOLIC_MMHG: RangeInclusive<f32> = 10.0..=200.0;
const TEMPERATURE_C: RangeInclusive<f32> = 20.0..=45.0;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct BloodPressure {
    pub systolic_mmhg: f32,
    pub diastolic_mmhg: f32,
}

/// Recordings store this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Entered {
    pub pressure: Option<BloodPressure>,
    pub temperature_c: Option<f32>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct EnteredNumbers {
    pub time_s: f64,
    #[serde(flatten)]
    pub entered: Entered,
}

fn within(name: &str, value: f32, range: RangeInclusive<f32>, unit: &str) -> Result<(), String> {
    if range.contains(&value) {
        return Ok(());
    }
    let (low, high) = range.into_inner();
    Err(format!(
        "{name} must be from {low} to {high} {unit}, and not {value}"
    ))
}

impl Entered {
    /// The error says what is missing, or cannot be a patient's.
    pub fn new(
        systolic_mmhg: Option<f32>,
        diastolic_mmhg: Option<f32>,
        temperature_c: Option<f32>,
    ) -> Result<Self, String> {
        let pressure = match (systolic_mmhg, diastolic_mmhg) {
            (Some(systolic), Some(diastolic)) => Some(BloodPressure {
                systolic_mmhg: systolic.round(),
                diastolic_mmhg: diastolic.round(),
            }),
            (None, None) => None,
            _ => return Err("a blood pressure needs both systolic and diastolic".into()),
        };
        let entered = Self {
            pressure,
            temperature_c: temperature_c.map(|degrees| (10.0 * degrees).round() / 10.0),
        };
        entered.check().map(|()| entered)
    }

    pub fn check(self) -> Result<(), String> {
        if self == Self::default() {
            return Err("give a blood pressure, a temperature or both".into());
        }
        if let Some(pressure) = self.pressure {
            within("systolic", pressure.systolic_mmhg, SYSTOLIC_MMHG, "mmHg")?;
            within("diastolic", pressure.diastolic_mmhg, DIASTOLIC_MMHG, "mmHg")?;
            if pressure.diastolic_mmhg >= pressure.systolic_mmhg {
                return Err("systolic must be higher than diastolic".into());
            }
        }
        self.temperature_c.map_or(Ok(()), |degrees| {
            within("a temperature", degrees, TEMPERATURE_C, "degrees Celsius")
        })
    }

    /// `120/80 mmHg, 37.2 degC`.
    pub fn describe(self) -> String {
        let pressure = self
            .pressure
            .map(|own| format!("{:.0}/{:.0} mmHg", own.systolic_mmhg, own.diastolic_mmhg));
        let temperature = self
            .temperature_c
            .map(|degrees| format!("{degrees:.1} degC"));
        Vec::from_iter(pressure.into_iter().chain(temperature)).join(", ")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slip_of_the_finger_is_refused_with_its_cause() {
        for ([systolic, diastolic, temperature], cause) in [
            ([Some(80.0), Some(120.0), None], "higher than diastolic"),
            ([Some(1200.0), Some(80.0), None], "from 25 to 300 mmHg"),
            ([Some(120.0), Some(8.0), None], "from 10 to 200 mmHg"),
            (
                [Some(120.0), None, Some(37.0)],
                "both systolic and diastolic",
            ),
            ([None, None, Some(98.6)], "Celsius"),
            ([None, None, Some(f32::NAN)], "Celsius"),
            ([None; 3], "give a blood pressure"),
        ] {
            let refusal = Entered::new(systolic, diastolic, temperature).unwrap_err();
            assert!(refusal.contains(cause), "{refusal}");
        }
        let entered = Entered::new(Some(120.0), Some(80.0), Some(37.24)).unwrap();
        assert_eq!(entered.describe(), "120/80 mmHg, 37.2 degC");
    }
}
