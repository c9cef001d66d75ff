//! Places in the present stay's recording from which its waves can be read again.

use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::plan::WholeStay;
use crate::analysis::{Engine, Scope, Settings};
use crate::devices::Intake;
use crate::formats::InputError;
use crate::formats::recording::play_excerpt;
use crate::signal::{Packet, Span};

/// The first spacing. It doubles whenever there are too many.
const SPACING_S: f64 = 120.0;
const MOST_BOOKMARKS: usize = 512;
/// A monitor's block of samples can arrive this long after it was measured.
const LATE_SAMPLES_S: f64 = 10.0;

/// Decoders learn from what they have read, so each place keeps the intake as it stood there.
struct Bookmark {
    file: usize,
    host_us: u64,
    intake: Intake,
}

#[derive(Clone)]
pub struct Bookmarks {
    stay: WholeStay,
    files: Vec<PathBuf>,
    marks: Vec<Arc<Bookmark>>,
    spacing_s: f64,
}

impl fmt::Debug for Bookmarks {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} bookmarks in {:?}", self.marks.len(), self.files)
    }
}

impl Bookmarks {
    pub(super) const fn new(stay: WholeStay) -> Self {
        Self {
            stay,
            files: Vec::new(),
            marks: Vec::new(),
            spacing_s: SPACING_S,
        }
    }

    /// `intake` stands before the file's first entry.
    pub(super) fn add_file(&mut self, path: &Path, intake: &Intake) {
        // A file that could not be made is tried again, and is then the same one.
        if self.files.last().is_none_or(|last| last != path) {
            self.files.push(path.into());
        }
        self.add(intake, 0);
    }

    /// A place must lie between two entries whose times differ, or it could not be found again.
    pub(super) fn is_due(&self, intake: &Intake, next_host_us: u64) -> bool {
        let is_between = next_host_us as f64 / 1e6 > intake.position().host_s;
        let last = self.marks.last();
        is_between
            && last.is_some_and(|last| intake.now_s() >= last.intake.now_s() + self.spacing_s)
    }

    pub(super) fn add(&mut self, intake: &Intake, next_host_us: u64) {
        self.marks.push(Arc::new(Bookmark {
            file: self.files.len() - 1,
            host_us: next_host_us,
            intake: intake.clone(),
        }));
        if self.marks.len() > MOST_BOOKMARKS {
            self.marks = self.marks.iter().step_by(2).cloned().collect();
            self.spacing_s *= 2.0;
        }
    }

    /// The waves of a span that is no longer than a scope. It reads the disk.
    pub fn read_waves(&self, span: Span) -> Result<Scope, InputError> {
        let mut marks = self.marks.iter().rev();
        let before = marks.find(|mark| mark.intake.now_s() <= span.start_s);
        let Some(mark) = before.or(self.marks.first()) else {
            return Ok(Scope::default());
        };
        // The folder's name follows the patient's label.
        let present_path = |file: &PathBuf| match (&self.stay, file.file_name()) {
            (WholeStay::Folder(folder), Some(name)) => folder.path().join(name),
            _ => file.clone(),
        };
        let files = Vec::from_iter(self.files[mark.file..].iter().map(present_path));
        let mut engine = Engine::new(Settings::default());
        engine.keep_waves();
        let take = |packet: Packet| match packet {
            Packet::Samples(_, ref block) if block.last_s() >= span.start_s => engine.push(packet),
            Packet::Until(time_s) if time_s >= span.start_s => {
                engine.push(Packet::Until(time_s.min(span.end_s)));
            }
            _ => {}
        };
        let until_s = span.end_s + LATE_SAMPLES_S;
        play_excerpt(&files, mark.host_us, mark.intake.clone(), until_s, take)?;
        Ok(engine.status().scope)
    }
}
