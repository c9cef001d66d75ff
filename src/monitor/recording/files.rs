//! Begins and ends the files of a recording.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

use chrono::NaiveDate;

use super::bookmarks::Bookmarks;
use super::folders::{StayFolder, stamp, stay_name};
use super::plan::{RecordingPlan, Target, WholeStay};
use super::recorder::{Closing, FilePlan, Recorder};
use crate::analysis::Admission;
use crate::devices::{Entry, Happening, Intake};
use crate::formats::InputError;
use crate::formats::recording::{AlarmEntry, SessionStart};
use crate::signal::{Clock, DAY_S, rough_duration};

/// A file that could not be created is tried again this often.
const RETRY_S: f64 = 5.0;
/// The warning ends only with this much more room, so that it does not come and go.
const ROOM_MARGIN: f64 = 1.1;

pub struct Recordings {
    plan: RecordingPlan,
    /// Follows the ports, so that a file can begin at any moment.
    session: SessionStart,
    recorder: Option<Recorder>,
    folder: Option<StayFolder>,
    /// Shared with every snapshot.
    bookmarks: Option<Arc<Bookmarks>>,
    /// Counts the stays of this run, for the names beside a `--record` file.
    number: usize,
    /// The night that the present file is of, and when it was begun.
    night: Option<NaiveDate>,
    begun_s: f64,
    closing: Vec<Closing>,
    /// What the alarms have been told.
    is_failing: bool,
    is_room_short: bool,
}

impl Recordings {
    pub const fn new(plan: RecordingPlan, session: SessionStart) -> Self {
        Self {
            plan,
            session,
            recorder: None,
            folder: None,
            bookmarks: None,
            number: 0,
            night: None,
            begun_s: 0.0,
            closing: Vec::new(),
            is_failing: false,
            is_room_short: false,
        }
    }

    /// `kept` is the folder that an earlier run of this stay had. A file must be begun after this.
    pub fn begin_stay(
        &mut self,
        admission: &Admission,
        kept: Option<&Path>,
        clock: Clock,
        now_s: f64,
    ) {
        let closing = self.recorder.take().map(Recorder::close);
        self.closing.extend(closing);
        self.number += 1;
        self.bookmarks = None;
        if let Target::Folder(root) = &self.plan.target {
            let fresh = || stay_name(&self.plan.bed, &stamp(clock, now_s), admission).into();
            let name = kept
                .and_then(Path::file_name)
                .map_or_else(fresh, ToOwned::to_owned);
            self.folder = Some(StayFolder::new(
                root.join(name),
                &self.plan.bed,
                admission.clone(),
                self.plan.settings.keep_days,
            ));
        }
    }

    /// The first file of the run, before any entry.
    pub fn begin_first_file(&mut self) -> io::Result<()> {
        self.begin(self.session.clone(), &self.session.intake())
    }

    /// A file that begins where `intake` stands. `settings` are those that are in force.
    pub fn begin_file(&mut self, intake: &Intake, settings: serde_json::Value) -> io::Result<()> {
        let last = self.recorder.take();
        let was_created = last
            .as_ref()
            .is_some_and(|last| last.progress().creation == Some(Ok(())));
        let follows = match &last {
            Some(last) if was_created => last.path.file_name(),
            _ => None,
        };
        let session = self.session.continued(
            intake,
            settings,
            follows.map(|name| name.to_string_lossy().into()),
        );
        // A numbered name may be taken. The name that the user gave is never passed over.
        self.number += usize::from(last.is_some() && !was_created && self.number > 1);
        match last {
            Some(last) if was_created => self.closing.push(last.close()),
            uncreated => drop(uncreated),
        }
        self.begin(session, intake)
    }

    fn begin(&mut self, session: SessionStart, intake: &Intake) -> io::Result<()> {
        let clock = intake.clock();
        let host_s = intake.position().host_s;
        let path = match (&self.plan.target, &self.folder) {
            (Target::Folder(_), Some(folder)) => {
                folder.path().join(format!("{}.mcap", stamp(clock, host_s)))
            }
            (Target::File(path) | Target::Folder(path), _) => numbered(path, self.number),
        };
        self.night = clock.night_of(host_s);
        self.begun_s = host_s;
        let stay = self
            .folder
            .clone()
            .map_or_else(|| WholeStay::File(path.clone()), WholeStay::Folder);
        let bookmarks = self
            .bookmarks
            .get_or_insert_with(|| Bookmarks::new(stay).into());
        Arc::make_mut(bookmarks).add_file(&path, intake);
        self.recorder = Some(Recorder::start(FilePlan {
            path,
            folder: self.folder.clone(),
            session,
            may_wait: self.plan.may_wait,
        })?);
        Ok(())
    }

    /// Waits until the file is there, or is known not to be.
    pub fn await_creation(&self) -> Result<(), InputError> {
        loop {
            match self
                .recorder
                .as_ref()
                .map(|recorder| recorder.progress().creation.clone())
            {
                Some(None) => std::thread::sleep(Duration::from_millis(1)),
                outcome => return outcome.flatten().unwrap_or(Ok(())),
            }
        }
    }

    /// Whether noon has passed, or a file that could not be created is to be tried again.
    pub fn is_file_due(&self, intake: &Intake) -> bool {
        let Some(recorder) = &self.recorder else {
            return false;
        };
        let host_s = intake.position().host_s;
        match recorder.progress().creation {
            Some(Ok(())) => self.folder.is_some() && intake.clock().night_of(host_s) != self.night,
            Some(Err(_)) => host_s - self.begun_s >= RETRY_S,
            None => false,
        }
    }

    pub fn whole_stay(&self) -> Option<WholeStay> {
        let file = || Some(WholeStay::File(self.recorder.as_ref()?.path.clone()));
        self.folder.clone().map(WholeStay::Folder).or_else(file)
    }

    pub fn stay_folder(&self) -> Option<PathBuf> {
        self.folder.as_ref().map(StayFolder::path)
    }

    /// The stay goes on under another label.
    pub fn relabel(&mut self, admission: &Admission) {
        if let Some((folder, recorder)) = self.folder.as_ref().zip(self.recorder.as_mut()) {
            folder.relabel(admission.clone());
            recorder.relabel();
        }
    }

    /// Nothing is recorded until the next stay. Returns the files that are still being closed.
    pub fn end_stay(&mut self) -> Vec<Closing> {
        self.folder = None;
        self.bookmarks = None;
        let last = self.recorder.take().map(Recorder::close);
        self.closing.drain(..).chain(last).collect()
    }

    pub fn bookmarks(&self) -> Option<Arc<Bookmarks>> {
        self.bookmarks.clone()
    }

    /// `intake` is about to take `next`.
    pub fn bookmark_if_due(&mut self, intake: &Intake, next: &Entry) {
        if let Some(bookmarks) = &mut self.bookmarks
            && bookmarks.is_due(intake, next.host_us)
        {
            Arc::make_mut(bookmarks).add(intake, next.host_us);
        }
    }

    pub fn push(&mut self, entry: &Entry) {
        self.session.note(&entry.what);
        if let Some(recorder) = &mut self.recorder {
            recorder.push(entry.clone());
        }
    }

    pub fn push_alarm(&mut self, alarm: AlarmEntry) {
        if let Some(recorder) = &mut self.recorder {
            recorder.push_alarm(alarm);
        }
    }

    /// The bytes in the present file, and whether the recording is failing.
    pub fn status(&self) -> Option<(u64, bool)> {
        self.recorder
            .as_ref()
            .map(|recorder| (recorder.progress().bytes, self.is_failing))
    }

    /// Says when the recording begins to fail or recovers, and the same of the room on the disk.
    pub fn news(&mut self) -> Vec<Happening> {
        let closed = self.closing.extract_if(.., |closing| closing.is_done());
        let mut news: Vec<Happening> = closed
            .filter_map(|closing| closing.wait().err())
            .map(Happening::Note)
            .collect();
        let Some(recorder) = &self.recorder else {
            news.extend(std::mem::take(&mut self.is_failing).then_some(Happening::Recorder(None)));
            return news;
        };
        let mut progress = recorder.progress();
        news.extend(progress.notes.drain(..).map(Happening::Note));
        let failure = match &progress.creation {
            Some(Err(error)) => Some(format!("{}: {}", error.cause, error.file)),
            None if self.is_failing => return news,
            _ => progress.failure.clone().or_else(|| {
                recorder
                    .is_stalled()
                    .then(|| "the disk does not keep up".into())
            }),
        };
        if std::mem::replace(&mut self.is_failing, failure.is_some()) != failure.is_some() {
            news.push(Happening::Recorder(failure));
        }
        if let Some(room_s) = progress.room_s {
            let is_short = room_s
                < self.plan.settings.warn_days
                    * DAY_S
                    * if self.is_room_short { ROOM_MARGIN } else { 1.0 };
            if std::mem::replace(&mut self.is_room_short, is_short) != is_short {
                let words = format!(
                    "The disk is nearly full: it has room for about {} of recording",
                    rough_duration(room_s)
                );
                news.push(Happening::DiskLow(is_short.then_some(words)));
            }
        }
        news
    }
}

/// `night.mcap`, and for later stays `night-2.mcap` and so on.
fn numbered(path: &Path, number: usize) -> PathBuf {
    if number <= 1 {
        return path.into();
    }
    let mut name = path.file_stem().unwrap_or_default().to_owned();
    name.push(format!("-{number}"));
    if let Some(extension) = path.extension() {
        name.push(".");
        name.push(extension);
    }
    path.with_file_name(name)
}
