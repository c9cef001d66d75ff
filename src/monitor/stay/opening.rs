//! How a run begins: with the stay that was kept, or with a new one.

use std::io;
use std::path::PathBuf;

use super::file::{Given, StayFile};
use crate::analysis::{Admission, CareArea, KeptStay, Profile, RULES, Settings, StayOpening};
use crate::monitor::state_folder::StateFile;
use crate::signal::{Clock, rough_duration};

/// A stay without a label is resumed only this soon. Tomorrow's patient must not inherit today's limits.
const UNLABELLED_MEMORY_S: f64 = 1800.0;
/// The clock of a computer that has just started may be this far behind and still be trusted.
const CLOCK_SLACK_S: f64 = 5.0;

/// The settings for a patient of this profile in this place. `None` takes what the flags and the file say.
pub type SettingsFor =
    Box<dyn Fn(Option<Profile>, Option<CareArea>) -> Result<Settings, String> + Send>;

pub struct StayPlan {
    pub given: Given,
    pub settings_for: SettingsFor,
    /// A simulated patient is not kept.
    pub is_kept: bool,
}

pub struct FirstStay {
    pub settings: Settings,
    pub opening: StayOpening,
    /// The folder that it was being recorded in.
    pub folder: Option<PathBuf>,
    /// Where it is kept from now on, or why it cannot be. `None` for one that is not meant to be.
    pub file: Option<Result<StateFile, String>>,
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
    pub fn open(&self, bed: &str, clock: Clock) -> Result<FirstStay, String> {
        let mut first = FirstStay {
            settings: (self.settings_for)(None, None)?,
            opening: new_stay(self.given.patient.clone(), clock, 0.0),
            folder: None,
            file: self.is_kept.then(|| claim(bed)),
        };
        let Some(Ok(file)) = &first.file else {
            return Ok(first);
        };
        match read(file) {
            Ok(Some(kept)) => self.resume(kept, clock.unix_s(0.0).unwrap_or_default(), &mut first),
            Ok(None) => {}
            Err(cause) => {
                let aside = match file.set_aside() {
                    Ok(path) => format!("It is set aside as {}", path.display()),
                    Err(error) => format!("It could not be set aside ({error})"),
                };
                first.opening.loss = Some(format!(
                    "Check the patient's limits: the kept stay {cause}. {aside}"
                ));
            }
        }
        Ok(first)
    }

    fn resume(&self, kept: StayFile, now_unix_s: f64, first: &mut FirstStay) {
        let away_s = now_unix_s - kept.saved_unix_s;
        let label = &kept.stay.admission.patient;
        let now = &self.given;
        let then = &kept.given;
        if now.patient.is_some() && now.patient != then.patient && now.patient != *label {
            first.opening.notes.push(
                "--patient names another patient, so the stay that was kept has ended".into(),
            );
            return;
        }
        if label.is_none() && away_s > UNLABELLED_MEMORY_S {
            let note = format!(
                "A new stay begins, since the last had no label and ended {} ago",
                rough_duration(away_s)
            );
            first.opening.notes.push(note);
            return;
        }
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
                first.opening.loss = Some(format!(
                    "Check the patient's limits: the settings do not fit the kept profile. {cause}"
                ))
            }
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
        first.opening = StayOpening {
            bed: None,
            stay,
            away_s: Some(away_s.max(0.0)),
            notes,
            loss: first.opening.loss.take(),
        };
        first.folder = kept.folder;
    }
}

fn claim(bed: &str) -> Result<StateFile, String> {
    let claimed = StateFile::path_of(bed, "stay.json").and_then(StateFile::claim);
    claimed.map_err(|error| error.to_string())?.ok_or_else(|| {
        "another monitor of this name is running; give this one a --name of its own".into()
    })
}

fn read(file: &StateFile) -> Result<Option<StayFile>, String> {
    match std::fs::read(&file.path) {
        Ok(bytes) => StayFile::parse(&bytes).map(Some),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(None),
        Err(error) => Err(format!("cannot be read ({error})")),
    }
}
