//! The live monitor's part in an admission, a correction and a discharge.

use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};

use crossbeam_channel::{Sender, bounded};

use super::Analysis;
use crate::analysis::{CareArea, Correction, Engine, Profile, Settings, StayOpening};
use crate::devices::{Entry, Happening};
use crate::monitor::recording::{Recordings, WholeStay};
use crate::monitor::stay::{Reply, new_stay};
use crate::monitor::stop::StopReason;
use crate::signal::{Action, Packet};

const NEW_PATIENT: &str = "The feed names another patient, so a new stay has begun";
const NO_LABEL: &str = "a patient without a label";
const EMPTY_BED: &str = "The bed is empty, and nobody is watched";

/// A stay that has just been discharged.
pub struct EndedStay {
    pub bed: String,
    pub engine: Engine,
    /// The file or folder that holds all of it, where it was recorded.
    pub recording: Option<PathBuf>,
}

/// Returns the words that say where the report is, or why there is none.
pub type WriteReport = Arc<dyn Fn(EndedStay) -> Result<String, String> + Send + Sync>;

/// The reports that are being written.
pub struct ReportWriters {
    write: WriteReport,
    threads: Vec<JoinHandle<Result<String, String>>>,
}

impl ReportWriters {
    pub const fn new(write: WriteReport) -> Self {
        Self {
            write,
            threads: Vec::new(),
        }
    }

    /// Where a report lies names its patient, and is no part of the next one's log.
    pub fn news(&mut self, is_bed_empty: bool) -> Vec<Happening> {
        let written = self
            .threads
            .extract_if(.., |thread| thread.is_finished())
            .filter_map(|thread| thread.join().ok());
        let words = written.filter_map(|outcome| match outcome {
            Ok(words) | Err(words) if is_bed_empty => Some(words),
            Ok(_) => None,
            Err(_) => Some("The report of the last stay could not be written".into()),
        });
        words.map(Happening::Note).collect()
    }

    pub fn finish(&mut self) {
        for thread in self.threads.drain(..) {
            let _ = thread.join();
        }
    }
}

/// The reply to a change that has been made, once it is known whether it is on the disk.
pub fn reply_when_stored(words: String, stored: Result<(), String>) -> Reply {
    match stored {
        Ok(()) => Reply::Done(words),
        Err(why) => Reply::Refused(format!(
            "this is done, but it could not be stored, so a restart would undo it: {why}. Check the disk. {words}"
        )),
    }
}

impl Analysis {
    /// Takes it at the time of the last entry.
    pub(super) fn happen(&mut self, what: Happening) {
        self.accept(Entry {
            host_us: self.host_us,
            what,
        });
    }

    pub(super) fn act(&mut self, action: Action) {
        self.happen(Happening::Action(action));
        // After a stall, signal time waits for a backlog, and a person's action must not.
        self.engine.push(Packet::Until(self.intake.now_s()));
        self.tell_changes();
    }

    pub(super) fn open_stay(&mut self, opening: &StayOpening) {
        self.act(self.opening_action(opening));
    }

    /// Begins a run in the bed that the last one left empty.
    pub(super) fn stay_empty(&mut self) {
        self.engine.clear(self.stay.usual.clone());
        self.note(format!("{EMPTY_BED}, as before the restart"));
    }

    fn opening_action(&self, opening: &StayOpening) -> Action {
        let named = StayOpening {
            bed: Some(self.bed.clone()),
            ..opening.clone()
        };
        Action::OpenStay(serde_json::to_value(named).unwrap_or_default().into())
    }

    fn begin_file(&mut self) {
        let settings = serde_json::to_value(self.engine.settings().explicit()).unwrap_or_default();
        if let Some(Err(error)) = self
            .recordings
            .as_mut()
            .map(|recordings| recordings.begin_file(&self.intake, settings))
        {
            self.stop.set(StopReason::Failed(format!(
                "no thread can be started for the recording: {error}"
            )));
        }
    }

    /// Each file begins with the stay as it stands, so that it also opens by itself.
    pub(super) fn go_on_in_new_file(&mut self) {
        self.begin_file();
        let opening = StayOpening {
            stay: self.engine.kept_stay(),
            ..StayOpening::default()
        };
        let what = Happening::Action(self.opening_action(&opening));
        if let Some(recordings) = &mut self.recordings {
            recordings.push(&Entry {
                host_us: self.host_us,
                what,
            });
        }
    }

    pub(super) fn admit(
        &mut self,
        patient: Option<String>,
        profile: Option<Profile>,
        paced: Option<bool>,
        care_area: Option<CareArea>,
    ) -> Result<String, String> {
        if let Some(present) = self.engine.stay_status().admission.patient {
            return Err(format!(
                "{present} is in this bed. Discharge them first, or mend their label with `correct`"
            ));
        }
        let mut settings = (self.stay.settings_for)(profile, care_area)?;
        settings.paced = paced.unwrap_or(settings.paced);
        if !self.is_empty() {
            self.end_stay();
        }
        let mut opening = self.opening_for(patient);
        let words = admission_words(&opening, &settings);
        opening.notes = vec![words.clone()];
        self.begin_stay(opening, settings);
        Ok(words)
    }

    /// The last patient's label and limits must not pass to the next. If there were any, someone must know that they are gone.
    pub(super) fn change_patient(&mut self, is_expected: bool) {
        let is_occupied = !self.is_empty();
        let had_settings = is_occupied && self.has_personal_settings();
        let mut open = self.engine.open_alarms().into_iter();
        let was_in_danger = open.any(|shown| shown.is_active() && !shown.row.is_technical);
        let discharged = if is_occupied {
            self.discharge(None)
        } else {
            Ok(())
        };
        self.engine.forget_monitors_alarms();
        self.intake.await_newcomer();
        let settings = self.stay.usual.clone();
        let mut opening = self.opening_for(None);
        opening.notes = vec![admission_words(&opening, &settings), NEW_PATIENT.into()];
        opening.notes.extend(discharged.err());
        if !is_expected {
            let words = "The feed's patient is not the last stay's, so a new stay has begun. Check who is in the bed, their label and their limits";
            opening.conflict = Some(words.into());
        } else if had_settings {
            opening.loss = Some(format!("{NEW_PATIENT}. Check its label and its limits"));
        } else if was_in_danger {
            opening.conflict = Some(format!(
                "{NEW_PATIENT}. The last patient had an alarm, so find out where they are"
            ));
        }
        self.begin_stay(opening, settings);
    }

    fn opening_for(&self, patient: Option<String>) -> StayOpening {
        new_stay(patient, self.engine.clock(), self.engine.now_s())
    }

    fn end_stay(&mut self) {
        self.end_conflict();
        self.act(Action::Discharge);
        self.stay.has_ended_one = true;
        self.stay.is_unconfirmed = false;
    }

    fn begin_stay(&mut self, mut opening: StayOpening, settings: Settings) {
        self.engine.clear(settings);
        self.tell_changes();
        self.intake.forget_owners();
        let admission = &opening.stay.admission;
        let host_s = self.host_s();
        for gate in self.feeds.each() {
            gate.admit(admission.patient.as_deref(), host_s);
        }
        if let Some(recordings) = &mut self.recordings {
            recordings.begin_stay(admission, None, self.engine.clock(), self.engine.now_s());
        }
        let cleared = self.engine.kept_stay();
        opening.stay.earlier_cuff_mmhg = cleared.earlier_cuff_mmhg;
        opening.stay.alarm_count = cleared.alarm_count;
        opening.stay.relayed = cleared.relayed;
        self.begin_file();
        self.open_stay(&opening);
    }

    /// The stay, its recording and its alarms go on.
    pub(super) fn correct(
        &mut self,
        patient: Option<String>,
        profile: Option<Profile>,
        paced: Option<bool>,
    ) -> Result<String, String> {
        let earlier = self.engine.stay_status().admission.patient;
        let present = self.engine.settings();
        let confirms = patient.is_some() || (profile.is_none() && paced.is_none());
        let new_profile = profile.filter(|&profile| profile != present.profile);
        let settings_for =
            |profile| (self.stay.settings_for)(Some(profile), Some(present.care_area));
        let correction = Correction {
            patient: patient.filter(|patient| Some(patient) != earlier.as_ref()),
            paced: paced.filter(|&paced| paced != present.paced),
            settings: new_profile
                .map(settings_for)
                .transpose()?
                .map(|settings| settings.explicit()),
        };
        let is_relabelled = correction.patient.is_some();
        let host_s = self.host_s();
        if is_relabelled && self.feeds.patient_may_have_left(host_s) {
            return Err("the feed now sends another patient than this stay's. If this one has gone, discharge them first".into());
        }
        let has_own_limits = !self.engine.kept_stay().limits.is_empty();
        self.act(Action::Correct(
            serde_json::to_value(correction).unwrap_or_default().into(),
        ));
        let admission = self.engine.stay_status().admission;
        if let Some(recordings) = &mut self.recordings {
            recordings.relabel(&admission);
        }
        if confirms {
            self.confirm(host_s);
        }
        let settings = self.engine.settings();
        let mut words = format!(
            "The stay goes on as {}: {}, {}",
            admission.patient.as_deref().unwrap_or(NO_LABEL),
            settings.patient_words(),
            settings.care_area.name()
        );
        if new_profile.is_some() && has_own_limits {
            words += ". The limits that were changed by hand still hold";
        }
        if let (Some(earlier), true) = (earlier, is_relabelled) {
            words += &format!(
                ". Anything that was charted for {earlier} must be mended in their record"
            );
        }
        if let Some(conflict) = self.feeds.conflict(host_s) {
            words += &format!(". {}", conflict.words());
        }
        Ok(words)
    }

    fn confirm(&mut self, host_s: f64) {
        let was_in_doubt =
            std::mem::take(&mut self.stay.is_unconfirmed) || self.feeds.conflict(host_s).is_some();
        if was_in_doubt {
            self.note("A person has confirmed who is in the bed".into());
        }
        for gate in self.feeds.each() {
            gate.confirm(host_s);
        }
        self.follow_feeds(host_s);
    }

    /// The last reply comes when the report is written.
    pub(super) fn discharge(&mut self, asker: Option<Sender<Reply>>) -> Result<(), String> {
        let label = self.engine.stay_status().admission.patient;
        self.end_stay();
        for gate in self.feeds.each() {
            gate.discharge(label.as_deref());
        }
        let recording = self.recordings.as_ref().and_then(Recordings::whole_stay);
        let closing = self
            .recordings
            .as_mut()
            .map(Recordings::end_stay)
            .unwrap_or_default();
        let bed = self.bed.clone();
        let engine = self.engine.clone();
        self.engine.clear(self.stay.usual.clone());
        self.note(format!("Discharged. {EMPTY_BED}"));
        // Nobody is told until the bed is empty on the disk, so that no restart can bring the patient back.
        let (stored, is_stored) = bounded(1);
        self.keep_stay(Some(Box::new(move |outcome| _ = stored.try_send(outcome))));
        let write = Arc::clone(&self.reports.write);
        let report = move || {
            let tell = |reply| asker.as_ref().map(|asker| asker.try_send(reply));
            let stored = is_stored.recv().unwrap_or(Ok(()));
            tell(Reply::Working("Discharged. Writing the report".into()));
            let failures = closing
                .into_iter()
                .filter_map(|file| file.wait().err())
                .count();
            let mut recording = recording.as_ref().map(WholeStay::path);
            recording.take_if(|path| failures > 0 && !path.exists());
            let outcome = write(EndedStay {
                bed,
                engine,
                recording,
            });
            tell(match (outcome.clone(), stored) {
                (Err(words), Ok(())) => Reply::Refused(words),
                (Ok(words) | Err(words), stored) => reply_when_stored(words, stored),
            });
            outcome
        };
        let thread = thread::Builder::new().name("report".into()).spawn(report);
        self.reports.threads.push(
            thread.map_err(|error| {
                format!("discharged, and the report cannot be written: {error}")
            })?,
        );
        Ok(())
    }
}

fn admission_words(opening: &StayOpening, settings: &Settings) -> String {
    format!(
        "Admitted {}: {}, {}",
        opening
            .stay
            .admission
            .patient
            .as_deref()
            .unwrap_or(NO_LABEL),
        settings.patient_words(),
        settings.care_area.name()
    )
}
