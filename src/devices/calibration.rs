//! The sensors and the tube of a venturi rig.

use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Calibration {
    pub zero_count: f64,
    pub full_count: f64,
    pub full_scale_cmh2o: f64,
    pub inlet_mm: f64,
    pub neck_mm: f64,
    pub air_density_kg_m3: f64,
}

impl Default for Calibration {
    fn default() -> Self {
        Self {
            zero_count: 1638.0,
            full_count: 14_745.0,
            full_scale_cmh2o: 25.4,
            inlet_mm: 15.0,
            neck_mm: 12.0,
            air_density_kg_m3: 1.199,
        }
    }
}

impl Calibration {
    pub fn check(&self) -> Result<(), String> {
        let is_positive = |value: f64| value > 0.0 && value.is_finite();
        let rules = [
            (
                is_positive(self.neck_mm) && is_positive(self.inlet_mm - self.neck_mm),
                "neck_mm must be above 0 and less than inlet_mm: equal diameters measure no flow",
            ),
            (
                is_positive(self.full_count - self.zero_count),
                "full_count must be above zero_count",
            ),
            (
                is_positive(self.full_scale_cmh2o),
                "full_scale_cmh2o must be above 0",
            ),
            (
                is_positive(self.air_density_kg_m3),
                "air_density_kg_m3 must be above 0",
            ),
        ];
        rules
            .into_iter()
            .find(|rule| !rule.0)
            .map_or(Ok(()), |rule| Err(rule.1.into()))
    }
}
