//! How a run begins: with the stay that was kept, or with a new one.

use std::collections::BTreeMap;
use std::path::PathBuf;

use super::file::{Given, StayFile};
use super::store::{StayStore, Trouble};
use crate::analysis::{Admission, CareArea, KeptStay, Profile, RULES, Settings, StayOpening};
use crate::devices::hl7::KeptFeed;
use crate::signal::{Clock, rough_duration};

/// The clock of a computer that has just started may be this far behind and still be trusted.
const CLOCK_SLACK_S: f64 = 5.0;

/// The settings for a patient of this profile in this place. `None` takes what the flags and the file say.
pub type SettingsFor =
    Box<dyn Fn(Option<Profile>, Option<CareArea>) -> Result<Settings, String> + Send>;

pub struct StayPlan {
    pub given: Given,
    pub settings_for: SettingsFor,
    /// `None` for a simulated patient, who is not kept.
    pub store: Option<StayStore>,
}

pub struct FirstStay {
    pub settings: Settings,
    /// `None` for a bed that is empty.
    pub opening: Option<StayOpening>,
    /// The folder that it was being recorded in.
    pub folder: Option<PathBuf>,
    /// What each feed had said, by the name of its port.
    pub feeds: BTreeMap<String, KeptFeed>,
    pub is_unconfirmed: bool,
    pub run_number: u64,
}

pub fn new_stay(patient: Option<String>, clock: Clock, now_s: f64) -> StayOpening {
    let notes = Vec::from_iter(
        patient
            .as_ref()
            .map(|patient| format!("Admitted {patient}")),
    );
    let admission = Admission {
        patient,
        admitted_utc: clock.utc(now_s),
    };
    StayOpening {
        stay: KeptStay {
            admission,
            now_s,
            ..KeptStay::default()
        },
        notes,
        ..StayOpening::default()
    }
}

impl StayPlan {
    /// `clock` has now as its zero. It fails only for settings that are wrong.
    pub fn open(&mut self, clock: Clock) -> Result<FirstStay, String> {
        let now_unix_s = clock.unix_s(0.0).unwrap_or_default();
        let kept = self.store.as_mut().and_then(|store| store.kept.take());
        let mut first = FirstStay {
            settings: (self.settings_for)(None, None)?,
            opening: None,
            folder: None,
            feeds: kept
                .as_ref()
                .map(|kept| kept.feeds.clone())
                .unwrap_or_default(),
            is_unconfirmed: false,
            run_number: kept.as_ref().map_or(0, |kept| kept.run_number) + 1,
        };
        match kept {
            Some(kept) if kept.is_current(now_unix_s) && !self.names_another(&kept) => {
                if !kept.is_empty {
                    self.resume(kept, now_unix_s, &mut first);
                }
            }
            ended => {
                first.feeds.values_mut().for_each(KeptFeed::forget_patients);
                first.opening = Some(self.begin(ended.as_ref(), clock, now_unix_s));
            }
        }
        if let Some(opening) = &mut first.opening {
            match self.store.as_ref().and_then(|store| store.trouble.clone()) {
                Some(Trouble::Lost(why)) => {
                    opening.loss = Some(format!("Check the patient's limits: the kept stay {why}"));
                    // One problem calls once.
                    opening.notes.extend(opening.conflict.take());
                }
                Some(Trouble::Doubtful(why)) if opening.away_s.is_some() => {
                    first.is_unconfirmed = opening.stay.admission.patient.is_some();
                    opening.loss = Some(format!(
                        "Check the patient's label and limits: the kept stay may be out of date, since {why}"
                    ));
                }
                _ => {}
            }
        }
        Ok(first)
    }

    /// Whether `--patient` has been changed since, to a label that is not the stay's.
    fn names_another(&self, kept: &StayFile) -> bool {
        let label = &self.given.patient;
        label.is_some() && *label != kept.given.patient && *label != kept.stay.admission.patient
    }

    /// A flag stays in a unit's file long after its patient has gone, so it admits a patient only once.
    fn begin(&self, ended: Option<&StayFile>, clock: Clock, now_unix_s: f64) -> StayOpening {
        let mut notes = Vec::new();
        let mut label = self.given.patient.clone();
        let is_used = label.is_some() && ended.is_some_and(|ended| !self.names_another(ended));
        let is_elsewhere = |label: &String| {
            let mut stores = self.store.iter();
            stores.any(|store| store.labels_elsewhere.contains(label))
        };
        let mut conflict = None;
        if is_used || label.as_ref().is_some_and(is_elsewhere) {
            label = None;
            let whose = if is_used {
                "has left this bed"
            } else {
                "was watched on another port"
            };
            conflict = Some(format!(
                "This stay has no label, since the patient that --patient names {whose}. Give it one with correct"
            ));
        }
        match ended {
            Some(ended)
                if ended.is_empty || ended.was_stopped && !ended.has_patient(now_unix_s) => {}
            Some(ended) if self.names_another(ended) => {
                notes.push(
                    "--patient names another patient, so the stay that was kept has ended".into(),
                );
            }
            Some(ended) => notes.push(format!(
                "A new stay begins, since the last had no label and ended {} ago",
                rough_duration(now_unix_s - ended.saved_unix_s)
            )),
            None => {}
        }
        let mut opening = new_stay(label, clock, 0.0);
        opening.notes.append(&mut notes);
        opening.conflict = conflict;
        opening
    }

    fn resume(&self, kept: StayFile, now_unix_s: f64, first: &mut FirstStay) {
        let away_s = now_unix_s - kept.saved_unix_s;
        let now = &self.given;
        let then = &kept.given;
        let mut loss = None;
        let mut notes = Vec::new();
        let profile = match now.profile {
            Some(profile) if now.profile != then.profile => profile,
            _ => kept.profile,
        };
        let care_area = match now.care_area {
            Some(care_area) if now.care_area != then.care_area => care_area,
            _ => kept.care_area,
        };
        if profile != kept.profile {
            notes.push(format!(
                "The profile is now {}, from the flags or the settings; {} was kept",
                profile.name(),
                kept.profile.name()
            ));
        }
        if care_area != kept.care_area {
            notes.push(format!(
                "The care area is now {}, from the flags or the settings; {} was kept",
                care_area.name(),
                kept.care_area.name()
            ));
        }
        match (self.settings_for)(Some(profile), Some(care_area)) {
            Ok(settings) => first.settings = settings,
            Err(cause) => {
                loss = Some(format!(
                    "Check the patient's limits: the settings do not fit the kept profile. {cause}"
                ))
            }
        }
        first.settings.paced = match now.paced {
            Some(paced) if now.paced != then.paced => paced,
            _ => kept.paced,
        };
        if first.settings.paced != kept.paced {
            let words = first.settings.pacemaker_words();
            notes.push(format!("{words}, from the flags or the settings"));
        }
        let mut stay = kept.stay;
        for rule in &RULES {
            let configured = first.settings.limit(rule);
            let Some(&earlier) = kept
                .configured_limits
                .get(&rule.vital)
                .filter(|&&earlier| earlier != configured)
            else {
                continue;
            };
            let in_force = stay.limits.remove(&rule.vital).unwrap_or(earlier);
            notes.push(format!("{} limits are now {configured}, from the flags or the settings; {in_force} was kept", rule.vital.label()));
        }
        if now.ports < then.ports {
            stay.sensors.clear();
            notes.push("There are fewer ports than before, so only the sensors that are found now are expected".into());
        }
        if away_s < -CLOCK_SLACK_S {
            // Nobody can tell how long it has been, so the patient is watched.
            stay.standby_until_s = None;
            notes.push(
                "The computer's clock has gone back, so the time without watching is not known"
                    .into(),
            );
        }
        first.opening = Some(StayOpening {
            stay,
            away_s: Some(away_s.max(0.0)),
            notes,
            loss,
            ..StayOpening::default()
        });
        first.folder = kept.folder;
        first.is_unconfirmed = kept.is_unconfirmed;
    }
}
