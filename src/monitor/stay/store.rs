//! Which file of the state folder is a monitor's. Its name alone does not say, since two monitors may share one.

use std::io;
use std::path::{Path, PathBuf};

use super::file::{StayFile, Whereabouts};
use crate::capture::Place;
use crate::monitor::state_folder::{LONGEST_LOCK_WAIT, StateFile, lock_folder};

const EXTENSION: &str = "stay.json";
/// One name has a file for each place, up to so many. Then the oldest is used again.
const MOST_PLACES: usize = 16;

/// Why a person must check the stay that a monitor begins with.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Trouble {
    /// What was kept is not taken up, for this reason.
    Lost(String),
    /// It is taken up, and may be out of date for this reason.
    Doubtful(String),
}

pub struct StayStore {
    /// Or why nothing can be kept.
    pub file: Result<StateFile, String>,
    pub whereabouts: Whereabouts,
    pub kept: Option<StayFile>,
    pub trouble: Option<Trouble>,
    /// The labels of the stays that are kept under this name for other places.
    pub labels_elsewhere: Vec<String>,
}

/// One of a name's files.
struct Slot {
    path: PathBuf,
    /// `None` while another monitor runs on it.
    claim: Option<StateFile>,
    content: Result<Option<StayFile>, String>,
    /// From 1.
    position: usize,
}

impl Slot {
    fn open(path: PathBuf, position: usize) -> Self {
        Self {
            claim: StateFile::claim(path.clone()),
            content: StayFile::read(&path),
            path,
            position,
        }
    }

    fn stay(&self) -> Option<&StayFile> {
        self.content.as_ref().ok()?.as_ref()
    }

    fn whereabouts(&self) -> Option<&Whereabouts> {
        self.stay()?.whereabouts.as_ref()
    }

    /// A stay that was stored without its place is of the first monitor that asks.
    fn is_of(&self, place: &Place) -> bool {
        let is_there = |own: &Whereabouts| place.is_same(&own.place);
        self.stay().is_some() && self.whereabouts().is_none_or(is_there)
    }

    const fn is_running(&self) -> bool {
        self.claim.is_none()
    }

    fn number(&self) -> usize {
        self.whereabouts().map_or(self.position, |own| own.number)
    }

    fn saved_unix_s(&self) -> f64 {
        self.stay().map_or(f64::MIN, |stay| stay.saved_unix_s)
    }
}

/// The files of this name, and one that is free if there is room.
fn slots(folder: &Path, bed: &str) -> Vec<Slot> {
    let mut slots = Vec::new();
    let mut has_free = false;
    for position in 1..=MOST_PLACES {
        let path = match position {
            1 => StateFile::path_in(folder, bed, EXTENSION),
            _ => StateFile::path_in(folder, bed, &format!("{position}.{EXTENSION}")),
        };
        if has_free && !path.exists() {
            continue;
        }
        let slot = Slot::open(path, position);
        has_free |= !slot.is_running() && slot.stay().is_none();
        slots.push(slot);
    }
    slots
}

/// The newest of this place, or else a damaged one, or else a free one, or else the oldest.
fn choose(slots: &[Slot], place: &Place) -> Option<usize> {
    let idle = || (0..slots.len()).filter(|&index| !slots[index].is_running());
    let by_age = |a: &usize, b: &usize| {
        slots[*a]
            .saved_unix_s()
            .total_cmp(&slots[*b].saved_unix_s())
    };
    let own = idle().filter(|&index| slots[index].is_of(place));
    own.max_by(by_age)
        .or_else(|| idle().find(|&index| slots[index].content.is_err()))
        .or_else(|| idle().min_by(by_age))
}

impl StayStore {
    pub fn open(folder: io::Result<PathBuf>, bed: &str, place: Place, now_unix_s: f64) -> Self {
        let mut store = Self {
            file: Err("too many monitors have this name; give this one a --name of its own".into()),
            whereabouts: Whereabouts {
                bed: bed.into(),
                number: 1,
                place,
            },
            kept: None,
            trouble: None,
            labels_elsewhere: Vec::new(),
        };
        match folder {
            Ok(folder) => store.take_slot(&folder, now_unix_s),
            Err(error) => store.file = Err(error.to_string()),
        }
        store
    }

    fn take_slot(&mut self, folder: &Path, now_unix_s: f64) {
        let _choosing = lock_folder(folder, LONGEST_LOCK_WAIT);
        let mut others = slots(folder, &self.whereabouts.bed);
        let Some(index) = choose(&others, &self.whereabouts.place) else {
            return;
        };
        let own = others.remove(index);
        let is_own = own.is_of(&self.whereabouts.place);
        let has_patient = is_own && own.stay().is_some_and(|stay| stay.has_patient(now_unix_s));
        let wanted = if has_patient { own.number() } else { 1 };
        let is_free = |number: &usize| {
            !others
                .iter()
                .any(|other| other.is_running() && other.number() == *number)
        };
        self.whereabouts.number = [wanted].into_iter().chain(1..).find(is_free).unwrap_or(1);
        self.trouble = match &own.content {
            Err(cause) => Some(Trouble::Lost(set_aside(&own, cause))),
            Ok(_) if has_patient => self.doubt_about(&own, &others).map(Trouble::Doubtful),
            Ok(_) => self.loss_to(&own, &others, now_unix_s).map(Trouble::Lost),
        };
        let elsewhere = others.iter().filter_map(Slot::stay);
        self.labels_elsewhere = elsewhere
            .filter_map(|stay| stay.stay.admission.patient.clone())
            .collect();
        if is_own {
            if let Some(earlier) = own.whereabouts() {
                self.whereabouts.place.fill_in(&earlier.place);
            }
            self.kept = own.content.ok().flatten();
        }
        if let Some(file) = own.claim {
            self.file = Ok(file);
        }
    }

    fn doubt_about(&self, own: &Slot, others: &[Slot]) -> Option<String> {
        if let Some(Err(error)) = own.claim.as_ref().map(StateFile::check_writable) {
            return Some(format!(
                "{} cannot be written ({error})",
                own.path.display()
            ));
        }
        let earlier = &own.whereabouts()?.place;
        if let Some(port) = self.whereabouts.place.swapped_port(earlier) {
            return Some(format!("{port} is now another device"));
        }
        let has_followed = |other: &&Slot| {
            !other.is_running()
                && other.number() == own.number()
                && other.saved_unix_s() > own.saved_unix_s()
        };
        let later = others.iter().find(has_followed)?.whereabouts()?;
        Some(format!(
            "this bed has since been watched on {}",
            later.place.names()
        ))
    }

    /// A stay that whoever starts this monitor may expect to find, and that it will not take up.
    fn loss_to(&self, own: &Slot, others: &[Slot], now_unix_s: f64) -> Option<String> {
        let place = &self.whereabouts.place;
        let own_saved_unix_s = if own.is_of(place) {
            own.saved_unix_s()
        } else {
            f64::MIN
        };
        others.iter().find_map(|other| {
            let whereabouts = other.whereabouts()?;
            let is_expected = other.stay()?.has_patient(now_unix_s)
                && other.saved_unix_s() > own_saved_unix_s
                && whereabouts.number == self.whereabouts.number;
            if other.is_running() {
                let is_same_place = place.is_same(&whereabouts.place);
                is_same_place.then(|| "is held by a monitor that is still running".into())
            } else {
                is_expected.then(|| {
                    format!(
                        "was watched on {}, and is not taken up here",
                        whereabouts.place.names()
                    )
                })
            }
        })
    }

    /// The name by which `bedside bed` and `bedside attach` reach the monitor.
    pub fn command_name(&self) -> String {
        match &self.whereabouts {
            Whereabouts { bed, number: 1, .. } => bed.clone(),
            Whereabouts { bed, number, .. } => format!("{bed}-{number}"),
        }
    }

    /// Where the alarms that an HL7 receiver has open are kept.
    pub fn chart_file(&self) -> Option<StateFile> {
        let stay_path = &self.file.as_ref().ok()?.path;
        Some(StateFile::beside(chart_path(stay_path)))
    }
}

fn chart_path(stay_path: &Path) -> PathBuf {
    stay_path.with_extension("").with_extension("chart.json")
}

fn set_aside(slot: &Slot, cause: &str) -> String {
    match slot.claim.as_ref().map(StateFile::set_aside) {
        Some(Ok(path)) => format!("{cause}. It is set aside as {}", path.display()),
        Some(Err(error)) => format!("{cause}. It could not be set aside ({error})"),
        None => cause.into(),
    }
}

pub struct FoundStay {
    pub bed: String,
    pub stay: StayFile,
    pub chart_path: PathBuf,
}

/// The stays that are kept for this place, in the order of their beds' names.
/// A stay of version 1 could be of any place, and has its name only in its file's.
pub fn kept_at(folder: &Path, place: &Place) -> Vec<FoundStay> {
    let paths = folder.read_dir().into_iter().flatten().flatten();
    let read = |path: PathBuf| {
        let stem = path.file_name()?.to_str()?.strip_suffix(EXTENSION)?;
        let stay = StayFile::read(&path).ok()??;
        let bed = match &stay.whereabouts {
            Some(own) if place.is_same(&own.place) => own.bed.clone(),
            Some(_) => return None,
            None => StateFile::name_in(stem.strip_suffix('.')?)?,
        };
        Some(FoundStay {
            bed,
            stay,
            chart_path: chart_path(&path),
        })
    };
    let mut stays: Vec<_> = paths.map(|entry| entry.path()).filter_map(read).collect();
    stays.sort_by(|a, b| {
        let newest_first = b.stay.saved_unix_s.total_cmp(&a.stay.saved_unix_s);
        a.bed.cmp(&b.bed).then(newest_first)
    });
    stays.dedup_by(|older, newer| older.bed == newer.bed);
    stays
}
