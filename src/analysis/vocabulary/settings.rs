//! The choices that change what the engine finds.

use std::collections::BTreeMap;

use clap::ValueEnum;
use serde::{Deserialize, Serialize};

use super::alarm_setting::AlarmSetting;
use super::care_area::CareArea;
use super::limit_rules::{RULES, Rule};
use super::pressure_settings::PressureSettings;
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
}

/// Recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(default)]
pub struct Settings {
    pub profile: Profile,
    /// Whether the patient has a pacemaker.
    pub paced: bool,
    pub care_area: CareArea,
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
    /// What is changed of each alarm, by its name in the settings file.
    pub alarms: BTreeMap<String, AlarmSetting>,
    /// The keys of the signals that must be there.
    pub expect: Vec<String>,
    pub pressure: PressureSettings,
}

impl Settings {
    pub fn new(profile: Profile) -> Self {
        Self {
            profile,
            paced: false,
            care_area: CareArea::default(),
            alarms: BTreeMap::new(),
            expect: Vec::new(),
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

    /// Such as `adult, paced`.
    pub fn patient_words(&self) -> String {
        self.profile.words(self.paced)
    }

    pub const fn pacemaker_words(&self) -> &'static str {
        if self.paced {
            "The patient is now marked as paced"
        } else {
            "The patient is no longer marked as paced"
        }
    }

    pub fn limit(&self, rule: &Rule) -> Limit {
        self.limits
            .get(&rule.vital)
            .copied()
            .unwrap_or_else(|| self.default_limit(rule))
    }

    pub fn default_limit(&self, rule: &Rule) -> Limit {
        rule.default_limit(self.profile, self.care_area)
    }

    /// The same patient and place, with nothing changed.
    pub fn defaults(&self) -> Self {
        Self {
            care_area: self.care_area,
            ..Self::new(self.profile)
        }
    }

    /// Takes the limits of another kind of patient or place. What was chosen for scoring stays.
    pub fn move_to(&mut self, profile: Profile, care_area: CareArea) {
        if (profile, care_area) == (self.profile, self.care_area) {
            return;
        }
        if self.apnea_seconds == self.defaults().apnea_seconds {
            self.apnea_seconds = Self::new(profile).apnea_seconds;
        }
        self.profile = profile;
        self.care_area = care_area;
        self.limits.clear();
    }

    /// These, with all that depends on the profile taken from `other`.
    pub fn with_profile_of(&self, other: Self) -> Self {
        Self {
            profile: other.profile,
            apnea_seconds: other.apnea_seconds,
            limits: other.limits,
            ..self.clone()
        }
    }

    /// Those that a recording was made with.
    pub fn from_recording(stored: serde_json::Value) -> serde_json::Result<Self> {
        /// Up to 0.2.0, which had no care areas, an adult's default read this and was applied as today's.
        const OLD_BRADYCARDIA_BPM: f32 = 40.0;
        let is_old = stored.get("care_area").is_none();
        let mut settings: Self = serde_json::from_value(stored)?;
        let usual = Rule::of(Vital::ExtremeRate).and_then(|rule| settings.default_limit(rule).low);
        if let Some(limit) = settings.limits.get_mut(&Vital::ExtremeRate)
            && is_old
            && settings.profile == Profile::Adult
            && limit.low == Some(OLD_BRADYCARDIA_BPM)
        {
            limit.low = usual;
        }
        Ok(settings)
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
