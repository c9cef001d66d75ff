//! The choices that change what the engine finds.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::alarms::{RULES, Rule};
use super::pressure::PressureSettings;
use super::profile::Profile;
use crate::signal::{Limit, Vital};

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum ApneaRule {
    /// Too long from one breath to the next
    Gap,
    /// Flow down by 75 % for too long, as CPAP machines score it
    Airflow,
}

impl ApneaRule {
    pub const fn name(self) -> &'static str {
        match self {
            Self::Gap => "gap",
            Self::Airflow => "airflow",
        }
    }

    pub fn describe(self, seconds: f64, is_chest: bool) -> String {
        match self {
            Self::Airflow if is_chest => format!("chest movement down 75 % for {seconds} s"),
            Self::Gap => format!("gap rule: over {seconds} s from breath to breath"),
            Self::Airflow => format!("airflow rule: down 75 % for {seconds} s"),
        }
    }
}

/// Recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub profile: Profile,
    /// `None` takes the rule that suits the source.
    pub apnea_rule: Option<ApneaRule>,
    pub apnea_seconds: f64,
    /// The fall of SpO2, in percent, that makes shallow breathing a hypopnea.
    pub hypopnea_desaturation: u8,
    pub hypoxia_spo2: f32,
    pub hypoxia_seconds: f64,
    pub atrial_fibrillation_alarm: bool,
    /// Limits that replace the profile's.
    pub limits: BTreeMap<Vital, Limit>,
    pub pressure: PressureSettings,
}

impl Settings {
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            apnea_rule: None,
            // Short pauses are normal in the newborn.
            apnea_seconds: if profile == Profile::Neonate {
                20.0
            } else {
                10.0
            },
            hypopnea_desaturation: 3,
            hypoxia_spo2: 80.0,
            hypoxia_seconds: 20.0,
            atrial_fibrillation_alarm: true,
            limits: BTreeMap::new(),
            pressure: PressureSettings::default(),
        }
    }

    pub fn limit(&self, rule: &Rule) -> Limit {
        self.limits
            .get(&rule.vital)
            .copied()
            .unwrap_or_else(|| rule.default_limit(self.profile))
    }

    /// With every limit spelt out, so that a recording does not depend on a later version's defaults.
    pub fn explicit(&self) -> Self {
        Self {
            limits: RULES
                .iter()
                .map(|rule| (rule.vital, self.limit(rule)))
                .collect(),
            ..self.clone()
        }
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(Profile::default())
    }
}
