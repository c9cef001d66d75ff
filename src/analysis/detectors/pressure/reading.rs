//! The result of one cuff measurement.

use std::sync::Arc;

use serde::Serialize;

use crate::signal::{BloodPressure, CuffReading};

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize)]
pub struct Pressures {
    pub systolic_mmhg: Option<f32>,
    pub diastolic_mmhg: Option<f32>,
    pub mean_mmhg: Option<f32>,
}

impl Pressures {
    /// From systolic, mean and diastolic.
    pub fn new(mmhg: [f32; 3]) -> Self {
        let [systolic_mmhg, mean_mmhg, diastolic_mmhg] = mmhg.map(|value| Some(value.round()));
        Self {
            systolic_mmhg,
            diastolic_mmhg,
            mean_mmhg,
        }
    }

    /// `118/76 (90)`. An entered one has no mean.
    pub fn describe(&self) -> Option<String> {
        let mean = self.mean_mmhg.map(|mean| format!(" ({mean:.0})"));
        Some(format!(
            "{:.0}/{:.0}{}",
            self.systolic_mmhg?,
            self.diastolic_mmhg?,
            mean.unwrap_or_default()
        ))
    }
}

/// What to draw for a reading.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct CuffPlot {
    /// Whether the horizontal axis is the cuff pressure in mmHg. Otherwise it is seconds.
    pub is_by_pressure: bool,
    pub of_sound: bool,
    /// The envelope in the order of time, with heights from 0 to 1.
    pub envelope: Vec<(f32, f32)>,
    /// Where each sound or pulse is.
    pub beats: Vec<f32>,
    /// Where systolic and diastolic were read.
    pub ends: [f32; 2],
}

#[derive(Clone, Debug, Default, PartialEq, Serialize)]
pub struct PressureReading {
    /// The end of the deflation.
    pub time_s: f64,
    /// `beats`, `density`, `oscillometry`, `device` or `entered`.
    pub method: &'static str,
    #[serde(skip)]
    pub is_entered: bool,
    #[serde(flatten)]
    pub pressures: Pressures,
    pub pulse_bpm: Option<f32>,
    /// `good`, `fair` or `poor`. A device's own reading has none.
    pub quality: Option<&'static str>,
    pub first_sound_s: Option<f64>,
    pub last_sound_s: Option<f64>,
    pub sound_times_s: Vec<f64>,
    pub deflation_mmhg_per_s: Option<f32>,
    /// The second opinion, where there is both sound and a cuff signal.
    pub oscillometry: Option<Pressures>,
    pub methods_disagree: Option<bool>,
    /// Whether a device took it at an unknown time before `time_s`.
    pub age_unknown: bool,
    /// Where no cuff signal gave the pressure: what was assumed, and on whose word.
    pub cuff_range: Option<String>,
    pub warnings: Vec<String>,
    #[serde(skip)]
    pub plot: Arc<CuffPlot>,
}

impl PressureReading {
    pub fn from_device(time_s: f64, given: CuffReading) -> Self {
        Self {
            time_s,
            method: "device",
            pressures: Pressures::new(given.mmhg),
            age_unknown: given.is_old,
            ..Self::default()
        }
    }

    pub fn entered(time_s: f64, given: BloodPressure) -> Self {
        Self {
            time_s,
            method: "entered",
            is_entered: true,
            pressures: Pressures {
                systolic_mmhg: Some(given.systolic_mmhg),
                diastolic_mmhg: Some(given.diastolic_mmhg),
                mean_mmhg: None,
            },
            ..Self::default()
        }
    }

    /// One line, such as `118/76 (90) mmHg, pulse 72, beats, good`.
    pub fn describe(&self) -> String {
        let sounds = self
            .first_sound_s
            .zip(self.last_sound_s)
            .map(|(first_s, last_s)| format!("sounds from {first_s:.1} to {last_s:.1} s"));
        let parts = [
            self.pressures
                .describe()
                .map(|text| format!("{text} mmHg"))
                .or(sounds),
            self.pulse_bpm.map(|pulse| format!("pulse {pulse:.0}")),
            Some(if self.is_entered {
                "entered by hand".into()
            } else {
                format!("by {}", self.method)
            }),
            self.quality.map(|quality| format!("{quality} quality")),
            self.age_unknown.then(|| "taken earlier".into()),
            self.cuff_range
                .as_ref()
                .map(|range| format!("cuff {range}")),
        ];
        parts.into_iter().flatten().collect::<Vec<_>>().join(", ")
    }
}
