//! bedside's side of the test: what `--every-bed` runs, without its threads and sockets.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use super::super::KeptWard;
use super::world::{PLACES, Task, label_of, wall};
use crate::analysis::{BedUse, Settings};
use crate::capture::Place;
use crate::charting::{Entry, Scribe};
use crate::devices::hl7::{Directory, Reception, frame};
use crate::devices::{DeviceSettings, Happening};
use crate::monitor::{
    FoundStay, Given, LivePlan, PagerPlan, RecordingPlan, Reply, Request, Snapshot, StayPlan,
    StayStore, SteppedMonitor, Stop, Target,
};
use crate::signal::Clock;

struct Monitor {
    stepped: SteppedMonitor,
    scribe: Scribe,
    started_s: u32,
}

/// One bed at one moment, and what it has charted since the last.
pub struct Sight {
    pub name: String,
    /// `None` for the bed of messages that name none.
    pub place: Option<usize>,
    pub snapshot: Snapshot,
    pub charted: Vec<Entry>,
}

pub struct SteppedWard {
    folder: PathBuf,
    directory: Option<Directory>,
    started_s: u32,
    receptions: BTreeMap<usize, Reception>,
    monitors: BTreeMap<String, Monitor>,
    /// The name that each place was first given, which the nurses go by.
    names: BTreeMap<usize, String>,
    /// What the chart files would hold.
    open_alarms: BTreeMap<String, String>,
    /// The patient whom a nurse could not yet admit to each place.
    waiting: BTreeMap<usize, usize>,
    runs: u32,
}

fn clock_at(second: u32) -> Clock {
    Clock {
        utc_offset_s: Some(0),
        ..Clock::local(wall(second))
    }
}

impl SteppedWard {
    pub fn new(folder: &Path) -> Self {
        std::fs::create_dir(folder.join("state")).unwrap();
        Self {
            folder: folder.into(),
            directory: None,
            started_s: 0,
            receptions: BTreeMap::new(),
            monitors: BTreeMap::new(),
            names: BTreeMap::new(),
            open_alarms: BTreeMap::new(),
            waiting: BTreeMap::new(),
            runs: 0,
        }
    }

    fn place() -> Place {
        serde_json::from_str(r#"[{"name": "listen://127.0.0.1:2575"}]"#).unwrap()
    }

    pub fn start(&mut self, second: u32) {
        let now_unix_s = clock_at(second).unix_s(0.0).unwrap();
        let owes_receiver = |found: &FoundStay| self.open_alarms[&found.bed] != "[]";
        let kept = KeptWard::read(
            Some(&self.folder.join("state")),
            &Self::place(),
            now_unix_s,
            owes_receiver,
        );
        self.directory = Some(kept.directory);
        self.started_s = second;
        for name in kept.to_resume {
            self.start_bed(&name, second);
        }
    }

    fn start_bed(&mut self, name: &str, second: u32) {
        let clock = clock_at(second);
        let state = Ok(self.folder.join("state"));
        let pages = self.folder.join("pages");
        let mut stepped = SteppedMonitor::start(LivePlan {
            bed: name.into(),
            ports: vec![("feed".into(), DeviceSettings::default())],
            clock,
            stay: StayPlan {
                given: Given::default(),
                settings_for: Box::new(|_, _| Ok(Settings::default())),
                store: Some(StayStore::open(
                    state,
                    name,
                    Self::place(),
                    clock.unix_s(0.0).unwrap(),
                )),
            },
            write_report: Arc::new(|_| Ok(String::new())),
            is_demo: false,
            recording: Some(RecordingPlan {
                target: Target::Folder(self.folder.join("stays")),
                settings: Default::default(),
                bed: name.into(),
                may_wait: true,
            }),
            has_loudspeaker: false,
            can_call: true,
            pager: Some(PagerPlan {
                on_alarm: Some(format!(
                    "read -r page; printf '%s\\n' \"$page\" >> {}",
                    pages.display()
                )),
                ..PagerPlan::default()
            }),
            stop: Stop::default(),
        });
        let opened = Happening::Opened {
            port: 0,
            device: "hl7".into(),
            baud: 0,
            doubt: None,
        };
        stepped.take(0.0, opened);
        self.runs += 1;
        let inherited = self
            .open_alarms
            .get(name)
            .map(|text| serde_json::from_str(text).unwrap());
        let scribe = Scribe::new(
            name,
            &self.runs.to_string(),
            5.0,
            inherited.unwrap_or_default(),
        );
        let monitor = Monitor {
            stepped,
            scribe,
            started_s: second,
        };
        self.monitors.insert(name.into(), monitor);
    }

    pub fn kill(&mut self) {
        self.receptions.clear();
        for (name, monitor) in std::mem::take(&mut self.monitors) {
            let open = serde_json::to_string(&monitor.scribe.open_alarms()).unwrap();
            self.open_alarms.insert(name, open);
            monitor.stepped.kill();
        }
    }

    pub fn hang_up(&mut self, line: usize) {
        self.receptions.remove(&line);
    }

    pub fn receive(&mut self, line: usize, text: &str, second: u32) {
        let reception = self.receptions.entry(line);
        let reception = reception.or_insert_with(|| Reception::new(Some([127, 0, 0, 1].into())));
        let mut message = reception
            .take(&frame(text.as_bytes()), String::new, &mut Vec::new())
            .remove(0);
        let directory = self.directory.as_mut().unwrap();
        let name = directory
            .place(&mut message, (second - self.started_s).into())
            .unwrap()
            .to_string();
        let place = PLACES.iter().position(|place| text.contains(place));
        if let Some(place) = place {
            let first = self.names.entry(place).or_insert_with(|| name.clone());
            assert_eq!(*first, name, "{} has changed its name", PLACES[place]);
        }
        if !self.monitors.contains_key(&name) {
            self.start_bed(&name, second);
        }
        let monitor = self.monitors.get_mut(&name).unwrap();
        let message = message.into();
        let host_s = (second - monitor.started_s).into();
        monitor
            .stepped
            .take(host_s, Happening::Message { port: 0, message });
        if let Some((place, patient)) = place.and_then(|place| self.waiting.remove_entry(&place)) {
            self.nurse(place, Task::Label(patient));
        }
    }

    pub fn nurse(&mut self, place: usize, task: Task) {
        let Some(monitor) = self.monitors.get_mut(&self.names[&place]) else {
            // An empty bed has no monitor until it is sent again, so nobody can be admitted to it.
            if let Task::Admit(patient) = task {
                self.waiting.insert(place, patient);
            }
            return;
        };
        let is_empty = monitor.stepped.snapshot().status.stay.state == BedUse::Empty;
        let request = match task {
            Task::Label(patient) if !is_empty => Request::Correct {
                patient: Some(label_of(patient)),
                profile: None,
                paced: None,
            },
            Task::Label(patient) | Task::Admit(patient) => Request::Admit {
                patient: Some(label_of(patient)),
                profile: None,
                paced: None,
                care_area: None,
            },
            Task::Discharge => Request::Discharge,
            Task::Acknowledge => Request::Acknowledge,
        };
        let reply = monitor.stepped.ask(request.clone());
        if let (Task::Label(patient), Reply::Refused(why)) = (&task, &reply)
            && why.contains("discharge them first")
        {
            self.waiting.insert(place, *patient);
            return self.nurse(place, Task::Discharge);
        }
        assert!(
            matches!(reply, Reply::Done(_)),
            "{request:?} in {}: {reply:?}",
            PLACES[place]
        );
    }

    pub fn discharge_all(&mut self) {
        for monitor in self.monitors.values_mut() {
            // Only an admission ends the alarm of an empty bed.
            if monitor.stepped.snapshot().status.stay.state == BedUse::Empty {
                monitor.stepped.ask(Request::Admit {
                    patient: None,
                    profile: None,
                    paced: None,
                    care_area: None,
                });
            }
            monitor.stepped.ask(Request::Discharge);
        }
    }

    pub fn look(&mut self, second: u32) -> Vec<Sight> {
        let sight = |(name, monitor): (&String, &mut Monitor)| {
            let host_s = f64::from(second - monitor.started_s);
            monitor.stepped.take(host_s + 0.1, Happening::Tick);
            monitor.stepped.take(host_s + 0.6, Happening::Tick);
            let snapshot = monitor.stepped.snapshot();
            let live = snapshot.live().unwrap();
            let mut charted = monitor.scribe.entries(&snapshot.status, live);
            charted.extend(
                monitor
                    .scribe
                    .follow_label(&snapshot.status, live, |_| Vec::new()),
            );
            Sight {
                name: name.clone(),
                place: self
                    .names
                    .iter()
                    .find(|(_, own)| *own == name)
                    .map(|(place, _)| *place),
                snapshot,
                charted,
            }
        };
        self.monitors.iter_mut().map(sight).collect()
    }
}
