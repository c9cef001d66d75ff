//! How a cuff measurement is to be read.

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

/// A cuff above this is measuring.
pub const INFLATED_MMHG: f32 = 40.0;

/// The cuff pressures at the start and end of a recording that has only sound.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub struct CuffRange {
    #[serde(default)]
    pub is_from_name: bool,
    pub start_mmhg: f32,
    pub end_mmhg: f32,
}

impl CuffRange {
    /// `None` unless the pressure falls, and from a level that a cuff can have.
    pub fn new(start_mmhg: f32, end_mmhg: f32) -> Option<Self> {
        ((INFLATED_MMHG..=320.0).contains(&start_mmhg) && (0.0..start_mmhg).contains(&end_mmhg))
            .then_some(Self {
                start_mmhg,
                end_mmhg,
                is_from_name: false,
            })
    }

    /// Numbers in a name may be a bed and a date, so they must span a whole ordinary deflation.
    pub fn from_name(start_mmhg: f32, end_mmhg: f32) -> Option<Self> {
        const STARTS_MMHG: std::ops::RangeInclusive<f32> = 100.0..=300.0;
        const LOWEST_END_MMHG: f32 = 20.0;
        const LEAST_DEFLATION_MMHG: f32 = 40.0;
        let is_usual_end = end_mmhg >= LOWEST_END_MMHG || end_mmhg == 0.0;
        let is_plausible = STARTS_MMHG.contains(&start_mmhg)
            && is_usual_end
            && start_mmhg - end_mmhg >= LEAST_DEFLATION_MMHG;
        is_plausible.then_some(Self {
            start_mmhg,
            end_mmhg,
            is_from_name: true,
        })
    }

    pub fn origin(self) -> String {
        let origin = if self.is_from_name {
            "the file's name"
        } else {
            "--cuff-range"
        };
        format!(
            "{:.0} to {:.0} mmHg from {origin}",
            self.start_mmhg, self.end_mmhg
        )
    }

    /// The range of the first `share` of the recording. With less than half there, the length
    /// that its header claims is more likely a placeholder, and the range is unknown.
    pub fn cut_to(self, share: f64) -> Option<Self> {
        (share >= 0.5).then_some(Self {
            end_mmhg: self.start_mmhg + (self.end_mmhg - self.start_mmhg) * share as f32,
            ..self
        })
    }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct PressureSettings {
    pub method: BpMethod,
    pub range: Option<CuffRange>,
    pub density: DensitySettings,
}

/// How Korotkoff sounds are found.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum BpMethod {
    /// The run of sounds that keeps a heart's rhythm
    #[default]
    Beats,
    /// The densest stretch of weighted peaks, for comparison with earlier results
    Density,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct DensitySettings {
    pub keep_every: u32,
    pub median_length: u32,
    pub low_percentile: f32,
    pub high_percentile: f32,
    pub peak_distance_s: f64,
    pub gap_weight: f32,
    pub step_weight: f32,
    pub time_weight: f32,
    pub height_weight: f32,
    pub deviation_floor: f32,
    pub box_s: f64,
    pub threshold: f32,
}

impl Default for DensitySettings {
    fn default() -> Self {
        Self {
            keep_every: 3,
            median_length: 15,
            low_percentile: 97.0,
            high_percentile: 99.0,
            peak_distance_s: 0.5,
            gap_weight: 1.75,
            step_weight: 0.5,
            time_weight: 1.0,
            height_weight: 0.5,
            deviation_floor: 0.01,
            box_s: 5.0,
            threshold: 0.3,
        }
    }
}

impl DensitySettings {
    /// Names the first setting that is out of range.
    pub fn check(&self) -> Result<(), String> {
        let ranges = [
            ("keep_every", f64::from(self.keep_every), 1.0, 100.0),
            ("median_length", f64::from(self.median_length), 1.0, 1000.0),
            (
                "low_percentile",
                f64::from(self.low_percentile),
                0.0,
                f64::from(self.high_percentile),
            ),
            (
                "high_percentile",
                f64::from(self.high_percentile),
                0.0,
                100.0,
            ),
            ("peak_distance_s", self.peak_distance_s, 0.05, 5.0),
            ("gap_weight", f64::from(self.gap_weight), 0.0, 100.0),
            ("step_weight", f64::from(self.step_weight), 0.0, 100.0),
            ("time_weight", f64::from(self.time_weight), 0.0, 100.0),
            ("height_weight", f64::from(self.height_weight), 0.0, 100.0),
            (
                "deviation_floor",
                f64::from(self.deviation_floor),
                1e-6,
                1.0,
            ),
            ("box_s", self.box_s, 0.1, 60.0),
            ("threshold", f64::from(self.threshold), 0.0, 1.0),
        ];
        let wrong = ranges
            .into_iter()
            .find(|&(_, value, low, high)| !(low..=high).contains(&value));
        wrong.map_or(Ok(()), |(name, _, low, high)| {
            Err(format!("{name} must be from {low} to {high}"))
        })
    }
}
