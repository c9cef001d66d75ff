//! Which alarms the hospital monitors have of their own, and whose they are.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};

use super::announced::Announced;
use crate::signal::{EventKind, OwnAlarm, OwnAlarmKey, OwnAlarms, Priority};

/// Stays and recordings store this, so a new field needs a default and an old one keeps its name.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
#[serde(default)]
pub struct Relayed {
    /// The latest list of each port. A monitor sends it again after a restart.
    #[serde(skip)]
    listed: BTreeMap<usize, Vec<OwnAlarm>>,
    /// The patient alarms that each port has listed ever since the last patient's discharge.
    left_over: BTreeMap<usize, Vec<OwnAlarmKey>>,
    pub(super) announced: Announced,
}

/// It is not this patient's. It keeps its priority, because the monitor would show the same if it were.
fn as_left_over(alarm: &OwnAlarm) -> OwnAlarm {
    OwnAlarm {
        key: OwnAlarmKey {
            kind: EventKind::PatientConflict,
            is_technical: true,
            limit: None,
            ..alarm.key
        },
        text: "The monitor still shows an alarm from before this admission. Look at it".into(),
    }
}

impl Relayed {
    pub fn list(&mut self, OwnAlarms { port, alarms, .. }: OwnAlarms) {
        if let Some(keys) = self.left_over.get_mut(&port) {
            keys.retain(|key| alarms.iter().any(|alarm| alarm.key == *key));
        }
        self.listed.insert(port, alarms);
    }

    /// Every alarm that goes on, with its port.
    pub fn all(&self) -> Vec<(usize, OwnAlarm)> {
        let mut all = Vec::new();
        for (&port, alarms) in &self.listed {
            let left_over = self.left_over.get(&port);
            for alarm in alarms {
                if left_over.is_some_and(|keys| keys.contains(&alarm.key)) {
                    all.push((port, as_left_over(alarm)));
                } else {
                    all.push((port, alarm.clone()));
                }
            }
        }
        let open = self.announced.open.iter();
        let sounding = open.filter(|open| open.alarm.key.priority != Priority::Info);
        all.extend(sounding.map(|open| (open.port(), open.alarm.clone())));
        all
    }

    /// Whether the monitor will not tell of this alarm again until it ends.
    pub fn is_announced(&self, key: OwnAlarmKey, port: usize) -> bool {
        let mut open = self.announced.open.iter();
        open.any(|open| open.alarm.key == key && open.port() == port)
    }

    pub fn has_announced_danger(&self) -> bool {
        let mut keys = self.announced.open.iter().map(|open| open.alarm.key);
        keys.any(|key| !key.is_technical && key.priority != Priority::Info)
    }

    pub fn discharge(&mut self) {
        self.announced.open.clear();
        for (&port, alarms) in &self.listed {
            let keys = alarms.iter().map(|alarm| alarm.key);
            let of_patient = keys.filter(|key| !key.is_technical);
            self.left_over.insert(port, of_patient.collect());
        }
    }

    /// The monitor itself has named another patient, so whatever it says from now on is theirs.
    pub fn forget(&mut self) {
        self.announced.open.clear();
        self.listed.clear();
        self.left_over.clear();
    }

    /// Keeps the lists, which are never stored.
    pub fn take_kept(&mut self, kept: Self) {
        self.left_over = kept.left_over;
        self.announced = kept.announced;
    }
}
