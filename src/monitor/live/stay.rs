//! The live monitor's part in a stay: keeping it on the disk, its recording, admission and discharge.

use std::io;
use std::path::PathBuf;
use std::sync::Arc;
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crossbeam_channel::Sender;

use super::Analysis;
use crate::analysis::{BedUse, CareArea, Engine, Profile, StayOpening};
use crate::capture::wall_s;
use crate::devices::{Entry, Happening};
use crate::monitor::recording::Recordings;
use crate::monitor::state_folder::StateFile;
use crate::monitor::stay::{Keeper, Reply, StayFile, StayPlan, new_stay};
use crate::monitor::stop::StopReason;
use crate::signal::{Action, Packet};

/// The stay is stored whenever the log grows, and at least this often for what the detectors have learnt.
const KEEP_EVERY: Duration = Duration::from_secs(5);

/// A stay that has just been discharged.
pub struct EndedStay {
    pub bed: String,
    pub engine: Engine,
    /// The file or folder that holds all of it, where it was recorded.
    pub recording: Option<PathBuf>,
}

/// Returns the words that say where the report is, or why there is none.
pub type WriteReport = Arc<dyn Fn(EndedStay) -> Result<String, String> + Send + Sync>;

pub struct StayKeeping {
    plan: StayPlan,
    keeper: Option<Keeper>,
    /// Why there is no keeper, where there should be one.
    refusal: Option<String>,
    is_failure_told: bool,
    /// When it was last stored, and how many events and alarm changes there were.
    kept: Option<(Instant, usize)>,
    write_report: WriteReport,
    reports: Vec<JoinHandle<Result<String, String>>>,
}

impl StayKeeping {
    pub fn start(
        plan: StayPlan,
        file: Option<Result<StateFile, String>>,
        write_report: WriteReport,
    ) -> io::Result<Self> {
        let (keeper, refusal) = match file {
            Some(Ok(file)) => (Some(Keeper::start(file)?), None),
            Some(Err(why)) => (None, Some(why)),
            None => (None, None),
        };
        Ok(Self {
            plan,
            keeper,
            refusal,
            is_failure_told: false,
            kept: None,
            write_report,
            reports: Vec::new(),
        })
    }

    /// Waits for the last store, and for any report that is being written.
    pub fn finish(&mut self) {
        if let Some(keeper) = self.keeper.take() {
            keeper.finish();
        }
        for report in self.reports.drain(..) {
            let _ = report.join();
        }
    }
}

impl Analysis {
    /// Takes it at the time of the last entry.
    pub(super) fn act(&mut self, action: Action) {
        self.accept(Entry {
            host_us: self.host_us,
            what: Happening::Action(action),
        });
        // After a stall, signal time waits for a backlog, and a person's action must not.
        self.engine.push(Packet::Until(self.intake.now_s()));
        self.tell_changes();
    }

    pub(super) fn open_stay(&mut self, opening: &StayOpening) {
        self.act(self.opening_action(opening));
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

    fn entry_count(&self) -> usize {
        self.engine.event_count() + self.engine.alarm_changes().len()
    }

    pub(super) fn keep_stay_if_due(&mut self) {
        let is_due = |(then, count): (Instant, usize)| {
            count != self.entry_count() || then.elapsed() >= KEEP_EVERY
        };
        if self.stay.keeper.is_some() && self.stay.kept.is_none_or(is_due) {
            self.keep_stay(None);
        }
    }

    /// The reply goes once the stay is on the disk.
    pub(super) fn keep_stay(&mut self, reply: Option<(Sender<Reply>, Reply)>) {
        self.stay.kept = Some((Instant::now(), self.entry_count()));
        match (&self.stay.keeper, reply) {
            (Some(keeper), reply) => keeper.store(self.stay_file(), reply),
            (None, Some((asker, reply))) => drop(asker.try_send(reply)),
            (None, None) => {}
        }
    }

    fn stay_file(&self) -> Option<StayFile> {
        if self.engine.stay_status().state == BedUse::Empty {
            return None;
        }
        let folder = self
            .recordings
            .as_ref()
            .and_then(Recordings::stay_folder)
            .map(PathBuf::from);
        Some(StayFile::new(
            self.engine.kept_stay(),
            self.engine.settings(),
            self.stay.plan.given.clone(),
            folder,
            wall_s(),
        ))
    }

    /// The monitor stops. Only a person who stops it ends a stay, and only one without a label.
    pub(super) fn leave_stay(&mut self) {
        let is_meant = self.stop.reason().is_some_and(StopReason::is_on_purpose);
        let ends = is_meant && self.engine.stay_status().admission.patient.is_none();
        if let Some(keeper) = &self.stay.keeper {
            let file = if ends { None } else { self.stay_file() };
            keeper.store(file, None);
        }
    }

    pub(super) fn stay_news(&mut self) -> Vec<Happening> {
        let is_empty = self.engine.stay_status().state == BedUse::Empty;
        let written = self
            .stay
            .reports
            .extract_if(.., |report| report.is_finished())
            .filter_map(|report| report.join().ok());
        // Where a report lies names its patient, and is no part of the next one's log.
        let words = written.filter_map(|outcome| match outcome {
            Ok(words) | Err(words) if is_empty => Some(words),
            Ok(_) => None,
            Err(_) => Some("The report of the last stay could not be written".into()),
        });
        let mut news: Vec<Happening> = words.map(Happening::Note).collect();
        let failure = self
            .stay
            .keeper
            .as_ref()
            .map_or(self.stay.refusal.clone(), Keeper::failure);
        // Without a label or a changed limit, a restart loses little, and a monitor with a read-only disk must not alarm all night.
        let failure = if self.engine.has_personal_settings() {
            failure
        } else {
            None
        };
        if std::mem::replace(&mut self.stay.is_failure_told, failure.is_some()) != failure.is_some()
        {
            news.push(Happening::StayKeeper(failure));
        }
        news
    }

    pub(super) fn admit(
        &mut self,
        patient: Option<String>,
        profile: Option<Profile>,
        care_area: Option<CareArea>,
    ) -> Result<String, String> {
        self.begin_stay(patient, profile, care_area, None)
    }

    /// The last patient's label and limits must not pass to the next. If there were any, someone must know that they are gone.
    pub(super) fn change_patient(&mut self) {
        const WORDS: &str = "The feed names another patient, so a new stay has begun";
        let is_occupied = self.engine.stay_status().state != BedUse::Empty;
        let loss = (is_occupied && self.engine.has_personal_settings())
            .then(|| format!("{WORDS}. Check its label and its limits"));
        let discharged = if is_occupied {
            self.discharge(None)
        } else {
            Ok(())
        };
        let admitted = self.begin_stay(None, None, None, loss);
        match discharged.and(admitted) {
            Ok(_) => self.note(WORDS.into()),
            Err(why) => self.note(format!(
                "The feed names another patient, and the stay could not be changed: {why}"
            )),
        }
    }

    /// `loss` is an alarm to begin with.
    fn begin_stay(
        &mut self,
        patient: Option<String>,
        profile: Option<Profile>,
        care_area: Option<CareArea>,
        loss: Option<String>,
    ) -> Result<String, String> {
        let stay = self.engine.stay_status();
        if stay.state != BedUse::Empty
            && let Some(present) = stay.admission.patient
        {
            return Err(format!("{present} is in this bed. Discharge them first"));
        }
        let settings = (self.stay.plan.settings_for)(profile, care_area)?;
        let words = format!(
            "Admitted {}: {}, {}",
            patient.as_deref().unwrap_or("a patient without a label"),
            settings.profile.name(),
            settings.care_area.name()
        );
        if stay.state != BedUse::Empty {
            self.act(Action::Discharge);
        }
        self.engine.clear(settings);
        self.tell_changes();
        self.intake.forget_owners();
        let clock = self.engine.clock();
        let now_s = self.engine.now_s();
        let mut opening = new_stay(patient, clock, now_s);
        let cleared = self.engine.kept_stay();
        opening.stay.earlier_cuff_mmhg = cleared.earlier_cuff_mmhg;
        opening.stay.alarm_count = cleared.alarm_count;
        opening.notes = vec![words.clone()];
        opening.loss = loss;
        if let Some(recordings) = &mut self.recordings {
            recordings.begin_stay(&opening.stay.admission, None, clock, now_s);
        }
        self.begin_file();
        self.open_stay(&opening);
        Ok(words)
    }

    /// The last reply comes when the report is written.
    pub(super) fn discharge(&mut self, asker: Option<Sender<Reply>>) -> Result<(), String> {
        let settings = (self.stay.plan.settings_for)(None, None)?;
        self.act(Action::Discharge);
        let recording = self
            .recordings
            .as_ref()
            .and_then(Recordings::stay_path)
            .map(PathBuf::from);
        let closing = self
            .recordings
            .as_mut()
            .map(Recordings::end_stay)
            .unwrap_or_default();
        let mut ended = EndedStay {
            bed: self.bed.clone(),
            engine: self.engine.clone(),
            recording,
        };
        self.engine.clear(settings);
        self.note("Discharged. The bed is empty, and nobody is watched".into());
        // This queue closes once the stay is off the disk, so that no restart can bring the patient back.
        let (stored, is_stored) = crossbeam_channel::bounded(1);
        self.keep_stay(Some((stored, Reply::Done(String::new()))));
        let write_report = Arc::clone(&self.stay.write_report);
        let report = move || {
            let tell = |reply| asker.as_ref().map(|asker| asker.try_send(reply));
            let _ = is_stored.recv();
            tell(Reply::Working("Discharged. Writing the report".into()));
            let failures = closing
                .into_iter()
                .filter_map(|file| file.wait().err())
                .count();
            ended
                .recording
                .take_if(|path| failures > 0 && !path.exists());
            let outcome = write_report(ended);
            tell(outcome.clone().map_or_else(Reply::Refused, Reply::Done));
            outcome
        };
        let thread = thread::Builder::new().name("report".into()).spawn(report);
        self.stay.reports.push(
            thread.map_err(|error| {
                format!("discharged, and the report cannot be written: {error}")
            })?,
        );
        Ok(())
    }
}
