//! A stay in the form that outlives the process.

use std::collections::BTreeMap;

use serde::{Deserialize, Deserializer, Serialize};

use super::Admission;
use super::handover::HandoverLog;
use crate::analysis::alarms::{KeptAlarm, Relayed};
use crate::analysis::detectors::References;
use crate::analysis::vocabulary::Settings;
use crate::signal::{Kind, Limit, Vital};

/// State files and recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct KeptStay {
    pub admission: Admission,
    /// The signal time at which it was taken. Every other time here is on the same clock.
    pub now_s: f64,
    pub standby_until_s: Option<f64>,
    /// Those that a person has changed.
    pub limits: BTreeMap<Vital, Limit>,
    /// The signals whose loss would have been an alarm.
    pub sensors: Vec<Kind>,
    #[serde(deserialize_with = "or_learnt_again")]
    pub references: References,
    pub alarms: Vec<KeptAlarm>,
    pub alarm_count: usize,
    /// What the hospital monitors have said of their own alarms, and will not say again.
    pub relayed: Relayed,
    /// The last cuff reading that a device gave, and the last patient's, which the device may still show.
    pub cuff_mmhg: Option<[f32; 3]>,
    pub earlier_cuff_mmhg: Option<[f32; 3]>,
    pub handover: HandoverLog,
}

/// The detectors of another version may keep other things. That must not cost the limits and the alarms.
fn or_learnt_again<'de, D: Deserializer<'de>>(input: D) -> Result<References, D::Error> {
    Ok(serde_json::from_value(serde_json::Value::deserialize(input)?).unwrap_or_default())
}

/// What begins every run and every file of a stay. Recordings store this.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct StayOpening {
    pub bed: Option<String>,
    pub stay: KeptStay,
    /// For how long nothing watched the patient. `None` unless a new process takes the stay up.
    pub away_s: Option<f64>,
    /// For the log.
    pub notes: Vec<String>,
    /// Why what was kept could not be used, which is an alarm.
    pub loss: Option<String>,
    /// Why the stay has begun without a person's word, where someone must check that. It is an alarm too.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub conflict: Option<String>,
}

/// What a person has mended in a stay that goes on. Recordings store this.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Correction {
    pub patient: Option<String>,
    pub paced: Option<bool>,
    /// Those of the new profile.
    pub settings: Option<Settings>,
}
