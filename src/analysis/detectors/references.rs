//! What the detectors have learnt of the patient, by signal.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::breathing::BreathReference;
use super::heart::LeadReference;
use super::pulse::PulseReference;
use crate::signal::Kind;

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct References {
    pub leads: BTreeMap<Kind, LeadReference>,
    pub breathing: BTreeMap<Kind, BreathReference>,
    pub pulses: BTreeMap<Kind, PulseReference>,
}
